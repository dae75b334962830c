package mysql

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// longestList keeps a query well below the server's max_allowed_packet.
const longestList = 1 << 20

// Scan implements source.Scanner.
func (db *DB) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	r, reads := scan.Table.Handle.(*relation), scan.Reads()
	return source.Stream(ctx, db.name, scan, func(out *source.Sink) error {
		var fault error
		_, err := db.query(ctx, db.Explain(scan), func(row []sql.RawBytes) bool {
			for i, at := range reads {
				c := &r.columns[at]
				if out.Row[at] = nil; row[i] != nil {
					out.Row[at] = c.convert(row[i])
				}
				switch {
				case out.Row[at] != nil:
				case scan.Table.Columns[at].NotNull:
					fault = sqlerr.New(sqlerr.NullValueNotAllowed, "the NOT NULL column %q holds NULL or a value that does not fit %s", c.name, c.typ)
					return false
				case row[i] != nil && (c.typ == schema.Text || !bytes.HasPrefix(row[i], []byte("0000-00-00"))):
					out.Warn(source.Warning(r.mappings, "a value of the column %q does not fit %s and was read as NULL", c.name, c.typ))
				}
			}
			return out.Emit()
		})
		if fault != nil {
			return fault
		}
		return explained(err)
	}), nil
}

// Explain implements source.Scanner.
func (db *DB) Explain(scan source.Scan) string {
	r := scan.Table.Handle.(*relation)
	var items, from, where []string
	for _, at := range scan.Reads() {
		items = append(items, r.columns[at].sql())
	}
	if items == nil {
		items = []string{"1"}
	}
	for i, item := range r.from {
		from = append(from, fmt.Sprintf("%s AS t%d", item, i+1))
	}
	for _, pair := range r.equal {
		where = append(where, r.columns[pair[0]].sql()+" = "+r.columns[pair[1]].sql())
	}
	allExact := true
	for _, c := range scan.Conditions {
		condition, exact := conditionOn(r.columns[c.Column], scan, c)
		if allExact = allExact && exact; condition != "" {
			where = append(where, condition)
		}
	}
	query := "SELECT " + strings.Join(items, ", ") + "\nFROM " + strings.Join(from, ", ")
	if where != nil {
		query += "\nWHERE " + strings.Join(where, " AND ")
	}
	if scan.Limit > 0 && allExact {
		query += fmt.Sprintf("\nLIMIT %d", scan.Limit)
	}
	return query
}

// conditionOn returns SQL that keeps every row that meets a condition, and whether it keeps no other.
func conditionOn(col column, scan source.Scan, c source.Condition) (condition string, exact bool) {
	exact = col.typ != schema.Text && col.typ != schema.JSON && !col.mayMisfit()
	if c.Op == source.NotNull {
		return col.sql() + " IS NOT NULL", exact || scan.Table.Columns[c.Column].NotNull
	}
	values, ok := scan.Canonicals(c)
	if !ok || !col.comparable {
		return "", false
	}
	if len(values) == 0 {
		return "FALSE", true
	}
	if col.typ == schema.Text && c.Op != source.In {
		// The bytes of UTF-8 sort by code point.
		return fmt.Sprintf("CAST(CONVERT(%s USING utf8mb4) AS BINARY) %s X'%x'", col.sql(), c.Op, values[0]), false
	}
	for i, value := range values {
		if values[i], ok = col.literal(value); !ok {
			return "", false
		}
	}
	switch list := strings.Join(values, ", "); {
	case len(list) > longestList:
		return "", false
	case len(values) > 1:
		return col.sql() + " IN (" + list + ")", exact
	default:
		return fmt.Sprintf("%s %s %s", col.sql(), c.Op, list), exact
	}
}
