package optimize

import (
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

func (o *optimizer) simplifyJoin(n plan.Node) plan.Node {
	for {
		j, ok := n.(*plan.Join)
		switch {
		case !ok:
			return n
		case plan.IsEmpty(j):
			return o.empty(j)
		}
		if rewritten, ok := o.mergeKeyedScans(j); ok {
			o.fire("mergeKeyedScans")
			n = rewritten
		} else if rewritten, ok := liftLeftJoin(j); ok {
			o.changed = true
			return rewritten
		} else {
			return dropImpliedConditions(j)
		}
	}
}

// equalities holds the classes of expressions that a list of conditions makes equal.
type equalities map[plan.Expr]plan.Expr

func equalitiesOf(conds []plan.Expr) equalities {
	classes := equalities{}
	for _, cond := range conds {
		if equal, ok := plan.As(cond, plan.OpEqual); ok {
			if a, b := classes.find(equal.Args[0]), classes.find(equal.Args[1]); a != b {
				classes[a] = b
			}
		}
	}
	return classes
}

func (classes equalities) find(e plan.Expr) plan.Expr {
	for classes[e] != nil {
		e = classes[e]
	}
	return e
}

// sameRow reports whether two scans are of one table and agree on a key.
func (classes equalities) sameRow(a, b *plan.Scan) bool {
	return a.Table == b.Table && slices.ContainsFunc(a.Table.Keys, func(key []int) bool {
		return !slices.ContainsFunc(key, func(column int) bool { return classes.find(a.Cols[column]) != classes.find(b.Cols[column]) })
	})
}

// mergeKeyedScans reads a table once instead of joining it to itself.
//
//	before: Join(Scan(t) a, Scan(t) b, a.k = b.k)
//	after:  Scan(t) a, with b's columns read from a
//
// k must be a key: the join repeats the rows that share a value, and a scan does not.
func (o *optimizer) mergeKeyedScans(j *plan.Join) (plan.Node, bool) {
	if len(j.Inputs) < 2 {
		return nil, false
	}
	classes, inputs := equalitiesOf(j.Conds), []plan.Node(nil)
	for _, input := range j.Inputs {
		b, isScan := input.(*plan.Scan)
		at := slices.IndexFunc(inputs, func(earlier plan.Node) bool {
			a, ok := earlier.(*plan.Scan)
			return ok && isScan && classes.sameRow(a, b)
		})
		if at < 0 {
			inputs = append(inputs, input)
			continue
		}
		for i, col := range plan.Outputs(inputs[at]) {
			o.aliases[b.Cols[i]] = col
		}
	}
	if len(inputs) == len(j.Inputs) {
		return nil, false
	}
	for i, input := range inputs {
		if _, isScan := input.(*plan.Scan); !isScan && len(plan.Free(input)) > 0 {
			inputs[i] = o.resolveIn(input)
		}
	}
	return plan.NewJoin(inputs, o.resolveAll(j.Conds)...), true
}

func (o *optimizer) resolveIn(n plan.Node) plan.Node { return plan.Map(n, o.resolveIn, o.resolve) }

// liftLeftJoin does inner joins first, where they can meet each other.
//
//	before: Join(LeftJoin(a, b), c)
//	after:  LeftJoin(Join(a, c), b)
//
// A condition that reads b stays above. If it rejects NULL, the left join becomes an inner one.
func liftLeftJoin(j *plan.Join) (plan.Node, bool) {
	for i, input := range j.Inputs {
		outer, ok := input.(*plan.LeftJoin)
		if !ok {
			continue
		}
		optional, inputs := plan.SetOf(outer.Right), slices.Clone(j.Inputs)
		above, below := plan.Partition(j.Conds, func(cond plan.Expr) bool { return optional.Touches(cond) || plan.IsVolatile(cond) })
		if slices.ContainsFunc(above, optional.Rejects) {
			inputs[i] = plan.NewJoin([]plan.Node{outer.Left, outer.Right}, outer.Conds...)
			return plan.NewJoin(inputs, j.Conds...), true
		}
		others := plan.SetOf(without(j.Inputs, i)...)
		if len(j.Inputs) == 1 && len(below) == 0 || reads(freeIn(j.Inputs), outer.Right) || slices.ContainsFunc(above, others.Touches) {
			continue
		}
		inputs[i] = outer.Left
		return plan.Filter(&plan.LeftJoin{Left: plan.NewJoin(inputs, below...), Right: outer.Right, Conds: outer.Conds}, above...), true
	}
	return nil, false
}

// dropImpliedConditions removes each IS NOT NULL that the table or another condition
// guarantees, and finds columns that are asked to equal two constants.
func dropImpliedConditions(j *plan.Join) plan.Node {
	present, fixed := plan.ColSet{}, map[plan.Expr]plan.Const{}
	for _, input := range j.Inputs {
		if scan, ok := input.(*plan.Scan); ok {
			for i, column := range scan.Table.Columns {
				present[scan.Cols[i]] = column.NotNull
			}
		}
	}
	for _, cond := range j.Conds {
		call, ok := cond.(*plan.Call)
		if !ok || call.Flags&plan.Strict == 0 {
			continue
		}
		for _, arg := range call.Args {
			if col, ok := arg.(*plan.Col); ok {
				present[col] = true
			}
		}
		if value, isConst := call.Args[len(call.Args)-1].(plan.Const); isConst && call.Op == plan.OpEqual {
			if known, ok := fixed[call.Args[0]]; ok && known.T == value.T && known != value {
				return &plan.Join{Inputs: j.Inputs, Conds: []plan.Expr{plan.False}}
			}
			fixed[call.Args[0]] = value
		}
	}
	return plan.NewJoin(j.Inputs, slices.DeleteFunc(slices.Clone(j.Conds), func(cond plan.Expr) bool {
		test, ok := plan.As(cond, plan.OpNotNull)
		if !ok {
			return false
		}
		col, _ := test.Args[0].(*plan.Col)
		return present[col]
	})...)
}

func (o *optimizer) simplifyLeftJoin(j *plan.LeftJoin) plan.Node {
	switch {
	case plan.IsEmpty(j.Left):
		return o.empty(j)
	case plan.IsEmpty(j.Right) || slices.Contains(j.Conds, plan.False):
		o.empty(j.Right)
		return j.Left
	case o.mergeOptionalScan(j):
		o.fire("mergeOptionalScan")
		return j.Left
	}
	return j
}

// mergeOptionalScan reads an optional part of a row from the row itself.
//
//	before: LeftJoin(Scan(t) a, Scan(t) b, a.k = b.k AND c)
//	after:  Scan(t) a, with b.x read as CASE WHEN c THEN a.x END
//
// k must be a key, or the join could find other rows than a. A condition in the source's own words must be one that a has met.
func (o *optimizer) mergeOptionalScan(j *plan.LeftJoin) bool {
	inputs, conds := plan.Parts(j.Right)
	conds = slices.Concat(conds, j.Conds)
	if len(inputs) != 1 || slices.ContainsFunc(conds, func(c plan.Expr) bool { return !plan.IsMovable(c) && plan.SourceOf(c) == "" }) {
		return false
	}
	b, ok := inputs[0].(*plan.Scan)
	if !ok {
		return false
	}
	scans, always := visibleScans(j.Left)
	classes := equalitiesOf(slices.Concat(conds, always))
	at := slices.IndexFunc(scans, func(a *plan.Scan) bool { return classes.sameRow(a, b) })
	if at < 0 {
		return false
	}
	a, given := scans[at], equalitiesOf(always)
	by := bindings(b.Cols, plan.ColExprs(a.Cols))
	var rest []plan.Expr
	for _, cond := range conds {
		for _, part := range plan.Conjuncts(plan.Substitute(cond, by)) {
			switch {
			case plan.IsMovable(part):
				if !isGiven(part, a, given) {
					rest = append(rest, part)
				}
			case !slices.ContainsFunc(always, func(met plan.Expr) bool { return plan.Same(met, part) }):
				return false
			}
		}
	}
	for i, col := range b.Cols {
		o.aliases[col] = plan.When(plan.And(rest...), a.Cols[i])
	}
	return true
}

// isGiven reports whether a condition holds wherever a scan has a row.
func isGiven(cond plan.Expr, scan *plan.Scan, classes equalities) bool {
	if equal, ok := plan.As(cond, plan.OpEqual); ok {
		return classes.find(equal.Args[0]) == classes.find(equal.Args[1])
	}
	if test, ok := plan.As(cond, plan.OpNotNull); ok {
		col, _ := test.Args[0].(*plan.Col)
		at := slices.Index(scan.Cols[:len(scan.Table.Columns)], col)
		return at >= 0 && scan.Table.Columns[at].NotNull
	}
	return false
}

// visibleScans returns the scans whose columns are among n's, and conditions that every row of n meets.
func visibleScans(n plan.Node) (scans []*plan.Scan, always []plan.Expr) {
	switch n := n.(type) {
	case *plan.Scan:
		return []*plan.Scan{n}, nil
	case *plan.LeftJoin:
		scans, always = visibleScans(n.Left)
		optional, _ := visibleScans(n.Right)
		return append(scans, optional...), always
	case *plan.Join:
		for _, input := range n.Inputs {
			more, conds := visibleScans(input)
			scans, always = append(scans, more...), append(always, conds...)
		}
		return scans, append(always, n.Conds...)
	}
	return nil, nil
}
