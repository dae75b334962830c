package optimize

import "github.com/risgw/risgw/sparql2sql/plan"

// pushIntoRecursion starts a recursion only from the rows that pass the conditions on what its steps never change.
//
//	before: Filter(Recursive(base: a, k | step: a, next), a < 5)
//	after:  Recursive(Filter(base, a < 5): a, k | step: a, next)
//
// A condition on k stays above: a row that fails it may lead to one that passes.
func (o *optimizer) pushIntoRecursion(r *plan.Recursive, conds []plan.Expr) plan.Node {
	carried := plan.ColSet{}
	for i, col := range r.Cols {
		carried[col] = len(conds) > 0 && r.Carries(i) && plan.IsMovable(r.Base.Exprs[i])
	}
	below, above := plan.Partition(conds, carried.Covers)
	if len(below) > 0 {
		o.fire("pushIntoRecursion")
	}
	base := o.pushBranch(r.Base, o.through(below, bindings(r.Cols, r.Base.Exprs)))
	return plan.Filter(&plan.Recursive{Cols: r.Cols, Base: base, Step: o.pushBranch(r.Step, nil)}, above...)
}
