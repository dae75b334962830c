package endpoint

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// In RDF 1.1, "a" and "a"^^xsd:string are one term. Stores that follow RDF 1.0, such as Virtuoso 7, keep them apart.
// This file writes each string that must match in both ways, in forms that change no answer of the other stores.

func isString(t rdf.Term) bool { return t.Datatype == rdf.XSDString }

// valuesOf binds a variable to each of some distinct terms. DISTINCT makes one of a string's two spellings, where they are one.
func valuesOf(variable string, terms []rdf.Term) algebra.Pattern {
	values := &algebra.Values{Vars: []string{variable}}
	for _, t := range terms {
		if values.Rows = append(values.Rows, []rdf.Term{t}); isString(t) {
			values.Rows = append(values.Rows, []rdf.Term{sparql.TypedString(t.Value)})
		}
	}
	if len(values.Rows) == len(terms) {
		return values
	}
	return &algebra.Select{Input: values, Vars: values.Vars, Distinct: true, Limit: algebra.NoLimit}
}

// A speller copies a query, with both spellings for the strings of its triples and its tests for equality.
type speller struct{ variables int }

func inBothSpellings(s *algebra.Select) *algebra.Select {
	return new(speller).pattern(s).(*algebra.Select)
}

func (s *speller) pattern(pattern algebra.Pattern) algebra.Pattern {
	switch p := pattern.(type) {
	case *algebra.BGP:
		return s.triples(p)
	case *algebra.Join:
		return &algebra.Join{Left: s.pattern(p.Left), Right: s.pattern(p.Right)}
	case *algebra.LeftJoin:
		return &algebra.LeftJoin{Left: s.pattern(p.Left), Right: s.pattern(p.Right), Cond: s.expr(p.Cond)}
	case *algebra.Minus:
		return &algebra.Minus{Left: s.pattern(p.Left), Right: s.pattern(p.Right)}
	case *algebra.Filter:
		return &algebra.Filter{Input: s.pattern(p.Input), Cond: s.expr(p.Cond)}
	case *algebra.Union:
		c := &algebra.Union{}
		for _, branch := range p.Branches {
			c.Branches = append(c.Branches, s.pattern(branch))
		}
		return c
	case *algebra.Extend:
		c := *p
		c.Input, c.Expr = s.pattern(p.Input), s.expr(p.Expr)
		return &c
	case *algebra.Graph:
		c := *p
		c.Input = s.pattern(p.Input)
		return &c
	case *algebra.Group:
		c := *p
		c.Input, c.Aggregates = s.pattern(p.Input), slices.Clone(p.Aggregates)
		for i, a := range c.Aggregates {
			c.Aggregates[i].Arg = s.expr(a.Arg)
		}
		return &c
	case *algebra.Select:
		c := *p
		c.Input = s.pattern(p.Input)
		return &c
	}
	return pattern
}

func (s *speller) triples(p *algebra.BGP) algebra.Pattern {
	own := &algebra.BGP{Triples: slices.Clone(p.Triples)}
	var joined algebra.Pattern = own
	for i, t := range p.Triples {
		if !t.O.IsVar() && isString(t.O.Term) {
			s.variables++
			own.Triples[i].O = algebra.Var(fmt.Sprint(".string", s.variables))
			joined = &algebra.Join{Left: valuesOf(own.Triples[i].O.Var, []rdf.Term{t.O.Term}), Right: joined}
		}
	}
	return joined
}

func (s *speller) expr(expr algebra.Expr) algebra.Expr {
	switch e := expr.(type) {
	case *algebra.Exists:
		return &algebra.Exists{Pattern: s.pattern(e.Pattern)}
	case *algebra.Call:
		args, typed := make([]algebra.Expr, len(e.Args)), make([]algebra.Expr, len(e.Args))
		for i, arg := range e.Args {
			args[i] = s.expr(arg)
			if node, _ := arg.(algebra.Node); isString(node.Term) {
				typed[i] = algebra.Const(sparql.TypedString(node.Term.Value))
			} else {
				typed[i] = args[i]
			}
		}
		// What a function gives has one spelling, and may differ from call to call.
		isPlain := !slices.ContainsFunc(args, func(arg algebra.Expr) bool { _, isNode := arg.(algebra.Node); return !isNode })
		switch {
		case !isPlain || slices.Equal(args, typed):
		case e.Func == "=" || e.Func == "SAMETERM" || e.Func == "IN":
			return call("||", call(e.Func, args...), call(e.Func, typed...))
		case e.Func == "!=":
			return call("&&", call(e.Func, args...), call(e.Func, typed...))
		}
		return call(e.Func, args...)
	}
	return expr
}
