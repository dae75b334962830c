package federation

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A semiJoin says that a row matters only if its column, or that column's text, equals an expression over a row of its neighbours.
type semiJoin struct {
	col        *plan.Col
	expr       plan.Expr
	neighbours *neighbourhood
	// isApart is set unless that is the same row for all semi-joins with these neighbours.
	isApart bool
	// probes is set if the site asks for the partners of one neighbour after another.
	probes bool
}

// A neighbourhood is a join at the site.
type neighbourhood struct {
	inputs []plan.Node
	conds  []plan.Expr
	params [][]string // of its relation
}

func rootOf(q *plan.Query, params [][]string) neighbourhood {
	input := q.Input
	if slice, ok := input.(*plan.Slice); ok && slice.Limit < 0 && slice.Offset == 0 {
		input = slice.Input
	}
	inputs, conds := plan.Parts(input)
	return neighbourhood{inputs, settled(conds), params}
}

// settled returns the conditions that can be asked ahead of the statement. A subquery may read a fragment that has not come yet.
func settled(conds []plan.Expr) []plan.Expr {
	return slices.DeleteFunc(slices.Clone(conds), func(cond plan.Expr) bool {
		return plan.IsVolatile(cond) || plan.Has(cond, func(e plan.Expr) bool {
			_, isSubquery := e.(*plan.Exists)
			return isSubquery
		})
	})
}

// joinsTo returns the semi-joins that the statement's own joins make with a relation.
func (e *execution) joinsTo(relation int, roots []neighbourhood) []semiJoin {
	var semiJoins []semiJoin
	output := func(o Output) plan.Expr { return e.statement.Relations[o.Relation].Plan.query.Exprs[o.Column] }
	for _, join := range e.statement.Joins {
		if col := keyColumn(output(join[1])); col != nil && join[1].Relation == relation && plan.IsMovable(output(join[0])) {
			semiJoins = append(semiJoins, semiJoin{
				col: col, expr: output(join[0]), neighbours: &roots[join[0].Relation], isApart: true,
				probes: slices.Contains(e.statement.Probed, join[1].Relation),
			})
		}
	}
	return semiJoins
}

// through restates semi-joins on some columns for the columns that define them.
func through(semiJoins []semiJoin, cols []*plan.Col, exprs []plan.Expr) []semiJoin {
	var below []semiJoin
	for _, s := range semiJoins {
		if at := slices.Index(cols, s.col); at >= 0 {
			if s.col = keyColumn(exprs[at]); s.col != nil {
				below = append(below, s)
			}
		}
	}
	return below
}

// keyColumn returns the column that e is, or whose text it is where an integer or a UUID is joined with text.
func keyColumn(e plan.Expr) *plan.Col {
	if call, ok := plan.CallOf(e, plan.Cast); ok {
		from := call.Args[0].Type()
		if from == call.T || call.T == schema.Text && (from == schema.Int || from == schema.UUID) {
			e = call.Args[0]
		}
	}
	col, _ := e.(*plan.Col)
	return col
}

// semiJoinsOn returns what the equalities among some conditions ask of the rows of n.
func semiJoinsOn(n plan.Node, conds []plan.Expr, around ...*neighbourhood) []semiJoin {
	var semiJoins []semiJoin
	own := plan.SetOf(n)
	for _, cond := range conds {
		equal, ok := plan.As(cond, plan.OpEqual)
		if !ok {
			continue
		}
		for side, arg := range equal.Args {
			col, partner := keyColumn(arg), equal.Args[1-side]
			isPartner := readsColumns(partner) && !own.Touches(partner) && plan.IsMovable(partner) && !plan.CanRaise(partner)
			if !own[col] || !isPartner || partner.Type() != arg.Type() {
				continue
			}
			for _, neighbours := range around {
				if neighbours != nil {
					semiJoins = append(semiJoins, semiJoin{col: col, expr: partner, neighbours: neighbours})
				}
			}
		}
	}
	return semiJoins
}

func readsColumns(e plan.Expr) bool {
	reads := false
	plan.EachCol(e, func(*plan.Col) { reads = true })
	return reads
}
