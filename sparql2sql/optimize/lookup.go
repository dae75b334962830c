package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mergeLookups makes one branch of two, if one has the rows that a lookup finds and the other has the rest.
// A term that may be an alias unfolds to such a pair.
//
//	before: Union(Join(t, l, t.k = l.k): l.v  |  Filter(t, NOT EXISTS(Filter(l, t.k = l.k))): t.k)
//	after:  LeftJoin(t, l, t.k = l.k): CASE WHEN l.k IS NOT NULL THEN l.v ELSE t.k END
//
// PostgreSQL takes no keys into a union of joins, and starts workers for the smallest. Branches that differ in
// any other condition are left alone: each may have an index of its own. So are those that span sources.
func (o *optimizer) mergeLookups(branches []plan.Branch) []plan.Branch {
	lookups, byTable := make([]*lookupBranch, len(branches)), map[*schema.Table][]*lookupBranch{}
	for i, b := range branches {
		if lookups[i] = lookupBranchOf(b.Input, b.Exprs); len(lookups[i].inputs) == 0 {
			continue
		}
		if first, ok := lookups[i].inputs[0].(*plan.Scan); ok && len(byTable[first.Table]) < mostGroups {
			byTable[first.Table] = append(byTable[first.Table], lookups[i])
		}
	}
	for _, peers := range byTable {
		for again := len(peers) > 1; again; {
			again = slices.ContainsFunc(peers, func(rest *lookupBranch) bool { return rest.mergeInto(peers) })
		}
	}
	var merged []plan.Branch
	for i, b := range lookups {
		switch {
		case b.isMerged:
			o.fire("mergeLookups")
		case b.hasGrown:
			merged = append(merged, b.branch())
		default:
			merged = append(merged, branches[i])
		}
	}
	return merged
}

// A lookupBranch is a branch of a union: a product, left joined with others.
type lookupBranch struct {
	product
	optional []product
	exprs    []plan.Expr
	// isMerged is set once another branch has taken its rows, and hasGrown once it has taken another's.
	isMerged, hasGrown bool
}

func lookupBranchOf(n plan.Node, exprs []plan.Expr) *lookupBranch {
	outer, ok := n.(*plan.LeftJoin)
	if !ok {
		return &lookupBranch{product: productOf(n), exprs: exprs}
	}
	b := lookupBranchOf(outer.Left, exprs)
	b.optional = append(b.optional, productOf(plan.Filter(outer.Right, outer.Conds...)))
	return b
}

// mergeInto finds the peer that has the rows which one of b's NOT EXISTS leaves out, and gives it b's.
func (b *lookupBranch) mergeInto(peers []*lookupBranch) bool {
	for _, cond := range b.conds {
		not, ok := plan.As(cond, plan.OpNot)
		if !ok || b.isMerged {
			continue
		}
		absent, ok := not.Args[0].(*plan.Exists)
		if !ok || !staysInOneDatabase(&plan.Join{Inputs: b.inputs, Conds: b.conds}) {
			continue
		}
		others := slices.DeleteFunc(slices.Clone(b.conds), func(other plan.Expr) bool { return newMatcher().sameExpr(cond, other) })
		if slices.ContainsFunc(peers, func(found *lookupBranch) bool { return found.take(b, others, productOf(absent.Input)) }) {
			b.isMerged = true
			return true
		}
	}
	return false
}

// take adds the rows of rest, if b is rest under some conditions and joined with a lookup.
func (b *lookupBranch) take(rest *lookupBranch, conds []plan.Expr, lookup product) bool {
	if b.isMerged || len(b.inputs) != len(rest.inputs)+len(lookup.inputs) || len(b.optional) != len(rest.optional) {
		return false
	}
	witness, m := lookup.witness(), newMatcher()
	joined := &plan.Join{Inputs: slices.Concat(rest.inputs, lookup.inputs), Conds: slices.Concat(conds, lookup.conds)}
	if witness == nil || !m.sameProduct(productOf(dropImpliedConditions(joined)), b.product) || !slices.EqualFunc(rest.optional, b.optional, m.sameProduct) {
		return false
	}
	b.product, lookup = m.rename(product{rest.inputs, conds}), m.rename(lookup)
	b.optional, b.exprs, b.hasGrown = append(b.optional, lookup), slices.Clone(b.exprs), true
	found, padded := plan.NotNull(m.cols[witness]), plan.SetOf(lookup.inputs...)
	for i, e := range b.exprs {
		switch otherwise := plan.Substitute(rest.exprs[i], m.cols); {
		case plan.IsNull(otherwise) && padded.NullWith(e):
		case plan.IsNull(e):
			b.exprs[i] = plan.When(plan.Not(found), otherwise)
		default:
			b.exprs[i] = plan.If(found, e, otherwise)
		}
	}
	return true
}

// witness returns a column that has a value in every row of p, or nil.
func (p product) witness() *plan.Col {
	for _, col := range plan.Outputs(&plan.Join{Inputs: p.inputs}) {
		if slices.ContainsFunc(p.conds, plan.ColSet{col: true}.Rejects) {
			return col
		}
	}
	return nil
}

func (b *lookupBranch) branch() plan.Branch {
	n := plan.NewJoin(b.inputs, b.conds...)
	for _, lookup := range b.optional {
		own, on := plan.Partition(lookup.conds, plan.SetOf(lookup.inputs...).Covers)
		n = &plan.LeftJoin{Left: n, Right: plan.NewJoin(lookup.inputs, own...), Conds: on}
	}
	return plan.Branch{Input: n, Exprs: b.exprs}
}
