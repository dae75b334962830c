package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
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
	return slices.DeleteFunc(slices.Clone(c.opts.Strategy.Graph(c.catalog).Aliases), func(table *catalog.Atom) bool {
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

// standsFor returns one solution, which binds a variable to a constant or to its canonical IRI.
func (c *compiler) standsFor(name string, constant rdf.Term) relation {
	v := c.constant(constant)
	kept := relation{node: plan.Unit, vars: bindings{"": v}}
	// A union, unlike a left join, gives each branch one template to join on.
	var branches []relation
	for _, table := range c.aliasTables(v) {
		branches, kept = append(branches, aliasOf(table, v)), kept.filter(plan.Not(plan.NewExists(aliasOf(table, v).node)))
	}
	if branches != nil {
		kept = distinctOf(unionOf(append(branches, kept), false))
	}
	return relation{node: kept.node, vars: bindings{name: kept.vars[""]}}
}

// standsForLink is the predicate of a triple that is true of a constant's canonical IRI and the constant. No query can write it.
var standsForLink = algebra.Const(rdf.Blank("stands for"))

func (c *compiler) mayBeAlias(t rdf.Term) bool {
	return t.Kind == rdf.KindIRI && len(c.aliasTables(c.constant(t))) > 0
}

// withoutAlias replaces a constant that may be an alias with a variable, and adds the triple that binds it.
func (c *compiler) withoutAlias(node *algebra.Node, links *[]algebra.Triple) {
	if c.mayBeAlias(node.Term) {
		link := algebra.Triple{S: c.variable(), P: standsForLink, O: *node}
		*node, *links = link.S, append(*links, link)
	}
}

// canonicals returns the one solution of triples whose predicate is standsForLink.
func (c *compiler) canonicals(links []algebra.Triple) relation {
	r := relation{node: plan.Unit}
	for _, link := range links {
		r = joinOf(r, c.standsFor(link.S.Var, link.O.Term))
	}
	return r
}

func (r relation) without(drop func(name string) bool) relation {
	r.vars = r.vars.only(slices.DeleteFunc(r.vars.names(), drop)...)
	return r
}

// triples matches triples whose constants may be aliases.
func (c *compiler) triples(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	if len(triples) == 0 || triples[0].P == standsForLink {
		return c.canonicals(triples)
	}
	var links []algebra.Triple
	if len(c.catalog.Saturated.Aliases) > 0 {
		triples = slices.Clone(triples)
		for i := range triples {
			t := &triples[i]
			if t.P.Term == catalog.IsCanonicalIRIOf || rdf.IsSchemaProperty(t.P.Term) {
				continue
			}
			if c.withoutAlias(&t.S, &links); t.P.Term != rdf.Type {
				c.withoutAlias(&t.O, &links)
			}
		}
	}
	named := c.namedAround(triples, s)
	if links == nil && named == nil {
		return c.linked(triples, s, existential)
	}
	hidden := c.canonicals(links)
	constants := joinOf(hidden, c.canonicals(named))
	// The constants have one solution, so each view can be asked for it, on its own keys.
	if s = s.within(constants.vars); !c.catalog.SameAs {
		s.given = constants.vars
	}
	r := joinOf(constants, c.linked(triples, s, existential))
	return r.without(func(name string) bool { return hidden.vars[name].certain })
}

// namedAround returns a triple of standsForLink for each variable that a filter or a VALUES sets to one possible alias.
func (c *compiler) namedAround(triples []algebra.Triple, s scope) (links []algebra.Triple) {
	if len(s.leads) == 0 || c.catalog.SameAs {
		return nil
	}
	for _, name := range algebra.Variables(&algebra.BGP{Triples: triples}) {
		if l := s.leads[name]; l != nil {
			if values, ok := l.pattern.(*algebra.Values); ok && len(values.Rows) == 1 {
				if term := values.Rows[0][slices.Index(values.Vars, name)]; c.mayBeAlias(term) {
					links = append(links, algebra.Triple{S: algebra.Var(name), P: standsForLink, O: algebra.Const(term)})
				}
			}
		}
	}
	return links
}

// optionalByShape translates an OPTIONAL of triples about a term that is an alias in some rows. It reports false for any other.
func (c *compiler) optionalByShape(p *algebra.LeftJoin, s scope, left, right relation) (relation, bool) {
	if _, isBGP := p.Right.(*algebra.BGP); !isBGP || p.Cond != nil || len(c.catalog.Saturated.Aliases) == 0 || c.catalog.SameAs {
		return relation{}, false
	}
	r, found := c.lookUpByShape(left, right, func(known bindings) relation { return c.pattern(p.Right, s.beside(known)) })
	if found == nil {
		return relation{}, false
	}
	for name, v := range r.vars {
		left.vars = left.vars.with(name, left.vars[name].orElse(v))
	}
	return relation{node: r.node, vars: left.vars}, true
}

// staysInAliasTables reports whether each step of a path is an alias triple, whose ends are not replaced.
func staysInAliasTables(p algebra.PathExpr) bool {
	if p.Op == algebra.PathLink {
		return p.IRIs[0] == catalog.IsCanonicalIRIOf
	}
	return p.Op != algebra.PathNegated && !slices.ContainsFunc(p.Args, func(step algebra.PathExpr) bool { return !staysInAliasTables(step) })
}

// pathOf translates a path whose ends may be aliases.
func (c *compiler) pathOf(p *algebra.Path, s scope, neighbour algebra.Pattern) relation {
	path, links := *p, []algebra.Triple(nil)
	if !staysInAliasTables(p.Path) {
		c.withoutAlias(&path.S, &links)
		c.withoutAlias(&path.O, &links)
	}
	if links == nil {
		return s.correlate(c.path(p, s.uncorrelated(), neighbour))
	}
	// A closure starts from what its neighbour binds, whether or not the graph has that node.
	constants := c.canonicals(links)
	r := joinOf(constants, c.path(&path, s.uncorrelated(), &algebra.BGP{Triples: links}))
	return s.correlate(r.without(func(name string) bool { return constants.vars[name].certain }))
}
