package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The variables of a relation of links.
const linkFrom, linkTo = "from", "to"

// linkRewritings returns the rewritings of the stated links. They hold in every graph, whichever has them.
func (c *compiler) linkRewritings() []*rewrite.Rewriting {
	if c.links != nil {
		return c.links
	}
	link := algebra.Triple{S: algebra.Var(linkFrom), P: algebra.Const(sameAs), O: algebra.Var(linkTo)}
	for _, graph := range []rewrite.Scope{rewrite.DefaultGraph, {AnyNamed: true}} {
		if slices.ContainsFunc(c.linkAtoms(), func(a *catalog.Atom) bool { return (a.Quad[catalog.G] != nil) == graph.AnyNamed }) {
			c.links = append(c.links, c.rewrite(rewrite.Query{Triples: []algebra.Triple{link}, Scope: graph, Strategy: c.opts.Strategy}))
		}
	}
	return c.links
}

// statedLinks returns a new reading of each view that links resources.
func (c *compiler) statedLinks() []relation {
	var links []relation
	for _, rewriting := range c.linkRewritings() {
		u := unfolder{compiler: c, slots: rewriting.Slots, names: []string{linkFrom, linkTo}}
		for _, join := range rewriting.Branches {
			if len(join) > 1 {
				links = append(links, u.branch(join))
				continue
			}
			for _, p := range u.pieces(join[0]) {
				links = append(links, p.relation)
			}
		}
	}
	for i, link := range links {
		links[i] = link.restrict(linkTo, isResource)
	}
	return slices.DeleteFunc(links, func(link relation) bool { return len(link.vars[linkTo].alts) == 0 })
}

// mostLinks is how many readings of links a recursion joins one by one, each on its own keys.
const mostLinks = 32

// linksFrom returns the links, either way round, that a walk from v may take.
func (c *compiler) linksFrom(v value) []relation {
	if c.err != nil || !slices.ContainsFunc(v.alts, func(a alt) bool { return isLinked(c.linkAtoms(), a.Shape) }) {
		return nil
	}
	rest := c.statedLinks()
	for _, link := range c.statedLinks() {
		rest = append(rest, relation{node: link.node, vars: bindings{linkFrom: link.vars[linkTo], linkTo: link.vars[linkFrom]}})
	}
	var taken []relation
	for reached := []value{v}; len(reached) > 0; reached = reached[1:] {
		rest = slices.DeleteFunc(rest, func(link relation) bool {
			fits := slices.ContainsFunc(link.vars[linkFrom].alts, func(a alt) bool {
				return slices.ContainsFunc(reached[0].alts, func(b alt) bool { return shape.Overlap(a.Shape, b.Shape) })
			})
			if fits {
				taken, reached = append(taken, link), append(reached, link.vars[linkTo])
			}
			return fits
		})
	}
	if c.count(len(taken)); len(taken) > mostLinks {
		return []relation{unionOf(taken, false)}
	}
	return taken
}

// synonyms returns the set of r's solutions with each name of the individual that a variable holds.
//
// It is one recursion, which starts from all the rows and carries the other variables along. PostgreSQL can so look a few
// terms up in an index, and hash the links for many terms or without one. Each term has one layout, so it ends on a cycle.
func (c *compiler) synonyms(r relation, name string) relation {
	v := r.vars[name]
	links := c.linksFrom(v)
	if len(links) == 0 {
		return r
	}
	names := []value{v}
	for _, link := range links {
		names = append(names, link.vars[linkTo])
	}
	l := layoutOf(names...)
	carried, vars := groupOn(r, r.without(func(other string) bool { return other == name }).vars.names())
	defs, first := carried.Keys, len(carried.Keys)
	for _, e := range l.columns(v) {
		defs = append(defs, plan.Define(name, e))
	}
	recursive := &plan.Recursive{Base: plan.Branch{Input: r.node, Exprs: plan.ExprsOf(defs)}}
	for _, def := range defs {
		recursive.Cols = append(recursive.Cols, def.Col)
	}
	steps := &plan.Union{Cols: colsLike(recursive.Cols)}
	for _, link := range links {
		work := &plan.Work{Cols: colsLike(recursive.Cols)}
		cols := plan.ColExprs(work.Cols)
		steps.Branches = append(steps.Branches, plan.Branch{
			Input: plan.NewJoin([]plan.Node{work, link.node}, follows(gather(l.shapes, cols[first:], true), link.vars[linkFrom])...),
			Exprs: slices.Concat(cols[:first], l.columns(link.vars[linkTo])),
		})
	}
	recursive.Step = plan.Branch{Input: steps, Exprs: plan.ColExprs(steps.Cols)}
	return relation{node: recursive, vars: vars.with(name, gather(l.shapes, plan.ColExprs(recursive.Cols[first:]), true))}
}

func colsLike(cols []*plan.Col) []*plan.Col {
	alike := make([]*plan.Col, len(cols))
	for i, col := range cols {
		alike[i] = &plan.Col{Name: col.Name, T: col.T}
	}
	return alike
}

// follows returns the conditions under which a link starts at a term that a recursion has reached.
//
// PostgreSQL expects ten rounds, each with ten times the rows of the start, and would read whole tables for the joins
// that follow. Two conditions that the equality implies correct that: it expects a third of the rows to pass the first,
// which is still too many to scan the links for each, and next to none to pass the second.
func follows(reached, from value) []plan.Expr {
	conds := plan.Conjuncts(sameTerm(reached, from))
	for _, cond := range conds {
		if equal, ok := plan.As(cond, plan.OpEqual); ok && !from.isConstant() {
			return append(conds, plan.Flagged(plan.Total, schema.Bool, "$1 <= $1", equal.Args[0]),
				plan.Flagged(plan.Total, schema.Bool, "NULLIF($1, $2) IS NULL AND NULLIF($2, $1) IS NULL", equal.Args...))
		}
	}
	return conds
}

// equate binds the variable to with each term that names the individual that r has for from. It may drop repeated solutions.
func (c *compiler) equate(r relation, from, to string, s scope) relation {
	own := c.variable().Var
	r.vars = r.vars.with(own, r.vars[from])
	r = c.synonyms(r, own)
	r = joinOf(r.without(func(name string) bool { return name == own }), relation{node: plan.Unit, vars: bindings{to: r.vars[own]}})
	if s.returned[to] {
		return r.restrict(to, isNamed)
	}
	return r
}
