package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// bgp translates a basic graph pattern. Each solution comes once, as a graph is a set.
func (c *compiler) bgp(p *algebra.BGP, s scope) relation {
	if len(p.Triples) == 0 || c.err != nil {
		return relation{node: plan.Unit}
	}
	local := c.census.local(p)
	var existential map[string]bool
	if s.asSet && !c.census.volatile {
		existential = local
	}
	free := rewrite.MayBeImplied(c.catalog, p.Triples, local)
	plain, groups, err := rewrite.Fold(c.catalog, p.Triples, free)
	if err != nil {
		c.fail(err)
	}
	if len(groups) == 0 {
		return c.triples(p.Triples, s, existential)
	}
	unshared := maps.Clone(local)
	for _, foldings := range groups {
		for _, name := range algebra.Variables(&algebra.BGP{Triples: foldings[0].Triples}) {
			delete(unshared, name)
		}
	}
	found := c.triples(plain, s, unshared)
	for _, foldings := range groups {
		if existential == nil && len(groups) == 1 {
			foldings = foldings[1:] // The group as it stands has a solution without implied nodes.
		}
		branches := make([]relation, len(foldings))
		for i, folding := range foldings {
			branches[i] = c.folding(folding, s, free)
		}
		found = joinOf(found, unionOf(branches, false))
	}
	if found = found.without(func(name string) bool { return local[name] }); existential != nil {
		return found
	}
	// Implied nodes may be endless, so they add one solution where there would be none.
	named := c.triples(p.Triples, s, local)
	_, conds := merge(found.vars, named.vars)
	added := distinctOf(found.filter(plan.Not(plan.NewExists(plan.Filter(named.node, conds...)))))
	return unionOf([]relation{c.triples(p.Triples, s, nil), added}, false)
}

// folding returns the solutions of a folding, without the variables that are free to match implied nodes.
func (c *compiler) folding(f rewrite.Folding, s scope, free map[string]bool) relation {
	isLocal := func(name string) bool { return free[name] || rewrite.IsFresh(name) }
	existential := map[string]bool{}
	for _, name := range algebra.Variables(&algebra.BGP{Triples: f.Triples}) {
		if isLocal(name) && !slices.Contains(f.Resources, name) && f.Values[name].IsAll() {
			existential[name] = true
		}
	}
	r := c.triples(f.Triples, s, existential)
	for _, name := range f.Resources {
		r = r.restrict(name, isResource)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Values)) {
		r = r.filter(r.vars[name].liesIn(f.Values[name]))
	}
	for _, name := range slices.Sorted(maps.Keys(f.Equal)) {
		if node := f.Equal[name]; node.IsVar() {
			r = c.equate(r, node.Var, name, s)
		} else {
			r = joinOf(r, c.namesOf(node.Term, name, s))
		}
	}
	for _, pair := range f.Same {
		name := c.variable().Var
		r = r.filter(plan.NewExists(joinOf(c.namesOf(pair[0], name, s), c.standsFor(name, pair[1])).node))
	}
	return r.without(isLocal)
}

// namesOf binds a variable to each term that names the same individual as a constant.
func (c *compiler) namesOf(constant rdf.Term, name string, s scope) relation {
	own := c.variable().Var
	return c.equate(c.standsFor(own, constant), own, name, s).without(func(other string) bool { return other == own })
}

// restrict keeps the solutions that bind a variable to an alternative that passes a test.
func (r relation) restrict(name string, test func(alt) bool) relation {
	v := r.vars[name]
	r = r.filter(v.any(test))
	r.vars = r.vars.with(name, newValue(true, v.keep(test).alts...))
	return r
}
