package mysql

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// cutResults says, by the number of the server's warning, why a result is not whole. The warning's own words may show a value.
var cutResults = map[int]string{
	1260: "a GROUP_CONCAT is longer than group_concat_max_len",
	1301: "a computed value is longer than max_allowed_packet",
	1931: "the query passed max_recursive_iterations, or LIMIT ROWS EXAMINED",
}

// Run implements sqlsource.Database. Only a body of the user's own can be cut short, so only then is the server asked.
func (d dialect) Run(ctx context.Context, query string, tables []*schema.Table, each func(row [][]byte) bool) error {
	var after func(*sql.Conn) error
	if slices.ContainsFunc(tables, func(t *schema.Table) bool { return strings.HasPrefix(d.From(t), "(") }) {
		after = func(conn *sql.Conn) error { return checkWhole(ctx, conn) }
	}
	var values [][]byte
	_, err := d.queryThen(ctx, query, func(row []sql.RawBytes) bool {
		values = values[:0]
		for _, value := range row {
			values = append(values, value)
		}
		return each(values)
	}, after)
	return explained(err)
}

// checkWhole fails if the server has left something out of the last result, which it tells only in a warning.
func checkWhole(ctx context.Context, conn *sql.Conn) error {
	warnings, err := conn.QueryContext(context.WithoutCancel(ctx), "SHOW WARNINGS")
	if err != nil {
		return err
	}
	defer warnings.Close()
	for warnings.Next() {
		var level, message sql.RawBytes
		var number int
		if err := warnings.Scan(&level, &number, &message); err != nil {
			return err
		}
		if cause, isCut := cutResults[number]; isCut {
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "the server cut the result short: %s (warning %d)", cause, number).
				WithHint("Raise that limit on the server.")
		}
	}
	return warnings.Err()
}
