package source

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var (
	comparisons = map[plan.Op]Op{
		plan.OpEqual: In, plan.OpIn: In, plan.OpNotNull: NotNull, plan.OpLess: Less, plan.OpLessEqual: LessEqual,
	}
	mirrored = map[Op]Op{In: In, Less: Greater, LessEqual: GreaterEqual}
)

// ConditionOf recognises a comparison of one of a scan's columns with constants.
func ConditionOf(cond plan.Expr, scan *plan.Scan, params [][]string) (Condition, bool) {
	if col, ok := cond.(*plan.Col); ok {
		cond = &plan.Call{Op: plan.OpEqual, Args: []plan.Expr{col, plan.True}}
	} else if not, ok := plan.As(cond, plan.OpNot); ok {
		cond = &plan.Call{Op: plan.OpEqual, Args: []plan.Expr{not.Args[0], plan.False}}
	}
	call, ok := cond.(*plan.Call)
	if !ok || comparisons[call.Op] == "" {
		return Condition{}, false
	}
	c, args := Condition{Op: comparisons[call.Op]}, call.Args
	if _, isCol := args[0].(*plan.Col); !isCol && len(args) == 2 && call.Op != plan.OpIn {
		c.Op, args = mirrored[c.Op], []plan.Expr{args[1], args[0]}
	}
	col, ok := args[0].(*plan.Col)
	if !ok {
		return c, false
	}
	c.Column = slices.Index(scan.Cols, col)
	for _, arg := range args[1:] {
		if arg.Type() != col.T && (arg.Type() != schema.Int || col.T != schema.Numeric) {
			return c, false
		}
		switch arg := arg.(type) {
		case plan.Const:
			c.Values = append(c.Values, arg.Value)
		case plan.Param:
			c.Values = append(c.Values, params[arg.Index]...)
		default:
			return c, false
		}
	}
	return c, true
}
