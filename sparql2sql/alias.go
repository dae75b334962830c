package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// aliasOf returns the canonical IRIs that an alias table gives to v, bound to the empty name.
func aliasOf(table *catalog.Atom, v value) relation {
	scan := scanView(table.View)
	conds := []plan.Expr{scan.guard(table.Guard), sameTerm(scan.term(table.Quad[catalog.O]), v)}
	return relation{vars: bindings{"": scan.term(table.Quad[catalog.S])}, node: plan.Filter(scan.node(), conds...)}
}

// canonical returns the value of a term that may be an alias, and adds what that takes to the scan.
func (v *viewScan) canonical(t *catalog.Term) value {
	known, ok := v.aliases[t]
	if ok {
		return known
	}
	known = v.term(t.Alias.Of)
	for _, table := range t.Alias.Unless {
		v.lookups = append(v.lookups, plan.Filter(plan.Unit, plan.Not(plan.NewExists(aliasOf(table, known).node))))
	}
	if t.Alias.Via != nil {
		lookup := aliasOf(t.Alias.Via, known)
		known, v.lookups = lookup.vars[""], append(v.lookups, lookup.node)
	}
	v.aliases[t] = known
	return known
}

// aliasTables returns the alias tables that may know one of v's terms.
func (c *compiler) aliasTables(v value) []*catalog.Atom {
	return slices.DeleteFunc(slices.Clone(c.catalog.Saturated.Aliases), func(table *catalog.Atom) bool {
		return plan.IsEmpty(aliasOf(table, v).node)
	})
}

// canonicalOf returns r with what it takes to replace the aliases of a value that the query gives, and the result.
func (c *compiler) canonicalOf(r relation, v value) (relation, value) {
	var lookups []relation
	for _, table := range c.aliasTables(v) {
		scan := scanView(table.View)
		vars := bindings{"alias": scan.term(table.Quad[catalog.O]), "canonical": scan.term(table.Quad[catalog.S])}
		lookups = append(lookups, relation{node: plan.Filter(scan.node(), scan.guard(table.Guard)), vars: vars})
	}
	if lookups == nil {
		return r, v
	}
	pairs := distinctOf(unionOf(lookups, false))
	conds := plan.Conjuncts(sameTerm(pairs.vars["alias"], v))
	pairs = nullable(pairs)
	r.node = &plan.LeftJoin{Left: r.node, Right: pairs.node, Conds: conds}
	return r, pairs.vars["canonical"].orElse(v)
}

// constant is a constant of an expression.
func (e *evaluator) constant(t rdf.Term) value {
	var v value
	e.relation, v = e.canonicalOf(e.relation, e.compiler.constant(t))
	return v
}

// withoutAlias replaces a constant that may be an alias with a variable, which it binds in r.
func (c *compiler) withoutAlias(node *algebra.Node, r *relation) {
	if node.IsVar() || node.Term.Kind != rdf.KindIRI {
		return
	}
	iri := c.constant(node.Term)
	tables := c.aliasTables(iri)
	if len(tables) == 0 {
		return
	}
	// A union, unlike a left join, gives each branch one template to join on.
	kept := relation{node: plan.Unit, vars: bindings{"": iri}}
	var branches []relation
	for _, table := range tables {
		branches, kept = append(branches, aliasOf(table, iri)), kept.filter(plan.Not(plan.NewExists(aliasOf(table, iri).node)))
	}
	*node = c.variable()
	found := distinctOf(unionOf(append(branches, kept), false))
	*r = joinOf(*r, relation{node: found.node, vars: bindings{node.Var: found.vars[""]}})
}

// triples matches triples whose constants may be aliases.
func (c *compiler) triples(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	constants := relation{node: plan.Unit}
	if len(triples) == 0 {
		return constants
	}
	if len(c.catalog.Saturated.Aliases) > 0 {
		triples = slices.Clone(triples)
		for i := range triples {
			t := &triples[i]
			if t.P.Term == catalog.IsCanonicalIRIOf || rdf.IsSchemaProperty(t.P.Term) {
				continue
			}
			if c.withoutAlias(&t.S, &constants); t.P.Term != rdf.Type {
				c.withoutAlias(&t.O, &constants)
			}
		}
	}
	if len(constants.vars) == 0 {
		return c.linked(triples, s, existential)
	}
	r := joinOf(constants, c.linked(triples, s.within(constants.vars), existential))
	r.vars = r.vars.only(slices.DeleteFunc(r.vars.names(), func(name string) bool { return constants.vars[name].certain })...)
	return r
}

