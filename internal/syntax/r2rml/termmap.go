package r2rml

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// role is a place in a quad. Its name is that of the constant shortcut property (section 7.1).
type role struct {
	name  string
	kinds []rdf.Kind
}

var (
	subjectRole   = role{"subject", []rdf.Kind{rdf.KindIRI, rdf.KindBlank}}
	predicateRole = role{"predicate", []rdf.Kind{rdf.KindIRI}}
	objectRole    = role{"object", []rdf.Kind{rdf.KindIRI, rdf.KindBlank, rdf.KindLiteral}}
	graphRole     = role{"graph", []rdf.Kind{rdf.KindIRI}}

	termTypes = map[rdf.Term]rdf.Kind{
		rdf.IRI(namespace + "IRI"):       rdf.KindIRI,
		rdf.IRI(namespace + "BlankNode"): rdf.KindBlank,
		rdf.IRI(namespace + "Literal"):   rdf.KindLiteral,
	}
	kindNames = map[rdf.Kind]string{rdf.KindIRI: "an IRI", rdf.KindBlank: "a blank node", rdf.KindLiteral: "a literal"}

	// languageTag is BCP 47 in outline. No registered language has more than three letters.
	languageTag = regexp.MustCompile(`(?i)^([a-z]{2,3}|[ix]-[a-z0-9]{1,8})(-[a-z0-9]{1,8})*$`)
)

func (n node) termMaps(r role) []mapping.Term {
	var terms []mapping.Term
	for _, value := range n.all(r.name+"Map", r.name) {
		terms = append(terms, value.termMap(r))
	}
	return terms
}

// termMap reads a term map (section 7) or its shortcut. It returns the zero Term for the default graph, and after a fault.
func (n node) termMap(r role) mapping.Term {
	if n.via == r.name {
		return n.constant(r)
	}
	what := "the " + r.name + " map"
	value, ok := n.one(what, "constant", "column", "template")
	if !ok {
		return mapping.Term{}
	}
	t := n.annotation(what)
	annotated := t.Lang+t.Datatype != ""
	if value.via == "constant" {
		return value.annotate(t).constant(r)
	}

	kind := rdf.KindIRI
	if r.name == objectRole.name && (value.via == "column" || annotated) {
		kind = rdf.KindLiteral
	}
	if termType, ok := n.optional(what, "termType"); ok {
		if kind, ok = termTypes[termType.term]; !ok {
			termType.faultf("rr:termType must be rr:IRI, rr:BlankNode or rr:Literal")
			return mapping.Term{}
		}
		termType.checkKind(r, kind)
	}
	if annotated && kind != rdf.KindLiteral {
		n.faultf("%s gives %s, which has no language or datatype", what, kindNames[kind])
	}
	if value.via == "column" {
		t.Parts, t.Columns = []string{"", ""}, []string{value.columnName(value.text())}
	} else {
		t.Parts, t.Columns = value.template()
	}
	return value.build(t, kind)
}

func (n node) checkKind(r role, kind rdf.Kind) {
	if !slices.Contains(r.kinds, kind) {
		n.faultf("a %s cannot be %s", r.name, kindNames[kind])
	}
}

// annotation returns a term that has only the language or the datatype of a term map.
func (n node) annotation(what string) mapping.Term {
	var t mapping.Term
	switch value, ok := n.optional(what, "language", "datatype"); {
	case !ok:
	case value.via == "datatype":
		if t.Datatype = value.iri().Value; t.Datatype == rdf.LangString {
			value.faultf("use rr:language instead of the datatype rdf:langString")
		}
	case languageTag.MatchString(value.text()):
		t.Lang = strings.ToLower(value.term.Value)
	default:
		n.report(textfile.Errorf(value.line, "%q is not a language tag", value.term.Value).WithHint(`Write a tag such as "en" or "pt-BR".`))
	}
	return t
}

// annotate gives a plain string the language or datatype of t.
func (n node) annotate(t mapping.Term) node {
	switch {
	case n.term.Datatype != rdf.XSDString:
	case t.Lang != "":
		n.term = rdf.LangLiteral(n.term.Value, t.Lang)
	case t.Datatype != "":
		n.term = rdf.Literal(n.term.Value, t.Datatype)
	}
	return n
}

func (n node) constant(r role) mapping.Term {
	if n.term.Kind == rdf.KindBlank {
		n.report(textfile.Errorf(n.line, "rr:%s cannot be a blank node", n.via).WithHint("A term map goes under rr:%sMap.", r.name))
		return mapping.Term{}
	}
	n.checkKind(r, n.term.Kind)
	if r.name == graphRole.name && n.term.Value == namespace+"defaultGraph" {
		return mapping.Term{}
	}
	return mapping.Const(n.term)
}

// build completes the term of a column or a template.
func (n node) build(t mapping.Term, kind rdf.Kind) mapping.Term {
	switch isColumn := n.via == "column"; {
	case kind == rdf.KindBlank:
		t.Kind = mapping.BlankTemplate
	case kind == rdf.KindLiteral && len(t.Columns) == 0:
		n.term = rdf.String(t.Parts[0])
		return mapping.Const(n.annotate(t).term)
	case kind == rdf.KindLiteral && isColumn:
		t.Kind = mapping.LiteralColumn
	case kind == rdf.KindLiteral:
		t.Kind = mapping.LiteralTemplate
	case isColumn:
		t.Kind, t.Base = mapping.IRIColumn, n.base
	default:
		return n.iriTemplate(t)
	}
	return t
}

func (n node) iriTemplate(t mapping.Term) mapping.Term {
	t.Kind = mapping.IRITemplate
	t, absolute := t.WithBase(n.base)
	const literalHint = "For text, add rr:termType rr:Literal."
	if strings.ContainsFunc(strings.Join(t.Parts, ""), func(r rune) bool { return !scan.IsIRIChar(r) }) {
		n.report(textfile.Errorf(n.line, "the template %q has a character that no IRI may hold", n.term.Value).WithHint("Percent-encode it. " + literalHint))
	} else if !absolute {
		n.report(textfile.Errorf(n.line, "the template %q gives relative IRIs", n.term.Value).WithHint(`Add "base" beside "file". ` + literalHint))
	}
	if len(t.Columns) == 0 {
		return mapping.Const(rdf.IRI(t.Parts[0]))
	}
	return t
}

// template splits a string template (section 7.3).
func (n node) template() (parts, columns []string) {
	text := n.text()
	var piece strings.Builder
	inside, balanced := false, true
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && strings.IndexByte(`{}\`, text[i+1]) >= 0:
			i++
			piece.WriteByte(text[i])
		case c == '{' && !inside:
			parts, inside = append(parts, piece.String()), true
			piece.Reset()
		case c == '}' && inside:
			columns, inside = append(columns, n.columnName(piece.String())), false
			piece.Reset()
		case c == '{' || c == '}':
			balanced = false
		default:
			piece.WriteByte(c)
		}
	}
	if inside || !balanced {
		n.report(textfile.Errorf(n.line, "the braces of the template %q do not match", text).WithHint(`In Turtle, write a plain brace as \\{ or \\}.`))
	}
	return append(parts[:len(columns)], piece.String()), columns
}

// columnName returns a name as a placeholder spells it.
func (n node) columnName(name string) string {
	if name = strings.TrimSpace(name); name == "" || name == `""` {
		n.faultf("rr:%s names no column", n.via)
	}
	return name
}
