package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A chain matches connected parts one after another, and follows links only from the terms that it has reached.
// Each of its rows is a solution of the parts so far, and each solution is a row but for the names in open variables.
type chain struct {
	*compiler
	relation
	scope       scope
	existential map[string]bool
	rest        []part
	open        map[string]bool // variables that hold only some of an individual's names
}

func (ch *chain) solutions() relation {
	ch.start()
	for len(ch.rest) > 0 {
		at := ch.next()
		p := ch.rest[at]
		ch.rest = slices.Delete(ch.rest, at, at+1)
		ch.match(p)
		ch.relation = ch.without(ch.isSpent)
	}
	for _, name := range slices.Sorted(maps.Keys(ch.open)) {
		if ch.existential[name] {
			continue
		}
		if ch.relation = ch.synonyms(ch.relation, name); ch.scope.returned[name] {
			ch.relation = ch.restrict(name, isNamed)
		}
	}
	return distinctOf(ch.relation)
}

// start takes the terms of one variable from the query around the pattern, if that narrows them more than any part would.
func (ch *chain) start() {
	ch.relation = relation{node: plan.Unit, vars: bindings{}}
	if !slices.ContainsFunc(ch.rest, part.isLinked) {
		return
	}
	first, best := "", narrowness(ch.rest[ch.next()].triples, ch.scope.filters, nil)
	for _, p := range ch.rest {
		for _, name := range p.variables() {
			if l := ch.scope.leads[name]; l != nil && l.narrowness > best {
				first, best = name, l.narrowness
			}
		}
	}
	if first != "" {
		ch.relation, ch.open[first] = ch.termsOf(ch.scope.leads[first], first), true
	}
}

// next returns the index of the narrowest part among those that share a variable with the rows so far, if any does.
func (ch *chain) next() int {
	ranks := make([]int, len(ch.rest))
	for i, p := range ch.rest {
		if ranks[i] = narrowness(p.triples, ch.scope.filters, ch.vars); !slices.ContainsFunc(ch.vars.names(), p.has) {
			ranks[i] -= listed
		}
	}
	return slices.Index(ranks, slices.Max(ranks))
}

// isSpent reports whether nothing more reads a variable.
func (ch *chain) isSpent(name string) bool {
	return ch.existential[name] && !slices.ContainsFunc(ch.rest, func(p part) bool { return p.has(name) })
}

// An end is a subject or an object that needs links.
type end struct {
	algebra.Node
	stated  string // a hidden variable for the name that the data has there
	isKnown bool   // the individual was known before the triple was read
}

// match joins the rows with a part.
func (ch *chain) match(p part) {
	stated := part{triples: slices.Clone(p.triples)}
	var ends []end
	hide := func(node *algebra.Node, isLinked bool) {
		if isLinked {
			ends = append(ends, end{Node: *node, stated: ch.variable().Var})
			*node = algebra.Var(ends[len(ends)-1].stated)
		}
	}
	hide(&stated.triples[0].S, p.subject)
	hide(&stated.triples[0].O, p.object)
	// In any other place a variable must be the very term.
	private := map[string]bool{}
	for _, name := range append(stated.variables(), ch.scope.graph.Var) {
		if ch.open[name] {
			ch.relation = ch.synonyms(ch.relation, name)
			delete(ch.open, name)
		}
		if _, isBound := ch.vars[name]; !isBound && ch.isSpent(name) && !slices.ContainsFunc(ends, func(e end) bool { return e.Var == name }) {
			private[name] = true
		}
	}
	for i, e := range ends {
		ends[i].isKnown = ch.offer(e)
	}
	ch.relation = ch.joinByShape(ch.relation, func(known bindings) relation { return ch.unfold(stated.triples, ch.scope.within(known), private) })
	for _, e := range ends {
		ch.accept(e)
	}
}

// offer binds an end's hidden variable to each name of its individual, and reports false if that is not known yet.
func (ch *chain) offer(e end) bool {
	if !e.IsVar() {
		constant := relation{node: plan.Unit, vars: bindings{e.stated: ch.constant(e.Term)}}
		ch.relation = joinOf(ch.relation, ch.synonyms(constant, e.stated))
		return true
	}
	v, isBound := ch.vars[e.Var]
	if isBound {
		// Any name will do for an open variable, so it will take the stated one.
		ch.relation = ch.without(func(name string) bool { return name == e.Var && ch.open[name] })
		ch.vars = ch.vars.with(e.stated, v)
		ch.relation = ch.synonyms(ch.relation, e.stated)
	}
	return isBound
}

// accept gives the stated name to an end's variable, or tests it against the one that the same triple gave.
func (ch *chain) accept(e end) {
	if _, isBound := ch.vars[e.Var]; e.IsVar() && !isBound {
		ch.vars, ch.open[e.Var] = ch.vars.with(e.Var, ch.vars[e.stated]), true
	} else if !e.isKnown {
		ch.relation = ch.synonyms(ch.relation, e.stated)
		ch.relation = ch.filter(sameTerm(ch.vars[e.stated], ch.vars[e.Var]))
	}
	ch.relation = ch.without(func(name string) bool { return name == e.stated })
}
