package sql

import (
	"regexp"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

var (
	formatFunctions = setOf(`to_char to_date to_number to_timestamp`)
	// localePattern finds a translated name, or a currency, separator or sign beside digits.
	localePattern = regexp.MustCompile(`(?i)TM|[09].*[LGDS]|[LGDS].*[09]`)
	// timePattern tells the format of a time, in which those letters and digits mean other things.
	timePattern = regexp.MustCompile(`(?i)YY|HH|DD`)
	translated  = regexp.MustCompile(`(?i)TM`)
)

// readsLocale reports whether a statement may depend on lc_time, lc_numeric or lc_monetary.
func readsLocale(statement any) bool {
	found := false
	pgsql.Walk(statement, func(node any) bool {
		if call, ok := node.(*pg.FuncCall); ok && len(call.Args) == 2 && formatFunctions[pgsql.BuiltinName(call.Funcname)] {
			format := call.Args[1]
			for format.GetTypeCast() != nil {
				format = format.GetTypeCast().Arg
			}
			found = found || format.GetAConst().GetSval() == nil || isLocalized(format.GetAConst().GetSval().Sval)
		}
		return !found
	})
	return found
}

func isLocalized(format string) bool {
	if timePattern.MatchString(format) {
		return translated.MatchString(format)
	}
	return localePattern.MatchString(format)
}
