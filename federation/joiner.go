package federation

import (
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// joinScans has a source that can join, though it runs no SQL of ours, join the scans that equalities link.
// The site checks the equalities again.
func (c *cutter) joinScans(inputs []plan.Node, conds []plan.Expr) []plan.Node {
	for i, input := range inputs {
		left, ok := input.(*plan.Scan)
		if !ok {
			continue
		}
		joiner, ok := c.joinerOf(left.Table.Source)
		for k := i + 1; ok && k < len(inputs); k++ {
			right, isScan := inputs[k].(*plan.Scan)
			if !isScan || right.Table.Source != left.Table.Source {
				continue
			}
			on := equalColumns(left, right, conds)
			if len(on) == 0 {
				continue
			}
			if table := joiner.Join(left.Table, right.Table, on); table != nil {
				rest := slices.Concat(inputs[:k], inputs[k+1:])
				rest[i] = &plan.Scan{Table: table, Cols: slices.Concat(left.Cols, right.Cols)}
				return c.joinScans(rest, conds)
			}
		}
	}
	return inputs
}

func equalColumns(left, right *plan.Scan, conds []plan.Expr) [][2]int {
	var on [][2]int
	for _, cond := range conds {
		equal, ok := plan.As(cond, plan.OpEqual)
		for side := 0; ok && side < 2; side++ {
			a, _ := equal.Args[side].(*plan.Col)
			b, _ := equal.Args[1-side].(*plan.Col)
			if pair := [2]int{slices.Index(left.Cols, a), slices.Index(right.Cols, b)}; pair[0] >= 0 && pair[1] >= 0 {
				on = append(on, pair)
			}
		}
	}
	return on
}
