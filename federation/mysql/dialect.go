package mysql

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlsource"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The server rounds a decimal that has more digits than these, and says nothing.
const mostDigits, mostScale, integerDigits = 65, 30, 19

// A dialect is MySQL's SQL. Text is computed with as the bytes of its UTF-8, which no collation
// touches and which sort by code point. An instant is its time in UTC, the zone of every session.
type dialect struct{ *DB }

type value = sqlsource.Value

var sqlOf, verbatim = sqlsource.SQL, sqlsource.Verbatim

func (db *DB) source() sqlsource.Source { return sqlsource.Source{Name: db.name, DB: dialect{db}} }

// Accept implements source.Planner.
func (db *DB) Accept(offer source.Offer) (source.Remote, bool) { return db.source().Accept(offer) }

// Scan implements source.Scanner.
func (db *DB) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	return db.source().Scan(ctx, scan)
}

// Explain implements source.Scanner.
func (db *DB) Explain(scan source.Scan) string { return db.source().Explain(scan) }

// Join implements source.Joiner, and always declines.
//
// Deprecated: Accept takes joins.
func (*DB) Join(_, _ *schema.Table, _ [][2]int) *schema.Table { return nil }

func (dialect) Quote(name string) string { return quote(name) }

func (dialect) From(table *schema.Table) string { return table.Handle.(*relation).from }

func (d dialect) LongestQuery() int {
	const header = 1 << 10
	return int(d.longestPacket.Load()) - header
}

func (dialect) Const(t schema.Type, canonical, original string) (value, bool) {
	switch t {
	case schema.Int:
		return value{SQL: verbatim(t, canonical), Digits: len(canonical)}, true
	case schema.Numeric:
		_, fraction, _ := strings.Cut(original, ".")
		return decimal(verbatim(t, original), len(strings.TrimPrefix(original, "-")), len(fraction))
	case schema.Float:
		return value{SQL: verbatim(t, canonical)}, true
	case schema.Bool:
		return value{SQL: verbatim(t, fmt.Sprint(canonical == "t"))}, true
	case schema.Text:
		return value{SQL: verbatim(t, binaryLiteral(canonical))}, true
	case schema.Date:
		return value{SQL: verbatim(t, "DATE '"+canonical+"'")}, canonical >= "0001"
	case schema.Timestamp, schema.TimestampTZ:
		return value{SQL: verbatim(t, "TIMESTAMP '"+canonical+"'"), IsRecent: canonical > "1970" && canonical < "2106"}, canonical >= "0001"
	default:
		return value{}, false
	}
}

// decimal gives a number the type DECIMAL, unless that could round it. An integer would overflow sooner.
func decimal(sql plan.Expr, digits, scale int) (value, bool) {
	if scale == 0 {
		sql = sqlOf(schema.Numeric, fmt.Sprintf("CAST($1 AS DECIMAL(%d))", min(digits, mostDigits)), sql)
	}
	return value{SQL: sql, Digits: digits, Scale: scale}, digits <= mostDigits && scale <= mostScale
}

func binaryLiteral(text string) string {
	if isPlain(text) {
		return "_binary '" + text + "'"
	}
	return fmt.Sprintf("_binary X'%x'", text)
}

func (dialect) Decode(t schema.Type, printed []byte) []byte {
	switch t {
	case schema.Bool:
		if string(printed) == "0" {
			return []byte("f")
		}
		return []byte("t")
	case schema.TimestampTZ:
		return append(bytes.Clone(printed), "+00"...)
	case schema.Bytes:
		return hex.AppendEncode([]byte(`\x`), printed)
	default:
		return printed
	}
}

func (dialect) GroupKeys(v value) []plan.Expr {
	switch {
	case v.SortsByPrefix: // The server may group by sorting.
		return []plan.Expr{v.SQL, sqlOf(schema.Text, fmt.Sprintf("IF(LENGTH($1) > %d, SHA2($1, 256), NULL)", sortedBytes/2), v.SQL)}
	case v.SQL.Type() == schema.Float: // It may tell 0 from -0.
		return []plan.Expr{sqlOf(schema.Float, "$1 + 0e0", v.SQL)}
	}
	return []plan.Expr{v.SQL}
}
