package catalog

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

// HeadText writes the stated or the inferred triples of a mapping's head, for people.
func (c *Catalog) HeadText(m *Mapping, inferred bool) string {
	var triples []string
	for _, t := range m.Triples {
		// A class expression takes part in reasoning as a blank node, which means nothing to a reader.
		if t.Inferred != inferred || inferred && (t.Quad[O].Const.Kind == rdf.KindBlank || t.Quad[P].Const.Kind == rdf.KindBlank) {
			continue
		}
		text := c.termText(m, t.Quad[S]) + " " + c.termText(m, t.Quad[P]) + " " + c.termText(m, t.Quad[O])
		if t.Quad[G] != nil {
			text += " " + c.termText(m, t.Quad[G])
		}
		triples = append(triples, text+" .")
	}
	return strings.Join(distinct(triples), " ")
}

func (c *Catalog) termText(m *Mapping, t *Term) string {
	switch {
	case t.Const == rdf.Type:
		return "a"
	case t.IsConst():
		return c.Prefixes.Abbreviate(t.Const)
	case isInvented(t):
		return t.Shape.Name[strings.LastIndexByte(t.Shape.Name, '?'):]
	}
	text := fill(t.Shape.Text, func(i int) string { return argText(m, t.Args[i]) })
	switch s := t.Shape; {
	case s.Kind == shape.Blank:
		return "_:" + text
	case s.Kind == shape.IRI:
		return c.abbreviateTemplate(text)
	case s == shape.AnyLang:
		return text + "@" + argText(m, t.Args[1])
	case s == shape.AnyDatatype:
		return text + "^^" + argText(m, t.Args[1])
	case s.Lang != "":
		return text + "@" + s.Lang
	case t.Args[0].Converts:
		return text + "^^" + c.Prefixes.Abbreviate(rdf.IRI(s.Datatype))
	case !t.Args[0].IsColumn:
		text = `"` + text + `"`
	}
	if datatype := t.Shape.Datatype; datatype != shape.NaturalDatatype(t.Args[0].Type) {
		text += "^^" + c.Prefixes.Abbreviate(rdf.IRI(datatype))
	}
	return text
}

func (c *Catalog) abbreviateTemplate(text string) string {
	best := "<" + text + ">"
	for prefix, namespace := range c.Prefixes {
		if local, ok := strings.CutPrefix(text, namespace); ok {
			if name := prefix + ":" + local; len(name) < len(best) || len(name) == len(best) && name < best {
				best = name
			}
		}
	}
	return best
}

func argText(m *Mapping, a *Arg) string {
	placeholder := func(i int) string {
		original := func(r schema.Ref) schema.Ref {
			if spelled := m.View.Column(r).Spells; spelled != nil {
				r.Column = *spelled
			}
			return m.View.representative(r)
		}
		at := slices.IndexFunc(m.Columns, func(column schema.Output) bool { return column.Ref == a.Refs[i] })
		if at < 0 {
			at = slices.IndexFunc(m.Columns, func(column schema.Output) bool { return original(column.Ref) == original(a.Refs[i]) })
		}
		return "{" + m.Columns[at].Name + "}"
	}
	if a.IsColumn {
		return placeholder(0)
	}
	return fill(a.Text, placeholder)
}

func fill(t shape.Text, arg func(int) string) string {
	text := t.Parts[0]
	for i, at := range t.Args {
		text += arg(at) + t.Parts[i+1]
	}
	return text
}
