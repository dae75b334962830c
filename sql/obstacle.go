package sql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Obstacle names what keeps a SELECT without parameters from being shipped, or returns nothing if it can be.
func (q *Query) Obstacle() string {
	if q.shippable {
		return ""
	}
	dotted := func(names []*pg.Node) string { return strings.Join(pgsql.Names(names), ".") }
	switch n := q.firstRefused().(type) {
	case *pg.FuncCall:
		return "the function " + dotted(n.Funcname)
	case *pg.A_Expr:
		return "the operator " + dotted(n.Name)
	case *pg.TypeName:
		return "the type " + dotted(n.Names)
	case *pg.CollateClause:
		return "the collation " + dotted(n.Collname)
	case *pg.RangeVar:
		return "the table " + n.Relname + ", which only the engine has"
	case *pg.SQLValueFunction:
		return strings.ToLower(strings.TrimPrefix(n.Op.String(), "SVFOP_"))
	}
	return "something that is not on the allowlist"
}
