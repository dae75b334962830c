package sparql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// MaxBytes is the size of the longest query.
const MaxBytes = 4 << 20

const (
	maxNesting = 128  // brackets of any kind inside each other
	maxChain   = 1000 // parts of a group, triples of a block, operands of + or *, steps of a path, columns
	maxHeight  = 2000 // nodes from the root of the algebra to a leaf
)

// enter counts one more level of brackets. Each call is paired with leave.
func (p *parser) enter() {
	if p.nesting++; p.nesting > p.deepest {
		p.fail(p.tok.position, sqlerr.New(sqlerr.StatementTooComplex, "the query is nested more than %d levels deep", p.deepest).
			WithHint("Remove brackets that are not needed, or split the query."))
	}
}

func (p *parser) leave() { p.nesting-- }

// limitChain refuses a list of n things that is too long.
func (p *parser) limitChain(n int, things string) {
	if n > p.longest {
		p.fail(p.tok.position, sqlerr.New(sqlerr.StatementTooComplex, "the query has more than %d %s", p.longest, things).
			WithHint("Put long lists of constants in VALUES or IN, or split the query."))
	}
}

// patternFits reports whether a tree is at most room nodes high. Paths are left
// out: maxNesting alone bounds them.
func patternFits(pattern algebra.Pattern, room int) bool {
	if room--; room < 0 {
		return false
	}
	switch p := pattern.(type) {
	case *algebra.Join:
		return patternFits(p.Left, room) && patternFits(p.Right, room)
	case *algebra.LeftJoin:
		return patternFits(p.Left, room) && patternFits(p.Right, room) && exprFits(p.Cond, room)
	case *algebra.Minus:
		return patternFits(p.Left, room) && patternFits(p.Right, room)
	case *algebra.Union:
		return all(p.Branches, func(b algebra.Pattern) bool { return patternFits(b, room) })
	case *algebra.Filter:
		return patternFits(p.Input, room) && exprFits(p.Cond, room)
	case *algebra.Extend:
		return patternFits(p.Input, room) && exprFits(p.Expr, room)
	case *algebra.Graph:
		return patternFits(p.Input, room)
	case *algebra.Service:
		return patternFits(p.Input, room)
	case *algebra.Group:
		return patternFits(p.Input, room) && all(p.Aggregates, func(a algebra.Aggregate) bool { return exprFits(a.Arg, room) })
	case *algebra.Select:
		return patternFits(p.Input, room) && all(p.Order, func(k algebra.OrderKey) bool { return exprFits(k.Expr, room) })
	}
	return true
}

func exprFits(expr algebra.Expr, room int) bool {
	if room--; room < 0 {
		return false
	}
	switch e := expr.(type) {
	case *algebra.Call:
		return all(e.Args, func(arg algebra.Expr) bool { return exprFits(arg, room) })
	case *algebra.Exists:
		return patternFits(e.Pattern, room)
	}
	return true
}

func all[T any](items []T, holds func(T) bool) bool {
	for _, item := range items {
		if !holds(item) {
			return false
		}
	}
	return true
}
