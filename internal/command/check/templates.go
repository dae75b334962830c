package check

import (
	"slices"
	"strings"
	"unicode"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// A usage is a template at one place of a head.
type usage struct {
	term     *catalog.Term
	written  mapping.Term
	mapping  *catalog.Mapping
	line     int
	property rdf.Term
	class    rdf.Term // that the triple gives to its subject
	isObject bool
}

// usages pairs the templates of the stated triples with their text in the heads.
func usages(loaded *catalog.Catalog) (all []*usage) {
	for _, m := range loaded.Mappings {
		for i, q := range m.Head {
			if i >= len(m.Triples) || m.Triples[i].Inferred || m.Triples[i].Quad[catalog.P].Const != q.P.Const {
				break
			}
			for at, written := range []mapping.Term{catalog.S: q.S, catalog.O: q.O} {
				term := m.Triples[i].Quad[at]
				isClass := at == catalog.O && q.P.Const == rdf.Type
				if written.Kind != mapping.IRITemplate || term.IsConst() || isClass || strings.HasPrefix(written.Parts[0], mapping.Undeclared) {
					continue
				}
				u := &usage{term: term, written: written, mapping: m, line: q.Line, property: q.P.Const, isObject: at == catalog.O}
				if q.P.Const == rdf.Type {
					u.class = q.O.Const
				}
				all = append(all, u)
			}
		}
	}
	return all
}

// checkTemplates warns of a template that builds none of the IRIs that it was evidently meant to meet.
func (c *checker) checkTemplates(loaded *catalog.Catalog) {
	all := usages(loaded)
	byClass, byOutline := map[rdf.Term][]*usage{}, map[string]*usage{}
	var typed []*usage
	for _, u := range all {
		if !u.class.IsZero() {
			byClass[u.class], typed = append(byClass[u.class], u), append(typed, u)
		}
	}
	for _, u := range slices.Concat(typed, all) {
		if byOutline[outline(u.written)] == nil {
			byOutline[outline(u.written)] = u
		}
	}
	type use struct {
		*shape.Shape
		*catalog.Mapping
	}
	reported := map[use]bool{}
	for _, u := range all {
		if reported[use{u.term.Shape, u.mapping}] {
			continue
		}
		meant := byOutline[outline(u.written)]
		if meant.term.MayEqual(u.term) {
			if meant = nil; u.class.IsZero() && isLoose(loaded, u, typed) {
				meant = intended(loaded, u, byClass, typed)
			}
		}
		if meant != nil {
			reported[use{u.term.Shape, u.mapping}] = true
			c.warn(config.Position{File: u.mapping.At.File, Line: u.line}.
				Faultf("the template %s of mapping %q can never join with %s of mapping %q",
					c.template(u.written), u.mapping.Name, c.template(meant.written), meant.mapping.Name).
				WithHint("If both name the same things, write both as at %s.", config.Position{File: meant.mapping.At.File, Line: meant.line}))
		}
	}
}

// isLoose reports whether nothing describes an object, or whether a subject has no class and is in no other mapping.
func isLoose(loaded *catalog.Catalog, u *usage, typed []*usage) bool {
	if slices.ContainsFunc(typed, func(other *usage) bool { return other.term.Shape == u.term.Shape }) {
		return false
	}
	subjects := loaded.Stated.Atoms(u.term, nil, nil)
	if u.isObject {
		return len(subjects) == 0
	}
	return !slices.ContainsFunc(slices.Concat(subjects, loaded.Stated.Atoms(nil, nil, u.term)), func(a *catalog.Atom) bool {
		return a.Quad[catalog.P].Const == rdf.Type && a.Quad[catalog.S].MayEqual(u.term) || !slices.Equal(a.Mappings, []*catalog.Mapping{u.mapping})
	})
}

// intended returns a template of the property's domain or range, or else one that is spelled nearly alike.
func intended(loaded *catalog.Catalog, u *usage, byClass map[rdf.Term][]*usage, typed []*usage) *usage {
	end := rdf.Domain
	if u.isObject {
		end = rdf.Range
	}
	var members []*usage
	for _, axiom := range loaded.Stated.Atoms(loaded.Constant(u.property), loaded.Constant(end), nil) {
		class := axiom.Quad[catalog.O]
		members = append(members, byClass[class.Const]...)
		for _, sub := range loaded.Stated.Atoms(nil, loaded.Constant(rdf.SubClassOf), class) {
			members = append(members, byClass[sub.Quad[catalog.S].Const]...)
		}
	}
	candidates := members
	if len(members) == 0 {
		candidates = typed
	}
	spellings := make([]string, len(candidates))
	for i, other := range candidates {
		spellings[i] = strings.Join(other.written.Parts, "{}")
	}
	own := strings.Join(u.written.Parts, "{}")
	nearest, _ := suggest.Nearest(own, spellings)
	if nearest == "" || len(members) == 0 && !isTypo(own, nearest) {
		return nil
	}
	return candidates[slices.Index(spellings, nearest)]
}

// isTypo reports whether two templates differ in two adjacent characters at most, none of them a digit.
// Words that have nothing in common, such as :i/{} and :p/{}, are no slip of the hand.
func isTypo(a, b string) bool {
	whole := a
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	before, rest := whole[:len(whole)-len(a)], a
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	around := before[max(len(before)-1, 0):] + rest[len(a):min(len(rest), len(a)+1)]
	isOtherWord := !strings.ContainsFunc(around, unicode.IsLetter) && !strings.EqualFold(a, b) && strings.ContainsFunc(a+b, unicode.IsLetter)
	return len(a) <= 2 && len(b) <= 2 && !strings.ContainsFunc(a+b, unicode.IsDigit) && !isOtherWord
}

// outline is the same for templates that differ only in letter case, separators, a plural's s, or http and https.
func outline(t mapping.Term) string {
	text := ""
	for _, part := range t.Parts {
		for _, word := range strings.FieldsFunc(strings.ToLower(part), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
			text += strings.TrimSuffix(word, "s")
		}
		text += "{}"
	}
	return text
}

// template writes a template with the longest prefix that fits.
func (c *checker) template(t mapping.Term) string {
	best := t.String()
	for prefix, namespace := range c.config.Prefixes {
		if rest, ok := strings.CutPrefix(t.String(), "<"+namespace); ok {
			if short := prefix + ":" + strings.TrimSuffix(rest, ">"); len(short) < len(best) || len(short) == len(best) && short < best {
				best = short
			}
		}
	}
	return best
}
