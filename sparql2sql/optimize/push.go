package optimize

import (
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// push applies conditions to n as far down as they go: into the branches of unions, where
// constants may decide them, and beneath groups. They read only n's columns and are movable.
func (o *optimizer) push(n plan.Node, conds []plan.Expr) plan.Node {
	switch n := n.(type) {
	case *plan.Join:
		return o.pushIntoJoin(n.Inputs, slices.Concat(n.Conds, conds, impliedNotNull(n)))
	case *plan.LeftJoin:
		if len(conds) > 0 {
			return o.pushIntoJoin([]plan.Node{n}, conds)
		}
		inner, on := plan.Partition(n.Conds, localTo(n.Right))
		inner = append(inner, o.transitive(n.Right, n.Conds, constantsOf(n.Left))...)
		return plan.Map(&plan.LeftJoin{Left: o.push(n.Left, nil), Right: o.push(n.Right, inner), Conds: on}, nil, o.pushInSubqueries)
	case *plan.Union:
		pushed := &plan.Union{Cols: n.Cols, Unique: n.Unique}
		if slices.ContainsFunc(plan.Exprs(n), func(e plan.Expr) bool { return !plan.IsMovable(e) }) {
			break
		}
		for _, b := range n.Branches {
			pushed.Branches = append(pushed.Branches, o.pushBranch(b, o.through(conds, bindings(n.Cols, b.Exprs))))
		}
		return pushed
	case *plan.Group:
		keys, by := plan.ColSet{}, map[*plan.Col]plan.Expr{}
		for _, key := range n.Keys {
			keys[key.Col], by[key.Col] = plan.IsMovable(key.Expr), key.Expr
		}
		below, above := plan.Partition(conds, func(cond plan.Expr) bool { return len(n.Keys) > 0 && keys.Covers(cond) })
		input := func(input plan.Node) plan.Node { return o.pushInto(input, o.through(below, by)) }
		return plan.Filter(plan.Map(n, input, o.pushInSubqueries), above...)
	case *plan.Recursive:
		return o.pushIntoRecursion(n, conds)
	case *plan.Extend:
		own := plan.SetOf(n.Input)
		below, above := plan.Partition(conds, func(cond plan.Expr) bool { return own.Covers(cond) && (!n.Fence || !plan.CanRaise(cond)) })
		return plan.Filter(plan.Map(n, func(input plan.Node) plan.Node { return o.push(input, below) }, o.pushInSubqueries), above...)
	}
	return plan.Filter(plan.Map(n, func(input plan.Node) plan.Node { return o.push(input, nil) }, o.pushInSubqueries), conds...)
}

// impliedNotNull returns the tests that empty the branches of a union in which a key of the join is the constant NULL.
func impliedNotNull(j *plan.Join) (tests []plan.Expr) {
	for _, input := range j.Inputs {
		u, isUnion := input.(*plan.Union)
		if !isUnion {
			continue
		}
		for i, col := range u.Cols {
			isNull := func(b plan.Branch) bool { return plan.IsNull(b.Exprs[i]) }
			if slices.ContainsFunc(u.Branches, isNull) && slices.ContainsFunc(j.Conds, plan.ColSet{col: true}.Rejects) {
				tests = append(tests, plan.NotNull(col))
			}
		}
	}
	return tests
}

// pushInto is push for any conditions.
func (o *optimizer) pushInto(n plan.Node, conds []plan.Expr) plan.Node {
	return o.push(plan.Filter(n, conds...), nil)
}

func (o *optimizer) pushBranch(b plan.Branch, conds []plan.Expr) plan.Branch {
	pushed := plan.Branch{Input: o.pushInto(b.Input, conds)}
	for _, e := range b.Exprs {
		pushed.Exprs = append(pushed.Exprs, o.pushInSubqueries(e))
	}
	return pushed
}

func (o *optimizer) pushInSubqueries(e plan.Expr) plan.Expr {
	return plan.InSubqueries(e, func(n plan.Node) plan.Node { return o.push(n, nil) })
}

func (o *optimizer) through(conds []plan.Expr, by map[*plan.Col]plan.Expr) []plan.Expr {
	below := make([]plan.Expr, len(conds))
	for i, cond := range conds {
		below[i] = plan.Substitute(cond, by)
		o.fire("pushFilter")
	}
	return below
}

func localTo(n plan.Node) func(plan.Expr) bool {
	own := plan.SetOf(n)
	return func(cond plan.Expr) bool {
		return own.Touches(cond) && own.Covers(cond) && plan.IsMovable(cond) && !plan.IsLarger(cond, 2000)
	}
}

func (o *optimizer) pushIntoJoin(inputs []plan.Node, conds []plan.Expr) plan.Node {
	pushed := make([]plan.Node, len(inputs))
	all, constants := conds, constantsOf(&plan.Join{Inputs: inputs, Conds: conds})
	for i, input := range inputs {
		var own []plan.Expr
		switch input := input.(type) {
		case *plan.Scan:
		case *plan.LeftJoin:
			// The next round moves what it can beneath the left join.
			o.changed = o.changed || slices.ContainsFunc(conds, localTo(input.Left))
		default:
			own, conds = plan.Partition(conds, localTo(input))
		}
		if len(inputs) > 1 {
			own = append(own, o.transitive(input, all, constants)...)
		}
		if _, isLeftJoin := input.(*plan.LeftJoin); isLeftJoin {
			own, conds = nil, append(conds, own...)
		}
		pushed[i] = o.push(input, own)
	}
	return plan.Map(plan.NewJoin(pushed, conds...), nil, o.pushInSubqueries)
}

// constantsOf returns the conditions on which every row of n compares a column with constants or parameters.
func constantsOf(n plan.Node) []*plan.Call {
	_, always := visibleScans(n)
	var tests []*plan.Call
	for _, cond := range always {
		call, ok := cond.(*plan.Call)
		if !ok || call.Op != plan.OpEqual && call.Op != plan.OpIn {
			continue
		}
		switch call.Args[1].(type) {
		case plan.Const, plan.Param:
			tests = append(tests, call)
		}
	}
	return tests
}

// transitive repeats, on the columns of n, the tests of the columns that they are joined to.
// PostgreSQL would find the equalities itself, but another source would not hear of them.
//
//	before: a.k = b.k AND a.k IN (1, 2)
//	after:  a.k = b.k AND a.k IN (1, 2) AND b.k IN (1, 2)
func (o *optimizer) transitive(n plan.Node, conds []plan.Expr, tests []*plan.Call) []plan.Expr {
	// A test that has gone into a union would be made again in every round.
	if len(tests) == 0 || o.round > 1 {
		return nil
	}
	joins, _ := plan.Partition(conds, equatesColumns)
	classes := equalitiesOf(joins)
	var more []plan.Expr
	for _, col := range plan.Outputs(n) {
		for _, test := range tests {
			if tested := test.Args[0]; tested != plan.Expr(col) && tested.Type() == col.T && classes.find(tested) == classes.find(col) {
				more = append(more, plan.In(col, test.Args[1:]...))
			}
		}
	}
	return more
}
