package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// A reader compiles a pattern anew, for the solutions that may agree with some variables.
type reader func(known bindings) relation

// mostLookups bounds the left joins of lookUpByShape.
const mostLookups = 8

// lookUpByShape left joins r with a pattern, which has been read whole, once for each shape of a variable that has several
// on both sides. One join would compare texts, and no index has those. A row has one shape, so only one of them finds it.
//
// It returns the pattern's variables, and the condition that a row was found, which is nil if there is no such variable.
func (c *compiler) lookUpByShape(r, whole relation, read reader) (relation, plan.Expr) {
	names := r.vars.names()
	shapesOf := func(name string) []alt { return r.vars[name].normal().overlapping(whole.vars[name]).alts }
	at := slices.IndexFunc(names, func(name string) bool {
		v, w := r.vars[name], whole.vars[name]
		return v.certain && w.certain && len(w.overlapping(v).alts) > 1 && len(shapesOf(name)) > 1 && len(shapesOf(name)) <= mostLookups
	})
	if at < 0 {
		return relation{}, nil
	}
	name, node, explained := names[at], r.node, len(c.rewritings)
	var found []plan.Expr
	alts := map[string][]alt{}
	for _, a := range shapesOf(name) {
		part := read(r.vars.with(name, newValue(true, a)))
		_, conds := merge(r.vars, part.without(func(other string) bool { return other == name }).vars)
		conds = plan.Conjuncts(append(conds, sameTerm(newValue(false, a), part.vars[name]))...)
		part = nullable(part)
		node, found = &plan.LeftJoin{Left: node, Right: part.node, Conds: conds}, append(found, part.vars[name].bound())
		for other, v := range part.vars {
			alts[other] = append(alts[other], v.alts...)
		}
	}
	c.rewritings = c.rewritings[:explained]
	vars := bindings{}
	for other := range alts {
		vars[other] = newValue(false, alts[other]...)
	}
	return relation{node: node, vars: vars}, plan.Or(found...)
}

// joinByShape joins r, whose variables are all bound, with a basic graph pattern.
func (c *compiler) joinByShape(r relation, read reader) relation {
	whole := read(r.vars)
	joined, found := c.lookUpByShape(r, whole, read)
	if found == nil {
		return joinOf(r, whole)
	}
	for name, v := range joined.vars {
		if _, isBound := r.vars[name]; !isBound {
			r.vars = r.vars.with(name, newValue(true, v.alts...))
		}
	}
	return relation{node: plan.Filter(joined.node, found), vars: r.vars}
}
