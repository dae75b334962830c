package optimize

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// simplify rewrites a tree from the leaves up. Where padded is set, a left join above may put NULL
// in n's columns, so one may be replaced only by an expression that then becomes NULL too.
func (o *optimizer) simplify(n plan.Node, padded bool) plan.Node {
	switch n := n.(type) {
	case *plan.Join:
		return o.simplifyJoin(plan.Map(n, func(input plan.Node) plan.Node { return o.simplify(input, padded) }, o.resolve))
	case *plan.LeftJoin:
		left, right := o.simplify(n.Left, padded), o.simplify(n.Right, true)
		return o.simplifyLeftJoin(&plan.LeftJoin{Left: left, Right: right, Conds: plan.Conjuncts(o.resolveAll(n.Conds)...)})
	case *plan.Extend:
		return o.inline(o.simplify(n.Input, padded), n.Defs, n.Fence, padded)
	case *plan.Union:
		return o.simplifyUnion(n, padded)
	case *plan.Group:
		return o.simplifyGroup(n, padded)
	case *plan.Slice:
		return o.simplifySlice(n, padded)
	case *plan.Recursive:
		r := &plan.Recursive{Cols: n.Cols, Base: o.simplifyBranch(n.Base), Step: o.simplifyBranch(n.Step)}
		if plan.IsEmpty(r.Base.Input) {
			return o.empty(n)
		}
		return r
	case *plan.Scan:
		if t := n.Table; t.Source == "" && t.SQL == "" && len(t.Data) == 0 {
			return o.empty(n)
		}
	}
	return n
}

func (o *optimizer) simplifyBranch(b plan.Branch) plan.Branch {
	return plan.Branch{Input: o.simplify(b.Input, false), Exprs: o.resolveAll(b.Exprs)}
}

// resolve applies the aliases to an expression, and simplifies its subqueries.
func (o *optimizer) resolve(e plan.Expr) plan.Expr {
	return plan.Replace(e, func(leaf plan.Expr) plan.Expr {
		switch leaf := leaf.(type) {
		case *plan.Col:
			if alias := o.aliases[leaf]; alias != nil {
				return o.resolve(alias)
			}
		case *plan.Exists:
			// The same subquery may stand in several places, and each must start afresh.
			outer := maps.Clone(o.aliases)
			defer func() { o.aliases = outer }()
			return plan.NewExists(o.simplify(leaf.Input, false))
		}
		return leaf
	})
}

func (o *optimizer) resolveAll(exprs []plan.Expr) []plan.Expr {
	resolved := make([]plan.Expr, len(exprs))
	for i, e := range exprs {
		resolved[i] = o.resolve(e)
	}
	return resolved
}

func (o *optimizer) resolveDefs(defs []plan.Def) []plan.Def {
	resolved := make([]plan.Def, len(defs))
	for i, def := range defs {
		resolved[i] = plan.Def{Col: def.Col, Expr: o.resolve(def.Expr)}
	}
	return resolved
}

// empty replaces a node that has no rows. Whatever still reads its columns gets NULL.
func (o *optimizer) empty(n plan.Node) plan.Node {
	for _, col := range plan.Outputs(n) {
		o.aliases[col], o.changed = plan.Null(col.T), true
	}
	return plan.Empty
}

// inline adds definitions to a node, as aliases where it can.
func (o *optimizer) inline(input plan.Node, defs []plan.Def, fence, padded bool) plan.Node {
	extend := &plan.Extend{Input: input, Fence: fence}
	if plan.IsEmpty(input) {
		return o.empty(&plan.Extend{Input: input, Defs: defs})
	}
	var own plan.ColSet
	if padded {
		own = plan.SetOf(input)
	}
	for _, def := range o.resolveDefs(defs) {
		if fence || padded && !own.NullWith(def.Expr) || plan.IsVolatile(def.Expr) {
			extend.Defs = append(extend.Defs, def)
		} else {
			o.aliases[def.Col], o.changed = def.Expr, true
		}
	}
	if len(extend.Defs) == 0 && !fence {
		return input
	}
	return extend
}

