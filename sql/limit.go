package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// limit is a LIMIT and an OFFSET before their parameters are known. Without a count it is LIMIT 0.
type limit struct{ count, offset *pg.Node }

// top is a Top before its parameters are known.
type top struct {
	limit
	order []SortKey
}

// A flow says that each row of a table comes from one row of a relation, in the same order.
type flow struct {
	*Need
	relation int
	// isFiltered is set if rows are dropped, all by the relation's Filters. isCut is set if a LIMIT drops some.
	isFiltered, isCut bool
}

// through returns the flow that is left after a WHERE, which may be made of filters alone.
func (f flow) through(where *pg.Node, isFilters bool) flow {
	if !isFilters {
		return flow{}
	}
	f.isFiltered = f.isFiltered || where != nil
	return f
}

// limit notes how few rows of its input a SELECT reads, and returns its own flow.
func (b *binder) limit(n *pg.SelectStmt, input, output table, here *level) flow {
	if count := n.LimitCount.GetAConst().GetIval(); count != nil && count.Ival == 0 || isFalse(n.WhereClause) {
		for _, need := range input.owns {
			need.limits = append(need.limits, limit{})
		}
	}
	f, own := input.flow, limit{n.LimitCount, n.LimitOffset}
	if f.Need == nil || !keepsRows(n) {
		return flow{}
	}
	switch order, isPlain := b.order(n, output, here); {
	case n.LimitCount == nil || n.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES:
	case len(n.SortClause) == 0 && !f.isFiltered:
		f.limits = append(f.limits, own)
	case isPlain && !f.isCut:
		f.top = &top{own, order}
	}
	if n.LimitOffset != nil || len(n.SortClause) > 0 {
		return flow{}
	}
	f.isCut = f.isCut || n.LimitCount != nil
	return f
}

// order returns the keys of ORDER BY, if each is a virtual column as it is.
func (b *binder) order(n *pg.SelectStmt, output table, here *level) (keys []SortKey, ok bool) {
	for _, item := range n.SortClause {
		by := item.GetSortBy()
		c := b.keyColumn(by.Node, output, here, false)
		if !c.isFilterable || by.SortbyDir == pg.SortByDir_SORTBY_USING || b.typeOf(c) == schema.JSON {
			return nil, false
		}
		key := SortKey{Column: c.origin.Column, Descending: by.SortbyDir == pg.SortByDir_SORTBY_DESC}
		key.NullsFirst = by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST || key.Descending && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
		keys = append(keys, key)
	}
	return keys, true
}

// isFalse recognises the conditions with which tools ask for a query's columns and no rows.
func isFalse(clause *pg.Node) bool {
	return slices.ContainsFunc(pgsql.Conjuncts(clause), func(n *pg.Node) bool {
		if constant := n.GetAConst().GetBoolval(); constant != nil {
			return !constant.Boolval
		}
		e := n.GetAExpr()
		l, r := e.GetLexpr().GetAConst().GetIval(), e.GetRexpr().GetAConst().GetIval()
		if e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || l == nil || r == nil {
			return false
		}
		op := pgsql.BuiltinName(e.Name)
		return op == "=" && l.Ival != r.Ival || op == "<>" && l.Ival == r.Ival
	})
}
