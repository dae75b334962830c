package optimize

import (
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// probeUnions takes a join's key into the branches of a union, which PostgreSQL does only if none of them is a join.
//
//	before: Join(Filter(a, a.v < 5), Union(t: k | Join(l, s): l.k) u, a.k = u.k)
//	after:  Join(Filter(a, a.v < 5), LATERAL Union(Filter(t, a.k = t.k) | Join(l, s, a.k = l.k)))
//
// The union then runs once for each row. So something must narrow those rows, and indexes must lead to every table in it.
func (o *optimizer) probeUnions(n plan.Node) plan.Node {
	n = plan.Map(n, o.probeUnions, nil)
	switch j := n.(type) {
	case *plan.Join:
		for _, input := range j.Inputs {
			if rewritten, ok := probeInJoin(j, input); ok {
				o.fire("probeUnions")
				j = rewritten
			}
		}
		return j
	case *plan.LeftJoin:
		if !hidesKeys(j.Right) || !isNarrowed(j.Left) || !staysInOneDatabase(j) {
			return n
		}
		if right, conds, ok := probe(j.Right, j.Conds, plan.SetOf(j.Left)); ok {
			o.fire("probeUnions")
			return &plan.LeftJoin{Left: j.Left, Right: right, Conds: conds}
		}
	}
	return n
}

func probeInJoin(j *plan.Join, input plan.Node) (*plan.Join, bool) {
	if !hidesKeys(input) || isNarrowed(input) || reads(freeIn(j.Inputs), input) || !staysInOneDatabase(j) {
		return nil, false
	}
	others := without(j.Inputs, slices.Index(j.Inputs, input))
	// The rows are those of inputs that PostgreSQL can join to something narrow by their keys.
	rest, narrowed := slices.DeleteFunc(slices.Clone(others), func(n plan.Node) bool { return hidesKeys(n) && !isNarrowed(n) }), plan.ColSet{}
	for len(rest) > 0 {
		var group []plan.Node
		group, rest = plan.Connected(rest, j.Conds)
		cols := plan.SetOf(group...)
		if own, _ := plan.Partition(j.Conds, cols.Covers); isNarrowed(&plan.Join{Inputs: group, Conds: own}) {
			maps.Copy(narrowed, cols)
		}
	}
	probed, conds, ok := probe(input, j.Conds, narrowed)
	return &plan.Join{Inputs: append(others, probed), Conds: conds}, ok
}

// hidesKeys reports whether n is a union, or its distinct rows, in which a branch is a join.
func hidesKeys(n plan.Node) bool {
	if g, ok := n.(*plan.Group); ok {
		return len(g.Aggregates) == 0 && hidesKeys(g.Input)
	}
	u, ok := n.(*plan.Union)
	return ok && len(plan.Free(u)) == 0 && slices.ContainsFunc(u.Branches, func(b plan.Branch) bool {
		inputs, conds := plan.Parts(b.Input)
		return len(inputs) == 1 && onlyScan(inputs) == nil || len(inputs) > 1 || len(subqueriesOf(conds)) > 0
	})
}

// isNarrowed reports whether n has only constant rows, or rows that pass a comparison with a constant.
func isNarrowed(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return n.Table.Source == ""
	case *plan.Join:
		// A table of constants that is joined with others may only list their kinds.
		return !readsSource(n) || slices.ContainsFunc(n.Conds, narrows) ||
			slices.ContainsFunc(n.Inputs, func(input plan.Node) bool { return readsSource(input) && isNarrowed(input) })
	case *plan.Union:
		return !slices.ContainsFunc(n.Branches, func(b plan.Branch) bool { return !isNarrowed(b.Input) })
	case *plan.Work:
		return false
	}
	return isNarrowed(plan.Inputs(n)[0])
}

func narrows(cond plan.Expr) bool {
	call, ok := cond.(*plan.Call)
	return ok && slices.Contains([]plan.Op{plan.OpEqual, plan.OpIn, plan.OpLess, plan.OpLessEqual}, call.Op) && len(with(nil, cond)) == 1
}

func readsSource(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return n.Table.Source != ""
	case *plan.Work:
		return true
	}
	return slices.ContainsFunc(plan.Inputs(n), readsSource)
}

