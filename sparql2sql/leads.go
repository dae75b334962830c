package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/rewrite"
)

// Hints tell a pattern over linked data where to start. Like what a scope wants, they only rule out solutions that are of no use.
type hints struct {
	filters []algebra.Expr // that a solution will have to pass
	leads   map[string]*lead
}

func (c *compiler) takesHints() bool { return c.catalog.SameAs || len(c.catalog.Saturated.Aliases) > 0 }

// A lead is a basic graph pattern or a VALUES. A solution is of no use unless it agrees with one of the lead's that pass the filters.
type lead struct {
	pattern    algebra.Pattern
	graph      rewrite.Scope
	filters    []algebra.Expr
	narrowness int
}

// How much something narrows a pattern, as far as the query's text tells.
const (
	byClass   = 1
	byRange   = 2
	byValue   = 4
	bySubject = 8
	listed    = 32 // more than any triple
)

// narrowness rates the narrowest of some triples, given the variables that are known.
func narrowness(triples []algebra.Triple, filters []algebra.Expr, known bindings) int {
	isKnown := func(n algebra.Node) bool { _, ok := known[n.Var]; return ok || !n.IsVar() }
	best := 0
	for _, t := range triples {
		rank := 0
		for _, filter := range filters {
			if readsOnly(filter, []string{t.S.Var}) || readsOnly(filter, []string{t.O.Var}) {
				rank = max(rank, filterNarrowness(filter))
			}
		}
		if isKnown(t.S) {
			rank += bySubject
		}
		if isKnown(t.O) && t.P.Term == rdf.Type {
			rank += byClass
		} else if isKnown(t.O) {
			rank += byValue
		}
		best = max(best, rank)
	}
	return best
}

func filterNarrowness(filter algebra.Expr) int {
	call, ok := filter.(*algebra.Call)
	if !ok {
		return 0
	}
	switch call.Func {
	case "=", "IN", "SAMETERM":
		return byValue
	case "<", "<=", ">", ">=", "||", "REGEX", "STRSTARTS", "STRENDS", "CONTAINS":
		return byRange
	}
	return 0
}

func conjunctsOf(cond algebra.Expr) []algebra.Expr {
	call, ok := cond.(*algebra.Call)
	if !ok || call.Func != "&&" {
		return []algebra.Expr{cond}
	}
	var all []algebra.Expr
	for _, arg := range call.Args {
		all = append(all, conjunctsOf(arg)...)
	}
	return all
}

// filtered returns the scope of a pattern whose solutions will have to pass a condition, which may be nil.
func (c *compiler) filtered(s scope, cond algebra.Expr) scope {
	if !c.takesHints() || cond == nil {
		return s
	}
	for _, filter := range conjunctsOf(cond) {
		if values := valuesOf(filter); values != nil {
			s = c.led(s, values, s)
		}
		s.filters = append(slices.Clip(s.filters), filter)
	}
	return s
}

// valuesOf returns the IRIs that a filter allows a variable, or nil if it is of another kind.
func valuesOf(filter algebra.Expr) *algebra.Values {
	call, ok := filter.(*algebra.Call)
	if !ok || filterNarrowness(filter) != byValue {
		return nil
	}
	values := &algebra.Values{}
	for i, arg := range call.Args {
		switch node, _ := arg.(algebra.Node); {
		case node.IsVar() && (i == 0 || call.Func != "IN"):
			values.Vars = append(values.Vars, node.Var)
		case node.Term.Kind == rdf.KindIRI:
			values.Rows = append(values.Rows, []rdf.Term{node.Term})
		default:
			return nil
		}
	}
	if len(values.Vars) != 1 {
		return nil
	}
	return values
}

// led returns s for a pattern whose solutions matter only if they agree with one of a neighbour, which has the scope around.
func (c *compiler) led(s scope, neighbour algebra.Pattern, around scope) scope {
	if !c.takesHints() {
		return s
	}
	switch p := neighbour.(type) {
	case *algebra.BGP:
		names := algebra.Variables(p)
		filters := slices.DeleteFunc(slices.Clone(around.filters), func(f algebra.Expr) bool { return c.census.volatile || !readsOnly(f, names) })
		if rank := narrowness(p.Triples, filters, nil); rank > byClass {
			s.hints = s.with(&lead{p, around.graph, filters, rank}, names)
		}
	case *algebra.Values:
		for i, name := range p.Vars {
			if !slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return row[i].IsZero() }) {
				s.hints = s.with(&lead{pattern: p, narrowness: listed}, []string{name})
			}
		}
	case *algebra.Join:
		return c.led(c.led(s, p.Left, around), p.Right, around)
	case *algebra.LeftJoin:
		return c.led(s, p.Left, around)
	case *algebra.Minus:
		return c.led(s, p.Left, around)
	case *algebra.Extend:
		return c.led(s, p.Input, around)
	case *algebra.Filter:
		return c.led(s, p.Input, c.filtered(around, p.Cond))
	}
	return s
}

// with gives a lead to those of some variables that have no narrower one.
func (h hints) with(l *lead, names []string) hints {
	leads := map[string]*lead{}
	maps.Copy(leads, h.leads)
	for _, name := range names {
		if known := leads[name]; known == nil || known.narrowness < l.narrowness {
			leads[name] = l
		}
	}
	return hints{h.filters, leads}
}

// across returns the hints that hold for a pattern which can add to, or rule out, solutions with some variables.
func (h hints) across(vars bindings) hints {
	leads := maps.Clone(h.leads)
	maps.DeleteFunc(leads, func(name string, _ *lead) bool { return !vars[name].certain })
	return hints{leads: leads}
}

// termsOf reads a lead once more, for the terms of one variable.
func (c *compiler) termsOf(l *lead, name string) relation {
	s := scope{graph: l.graph, asSet: true, hints: hints{filters: l.filters}}
	e := c.evaluator(c.pattern(l.pattern, s), s)
	for _, filter := range l.filters {
		cond := e.holds(filter)
		e.relation = e.filter(cond)
	}
	return relation{node: e.node, vars: bindings{name: e.vars[name]}}
}
