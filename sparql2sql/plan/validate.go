package plan

import (
	"errors"
	"fmt"
	"maps"

	"github.com/risgw/risgw/internal/model/schema"
)

// Validate returns what is wrong with a query, or nil. A fault is one of the code that made it.
func (q *Query) Validate() error {
	v := &validator{}
	v.branch(q.Branch, nil, nil)
	if len(q.Names) != len(q.Exprs) {
		v.fail("%d outputs have %d names", len(q.Exprs), len(q.Names))
	}
	return errors.Join(v.faults...)
}

type validator struct {
	faults     []error
	recursions []*Recursive // around the node that is being looked at
}

func (v *validator) fail(format string, args ...any) {
	v.faults = append(v.faults, fmt.Errorf(format, args...))
}

// A scope holds the columns that an expression may read.
type scope struct {
	cols  ColSet
	outer *scope
}

func (s *scope) has(col *Col) bool { return s != nil && (s.cols[col] || s.outer.has(col)) }

// inputs checks nodes that stand side by side, and returns the scope above them.
func (v *validator) inputs(inputs []Node, outer *scope) *scope {
	here := &scope{cols: ColSet{}, outer: outer}
	for _, input := range inputs {
		v.node(input, here)
		own := SetOf(input)
		for col := range own {
			if here.cols[col] {
				v.fail("two inputs of a join define %s", col.Name)
			}
		}
		maps.Copy(here.cols, own)
	}
	return here
}

func (v *validator) node(n Node, outer *scope) {
	switch n := n.(type) {
	case *Scan:
		if n.Table.Source != "" && len(n.Cols) < len(n.Table.Columns) {
			v.fail("the scan of %s lacks columns", n.Table.Name)
		}
	case *Work:
		if len(v.recursions) == 0 || len(n.Cols) != len(v.recursions[len(v.recursions)-1].Cols) {
			v.fail("a work table has no recursion of its width around it")
		}
	case *Join, *LeftJoin:
		here := v.inputs(Inputs(n), outer)
		for _, cond := range Exprs(n) {
			v.scalar(cond, here)
			v.expectType(cond, schema.Bool, "a condition")
		}
	case *Extend:
		v.defs(n.Defs, v.inputs(Inputs(n), outer))
	case *Group:
		v.group(n, v.inputs(Inputs(n), outer))
	case *Slice:
		here := v.inputs(Inputs(n), outer)
		for _, key := range n.Order {
			v.scalar(key.Expr, here)
		}
	case *Union:
		for _, b := range n.Branches {
			v.branch(b, n.Cols, outer)
		}
	case *Recursive:
		v.branch(n.Base, n.Cols, outer)
		v.recursions = append(v.recursions, n)
		v.branch(n.Step, n.Cols, outer)
		v.recursions = v.recursions[:len(v.recursions)-1]
	default:
		v.fail("%T is no node", n)
	}
}

func (v *validator) defs(defs []Def, in *scope) {
	for _, def := range defs {
		v.scalar(def.Expr, in)
		v.expectType(def.Expr, def.Col.T, def.Col.Name)
	}
}

func (v *validator) group(g *Group, in *scope) {
	v.defs(g.Keys, in)
	for _, def := range g.Aggregates {
		call, isCall := def.Expr.(*Call)
		if !isCall || call.Op != OpSQL && call.Flags&Aggregates == 0 {
			v.fail("%s is no aggregate", Describe(def.Expr))
			continue
		}
		for _, arg := range call.Args {
			v.scalar(arg, in)
		}
		v.expectType(call, def.Col.T, def.Col.Name)
	}
}

// branch compares the expressions with the columns, unless those are nil.
func (v *validator) branch(b Branch, cols []*Col, outer *scope) {
	here := v.inputs([]Node{b.Input}, outer)
	if cols != nil && len(cols) != len(b.Exprs) {
		v.fail("a branch has %d expressions for %d columns", len(b.Exprs), len(cols))
		return
	}
	for i, e := range b.Exprs {
		if v.scalar(e, here); cols != nil {
			v.expectType(e, cols[i].T, cols[i].Name)
		}
	}
}

func (v *validator) expectType(e Expr, want schema.Type, place string) {
	if e.Type() != want {
		v.fail("%s is %s, but %s is %s", place, want, Describe(e), e.Type())
	}
}

func (v *validator) scalar(e Expr, in *scope) {
	switch e := e.(type) {
	case *Col:
		if !in.has(e) {
			v.fail("%s is read where it is not defined", e.Name)
		}
	case *Exists:
		v.node(e.Input, in)
	case *Call:
		switch {
		case e.Flags&Aggregates != 0:
			v.fail("%s stands outside the aggregates of a group", Describe(e))
		case e.Op == OpFunc && !e.signature.fits(e.Args):
			v.fail("%s has arguments of other types than it takes", Describe(e))
		}
		for _, arg := range e.Args {
			v.scalar(arg, in)
		}
	}
}
