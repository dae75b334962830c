package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// guardedParts returns the parts of a statement that PostgreSQL may never compute, because a constant beside
// them settles the matter: the 100 / $1 of CASE WHEN $1 = 0 THEN 0 ELSE n * (100 / $1) END. Asking
// the session for the value of such a part could raise an error that the statement itself does not.
func guardedParts(statement any) map[any]bool {
	guarded := map[any]bool{}
	mark := func(nodes ...*pg.Node) {
		for _, node := range nodes {
			if node == nil {
				continue
			}
			pgsql.Walk(node, func(part any) bool {
				guarded[part] = true
				return true
			})
		}
	}
	markIfLate := func(node *pg.Node) {
		if node != nil && failsLate(node) {
			mark(node)
		}
	}
	pgsql.Walk(statement, func(part any) bool {
		if guarded[part] {
			return false
		}
		switch n := part.(type) {
		case *pg.RangeSubselect:
			for _, target := range n.Subquery.GetSelectStmt().GetTargetList() {
				markIfLate(target.GetResTarget().Val)
			}
		case *pg.CaseExpr:
			markIfLate(n.Defresult)
			for _, when := range n.Args {
				markIfLate(when.GetCaseWhen().Result)
			}
			if at := slices.IndexFunc(n.Args, func(when *pg.Node) bool { return isSettled(n, when.GetCaseWhen()) }); at >= 0 {
				mark(n.Args[at].GetCaseWhen().Result, n.Defresult)
				mark(n.Args[at+1:]...)
			}
		case *pg.CoalesceExpr:
			if at := slices.IndexFunc(n.Args, isStable); at >= 0 {
				mark(n.Args[at+1:]...)
			}
		case *pg.BoolExpr:
			mark(guardedOperands(n)...)
		case *pg.SubLink:
			if n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK {
				mark(n.Subselect.GetSelectStmt().GetTargetList()...)
			}
		}
		return true
	})
	return guarded
}

func isSettled(c *pg.CaseExpr, when *pg.CaseWhen) bool {
	return isStable(when.Expr) && (c.Arg == nil || isStable(c.Arg))
}

// guardedOperands returns those that follow a constant. Tools begin a list of conditions with
// 1 = 1, so after AND only a test of a parameter counts, and only for the operands that use one.
func guardedOperands(n *pg.BoolExpr) []*pg.Node {
	isOr := n.Boolop == pg.BoolExprType_OR_EXPR
	at := slices.IndexFunc(n.Args, func(arg *pg.Node) bool { return isStable(arg) && (isOr || hasParameter(arg)) })
	if at < 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(n.Args[at+1:]), func(arg *pg.Node) bool { return !isOr && !hasParameter(arg) })
}

func hasParameter(node *pg.Node) bool {
	return hasPart(node, func(part any) bool {
		_, isParameter := part.(*pg.ParamRef)
		return isParameter
	})
}

// failsLate reports whether an expression may raise an error that PostgreSQL leaves until a row needs its value,
// as it does not compute it while planning: a setting that is missing, or a cast of what is already text.
func failsLate(node *pg.Node) bool {
	return hasPart(node, func(part any) bool {
		call, _ := part.(*pg.FuncCall)
		cast, _ := part.(*pg.TypeCast)
		return pgsql.BuiltinName(call.GetFuncname()) == "current_setting" || isStable(node) && cast.GetArg().GetTypeCast() != nil
	})
}

// hasPart reports whether a part of a statement or an expression passes a test.
func hasPart(root any, test func(part any) bool) (found bool) {
	pgsql.Walk(root, func(part any) bool {
		found = found || test(part)
		return !found
	})
	return found
}
