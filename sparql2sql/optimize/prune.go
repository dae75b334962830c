package optimize

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// prune removes, from the root down, what nothing reads. Where asSet is
// true, it does not matter how often a row of n comes, as long as it does.
func (o *optimizer) prune(n plan.Node, needed plan.ColSet, asSet bool) plan.Node {
	switch n := n.(type) {
	case *plan.Join:
		return o.pruneJoin(n, needed, asSet)
	case *plan.LeftJoin:
		return o.pruneLeftJoin(n, needed, asSet)
	case *plan.Group:
		return o.pruneGroup(n, needed, asSet)
	case *plan.Union:
		return o.pruneUnion(n, needed, asSet)
	case *plan.Extend:
		defs := o.neededDefs(n.Defs, needed)
		exprs := plan.ExprsOf(defs)
		input := o.prune(n.Input, with(needed, exprs...), asSet && !slices.ContainsFunc(exprs, plan.IsVolatile))
		if len(defs) == 0 && len(n.Defs) > 0 {
			return input
		}
		return plan.Map(&plan.Extend{Input: input, Defs: defs, Fence: n.Fence}, nil, o.pruneSubqueries)
	case *plan.Slice:
		if asSet && n.Limit < 0 && n.Offset == 0 {
			return o.prune(n.Input, needed, asSet)
		}
		input := func(input plan.Node) plan.Node {
			return o.prune(input, with(needed, plan.Exprs(n)...), n.Limit == 1 && n.Offset == 0)
		}
		return plan.Map(n, input, o.pruneSubqueries)
	case *plan.Recursive:
		return &plan.Recursive{Cols: n.Cols, Base: o.pruneBranch(n.Base, true), Step: o.pruneBranch(n.Step, true)}
	}
	return n
}

func with(needed plan.ColSet, exprs ...plan.Expr) plan.ColSet {
	more := plan.ColSet{}
	maps.Copy(more, needed)
	more.Add(exprs...)
	return more
}

func (o *optimizer) pruneBranch(b plan.Branch, asSet bool) plan.Branch {
	pruned := plan.Branch{Input: o.prune(b.Input, with(nil, b.Exprs...), asSet && !slices.ContainsFunc(b.Exprs, plan.IsVolatile))}
	for _, e := range b.Exprs {
		pruned.Exprs = append(pruned.Exprs, o.pruneSubqueries(e))
	}
	return pruned
}

func (o *optimizer) pruneSubqueries(e plan.Expr) plan.Expr {
	return plan.InSubqueries(e, func(n plan.Node) plan.Node { return o.prune(n, plan.ColSet{}, true) })
}

func (o *optimizer) neededDefs(defs []plan.Def, needed plan.ColSet) []plan.Def {
	kept := slices.DeleteFunc(slices.Clone(defs), func(def plan.Def) bool { return !needed[def.Col] })
	o.changed = o.changed || len(kept) < len(defs)
	return kept
}

func reads(needed plan.ColSet, n plan.Node) bool {
	return slices.ContainsFunc(plan.Outputs(n), func(c *plan.Col) bool { return needed[c] })
}

func (o *optimizer) pruneJoin(j *plan.Join, needed plan.ColSet, asSet bool) plan.Node {
	if rewritten, ok := dropReferencedParent(j, needed); ok {
		o.fire("dropReferencedParent")
		return o.prune(rewritten, needed, asSet)
	}
	inner := with(needed, j.Conds...)
	for _, input := range j.Inputs[min(1, len(j.Inputs)):] {
		maps.Copy(inner, plan.Free(input))
	}
	asSet = asSet && !slices.ContainsFunc(j.Conds, plan.IsVolatile)
	return plan.Map(j, func(input plan.Node) plan.Node { return o.prune(input, inner, asSet) }, o.pruneSubqueries)
}

// dropReferencedParent removes a join that a foreign key guarantees.
//
//	before: Join(Scan(offer), Scan(product), offer.product = product.id)
//	after:  Filter(Scan(offer), offer.product IS NOT NULL)
//
// Nothing else may read the parent, but for the referenced columns.
func dropReferencedParent(j *plan.Join, needed plan.ColSet) (plan.Node, bool) {
	if len(j.Inputs) < 2 {
		return nil, false
	}
	classes := equalitiesOf(j.Conds)
	for i, input := range j.Inputs {
		parent, ok := input.(*plan.Scan)
		if !ok {
			continue
		}
		for _, other := range without(j.Inputs, i) {
			child, ok := other.(*plan.Scan)
			if !ok {
				continue
			}
			for _, key := range child.Table.ForeignKeys {
				if rewritten, ok := withoutParent(j, i, classes.references(child, key, parent), needed); ok {
					return rewritten, true
				}
			}
		}
	}
	return nil, false
}