var sameAs = rdf.IRI(rdf.OWL + "sameAs")

// linked matches triples where owl:sameAs makes IRIs interchangeable: each subject and object
// is any node that links lead to, in either direction. It is the baseline of the ESWC 2018 paper.
func (c *compiler) linked(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	if !c.catalog.SameAs || s.unlinked {
		return c.unfold(triples, s, existential)
	}
	var ends []*shape.Shape
	for _, a := range c.catalog.Saturated.Atoms(nil, c.catalog.Constant(sameAs), nil) {
		ends = append(ends, a.Quad[catalog.S].Shape, a.Quad[catalog.O].Shape)
	}
	ends = distinct(ends)
	r := relation{node: plan.Unit}
	for _, t := range triples {
		r = joinOf(r, c.linkedTriple(t, s, ends))
	}
	r.vars = r.vars.only(slices.DeleteFunc(r.vars.names(), func(name string) bool { return existential[name] })...)
	return r
}

func (c *compiler) linkedTriple(t algebra.Triple, s scope, ends []*shape.Shape) relation {
	inner := scope{graph: s.graph, returned: s.returned, asSet: true, unlinked: true}
	isLinked := func(own *shape.Shape) bool {
		return own.Kind != shape.Literal && slices.ContainsFunc(ends, func(end *shape.Shape) bool { return shape.Overlap(own, end) })
	}
	link := algebra.PathExpr{Op: algebra.PathLink, IRIs: []rdf.Term{sameAs}}
	either := algebra.PathExpr{Op: algebra.PathAlternative, Args: []algebra.PathExpr{link, {Op: algebra.PathInverse, Args: []algebra.PathExpr{link}}}}
	stated := t
	var predicate *catalog.Term
	if !t.P.IsVar() {
		predicate = c.catalog.Constant(t.P.Term)
	}
	var paths []*algebra.Path
	for _, end := range []struct {
		node *algebra.Node
		at   int
	}{{&stated.S, catalog.S}, {&stated.O, catalog.O}} {
		mayLink := slices.ContainsFunc(c.catalog.Saturated.Atoms(nil, predicate, nil), func(a *catalog.Atom) bool { return isLinked(a.Quad[end.at].Shape) })
		if mayLink && (end.node.IsVar() || isLinked(c.catalog.Constant(end.node.Term).Shape)) {
			paths = append(paths, &algebra.Path{S: c.variable(), Path: algebra.PathExpr{Op: algebra.PathZeroOrMore, Args: []algebra.PathExpr{either}}, O: *end.node})
			*end.node = paths[len(paths)-1].S
		}
	}
	r := c.unfold([]algebra.Triple{stated}, inner, nil)
	if paths == nil {
		return r
	}
	for _, path := range paths {
		// Only the path's own start is kept of the triple, so the census must not take its other variables for local.
		seed := stated
		for _, node := range []*algebra.Node{&seed.S, &seed.P, &seed.O} {
			if node.IsVar() && node.Var != path.S.Var {
				*node = c.variable()
			}
		}
		r = joinOf(r, c.path(path, inner, &algebra.BGP{Triples: []algebra.Triple{seed}}))
	}
	r.vars = r.vars.only(t.S.Var, t.P.Var, t.O.Var, s.graph.Var)
	return distinctOf(r)
}

// pathOf translates a path whose ends may be aliases.
func (c *compiler) pathOf(p *algebra.Path, s scope, neighbour algebra.Pattern) relation {
	path, constants := *p, relation{node: plan.Unit}
	c.withoutAlias(&path.S, &constants)
	c.withoutAlias(&path.O, &constants)
	r := joinOf(constants, c.path(&path, s.uncorrelated(), neighbour))
	r.vars = maps.Clone(r.vars)
	maps.DeleteFunc(r.vars, func(name string, _ value) bool { return constants.vars[name].certain })
	return s.correlate(r)
}
