package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Shippable reports whether the statement may run under the gateway's credentials, with pg_catalog as
// its search path, given the types of its parameters. Only a Select can: ask the Query of Inner for the others.
func (q *Query) Shippable(paramOIDs []uint32) bool {
	return q.shippable && !slices.ContainsFunc(paramOIDs, func(oid uint32) bool { return !allowedOIDs[oid] })
}

var allowedOIDs = func() map[uint32]bool {
	set := map[uint32]bool{}
	for _, oids := range allowedTypes {
		set[oids[0]], set[oids[1]] = true, true
	}
	delete(set, 0)
	return set
}()

// inspector checks a statement against the allowlist.
type inspector struct {
	*Query
	functions map[string][]*pg.RangeFunction // those in FROM that are not virtual, by name
}

func (q *Query) isAllowed() bool {
	s := q.core
	for i := s.from; i < s.to; i++ {
		// Before version 15, 0x1F and 1_000 are a number and an alias.
		kind := s.script.Tokens[i].Kind
		if (kind == pg.Token_ICONST || kind == pg.Token_FCONST) && strings.ContainsAny(s.script.Slice(i, i+1), "_xXoObB") {
			return false
		}
	}
	return q.firstRefused() == nil
}

// firstRefused returns a node that the allowlist does not have, or nil.
func (q *Query) firstRefused() (refused any) {
	s := q.core
	in := inspector{q, map[string][]*pg.RangeFunction{}}
	pgsql.Walk(s.node, func(node any) bool {
		if n, ok := node.(*pg.RangeFunction); ok && !q.isVirtual(n) {
			in.functions[itemName(n)] = append(in.functions[itemName(n)], n)
		}
		return true
	})
	pgsql.Walk(s.node, func(node any) bool {
		if refused == nil && !in.allows(node) {
			refused = node
		}
		return refused == nil
	})
	return refused
}

func (q *Query) isVirtual(item any) bool {
	_, ok := q.indexOf[item]
	return ok
}

// allows judges one node, and not those below it.
func (in inspector) allows(node any) bool {
	switch n := node.(type) {
	case *pg.SelectStmt, *pg.WithClause, *pg.CommonTableExpr, *pg.CTESearchClause, *pg.CTECycleClause,
		*pg.ResTarget, *pg.RangeSubselect, *pg.JoinExpr, *pg.Alias, *pg.ColumnDef, *pg.WindowDef, *pg.GroupingSet,
		*pg.A_Const, *pg.ParamRef, *pg.TypeCast, *pg.BoolExpr, *pg.NullTest, *pg.BooleanTest, *pg.CaseExpr, *pg.CaseWhen,
		*pg.CoalesceExpr, *pg.MinMaxExpr, *pg.GroupingFunc, *pg.RowExpr, *pg.A_ArrayExpr, *pg.A_Indices, *pg.NamedArgExpr,
		*pg.List, *pg.String, *pg.Integer, *pg.A_Star:
		return true
	case *pg.RangeVar:
		return in.isVirtual(n) || in.cteOf[n] != nil
	case *pg.RangeFunction: // allowsColumn relies on knowing its name.
		return n.Alias != nil || n.Functions[0].GetList().Items[0].GetFuncCall() != nil
	case *pg.FuncCall:
		return isAllowedFunction(pgsql.BuiltinName(n.Funcname)) || virtualFunction(n) != ""
	case *pg.A_Expr:
		return isBetween(n) || allowedOperators[pgsql.BuiltinName(n.Name)]
	case *pg.SubLink:
		return len(n.OperName) == 0 || allowedOperators[pgsql.BuiltinName(n.OperName)]
	case *pg.SortBy:
		return len(n.UseOp) == 0 || allowedOperators[pgsql.BuiltinName(n.UseOp)]
	case *pg.TypeName:
		_, ok := allowedTypes[pgsql.BuiltinName(n.Names)]
		return ok && !n.Setof && !n.PctType && !slices.ContainsFunc(n.Typmods, func(m *pg.Node) bool { return m.GetAConst().GetIval() == nil })
	case *pg.CollateClause:
		return allowedCollations[pgsql.BuiltinName(n.Collname)]
	case *pg.SQLValueFunction:
		return isClock(n)
	case *pg.ColumnRef:
		return in.allowsColumn(n)
	case *pg.A_Indirection: // (x).f calls f(x) unless x has such a field.
		return !slices.ContainsFunc(pgsql.Names(n.Indirection), func(field string) bool { return !isHarmlessField(field) })
	}
	return false
}

// allowsColumn guards against t.f, which calls f(t) if t has no such column. Mostly t is a row, which few
// functions take. But a function in FROM may give a bare string, and then t.pg_read_file would read a file.
func (in inspector) allowsColumn(n *pg.ColumnRef) bool {
	if len(n.Fields) == 1 {
		return true
	}
	names := pgsql.Names(n.Fields)
	table, field := names[len(names)-2], names[len(names)-1]
	if len(names) > 2 && !in.isRewritten(n) {
		return false // The error would tell whether the source has such a table.
	}
	if isHarmlessField(field) {
		return true
	}
	for _, function := range in.functions[table] {
		if !hasColumn(function, field) {
			return false
		}
	}
	return !rowFunctions[field] && !strings.HasPrefix(field, "pg_")
}

func (q *Query) isRewritten(n *pg.ColumnRef) bool {
	return slices.ContainsFunc(q.edits, func(e pgsql.Edit) bool { return e.Start == int(n.Location) })
}

// isHarmlessField reports whether selecting a field is allowed even if that turns out to be a call.
func isHarmlessField(name string) bool {
	return name == "" || fieldNames[name] || isAllowedFunction(name)
}

func isAllowedFunction(name string) bool {
	_, ok := allowedFunctions[name]
	return ok
}

// hasColumn reports whether a function in FROM is certain to have a column.
func hasColumn(n *pg.RangeFunction, name string) bool {
	if slices.ContainsFunc(n.Coldeflist, func(c *pg.Node) bool { return c.GetColumnDef().Colname == name }) {
		return true
	}
	if listed := n.Alias.GetColnames(); len(listed) > 0 {
		return slices.Contains(pgsql.Names(listed), name)
	}
	return isSeries(n) && name == itemName(n)
}

// isSeries reports whether a function in FROM is generate_series, whose one column is named by the alias.
func isSeries(n *pg.RangeFunction) bool {
	call := n.Functions[0].GetList().Items[0].GetFuncCall()
	return len(n.Functions) == 1 && pgsql.BuiltinName(call.GetFuncname()) == "generate_series"
}

func isBetween(n *pg.A_Expr) bool {
	return n.Kind >= pg.A_Expr_Kind_AEXPR_BETWEEN && n.Kind <= pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM
}

func isClock(n *pg.SQLValueFunction) bool {
	return n.Op >= pg.SQLValueFunctionOp_SVFOP_CURRENT_DATE && n.Op <= pg.SQLValueFunctionOp_SVFOP_LOCALTIMESTAMP_N
}

func readsClock(statement any) bool {
	found := false
	pgsql.Walk(statement, func(node any) bool {
		switch n := node.(type) {
		case *pg.SQLValueFunction:
			found = found || isClock(n)
		case *pg.FuncCall:
			found = found || clockFunctions[pgsql.BuiltinName(n.Funcname)] && len(n.Args) < 2
		}
		return !found
	})
	return found
}