// references defines the referenced columns by the child's, if the join follows a foreign key to a key.
func (classes equalities) references(child *plan.Scan, key schema.ForeignKey, parent *plan.Scan) []plan.Def {
	if key.Parent != parent.Table || !slices.ContainsFunc(parent.Table.Keys, func(unique []int) bool {
		return !slices.ContainsFunc(unique, func(column int) bool { return !slices.Contains(key.ParentColumns, column) })
	}) {
		return nil
	}
	defs := make([]plan.Def, len(key.Columns))
	for i, column := range key.Columns {
		if defs[i] = (plan.Def{Col: parent.Cols[key.ParentColumns[i]], Expr: child.Cols[column]}); classes.find(defs[i].Col) != classes.find(defs[i].Expr) {
			return nil
		}
	}
	return defs
}

func withoutParent(j *plan.Join, parent int, defs []plan.Def, needed plan.ColSet) (plan.Node, bool) {
	if defs == nil || reads(freeIn(j.Inputs), j.Inputs[parent]) {
		return nil, false
	}
	read, by := with(needed, j.Conds...), map[*plan.Col]plan.Expr{}
	var conds []plan.Expr
	for _, def := range defs {
		delete(read, def.Col)
		by[def.Col], conds = def.Expr, append(conds, plan.NotNull(def.Expr))
	}
	if reads(read, j.Inputs[parent]) {
		return nil, false
	}
	for _, cond := range j.Conds {
		conds = append(conds, plan.Substitute(cond, by))
	}
	return &plan.Extend{Input: plan.NewJoin(without(j.Inputs, parent), conds...), Defs: defs}, true
}

// pruneLeftJoin applies dropUnreadOptional: a left join whose right side nobody reads
// changes nothing, unless it repeats rows and that matters.
func (o *optimizer) pruneLeftJoin(j *plan.LeftJoin, needed plan.ColSet, asSet bool) plan.Node {
	if !reads(needed, j.Right) && (asSet || j.HasOnePartner()) {
		o.fire("dropUnreadOptional")
		return o.prune(j.Left, needed, asSet)
	}
	inner := with(needed, j.Conds...)
	maps.Copy(inner, plan.Free(j.Right))
	return plan.Map(j, func(input plan.Node) plan.Node { return o.prune(input, inner, asSet) }, o.pruneSubqueries)
}

// pruneGroup applies dropInnerDistinct: beneath another DISTINCT, or in EXISTS, duplicates do no harm.
func (o *optimizer) pruneGroup(g *plan.Group, needed plan.ColSet, asSet bool) plan.Node {
	pruned := &plan.Group{Input: g.Input, Keys: g.Keys, Aggregates: o.neededDefs(g.Aggregates, needed)}
	switch {
	case len(pruned.Aggregates) == 0 && len(g.Keys) == 0:
		return plan.Unit
	case len(pruned.Aggregates) == 0 && asSet:
		o.fire("dropInnerDistinct")
		if keys := o.neededDefs(g.Keys, needed); len(keys) > 0 {
			return o.prune(&plan.Extend{Input: g.Input, Defs: keys}, needed, asSet)
		}
		return o.prune(g.Input, needed, asSet)
	}
	counts := slices.ContainsFunc(pruned.Aggregates, countsRepeats)
	input := func(input plan.Node) plan.Node { return o.prune(input, with(nil, plan.Exprs(pruned)...), !counts) }
	return plan.Map(pruned, input, o.pruneSubqueries)
}

func (o *optimizer) pruneUnion(u *plan.Union, needed plan.ColSet, asSet bool) plan.Node {
	pruned := &plan.Union{Cols: slices.DeleteFunc(slices.Clone(u.Cols), func(c *plan.Col) bool { return !needed[c] })}
	pruned.Unique = u.Unique && !asSet && len(pruned.Cols) == len(u.Cols)
	o.changed = o.changed || len(pruned.Cols) < len(u.Cols)
	for _, b := range u.Branches {
		narrow := plan.Branch{Input: b.Input}
		for i, e := range b.Exprs {
			if needed[u.Cols[i]] {
				narrow.Exprs = append(narrow.Exprs, e)
			}
		}
		pruned.Branches = append(pruned.Branches, o.pruneBranch(narrow, asSet))
	}
	return pruned
}
