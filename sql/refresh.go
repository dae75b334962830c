package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// refreshCall reports whether a SELECT is nothing but a call of ris_refresh, as its one column or as
// its one table. It also returns the call's argument, if it has one.
func refreshCall(n *pg.SelectStmt) (isRefresh bool, name *Argument) {
	if len(n.TargetList) != 1 {
		return false, nil
	}
	target := n.TargetList[0].GetResTarget().GetVal()
	call, parts := target.GetFuncCall(), 1
	if len(n.FromClause) == 1 && slices.Equal(pgsql.Names(target.GetColumnRef().GetFields()), []string{""}) {
		if table := n.FromClause[0].GetRangeFunction(); len(table.GetFunctions()) == 1 && !table.Ordinality {
			call, parts = table.Functions[0].GetList().Items[0].GetFuncCall(), 2
		}
	}
	function := pgsql.Names(call.GetFuncname())
	if !slices.Equal(function, []string{"ris_refresh"}) && !slices.Equal(function, []string{"public", "ris_refresh"}) {
		return false, nil
	}
	pgsql.Children(n, func(any) { parts-- })
	if parts != 0 || len(call.Args) != 1 {
		return parts == 0 && len(call.Args) == 0, nil
	}
	arg := call.Args[0]
	if cast := arg.GetTypeCast(); cast != nil && slices.Contains([]string{"text", "varchar"}, plainTypeName(cast.TypeName)) {
		arg = cast.Arg
	}
	if arg.GetParamRef() == nil && arg.GetAConst().GetSval() == nil {
		return false, nil
	}
	return true, &Argument{Text: arg.GetAConst().GetSval().GetSval(), Param: int(arg.GetParamRef().GetNumber())}
}
