package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// fenceGuarded keeps PostgreSQL from computing a body's column for a row that the body excludes,
// as it might for a condition on that column. An error there would show that row's values.
// Conditions on the table's other columns still go beneath the fence.
func fenceGuarded(q *plan.Query) *plan.Query {
	// A column that only the select list reads is computed last anyway.
	uses, all := plan.UsesIn(q.Input), plan.UsesIn(q.Root())
	guarded := plan.ColSet{}
	plan.Walk(q.Root(), func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && slices.ContainsFunc(scan.Table.Columns, func(c schema.Column) bool { return c.Guarded }) {
			for i, col := range scan.Cols {
				if scan.Table.Columns[i%len(scan.Table.Columns)].Guarded && (uses[col] > 0 || all[col] > 0 && !slices.Contains(plan.Outputs(q.Input), col)) {
					guarded[col] = true
				}
			}
		}
	}, nil)
	if len(guarded) == 0 {
		return q
	}
	var fence func(plan.Node) plan.Node
	inExprs := func(e plan.Expr) plan.Expr { return plan.InSubqueries(e, fence) }
	fence = func(n plan.Node) plan.Node {
		switch n.(type) {
		case *plan.Join, *plan.Scan:
		default:
			return plan.Map(n, fence, inExprs)
		}
		inputs, conds := plan.Parts(n)
		fenced := make([]plan.Node, len(inputs))
		for i, input := range inputs {
			scan, ok := input.(*plan.Scan)
			switch {
			case !ok:
				fenced[i] = fence(input)
			case !reads(guarded, scan):
				fenced[i] = scan
			default:
				var safe []plan.Expr
				isLocal := localTo(scan)
				safe, conds = plan.Partition(conds, func(cond plan.Expr) bool { return isLocal(cond) && !guarded.Touches(cond) })
				fenced[i] = &plan.Extend{Input: plan.Filter(scan, safe...), Fence: true}
			}
		}
		return plan.Map(plan.NewJoin(fenced, conds...), nil, inExprs)
	}
	fencedQuery := &plan.Query{Branch: plan.Branch{Input: fence(q.Input)}, Names: q.Names}
	for _, e := range q.Exprs {
		fencedQuery.Exprs = append(fencedQuery.Exprs, inExprs(e))
	}
	return fencedQuery
}
