package federation

import (
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// slice lets a scan stop early if it is all that a LIMIT reads.
func (c *cutter) slice(s *plan.Slice) plan.Node {
	before := len(c.fragments)
	cut := plan.Map(s, func(input plan.Node) plan.Node { return c.node(input, nil, nil) }, c.subqueries(nil))
	if rows := s.Limit + s.Offset; s.Limit > 0 && rows > 0 && len(c.fragments) == before+1 {
		switch f := c.fragments[before]; {
		case !f.isScan():
		case len(s.Order) > 0:
			f.top = topOf(s, f)
		case f.isAllOf(s.Input):
			f.limit = rows
		}
	}
	return cut
}

// isAllOf reports whether n is the fragment's only input, with no condition that the fragment lacks.
func (f *fragment) isAllOf(n plan.Node) bool {
	inputs, conds := plan.Parts(n)
	scans, own := plan.Parts(f.node)
	return len(inputs) == 1 && scans[0] == inputs[0] && len(own) == len(conds)
}

// topOf restates a sorted slice for the scan beneath it. It returns nil unless the first
// sort key is a column of the scan, and only computed columns and DISTINCT lie between them.
func topOf(s *plan.Slice, f *fragment) *source.Top {
	top := &source.Top{Descending: s.Order[0].Descending, Rows: s.Limit + s.Offset, Ties: len(s.Order) > 1, NullIsGreatest: s.Order[0].NullIsGreatest}
	key, n := s.Order[0].Expr, s.Input
	var distinct []plan.Expr
	for !f.isAllOf(n) {
		switch above := n.(type) {
		case *plan.Extend:
			if slices.ContainsFunc(plan.Exprs(n), func(e plan.Expr) bool { return !plan.IsMovable(e) }) {
				return nil
			}
			n = above.Input
		case *plan.Group:
			if len(above.Aggregates) > 0 || len(above.Keys) == 0 {
				return nil
			}
			if distinct == nil {
				distinct = plan.ColExprs(plan.Outputs(n))
			}
			definitions := map[*plan.Col]plan.Expr{}
			for _, def := range above.Keys {
				definitions[def.Col] = def.Expr
			}
			for i, e := range distinct {
				distinct[i] = plan.Substitute(e, definitions)
			}
			key, n = plan.Substitute(key, definitions), above.Input
		default:
			return nil
		}
	}
	position := func(e plan.Expr) int {
		col, _ := e.(*plan.Col)
		return slices.Index(plan.Outputs(f.node), col)
	}
	if top.Column = position(key); top.Column < 0 {
		return nil
	}
	if distinct != nil {
		// Leaving out a computed key can only make fewer rows count.
		top.Distinct = []int{top.Column}
		for _, e := range distinct {
			if column := position(e); column >= 0 && column != top.Column {
				top.Distinct = append(top.Distinct, column)
			}
		}
	}
	return top
}