// simplifyUnion drops empty branches, and lifts those of an inner union.
func (o *optimizer) simplifyUnion(u *plan.Union, padded bool) plan.Node {
	result := &plan.Union{Cols: u.Cols, Unique: u.Unique}
	for _, b := range u.Branches {
		b = o.simplifyBranch(b)
		inner, nested := b.Input.(*plan.Union)
		switch {
		case plan.IsEmpty(b.Input):
			o.fire("dropEmptyBranch")
		case nested && !slices.ContainsFunc(b.Exprs, func(e plan.Expr) bool { return !plan.IsMovable(e) || plan.IsLarger(e, 8) }):
			for _, innermost := range inner.Branches {
				lifted, by := plan.Branch{Input: innermost.Input}, bindings(inner.Cols, innermost.Exprs)
				for _, e := range b.Exprs {
					lifted.Exprs = append(lifted.Exprs, plan.Substitute(e, by))
				}
				result.Branches = append(result.Branches, lifted)
			}
		default:
			result.Branches = append(result.Branches, b)
		}
	}
	// The first round is for conditions to reach the branches.
	if o.round > 0 {
		result.Branches = o.mergeBranches(o.mergeLookups(result.Branches), u.Unique)
	}
	switch len(result.Branches) {
	case 0:
		return o.empty(u)
	case 1:
		defs := make([]plan.Def, len(u.Cols))
		for i, col := range u.Cols {
			defs[i] = plan.Def{Col: col, Expr: result.Branches[0].Exprs[i]}
		}
		return o.inline(result.Branches[0].Input, defs, false, padded)
	}
	return result
}

func bindings(cols []*plan.Col, exprs []plan.Expr) map[*plan.Col]plan.Expr {
	by := make(map[*plan.Col]plan.Expr, len(cols))
	for i, col := range cols {
		by[col] = exprs[i]
	}
	return by
}

// simplifyGroup applies dropKeyedDistinct, which removes a DISTINCT that keys prove needless.
//
//	before: Distinct(id, name)(Scan(t))
//	after:  Scan(t)
//
// It needs id to be a key of t. Without DISTINCT, rows stream and a LIMIT stops the scan.
func (o *optimizer) simplifyGroup(g *plan.Group, padded bool) plan.Node {
	input := o.simplify(g.Input, false)
	result := &plan.Group{Input: input, Keys: o.resolveDefs(g.Keys), Aggregates: o.resolveDefs(g.Aggregates)}
	switch {
	case len(g.Keys) == 0:
		return result
	case plan.IsEmpty(input):
		return o.empty(g)
	case len(g.Aggregates) > 0:
		return o.dropKeyedGroup(result, padded)
	}
	keys := plan.ExprsOf(result.Keys)
	if !plan.IsUnique(input, keys) {
		reduced, keys, ok := toSemiJoins(input, keys)
		if !ok {
			return result
		}
		o.fire("toSemiJoins")
		input, result.Input = reduced, reduced
		for i, key := range keys {
			result.Keys[i].Expr = key
		}
		if !plan.IsUnique(input, keys) {
			return result
		}
	}
	o.fire("dropKeyedDistinct")
	return o.inline(input, result.Keys, false, padded)
}

// dropKeyedGroup removes a grouping in which each group is one row, and each aggregate picks a value.
func (o *optimizer) dropKeyedGroup(g *plan.Group, padded bool) plan.Node {
	defs := slices.Clone(g.Keys)
	for _, def := range g.Aggregates {
		call, ok := def.Expr.(*plan.Call)
		if !ok || call.Flags&plan.Picks == 0 {
			return g
		}
		defs = append(defs, plan.Def{Col: def.Col, Expr: call.Args[0]})
	}
	if !plan.IsUnique(g.Input, plan.ExprsOf(g.Keys)) {
		return g
	}
	o.fire("dropKeyedGroup")
	return o.inline(g.Input, defs, false, padded)
}

func (o *optimizer) simplifySlice(s *plan.Slice, padded bool) plan.Node {
	result := &plan.Slice{Input: o.simplify(s.Input, padded), Offset: s.Offset, Limit: s.Limit}
	for _, key := range s.Order {
		key.Expr = o.resolve(key.Expr)
		if _, isConst := key.Expr.(plan.Const); !isConst {
			result.Order = append(result.Order, key)
		}
	}
	switch {
	case plan.IsEmpty(result.Input) || s.Limit == 0:
		return o.empty(result)
	case len(result.Order) == 0 && s.Offset == 0 && s.Limit < 0:
		return result.Input
	}
	return result
}
