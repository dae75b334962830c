package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Equality compares columns of two relations, in USING or in a conjunct with = or IN (SELECT …). Were the
// relations given more columns, the statement would not notice, and could compare those instead.
type Equality struct {
	Left, Right ColumnRef
	// Probed, unless it is nil, is the one of them whose relation a subquery reads again for each value of the other.
	// That relation may leave out the rows with any other value.
	Probed *ColumnRef

	spans    [2]span
	reaches  [2]reach
	isListed bool       // the right one is a select list
	using    *usingPair // in the place of spans
}

// A link is an equality in a subquery's WHERE between a column of the level around it and one of its own.
type link struct{ outer, inner column }

// equality notes what follows from a conjunct that says that two expressions are equal.
func (b *binder) equality(e *pg.A_Expr, here *level, preserved []table) (links []link) {
	sides := [2]column{b.operand(e.Lexpr, here), b.operand(e.Rexpr, here)}
	b.equate(sides[0], sides[1], preserved)
	var probed *ColumnRef
	for side, c := range sides {
		inner := sides[1-side]
		if c.outer == nil || !b.haveOneType(*c.outer, inner) {
			continue
		}
		// The subquery is asked only about the values that the outer relation has.
		if sides[side] = *c.outer; b.mayFilter(inner, preserved) {
			b.Joins = append(b.Joins, Join{*c.outer.origin, *inner.origin, true})
			probed = inner.origin
		}
		if c.level == here.outer {
			links = append(links, link{*c.outer, inner})
		}
	}
	noted := len(b.Equalities)
	b.noteEquality(sides, e.Lexpr, e.Rexpr, false)
	if probed != nil && b.rereads {
		b.Probed = append(b.Probed, probed.Relation)
		if len(b.Equalities) > noted {
			b.Equalities[noted].Probed = probed
		}
	}
	return links
}

// correlated binds a subquery that can see the level around it. Unless rereads is set, PostgreSQL can make a join of it.
func (b *binder) correlated(query *pg.SelectStmt, outer *level, rereads bool) table {
	before := b.rereads
	b.rereads = rereads
	defer func() { b.rereads = before }()
	return b.selection(query, outer)
}

// semiJoin notes what follows from a conjunct that is IN (SELECT …) or EXISTS.
func (b *binder) semiJoin(n *pg.SubLink, here *level, preserved []table) {
	query, t := n.Subselect.GetSelectStmt(), b.subqueries[n]
	if !b.isPlain(query) {
		return
	}
	if isIn(n) && len(t.columns) == 1 && !t.isOpen {
		sides := [2]column{b.operand(n.Testexpr, here), t.columns[0]}
		b.equate(sides[0], sides[1], preserved)
		target := query.TargetList[0].GetResTarget().Val
		if ref := target.GetColumnRef(); ref != nil && !isStar(ref) && !b.isInBrackets(b.nameSpan(ref)) {
			b.noteEquality(sides, n.Testexpr, target, true)
		}
	}
	if isIn(n) || n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK {
		for _, l := range t.links {
			if b.mayFilter(l.outer, preserved) {
				b.Joins = append(b.Joins, Join{*l.inner.origin, *l.outer.origin, true})
			}
		}
	}
}

func isIn(n *pg.SubLink) bool {
	return n.SubLinkType == pg.SubLinkType_ANY_SUBLINK && (len(n.OperName) == 0 || pgsql.BuiltinName(n.OperName) == "=")
}

func isStar(ref *pg.ColumnRef) bool { return ref.Fields[len(ref.Fields)-1].GetAStar() != nil }

// isPlain reports whether a subquery only picks columns and constants from virtual relations that it joins and filters.
func (b *binder) isPlain(n *pg.SelectStmt) bool {
	var isRelations func(item *pg.Node) bool
	isRelations = func(item *pg.Node) bool {
		if join := item.GetJoinExpr(); join != nil {
			return isRelations(join.Larg) && isRelations(join.Rarg)
		}
		return b.isVirtual(pgsql.Unwrap(item))
	}
	isPicked := func(item *pg.Node) bool {
		value := item.GetResTarget().Val
		return value.GetColumnRef() != nil || isOperand(value)
	}
	return len(n.FromClause) > 0 && all(n.FromClause, isRelations) && all(n.TargetList, isPicked) &&
		n.WithClause == nil && n.HavingClause == nil && len(n.GroupClause)+len(n.SortClause)+len(n.WindowClause) == 0 &&
		all(n.DistinctClause, func(item *pg.Node) bool { return item.GetNode() == nil }) && !readsRows(n.LimitCount) && n.LimitOffset == nil
}

func all[T any](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}

func (b *binder) noteEquality(sides [2]column, left, right *pg.Node, isListed bool) {
	if l, r := sides[0], sides[1]; b.mayCompareKeys(l, r) {
		b.Equalities = append(b.Equalities, Equality{
			Left: *l.origin, Right: *r.origin, isListed: isListed,
			spans:   [2]span{b.nameSpan(left.GetColumnRef()), b.nameSpan(right.GetColumnRef())},
			reaches: [2]reach{b.reachOf(l), b.reachOf(r)},
		})
	}
}

func (b *binder) mayCompareKeys(l, r column) bool {
	return l.isDirect && r.isDirect && b.haveOneType(l, r) && l.origin.Relation != r.origin.Relation
}

func (b *binder) haveOneType(l, r column) bool {
	return l.isFilterable && r.isFilterable && b.typeOf(l) == b.typeOf(r)
}

func (b *binder) equate(l, r column, preserved []table) {
	if !b.haveOneType(l, r) || l.origin.Relation == r.origin.Relation {
		return
	}
	switch left, right := b.mayFilter(l, preserved), b.mayFilter(r, preserved); {
	case right:
		b.Joins = append(b.Joins, Join{*l.origin, *r.origin, !left})
	case left:
		b.Joins = append(b.Joins, Join{*r.origin, *l.origin, true})
	}
}
