package mongo

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// finishTotals has the site total the rows of the scan, combine them with the server's totals, and do the rest of the plan.
// If the server may send finished groups, last is their grouping.
func (m *remote) finishTotals(fetched func([]*plan.Col) plan.Node, offered plan.Node, partial, final, last *plan.Group) plan.Node {
	kindAt, outputs := len(m.plain.Columns), plan.Outputs(partial)
	// ofKind returns the rows of a kind, with some columns from a place on. Behind
	// the fence, nothing that may raise an error is computed for a row of another kind.
	ofKind := func(kind string, start int, cols []*plan.Col) plan.Node {
		all := newCols(slices.Concat(typesOf(m.cols()), m.more))
		copy(all[start:], cols)
		test := plan.Equal(all[kindAt], plan.Const{T: schema.Int, Value: kind})
		if kind == "" {
			test = plan.Not(plan.NotNull(all[kindAt]))
		}
		return &plan.Extend{Input: plan.Filter(fetched(all), test), Fence: true}
	}
	branchOfKind := func(kind string, start int, like []*plan.Col) plan.Branch {
		cols := newCols(typesOf(like))
		return plan.Branch{Input: ofKind(kind, start, cols), Exprs: plan.ColExprs(cols)}
	}
	scanned := relabelled(partial)
	scanned.Input = replaced(partial.Input, m.scan, ofKind("", 0, m.cols()))
	combined := *final
	combined.Input = &plan.Union{Cols: outputs, Branches: []plan.Branch{branchOf(scanned), branchOfKind(partialKind, kindAt+1, outputs)}}
	if last == nil {
		return replaced(offered, m.chain.levels[0].group, &combined)
	}
	atSite := replaced(last, m.chain.levels[0].group, &combined)
	if l := m.chain.lookup; l != nil {
		atSite = replaced(atSite, l.scan, ofKind(foreignKind, l.start, l.colsOf(l.plain)))
	}
	unfinished := branchOf(relabelled(atSite.(*plan.Group)))
	if len(last.Keys) == 0 { // which makes a row even of none
		unfinished.Input = plan.Filter(unfinished.Input, plan.Not(plan.NewExists(ofKind(finalKind, 0, nil))))
	}
	finished := branchOfKind(finalKind, kindAt+1+len(outputs), plan.Outputs(last))
	return replaced(offered, last, &plan.Union{Cols: plan.Outputs(last), Branches: []plan.Branch{unfinished, finished}})
}

func branchOf(g *plan.Group) plan.Branch {
	return plan.Branch{Input: g, Exprs: plan.ColExprs(plan.Outputs(g))}
}

func newCols(types []schema.Type) []*plan.Col {
	cols := make([]*plan.Col, len(types))
	for i, t := range types {
		cols[i] = &plan.Col{Name: "value", T: t}
	}
	return cols
}

// relabelled returns a grouping with new columns.
func relabelled(g *plan.Group) *plan.Group {
	fresh := func(defs []plan.Def) (copied []plan.Def) {
		for _, def := range defs {
			copied = append(copied, plan.Def{Col: &plan.Col{Name: def.Col.Name, T: def.Col.T}, Expr: def.Expr})
		}
		return copied
	}
	return &plan.Group{Input: g.Input, Keys: fresh(g.Keys), Aggregates: fresh(g.Aggregates)}
}