// probe moves into n the first condition that equates a key of it with an expression over outer, and returns the others.
func probe(n plan.Node, conds []plan.Expr, outer plan.ColSet) (plan.Node, []plan.Expr, bool) {
	own := plan.SetOf(n)
	for i, cond := range conds {
		equal, ok := plan.As(cond, plan.OpEqual)
		for side := 0; ok && side < 2; side++ {
			col, _ := equal.Args[side].(*plan.Col)
			if key := equal.Args[1-side]; own[col] && outer.Touches(key) && outer.Covers(key) && plan.IsMovable(key) {
				if probed, ok := withKey(n, col, key); ok {
					return probed, without(conds, i), true
				}
			}
		}
	}
	return nil, nil, false
}

// withKey returns the rows of n in which an expression equals a key, if indexes find them.
func withKey(n plan.Node, e, key plan.Expr) (plan.Node, bool) {
	col, _ := e.(*plan.Col)
	if plan.IsNull(e) || !readsSource(n) {
		return plan.Filter(n, plan.Equal(e, key)), true
	}
	at := slices.Index(plan.Outputs(n), col)
	if at < 0 || col.T != key.Type() {
		return nil, false
	}
	switch n := n.(type) {
	case *plan.Group:
		if len(n.Aggregates) > 0 {
			return nil, false
		}
		input, ok := withKey(n.Input, n.Keys[at].Expr, key)
		return &plan.Group{Input: input, Keys: n.Keys}, ok
	case *plan.Union:
		probed := &plan.Union{Cols: n.Cols, Unique: n.Unique}
		for _, b := range n.Branches {
			input, ok := withKey(b.Input, b.Exprs[at], key)
			if !ok {
				return nil, false
			}
			probed.Branches = append(probed.Branches, plan.Branch{Input: input, Exprs: b.Exprs})
		}
		return probed, true
	}
	return plan.Filter(n, plan.Equal(col, key)), isIndexed(n, plan.ColSet{col: true})
}

// isIndexed reports whether indexes lead from the known columns to every table beneath n, whose columns it adds.
func isIndexed(n plan.Node, known plan.ColSet) bool {
	switch n := n.(type) {
	case *plan.LeftJoin:
		return isIndexed(n.Left, known) && isIndexed(plan.Filter(n.Right, n.Conds...), known)
	case *plan.Join:
		open := slices.Clone(n.Inputs)
		for size := -1; size != len(known); {
			size = len(known)
			for _, cond := range n.Conds {
				learnEqual(cond, known)
			}
			open = slices.DeleteFunc(open, func(input plan.Node) bool { return isIndexed(input, known) })
		}
		return len(open) == 0 && !slices.ContainsFunc(subqueriesOf(n.Conds), func(sub plan.Node) bool { return !isIndexed(sub, maps.Clone(known)) })
	case *plan.Scan:
		// A query has keys, but need not have an index.
		found := !strings.HasPrefix(n.Table.SQL, "(") && slices.ContainsFunc(n.Table.Keys, func(key []int) bool {
			return !slices.ContainsFunc(key, func(column int) bool { return !known[n.Cols[column]] || n.Table.Columns[column].Read != "" })
		})
		for i, column := range n.Table.Columns {
			found = found || column.IsIndexed && known[n.Cols[i]]
		}
		if found {
			maps.Copy(known, plan.SetOf(n))
			return true
		}
	}
	return !readsSource(n)
}

// learnEqual adds the column that a condition equates with a known one of its type.
func learnEqual(cond plan.Expr, known plan.ColSet) {
	if equal, ok := plan.As(cond, plan.OpEqual); ok {
		a, _ := equal.Args[0].(*plan.Col)
		b, _ := equal.Args[1].(*plan.Col)
		if a != nil && b != nil && a.T == b.T && (known[a] || known[b]) {
			known[a], known[b] = true, true
		}
	}
}

func subqueriesOf(conds []plan.Expr) []plan.Node {
	var subqueries []plan.Node
	for _, cond := range conds {
		plan.Has(cond, func(e plan.Expr) bool {
			if exists, ok := e.(*plan.Exists); ok {
				subqueries = append(subqueries, exists.Input)
			}
			return false
		})
	}
	return subqueries
}
