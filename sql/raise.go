package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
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
		if compares {
			b.noteCompared(here, columns, n.Testexpr)
		}
	case *pg.A_Expr:
		operator := pgsql.BuiltinName(n.Name)
		_, compares := operators[operator]
		compares = compares || operator == "<>" || isBetween(n)
		isLike := (n.Kind == pg.A_Expr_Kind_AEXPR_LIKE || n.Kind == pg.A_Expr_Kind_AEXPR_ILIKE) && isWholePattern(n.Rexpr)
		// An array literal in a column would be parsed, and so could fail.
		isPlain := n.Kind == pg.A_Expr_Kind_AEXPR_OP || !readsRows(n.Rexpr)
		b.mayRaise = b.mayRaise || readsRows(node) && (!compares && !isLike || !isPlain || !isSafe(n.Lexpr) || !isSafe(n.Rexpr))
		b.noteCompared(here, nil, n.Lexpr, n.Rexpr)
	default:
		b.mayRaise = b.mayRaise || !isSafe(node)
	}
}

// isWholePattern reports whether a pattern of LIKE is certain not to end in its
// escape character. That is an error, but only for a row that matches the rest.
func isWholePattern(n *pg.Node) bool {
	text := n.GetAConst().GetSval()
	return text != nil && !strings.HasSuffix(text.Sval, `\`)
}

// noteHaving looks for a condition that need not wait for the groups, and so may become part of WHERE.
func (b *binder) noteHaving(clause *pg.Node, here *level) {
	for _, cond := range pgsql.Conjuncts(clause) {
		e := cond.GetAExpr()
		b.mayRaise = b.mayRaise || e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || !b.isOwnAggregate(e.GetLexpr().GetFuncCall(), here)
	}
}

// isOwnAggregate reports whether a call is certain to be an aggregate of this
// level. One that reads only the columns of a level further out is a constant here.
func (b *binder) isOwnAggregate(call *pg.FuncCall, here *level) bool {
	if call.GetOver() != nil || !slices.Contains([]string{"count", "sum", "avg", "min", "max"}, pgsql.BuiltinName(call.GetFuncname())) {
		return false
	}
	return here.outer == nil || call.AggStar && call.AggFilter == nil ||
		slices.ContainsFunc(call.Args, func(arg *pg.Node) bool { return b.operand(arg, here).origin != nil })
}

// A parallel plan may sort a table before it joins it, and so computes the keys of ORDER BY,
// GROUP BY, DISTINCT, a window or a set operation for rows that the join would drop.

func (b *binder) noteSorted(c column) { b.mayRaise = b.mayRaise || !c.isHarmless }

func (b *binder) noteSortedRows(t table) {
	b.mayRaise = b.mayRaise || t.isOpen
	for _, c := range t.columns {
		b.noteSorted(c)
	}
}

func (b *binder) noteWindow(w *pg.WindowDef, here *level) {
	b.mayRaise = b.mayRaise || !b.areHarmless(slices.Concat(w.GetPartitionClause(), w.GetOrderClause()), here)
}

func (b *binder) noteSortedArguments(call *pg.FuncCall, here *level) {
	b.noteWindow(call.Over, here)
	b.mayRaise = b.mayRaise || !b.areHarmless(call.AggOrder, here) || call.AggDistinct && !b.areHarmless(call.Args, here)
}

// totalFunctions fail for no value of their last argument.
var totalFunctions = []string{"date_trunc", "date_part", "extract", "lower", "upper", "length"}

// isHarmless reports whether an expression fails for no row, or is computed only after the joins.
func (b *binder) isHarmless(node any, here *level) bool {
	if wrapped, ok := node.(*pg.Node); ok {
		node = pgsql.Unwrap(wrapped)
	}
	switch n := node.(type) {
	case *pg.ColumnRef:
		return b.reference(n, here).isHarmless
	case *pg.SortBy:
		return b.isHarmless(n.Node, here)
	case *pg.FuncCall:
		if n.Over != nil { // Within an expression it could be folded away, and leave the rest to be computed early.
			return true
		}
		if last := len(n.Args) - 1; last >= 0 && slices.Contains(totalFunctions, pgsql.BuiltinName(n.Funcname)) {
			return !slices.ContainsFunc(n.Args[:last], readsRows) && b.isHarmless(n.Args[last], here)
		}
	}
	reads, waits := false, false
	pgsql.Walk(node, func(part any) bool {
		switch n := part.(type) {
		case *pg.ColumnRef, *pg.SubLink:
			reads = true
			return false
		case *pg.FuncCall:
			waits = waits || b.isOwnAggregate(n, here)
		}
		return !waits
	})
	return !reads || waits
}

func (b *binder) areHarmless(nodes []*pg.Node, here *level) bool {
	return all(nodes, func(n *pg.Node) bool { return b.isHarmless(n, here) })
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
// condition or a sort key, for a row before the joins and conditions of its relation are done with it.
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
			computes = computes || node != root && slices.ContainsFunc(n.TargetList, func(t *pg.Node) bool {
				return t.GetResTarget().Val.GetColumnRef() == nil
			})
		}
		return !early
	})
	return early || hasOuterJoin && computes
}
