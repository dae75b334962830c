package plan

import (
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// A storedColumn is a table's column that is read through an expression, which no index has.
type storedColumn struct {
	*schema.Column
	col  *Col   // as it is stored
	name string // in SQL
	read string // the expression's text
}

// storedOf returns the column that e is, if it is still read from its table and not from a subquery.
func (p *printer) storedOf(e Expr) (storedColumn, bool) {
	col, _ := e.(*Col)
	stored, ok := p.indirect[col]
	return stored, ok && p.names[col] == stored.read
}

// asStored returns a condition that is true where cond is, and compares stored values where it can.
// It may be NULL where cond is false.
func (p *printer) asStored(cond Expr) Expr {
	call, ok := cond.(*Call)
	if !ok || len(p.indirect) == 0 {
		return cond
	}
	if bounds := p.spatialBounds(cond); len(bounds) > 0 {
		return And(append(bounds, cond)...)
	}
	switch call.Op {
	case OpAnd, OpOr:
		return call.with(each(call.Args, p.asStored))
	case OpEqual, OpIn:
	default:
		return cond
	}
	left, ok := p.storedOf(call.Args[0])
	if !ok || left.Lookup == "" {
		return cond
	}
	switch value := call.Args[1].(type) {
	case *Col:
		if right, ok := p.storedOf(value); ok && left.StoredAs == right.StoredAs {
			return Equal(left.col, right.col)
		}
		return cond
	case Param:
		if value.Array {
			return SQL(schema.Bool, "$1 IN (SELECT "+strings.ReplaceAll(left.Lookup, "$1", "wanted")+" FROM unnest($2) wanted)", left.col, value)
		}
	case Const:
	default:
		return cond
	}
	values := each(call.Args[1:], func(value Expr) Expr { return Flagged(0, value.Type(), left.Lookup, value) })
	return &Call{Op: call.Op, T: schema.Bool, Args: append([]Expr{left.col}, values...)}
}
