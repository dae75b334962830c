package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var sameAs = rdf.IRI(rdf.OWL + "sameAs")

// linked matches triples where owl:sameAs makes IRIs interchangeable: each subject and object
// is any node that links lead to, in either direction. It is the baseline of the ESWC 2018 paper.
func (c *compiler) linked(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	switch {
	case s.unlinked:
		return c.links(triples[0])
	case !c.catalog.SameAs:
		return c.unfold(triples, s, existential)
	}
	r := relation{node: plan.Unit}
	var plain []algebra.Triple
	// A variable that only has to match something in one place gains nothing from its other names.
	uses := &census{mentions: map[string]int{}}
	uses.pattern(&algebra.BGP{Triples: triples})
	needsLinks := func(t algebra.Triple, end algebra.Node, at int) bool {
		return (!existential[end.Var] || uses.mentions[end.Var] > 1) && c.mayLink(t, end, at)
	}
	for _, t := range triples {
		if subject, object := needsLinks(t, t.S, catalog.S), needsLinks(t, t.O, catalog.O); subject || object {
			r = joinOf(r, c.linkedTriple(t, s, subject, object))
		} else {
			plain = append(plain, t)
		}
	}
	switch len(plain) {
	case len(triples):
		return c.unfold(triples, s, existential)
	case 0:
	default:
		r = joinOf(r, c.unfold(plain, s, nil))
	}
	return r.without(func(name string) bool { return existential[name] })
}

// links returns the stated links between resources, both ways round. They hold in every graph, whichever has them.
func (c *compiler) links(t algebra.Triple) relation {
	var graphs []relation
	for _, graph := range []rewrite.Scope{rewrite.DefaultGraph, {AnyNamed: true}} {
		if slices.ContainsFunc(c.linkAtoms(), func(a *catalog.Atom) bool { return (a.Quad[catalog.G] != nil) == graph.AnyNamed }) {
			graphs = append(graphs, c.unfold([]algebra.Triple{t}, scope{graph: graph}, nil).restrict(t.O.Var, isResource))
		}
	}
	r := unionOf(graphs, false)
	reversed := bindings{t.S.Var: r.vars[t.O.Var], t.O.Var: r.vars[t.S.Var]}
	return joinOf(relation{node: r.node}, unionOf([]relation{{node: plan.Unit, vars: r.vars}, {node: plan.Unit, vars: reversed}}, false))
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

func (c *compiler) linkedTriple(t algebra.Triple, s scope, subject, object bool) relation {
	stated := t
	if subject {
		stated.S = c.variable()
	}
	if object {
		stated.O = c.variable()
	}
	r := c.unfold([]algebra.Triple{stated}, scope{graph: s.graph, returned: s.returned}, nil)
	for _, ends := range [][2]algebra.Node{{stated.S, t.S}, {stated.O, t.O}} {
		switch own, end := ends[0], ends[1]; {
		case own == end:
		case end.IsVar():
			r = c.equate(r, own.Var, end.Var, s)
		default:
			w := c.walkLinks()
			w.starts = func() relation { return relation{node: plan.Unit, vars: bindings{w.from.Var: c.constant(end.Term)}} }
			reached := unionOf([]relation{w.repeat(w.firstSteps()), w.stay()}, false)
			r = joinOf(r, relation{node: reached.node, vars: bindings{own.Var: reached.vars[w.to.Var]}})
		}
	}
	r.vars = r.vars.only(t.S.Var, t.P.Var, t.O.Var, s.graph.Var)
	return distinctOf(r)
}

func (c *compiler) walkLinks() walk {
	link := algebra.PathExpr{Op: algebra.PathLink, IRIs: []rdf.Term{sameAs}}
	return walk{compiler: c, scope: scope{asSet: true, unlinked: true}, path: link, from: c.variable(), to: c.variable()}
}

// equate binds the variable to with each term that names the individual that r has for from.
func (c *compiler) equate(r relation, from, to string, s scope) relation {
	v, links := r.vars[from], c.linkAtoms()
	if slices.ContainsFunc(v.alts, func(a alt) bool { return isLinked(links, a.Shape) }) {
		// Links go both ways, so a node that has any reaches itself.
		w := c.walkLinks()
		pairs := w.repeat(w.firstSteps())
		conds := plan.Conjuncts(sameTerm(pairs.vars[w.from.Var], v))
		pairs = nullable(pairs)
		r.node, v = &plan.LeftJoin{Left: r.node, Right: pairs.node, Conds: conds}, pairs.vars[w.to.Var].orElse(v)
	}
	if r = joinOf(r, relation{node: plan.Unit, vars: bindings{to: v}}); s.returned[to] {
		return r.restrict(to, isNamed)
	}
	return r
}
