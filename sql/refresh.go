package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// isRefresh reports whether a SELECT is nothing but a call of ris_refresh, as its one column or as its one table.
func isRefresh(n *pg.SelectStmt) bool {
	if len(n.TargetList) != 1 {
		return false
	}
	target := n.TargetList[0].GetResTarget().GetVal()
	call, parts := target.GetFuncCall(), 1
	if len(n.FromClause) == 1 && slices.Equal(pgsql.Names(target.GetColumnRef().GetFields()), []string{""}) {
		if table := n.FromClause[0].GetRangeFunction(); len(table.GetFunctions()) == 1 && !table.Ordinality {
			call, parts = table.Functions[0].GetList().Items[0].GetFuncCall(), 2
		}
	}
	name := pgsql.Names(call.GetFuncname())
	if !slices.Equal(name, []string{"ris_refresh"}) && !slices.Equal(name, []string{"public", "ris_refresh"}) {
		return false
	}
	pgsql.Children(n, func(any) { parts-- })
	return parts == 0 && len(call.Args) == 0
}
