package mysql

import (
	"bytes"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/sources/sqlsource"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Column implements sqlsource.Dialect.
func (dialect) Column(table *schema.Table, at int, stored plan.Expr) sqlsource.Column {
	r := table.Handle.(*relation)
	c := r.columns[at]
	read := sqlsource.Column{Fetch: stored, Convert: c.convert}
	if c.native == "FLOAT" { // The server prints only six of its digits.
		read.Fetch = sqlOf(c.typ, "$1 + 0e0", stored)
	}
	if c.mayMisfit() {
		read.IsBlank = func(printed []byte) bool { return bytes.HasPrefix(printed, []byte("0000-00-00")) }
	}
	if table.Columns[at].NotNull {
		read.Warning = sqlerr.New(sqlerr.NullValueNotAllowed, "the NOT NULL column %q holds NULL or a value that does not fit %s", c.name, c.typ)
	} else {
		read.Warning = source.Warning(r.mappings, "a value of the column %q does not fit %s and was read as NULL", c.name, c.typ)
	}
	read.Value, read.Misfit = c.value(stored)
	if c.comparable {
		read.Lookup = func(op source.Op, values []string) plan.Expr { return c.lookUp(stored, op, values) }
		if read.JoinClass = c.typ.String(); c.typ == schema.Text {
			read.JoinClass += c.collation
		}
	}
	return read
}

// value returns the column as convert gives it, and the test for what convert would warn of.
func (c column) value(stored plan.Expr) (v *value, misfit plan.Expr) {
	switch {
	case c.native == "UNSIGNED BIGINT" || c.native == "BIT":
		return &value{SQL: sqlOf(c.typ, "CAST($1 + 0 AS DECIMAL(20))", stored), Digits: 20}, nil
	case c.native == "YEAR" || c.typ == schema.Int && strings.HasPrefix(c.native, "UNSIGNED"):
		return &value{SQL: sqlOf(c.typ, "CAST($1 AS SIGNED)", stored), Digits: 10}, nil
	case !c.comparable:
		return nil, nil
	}
	switch c.typ {
	case schema.Int:
		return &value{SQL: stored, Digits: integerDigits}, nil
	case schema.Numeric:
		if c.scale == 0 {
			stored = sqlOf(c.typ, "CAST($1 AS DECIMAL(65))", stored) // which also drops ZEROFILL's zeros
		}
		return &value{SQL: stored, Digits: c.digits, Scale: c.scale}, nil
	case schema.Float:
		return &value{SQL: stored}, nil
	case schema.Text:
		const bytesOf, hasNUL = "CAST(CONVERT($1 USING utf8mb4) AS BINARY)", "INSTR(CAST(CONVERT($1 USING utf8mb4) AS BINARY), X'00') > 0"
		return &value{SQL: sqlOf(c.typ, "IF("+hasNUL+", NULL, "+bytesOf+")", stored), SortsByPrefix: !c.isShort}, sqlOf(schema.Bool, hasNUL, stored)
	case schema.TimestampTZ:
		return &value{SQL: sqlOf(c.typ, "IF(YEAR($1) > 0, $1, NULL)", stored), IsRecent: true}, nil
	case schema.Date, schema.Timestamp:
		const exists = "YEAR($1) > 0 AND DAYOFMONTH($1) BETWEEN 1 AND DAYOFMONTH(LAST_DAY($1))"
		return &value{SQL: sqlOf(c.typ, "IF("+exists+", $1, NULL)", stored)},
			sqlOf(schema.Bool, "LEFT($1, 10) <> '0000-00-00' AND ("+exists+") IS NOT TRUE", stored)
	default:
		return nil, nil
	}
}

// lookUp compares the column as it is stored. A collation only ever makes more texts equal.
func (c column) lookUp(stored plan.Expr, op source.Op, values []string) plan.Expr {
	switch {
	case op == sqlsource.Prefix && isPlain(values[0]) && !strings.ContainsAny(values[0], "%_"):
		return sqlOf(schema.Bool, "$1 LIKE $2", stored, verbatim(schema.Text, "'"+values[0]+"%'"))
	case op == sqlsource.Prefix || c.typ == schema.Text && op != source.In:
		return nil
	}
	literals := make([]string, len(values))
	for i, text := range values {
		var ok bool
		if literals[i], ok = c.literal(text); !ok {
			return nil
		}
	}
	if len(literals) > 1 {
		return &plan.Call{T: schema.Bool, Args: []plan.Expr{stored}, Parts: []string{"", " IN (" + strings.Join(literals, ", ") + ")"}}
	}
	return sqlOf(schema.Bool, "$1 "+string(op)+" $2", stored, verbatim(c.typ, literals[0]))
}
