package sql

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// oldestMajor is the version that has all of the allowlist but what this file names.
const oldestMajor = 12

// functionsSince lists allowed functions by the major version that brought them.
// Before version 14, EXTRACT gave double precision and not numeric.
var functionsSince = map[int]map[string]bool{
	13: setOf(`gcd gen_random_uuid is_normalized lcm min_scale normalize trim_scale`),
	14: setOf(`bit_count bit_xor date_bin extract string_to_table trim_array`),
	15: setOf(`regexp_count regexp_instr regexp_like regexp_substr`),
}

func minVersion(statement any) int {
	major := oldestMajor
	need := func(version int, isUsed bool) {
		if isUsed {
			major = max(major, version)
		}
	}
	pgsql.Walk(statement, func(node any) bool {
		switch n := node.(type) {
		case *pg.FuncCall:
			for version, names := range functionsSince {
				need(version, names[pgsql.BuiltinName(n.Funcname)])
			}
		case *pg.SelectStmt:
			need(13, n.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES)
			need(14, n.GroupDistinct)
		case *pg.JoinExpr:
			need(14, n.JoinUsingAlias != nil)
		case *pg.CTESearchClause, *pg.CTECycleClause:
			need(14, true)
		case *pg.RangeSubselect:
			need(16, n.Alias == nil)
		}
		return true
	})
	return major * 10000
}

// changedIn finds the power of a numeric, which has other digits from version 16.
func changedIn(statement any) int {
	version := 0
	pgsql.Walk(statement, func(node any) bool {
		name := ""
		switch n := node.(type) {
		case *pg.FuncCall:
			name = pgsql.BuiltinName(n.Funcname)
		case *pg.A_Expr:
			name = pgsql.BuiltinName(n.Name)
		}
		if name == "power" || name == "pow" || name == "^" {
			version = 160000
		}
		return version == 0
	})
	return version
}
