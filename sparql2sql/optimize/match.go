package optimize

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// A product is the parts of a join.
type product struct {
	inputs []plan.Node
	conds  []plan.Expr
}

func productOf(n plan.Node) product {
	inputs, conds := plan.Parts(n)
	return product{inputs, conds}
}

// A matcher finds that two joins of tables are one but for their columns. It may fail to.
type matcher struct {
	// The counterparts, in the second join, of the parts of the first.
	scans map[plan.Node]plan.Node
	cols  map[*plan.Col]plan.Expr
	spare int // how many more scans may be paired
}

const mostPairings = 256

func newMatcher() *matcher {
	return &matcher{scans: map[plan.Node]plan.Node{}, cols: map[*plan.Col]plan.Expr{}, spare: mostPairings}
}

// sameProduct tries each way to pair the scans of a with those of b, and keeps the first under which the conditions agree.
func (m *matcher) sameProduct(a, b product) bool {
	if len(a.inputs) != len(b.inputs) {
		return false
	}
	if len(a.inputs) == 0 {
		return m.sameConditions(a.conds, b.conds)
	}
	scan, isScan := a.inputs[0].(*plan.Scan)
	for i, input := range b.inputs {
		if other, ok := input.(*plan.Scan); isScan && ok && scan.Table == other.Table && m.spare > 0 {
			m.scans[scan], m.spare = other, m.spare-1
			maps.Copy(m.cols, bindings(scan.Cols, plan.ColExprs(other.Cols)))
			if m.sameProduct(product{a.inputs[1:], a.conds}, product{without(b.inputs, i), b.conds}) {
				return true
			}
		}
	}
	return false
}

func (m *matcher) sameConditions(a, b []plan.Expr) bool {
	return !slices.ContainsFunc(a, func(x plan.Expr) bool {
		return !slices.ContainsFunc(b, func(y plan.Expr) bool { return m.sameExpr(x, y) })
	}) && !slices.ContainsFunc(b, func(y plan.Expr) bool {
		return !slices.ContainsFunc(a, func(x plan.Expr) bool { return m.sameExpr(x, y) })
	})
}

// sameExpr is plan.Same, which also sees into EXISTS and NOT EXISTS.
func (m *matcher) sameExpr(a, b plan.Expr) bool {
	if x, ok := plan.As(a, plan.OpNot); ok {
		y, ok := plan.As(b, plan.OpNot)
		return ok && m.sameExpr(x.Args[0], y.Args[0])
	}
	if x, ok := a.(*plan.Exists); ok {
		y, ok := b.(*plan.Exists)
		// The subquery's own scans are paired for this comparison alone.
		inner := &matcher{scans: map[plan.Node]plan.Node{}, cols: maps.Clone(m.cols), spare: m.spare}
		same := ok && inner.sameProduct(productOf(x.Input), productOf(y.Input))
		m.spare = inner.spare
		return same
	}
	return plan.Same(plan.Substitute(a, m.cols), b)
}

// rename returns a part of the first join over the scans of the second.
func (m *matcher) rename(p product) product {
	var renamed product
	for _, input := range p.inputs {
		renamed.inputs = append(renamed.inputs, m.scans[input])
	}
	for _, cond := range p.conds {
		renamed.conds = append(renamed.conds, plan.Substitute(cond, m.cols))
	}
	return renamed
}
