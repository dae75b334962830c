package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
)

// A census counts how often each variable is written in a query.
type census struct {
	mentions map[string]int
	// volatile is set if a solution that comes twice may give two different results.
	volatile bool
}

func takeCensus(q *algebra.Query) *census {
	c := &census{mentions: map[string]int{}}
	c.pattern(q.Select)
	for _, t := range q.Template {
		for _, node := range []algebra.Node{t.S, t.P, t.O} {
			c.volatile = c.volatile || isBlank(node)
		}
	}
	return c
}

func (c *census) add(names ...string) {
	for _, name := range names {
		c.mentions[name]++
	}
}

// local returns the variables of a basic graph pattern that are written nowhere else.
func (c *census) local(p *algebra.BGP) map[string]bool {
	own := &census{mentions: map[string]int{}}
	own.pattern(p)
	local := map[string]bool{}
	for name, n := range own.mentions {
		if name != "" && n == c.mentions[name] {
			local[name] = true
		}
	}
	return local
}

func (c *census) pattern(pattern algebra.Pattern) {
	var inputs []algebra.Pattern
	switch p := pattern.(type) {
	case *algebra.BGP:
		for _, t := range p.Triples {
			c.add(t.S.Var, t.P.Var, t.O.Var)
		}
	case *algebra.Path:
		// A path is compiled to patterns of its own, to which its ends are never local.
		c.add(p.S.Var, p.S.Var, p.S.Var, p.O.Var, p.O.Var, p.O.Var)
	case *algebra.Join:
		inputs = append(inputs, p.Left, p.Right)
	case *algebra.LeftJoin:
		inputs = append(inputs, p.Left, p.Right)
		c.expr(p.Cond)
	case *algebra.Minus:
		inputs = append(inputs, p.Left, p.Right)
	case *algebra.Union:
		inputs = p.Branches
	case *algebra.Filter:
		inputs = append(inputs, p.Input)
		c.expr(p.Cond)
	case *algebra.Extend:
		inputs = append(inputs, p.Input)
		c.add(p.Var)
		c.expr(p.Expr)
	case *algebra.Graph:
		inputs = append(inputs, p.Input)
		c.add(p.Name.Var)
	case *algebra.Values:
		c.add(p.Vars...)
	case *algebra.Service:
		c.add(algebra.Variables(p)...)
	case *algebra.Group:
		inputs = append(inputs, p.Input)
		c.add(p.Keys...)
		for _, a := range p.Aggregates {
			if c.expr(a.Arg); a.Arg == nil && a.Distinct {
				c.add(slices.DeleteFunc(algebra.Variables(p.Input), algebra.IsHidden)...)
			}
		}
	case *algebra.Select:
		inputs = append(inputs, p.Input)
		c.add(p.Vars...)
		for _, key := range p.Order {
			c.expr(key.Expr)
		}
	}
	for _, input := range inputs {
		c.pattern(input)
	}
}

func (c *census) expr(expr algebra.Expr) {
	switch e := expr.(type) {
	case algebra.Node:
		c.add(e.Var)
	case *algebra.Exists:
		c.pattern(e.Pattern)
	case *algebra.Call:
		c.volatile = c.volatile || slices.Contains([]string{"RAND", "UUID", "STRUUID", "BNODE"}, e.Func)
		for _, arg := range e.Args {
			c.expr(arg)
		}
	}
}
