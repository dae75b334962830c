package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/pgsql"
)

// noteConditions finds out whether a WHERE or an ON could raise an error that shows a value.
func (b *binder) noteConditions(node *pg.Node, here *level) {
	isSafe := func(n *pg.Node) bool {
		if ref := n.GetColumnRef(); ref != nil {
			c := b.reference(ref, here)
			return c.origin != nil || c.outer != nil && c.outer.origin != nil
		}
		return !readsRows(n)
	}
	switch n := pgsql.Unwrap(node).(type) {
	case nil:
	case *pg.BoolExpr:
		for _, arg := range n.Args {
			b.noteConditions(arg, here)
		}
	case *pg.NullTest:
		b.mayRaise = b.mayRaise || !isSafe(n.Arg)
	case *pg.BooleanTest:
		b.noteConditions(n.Arg, here)
	case *pg.SubLink: // Its own conditions have been looked at.
		columns := b.subqueries[n].columns
		compares := isIn(n) && isSafe(n.Testexpr) && len(columns) == 1 && columns[0].origin != nil
		b.mayRaise = b.mayRaise || !b.isPlain(n.Subselect.GetSelectStmt()) || !compares && n.SubLinkType != pg.SubLinkType_EXISTS_SUBLINK
	case *pg.A_Expr:
		operator := pgsql.BuiltinName(n.Name)
		_, compares := operators[operator]
		compares = compares || operator == "<>" || isBetween(n)
		isLike := (n.Kind == pg.A_Expr_Kind_AEXPR_LIKE || n.Kind == pg.A_Expr_Kind_AEXPR_ILIKE) && !readsRows(n.Rexpr)
		// An array literal in a column would be parsed, and so could fail.
		isPlain := n.Kind == pg.A_Expr_Kind_AEXPR_OP || !readsRows(n.Rexpr)
		b.mayRaise = b.mayRaise || readsRows(node) && (!compares && !isLike || !isPlain || !isSafe(n.Lexpr) || !isSafe(n.Rexpr))
	default:
		b.mayRaise = b.mayRaise || !isSafe(node)
	}
}

func readsRows(n *pg.Node) (reads bool) {
	if n == nil {
		return false
	}
	pgsql.Walk(n, func(node any) bool {
		switch node.(type) {
		case *pg.ColumnRef, *pg.SubLink:
			reads = true
		}
		return !reads
	})
	return reads
}

// computesEarly reports whether PostgreSQL might compute something, other than a
// WHERE or an ON, for a row before the joins and conditions of its relation are done with it.
func computesEarly(root any) bool {
	early, hasOuterJoin, computes := false, false, false
	pgsql.Walk(root, func(node any) bool {
		switch n := node.(type) {
		case *pg.RangeSubselect:
			early = early || n.Lateral
		case *pg.RangeFunction:
			early = early || slices.ContainsFunc(n.Functions, readsRows)
		case *pg.JoinExpr:
			hasOuterJoin = hasOuterJoin || n.Jointype != pg.JoinType_JOIN_INNER
		case *pg.SelectStmt:
			early = early || slices.ContainsFunc(pgsql.Conjuncts(n.HavingClause), func(c *pg.Node) bool { return !comparesAggregate(c) })
			computes = computes || node != root && slices.ContainsFunc(n.TargetList, func(t *pg.Node) bool {
				return t.GetResTarget().Val.GetColumnRef() == nil
			})
		}
		return !early
	})
	return early || hasOuterJoin && computes
}

// comparesAggregate reports whether a condition of HAVING must wait for the groups.
func comparesAggregate(cond *pg.Node) bool {
	name := pgsql.BuiltinName(cond.GetAExpr().GetLexpr().GetFuncCall().GetFuncname())
	return cond.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_OP && slices.Contains([]string{"count", "sum", "avg", "min", "max"}, name)
}
