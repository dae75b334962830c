package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A cut restates the later clauses of a SELECT over an island that holds the earlier ones.
type cut struct {
	*blocks
	outputs
	here *frame
	// named is the select list, whose names and numbers other clauses may use.
	named    []target
	isFailed bool
}

func (b *blocks) newCut(n *pg.SelectStmt, here *frame) *cut {
	c := &cut{blocks: b, outputs: outputs{query: &plan.Query{}}, here: here}
	named, ok := b.expanded(n, here)
	c.named, c.isFailed, here.joinsSubqueries = named, !ok, false
	for _, t := range named {
		var value *pg.Node
		if t.node == nil {
			value = c.column(here.read(t.field))
		} else {
			value = c.expression(t.node)
		}
		c.targets = append(c.targets, pg.MakeResTargetNodeWithNameAndVal(t.name, value, 0))
	}
	return c
}

// cutAfterGroups lifts a SELECT up to its aggregates, and as much of HAVING as it can.
func (b *blocks) cutAfterGroups(n *pg.SelectStmt) *pg.SelectStmt {
	b.definedIn = map[*pg.CommonTableExpr]*frame{}
	if !isGrouped(n) {
		return nil
	}
	here := b.groups(n, b.rows(n, nil))
	if here == nil {
		return nil
	}
	conds, rest := b.conjuncts(n.HavingClause, here)
	return b.newCut(n, here).finish(n, conds, rest)
}

// cutAfterJoins lifts the FROM of a SELECT, and as much of its WHERE as it can. A relation by itself is left to narrow.
func (b *blocks) cutAfterJoins(n *pg.SelectStmt) *pg.SelectStmt {
	b.definedIn = map[*pg.CommonTableExpr]*frame{}
	here := b.from(n, nil)
	if here == nil || hasGroupingSets(n) {
		return nil
	}
	here.joinsSubqueries = true
	conds, rest := b.conjuncts(n.WhereClause, here)
	if len(b.island(&plan.Query{Branch: plan.Branch{Input: plan.Filter(here.node, conds...)}}).Relations) < 2 {
		return nil
	}
	c := b.newCut(n, here)
	having, groups := c.expression(n.HavingClause), c.groupKeys(n)
	cut := c.finish(n, conds, rest)
	if cut != nil {
		cut.HavingClause, cut.GroupClause, cut.GroupDistinct = having, groups, n.GroupDistinct
	}
	return cut
}

// groupKeys restates GROUP BY. It adds the columns that the statement may read because it groups by their primary key.
func (c *cut) groupKeys(n *pg.SelectStmt) (keys []*pg.Node) {
	var primaryKeys []plan.Expr
	for _, item := range n.GroupClause {
		if key := c.groupKey(n, item, c.here); key != nil {
			primaryKeys = append(primaryKeys, key.expr)
		}
		if names := pgsql.Names(item.GetColumnRef().GetFields()); len(names) == 1 && c.here.column(item.GetColumnRef()) == nil {
			_, isInput := c.here.find(names)
			c.isFailed = c.isFailed || isInput || outputOf(item, c.named) < 0
			keys = append(keys, item)
			continue
		}
		keys = append(keys, c.expression(item))
	}
	for _, f := range c.here.fields {
		isRead := func(ref *pg.ColumnRef) bool {
			return isStar(ref) || pgsql.Names(ref.Fields)[len(ref.Fields)-1] == f.name
		}
		isDependent := f.primaryKey != nil && slices.Contains(primaryKeys, f.primaryKey) && (f.value == nil || f.value.expr != f.primaryKey)
		if isDependent && slices.ContainsFunc(referencesIn(afterGrouping(n)), isRead) {
			keys = append(keys, c.column(f.value))
		}
	}
	return keys
}

func referencesIn(nodes []*pg.Node) (refs []*pg.ColumnRef) {
	for _, node := range nodes {
		pgsql.Walk(node, func(part any) bool {
			if ref, ok := part.(*pg.ColumnRef); ok {
				refs = append(refs, ref)
			}
			return true
		})
	}
	return refs
}

// finish returns the SELECT that is left, given the conjuncts of its last condition that were lifted, and the others.
func (c *cut) finish(n *pg.SelectStmt, conds []plan.Expr, rest []*pg.Node) *pg.SelectStmt {
	// A conjunct that is left might be what keeps a lifted one from raising an error.
	if len(rest) > 0 && slices.ContainsFunc(conds, plan.CanRaise) {
		return nil
	}
	left := newSelect(c.targets)
	for _, conjunct := range rest {
		left.WhereClause = both(left.WhereClause, c.expression(conjunct))
	}
	for _, item := range n.SortClause {
		by := item.GetSortBy()
		sortBy := &pg.SortBy{Node: c.sortKey(by.Node), SortbyDir: by.SortbyDir, SortbyNulls: by.SortbyNulls, UseOp: by.UseOp}
		left.SortClause = append(left.SortClause, &pg.Node{Node: &pg.Node_SortBy{SortBy: sortBy}})
	}
	for _, item := range n.DistinctClause {
		left.DistinctClause = append(left.DistinctClause, c.sortKey(item))
	}
	for _, window := range n.WindowClause {
		left.WindowClause = append(left.WindowClause, c.expression(window))
	}
	left.LimitCount, left.LimitOffset, left.LimitOption = n.LimitCount, n.LimitOffset, n.LimitOption
	if c.isFailed || readsRows(n.LimitCount) || readsRows(n.LimitOffset) {
		return nil
	}
	c.query.Input = plan.Filter(c.here.node, conds...)
	left.FromClause = []*pg.Node{c.stand(&c.outputs)}
	return left
}

// both joins conditions as the parser does. The first may be nil.
func both(first, second *pg.Node) *pg.Node {
	if first == nil {
		return second
	}
	return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, append(pgsql.Conjuncts(first), second), 0)
}

func (c *cut) sortKey(item *pg.Node) *pg.Node {
	if outputOf(item, c.named) >= 0 {
		return item
	}
	return c.expression(item)
}

// expression returns an expression that reads the island's columns in the place of its own columns, aggregates and keys.
func (c *cut) expression(root *pg.Node) *pg.Node {
	if root.GetNode() == nil {
		return root
	}
	return pgsql.Rebuild(root, func(part any) any {
		node, _ := part.(*pg.Node)
		call := node.GetFuncCall()
		switch {
		case node.GetColumnRef() != nil:
			return c.column(c.here.column(node.GetColumnRef()))
		case node.GetSubLink() != nil:
			return c.column(nil)
		case c.here.input == nil || node.GetNode() == nil:
			return nil
		}
		if s := c.grouped(node, c.here); s != nil {
			return c.column(s)
		}
		isOfRows := call != nil && call.Over == nil && !allowedFunctions[pgsql.BuiltinName(call.Funcname)].isScalar
		if isOfRows || node.GetGroupingFunc() != nil || node.GetJsonArrayAgg() != nil || node.GetJsonObjectAgg() != nil || node.GetAIndirection() != nil {
			return c.column(nil)
		}
		return nil
	})
}

// column makes a scalar a column of the island. Without one the cut fails.
func (c *cut) column(s *scalar) *pg.Node {
	e := c.lifter(c.here).own(s)
	if e == nil {
		c.isFailed = true
		return truth()
	}
	return c.shared(e, s.oid)
}
