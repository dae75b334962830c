package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mergeBranches reads a table once for the branches of a union that differ only in the columns they take.
//
//	before: Union(Scan(t): k, a  |  Scan(t): k, b)
//	after:  Scan(t) ⋈ LATERAL Union(a | b)
//
// The scan can then merge with another on k. A branch with a condition of its own, other than IS NOT NULL, is
// left alone: an index may serve it.
func (o *optimizer) mergeBranches(branches []plan.Branch, unique bool) []plan.Branch {
	var groups []*branchGroup
	byTable := map[*schema.Table][]*branchGroup{}
	for _, b := range branches {
		inputs, conds := plan.Parts(b.Input)
		scan := onlyScan(inputs)
		if scan == nil || slices.ContainsFunc(slices.Concat(conds, b.Exprs), func(e plan.Expr) bool { return !plan.IsMovable(e) && plan.SourceOf(e) == "" }) {
			groups = append(groups, &branchGroup{first: b})
			continue
		}
		if !slices.ContainsFunc(byTable[scan.Table], func(g *branchGroup) bool { return g.take(scan, conds, b.Exprs) }) {
			g := &branchGroup{first: b, scan: scan}
			_, g.shared = plan.Partition(conds, isNullTest)
			g.take(scan, conds, b.Exprs)
			if groups = append(groups, g); len(byTable[scan.Table]) < mostGroups {
				byTable[scan.Table] = append(byTable[scan.Table], g)
			}
		}
	}
	merged := make([]plan.Branch, len(groups))
	for i, g := range groups {
		if merged[i] = g.first; len(g.members) > 1 {
			o.fire("mergeBranches")
			merged[i] = g.branch(unique)
		}
	}
	return merged
}

// mostGroups bounds the groups that a branch is tried against.
const mostGroups = 16

func onlyScan(inputs []plan.Node) *plan.Scan {
	if len(inputs) != 1 {
		return nil
	}
	scan, _ := inputs[0].(*plan.Scan)
	return scan
}

func isNullTest(cond plan.Expr) bool {
	_, ok := plan.As(cond, plan.OpNotNull)
	return ok
}

type branchGroup struct {
	first   plan.Branch
	scan    *plan.Scan
	shared  []plan.Expr   // the conditions that are no tests for NULL
	members []plan.Branch // over the columns of scan
}

func (g *branchGroup) take(scan *plan.Scan, conds, exprs []plan.Expr) bool {
	by := bindings(scan.Cols, plan.ColExprs(g.scan.Cols))
	moved := func(exprs []plan.Expr) []plan.Expr {
		result := make([]plan.Expr, len(exprs))
		for i, e := range exprs {
			result[i] = plan.Substitute(e, by)
		}
		return result
	}
	tests, others := plan.Partition(moved(conds), isNullTest)
	if !slices.EqualFunc(others, g.shared, plan.Same) {
		return false
	}
	g.members = append(g.members, plan.Branch{Input: plan.Filter(plan.Unit, tests...), Exprs: moved(exprs)})
	return true
}

func (g *branchGroup) branch(unique bool) plan.Branch {
	inner := &plan.Union{Branches: make([]plan.Branch, len(g.members)), Unique: unique}
	exprs := slices.Clone(g.members[0].Exprs)
	for k, e := range exprs {
		if !slices.ContainsFunc(g.members, func(m plan.Branch) bool { return !plan.Same(m.Exprs[k], e) }) {
			continue
		}
		col := &plan.Col{Name: "value", T: e.Type()}
		exprs[k], inner.Cols = col, append(inner.Cols, col)
		for i, m := range g.members {
			inner.Branches[i].Exprs = append(inner.Branches[i].Exprs, m.Exprs[k])
		}
	}
	for i, m := range g.members {
		inner.Branches[i].Input = m.Input
	}
	return plan.Branch{Input: plan.NewJoin([]plan.Node{g.scan, inner}, g.shared...), Exprs: exprs}
}

// mostProjected is the longest union whose branches each get the select list.
const mostProjected = 64

// projectInBranches computes the select list in each branch of a union at the root, where
// it is known which of a variable's templates a row has.
func (o *optimizer) projectInBranches(root plan.Branch) plan.Branch {
	if slice, ok := root.Input.(*plan.Slice); ok && len(slice.Order) == 0 {
		inner := o.projectInBranches(plan.Branch{Input: slice.Input, Exprs: root.Exprs})
		return plan.Branch{Input: &plan.Slice{Input: inner.Input, Offset: slice.Offset, Limit: slice.Limit}, Exprs: inner.Exprs}
	}
	chooses := func(e plan.Expr) bool {
		return plan.Has(e, func(part plan.Expr) bool {
			_, ok := plan.As(part, plan.OpCoalesce)
			return ok
		})
	}
	u, ok := root.Input.(*plan.Union)
	if !ok || len(u.Branches) > mostProjected || !slices.ContainsFunc(root.Exprs, chooses) ||
		slices.ContainsFunc(slices.Concat(root.Exprs, plan.Exprs(u)), func(e plan.Expr) bool { return !plan.IsMovable(e) }) {
		return root
	}
	o.fire("projectInBranches")
	projected, outputs := &plan.Union{}, make([]plan.Expr, len(root.Exprs))
	var computed []plan.Expr
	for i, e := range root.Exprs {
		at := slices.IndexFunc(computed, func(other plan.Expr) bool { return plan.Same(e, other) })
		if at < 0 {
			at, computed, projected.Cols = len(computed), append(computed, e), append(projected.Cols, &plan.Col{Name: "value", T: e.Type()})
		}
		outputs[i] = projected.Cols[at]
	}
	for _, b := range u.Branches {
		own, by := plan.Branch{Input: b.Input}, bindings(u.Cols, b.Exprs)
		for _, e := range computed {
			own.Exprs = append(own.Exprs, plan.Substitute(e, by))
		}
		projected.Branches = append(projected.Branches, own)
	}
	return plan.Branch{Input: projected, Exprs: outputs}
}
