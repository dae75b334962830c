package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var sameAs = rdf.IRI(rdf.OWL + "sameAs")

// linked matches triples where owl:sameAs makes IRIs interchangeable: each subject and object
// is any node that links lead to, in either direction. It is the baseline of the ESWC 2018 paper.
func (c *compiler) linked(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	if !c.catalog.SameAs {
		return c.unfold(triples, s, existential)
	}
	parts := c.partsOf(triples, existential)
	if !slices.ContainsFunc(parts, part.isLinked) {
		return c.unfold(triples, s, existential)
	}
	r := relation{node: plan.Unit}
	for _, group := range connected(parts) {
		ch := &chain{compiler: c, scope: s, existential: existential, rest: group, open: map[string]bool{}}
		r = joinOf(r, ch.solutions())
	}
	return r
}

// A part of a pattern is one triple with an end at which links can add a match, or some triples without one.
type part struct {
	triples         []algebra.Triple
	subject, object bool // the ends that need links
}

func (p part) isLinked() bool { return p.subject || p.object }

func (p part) variables() []string { return algebra.Variables(&algebra.BGP{Triples: p.triples}) }

func (p part) has(name string) bool { return slices.Contains(p.variables(), name) }

// connected groups the parts that share variables.
func connected(parts []part) [][]part {
	names := make([][]string, len(parts))
	for i, p := range parts {
		names[i] = p.variables()
	}
	var groups [][]part
	for _, members := range shape.Components(len(parts), func(i, j int) bool {
		return slices.ContainsFunc(names[i], func(name string) bool { return slices.Contains(names[j], name) })
	}) {
		slices.Sort(members)
		group := make([]part, len(members))
		for i, at := range members {
			group[i] = parts[at]
		}
		groups = append(groups, group)
	}
	return groups
}

func (c *compiler) partsOf(triples []algebra.Triple, existential map[string]bool) []part {
	// A variable that only has to match something in one place gains nothing from its other names.
	uses := &census{mentions: map[string]int{}}
	uses.pattern(&algebra.BGP{Triples: triples})
	needsLinks := func(t algebra.Triple, end algebra.Node, at int) bool {
		return (!existential[end.Var] || uses.mentions[end.Var] > 1) && c.mayLink(t, end, at)
	}
	var parts, plain []part
	for _, t := range triples {
		if p := (part{[]algebra.Triple{t}, needsLinks(t, t.S, catalog.S), needsLinks(t, t.O, catalog.O)}); p.isLinked() {
			parts = append(parts, p)
		} else {
			plain = append(plain, p)
		}
	}
	for _, group := range connected(plain) {
		var together part
		for _, p := range group {
			together.triples = append(together.triples, p.triples...)
		}
		parts = append(parts, together)
	}
	return parts
}

func (c *compiler) linkAtoms() []*catalog.Atom {
	if !c.catalog.SameAs {
		return nil
	}
	return c.catalog.Saturated.Atoms(nil, c.catalog.Constant(sameAs), nil)
}

// isLinked reports whether a link may have a term of some shape at one of its ends.
func isLinked(links []*catalog.Atom, own *shape.Shape) bool {
	return own.Kind != shape.Literal && slices.ContainsFunc(links, func(a *catalog.Atom) bool {
		return shape.Overlap(own, a.Quad[catalog.S].Shape) || shape.Overlap(own, a.Quad[catalog.O].Shape)
	})
}

// mayLink reports whether links can add a match at one end of a triple. They are between individuals, and not classes.
func (c *compiler) mayLink(t algebra.Triple, end algebra.Node, at int) bool {
	links := c.linkAtoms()
	if !end.IsVar() {
		return (at == catalog.S || t.P.Term != rdf.Type) && isLinked(links, c.catalog.Constant(end.Term).Shape)
	}
	var predicate *catalog.Term
	if !t.P.IsVar() && t.O.Term != catalog.Thing {
		predicate = c.catalog.Constant(t.P.Term)
	}
	var shapes []*shape.Shape
	for _, a := range c.catalog.Saturated.Atoms(nil, predicate, nil) {
		if at == catalog.S || !a.Quad[catalog.P].IsType() {
			shapes = append(shapes, a.Quad[at].Shape)
		}
	}
	return slices.ContainsFunc(distinct(shapes), func(own *shape.Shape) bool { return isLinked(links, own) })
}
