package sqlite

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/sources/sqlsource"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A dialect is SQLite's SQL. A function's result has no collation, so text compares bytewise. Times are texts
// of a fixed width, in UTC. SQLite has no decimals, and its integers overflow into floats, so there is no arithmetic.
type dialect struct{ file *DB }

type value = sqlsource.Value

var sqlOf, verbatim = sqlsource.SQL, sqlsource.Verbatim

// Quote writes a name. In double quotes, one that no longer exists would be read as a string.
func Quote(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// Literal writes a text.
func Literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func (dialect) Quote(name string) string { return Quote(name) }

func (dialect) From(table *schema.Table) string { return table.Handle.(*relation).from }

func (dialect) LongestQuery() int { return 16 << 20 }

func (dialect) GroupKeys(v value) []plan.Expr { return []plan.Expr{v.SQL} }

func (dialect) Column(table *schema.Table, at int, stored plan.Expr) sqlsource.Column {
	r, column := table.Handle.(*relation), table.Columns[at]
	c := sqlsource.Column{
		// The sign keeps the driver from parsing a column that is declared as a time.
		Fetch: sqlOf(column.Type, "+$1", stored),
		Convert: func(printed []byte) []byte {
			if text, fits := convert(column.Type, untagged(printed)); fits {
				return []byte(text)
			}
			return nil
		},
		Warning: source.Warning(r.mappings, "a value of the column %q does not fit %s and was read as NULL", column.Name, column.Type),
	}
	if column.NotNull {
		c.Warning = sqlerr.New(sqlerr.NullValueNotAllowed, "the key column %q holds a value that does not fit %s", column.Name, column.Type)
	}
	if r.isUTF8 && column.Type != schema.Bytes && column.Type != schema.JSON {
		format := fmt.Sprintf("risgw_read(%d, $1, octet_length($1))", column.Type)
		if usual := usualClasses[column.Type]; usual != "" {
			format = "CASE WHEN typeof($1) = '" + usual + "' THEN $1 ELSE " + format + " END"
		}
		c.Value = &value{SQL: sqlOf(column.Type, format, stored), IsOpaque: column.Type == schema.Numeric}
		c.Misfit = sqlOf(schema.Bool, "$1 IS NOT NULL AND $2 IS NULL", stored, c.Value.SQL)
	}
	if column.Type == schema.Int || column.Type == schema.Text && r.isDeclared[at] {
		c.JoinClass = column.Type.String()
		c.Lookup = func(op source.Op, values []string) plan.Expr { return lookUp(stored, op, values) }
	}
	return c
}

// usualClasses holds the storage classes that need no conversion.
var usualClasses = map[schema.Type]string{schema.Int: "integer", schema.Float: "real"}

// lookUp asks for each stored value that converts to one of the given ones. A collation only ever makes more texts equal.
func lookUp(stored plan.Expr, op source.Op, values []string) plan.Expr {
	isText := stored.Type() == schema.Text
	if op != source.In {
		if isText {
			return nil
		}
		return sqlOf(schema.Bool, "$1 "+string(op)+" $2", stored, verbatim(schema.Numeric, values[0]))
	}
	var list []string
	for _, text := range values {
		if isText && strings.HasPrefix(text, `\x`) {
			return nil
		}
		if _, isNumber := source.Canonical(schema.Numeric, text); isNumber {
			list = append(list, text)
		}
		if isText {
			list = append(list, Literal(text))
		}
	}
	return &plan.Call{T: schema.Bool, Args: []plan.Expr{stored}, Parts: []string{"", " IN (" + strings.Join(list, ", ") + ")"}}
}

func (dialect) Const(t schema.Type, canonical, _ string) (value, bool) {
	switch t {
	case schema.Int:
		return value{SQL: verbatim(t, canonical)}, true
	case schema.Float: // SQLite's own reading of a long number may be off in the last place.
		n, _ := strconv.ParseFloat(canonical, 64)
		return value{SQL: verbatim(t, "risgw_float("+Literal(strconv.FormatFloat(n, 'g', -1, 64))+")")}, true
	case schema.Bool:
		return value{SQL: verbatim(t, map[string]string{"t": "1", "f": "0"}[canonical])}, true
	case schema.Text, schema.Date:
		return value{SQL: verbatim(t, Literal(canonical))}, true
	case schema.Timestamp, schema.TimestampTZ:
		moment, err := time.Parse(time.DateTime, canonical)
		return value{SQL: verbatim(t, Literal(moment.Format(instantLayout)))}, err == nil
	default:
		return value{}, false
	}
}

func (dialect) Decode(t schema.Type, printed []byte) []byte {
	stored := untagged(printed)
	if text, isString := stored.(string); isString && t == schema.TimestampTZ {
		return []byte(text + "+00")
	} else if isString {
		return []byte(text)
	}
	text, _ := convert(t, stored)
	return []byte(text)
}

var formats = map[*plan.Func]string{
	plan.Length: "length($1)", plan.StartsWith: "substr($1, 1, length($2)) = $2", plan.Contains: "instr($1, $2) > 0", plan.UTC: "$1",
	plan.CountRows: "count(*)", plan.Count: "count($1)", plan.CountDistinct: "count(DISTINCT $1)", plan.SumCounts: "coalesce(sum($1), 0)",
	plan.Min: "min($1)", plan.Max: "max($1)",
}

// keptOfATime is how many characters of a time's text each unit keeps.
var keptOfATime = map[string]int{"year": 4, "month": 7, "day": 10, "hour": 13, "minute": 16, "second": 19}

func (dialect) Call(c *plan.Call, t sqlsource.Translator) (value, bool) {
	args, format := c.Args, formats[c.Func]
	switch c.Func {
	case plan.DateTrunc:
		unit, _ := t.Constant(args[0])
		zone, isZoned := t.Constant(args[len(args)-1])
		if kept := keptOfATime[unit]; kept > 0 && (len(args) == 2 || isZoned && zone == "UTC") {
			args, format = args[1:2], fmt.Sprintf("substr($1, 1, %d) || '%s'", kept, "0000-01-01 00:00:00.000000"[kept:])
		}
	case plan.Cast:
		if from := args[0].Type(); from == c.T || from == schema.Int && c.T == schema.Numeric {
			v, ok := t.Translate(args[0])
			if ok {
				v.SQL = sqlOf(c.T, "$1", v.SQL)
			}
			return v, ok
		} else if from == schema.Timestamp && c.T == schema.Date {
			format = "substr($1, 1, 10)"
		}
	case plan.Sum:
		if format = "sum($1)"; c.T == schema.Numeric {
			format = "risgw_sum($1)"
		}
	case plan.Like:
		pattern, isConstant := t.Constant(args[1])
		args = []plan.Expr{args[0], plan.Text(globOf(pattern))}
		if isConstant {
			format = "$1 GLOB $2"
		}
	}
	var operands []plan.Expr
	for _, arg := range args {
		v, ok := t.Translate(arg)
		if !ok || v.IsOpaque && c.Func != plan.Sum && c.Func != plan.Count {
			return value{}, false
		}
		operands = append(operands, v.SQL)
	}
	if format == "" {
		return value{}, false
	}
	return value{SQL: sqlOf(c.T, format, operands...), IsOpaque: c.Func == plan.Sum && c.T == schema.Numeric}, true
}

// globOf rewrites a pattern of LIKE for GLOB, as SQLite's LIKE ignores case.
func globOf(pattern string) string {
	var glob strings.Builder
	isEscaped := false
	for _, r := range pattern {
		switch {
		case r == '\\' && !isEscaped:
			isEscaped = true
			continue
		case r == '%' && !isEscaped:
			glob.WriteByte('*')
		case r == '_' && !isEscaped:
			glob.WriteByte('?')
		case strings.ContainsRune("*?[", r):
			glob.WriteString("[" + string(r) + "]")
		default:
			glob.WriteRune(r)
		}
		isEscaped = false
	}
	return glob.String()
}
