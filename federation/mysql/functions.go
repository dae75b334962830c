package mysql

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlsource"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Call implements sqlsource.Dialect.
func (dialect) Call(c *plan.Call, t sqlsource.Translator) (value, bool) {
	switch c.Func {
	case plan.Like:
		return like(c, t)
	case plan.Floor:
		if quotient, isQuotient := plan.CallOf(c.Args[0], plan.Divide); isQuotient && c.T == schema.Numeric {
			return flooredQuotient(quotient, t)
		}
	case plan.Local, plan.Instant, plan.UTC, plan.DateTrunc, plan.Extract, plan.WholeField:
		return timeFunction(c, t)
	}
	args := make([]value, len(c.Args))
	for i, arg := range c.Args {
		var ok bool
		if args[i], ok = t.Translate(arg); !ok {
			return value{}, false
		}
	}
	switch {
	case c.Flags&plan.Aggregates != 0:
		return aggregate(c, args)
	case c.Func == plan.Cast:
		return cast(args[0], c.T)
	case len(args) > 0 && args[0].SQL.Type() == schema.Text:
		return textFunction(c, args)
	case len(args) == 2:
		return binaryArithmetic(c, args[0], args[1], t)
	case len(args) == 1:
		return unaryArithmetic(c, args[0])
	}
	return value{}, false
}

func aggregate(c *plan.Call, args []value) (value, bool) {
	if c.Func == plan.CountRows {
		return value{SQL: verbatim(c.T, "COUNT(*)"), Digits: integerDigits}, true
	}
	v := args[0]
	switch c.Func {
	case plan.Count:
		return value{SQL: sqlOf(c.T, "COUNT($1)", v.SQL), Digits: integerDigits}, true
	case plan.CountDistinct:
		return value{SQL: sqlOf(c.T, "COUNT(DISTINCT $1)", dialect{}.GroupKeys(v)[0]), Digits: integerDigits}, !v.SortsByPrefix
	case plan.SumCounts:
		return value{SQL: sqlOf(c.T, "CAST(COALESCE(SUM($1), 0) AS SIGNED)", v.SQL), Digits: integerDigits}, true
	case plan.Sum:
		const rowDigits = 12 // of the number of rows in any table
		v.SQL, v.Digits = sqlOf(c.T, "SUM($1)", v.SQL), v.Digits+rowDigits
		return v, v.Digits <= mostDigits
	case plan.Min, plan.Max:
		v.SQL = sqlOf(c.T, strings.ToUpper(c.Func.Name)+"($1)", v.SQL)
		return v, true
	}
	return value{}, false
}

func cast(v value, to schema.Type) (value, bool) {
	switch from := v.SQL.Type(); {
	case from == to:
		return v, true
	case from == schema.Int && to == schema.Numeric:
		return decimal(v.SQL, v.Digits, 0)
	case to == schema.Float:
		return value{SQL: sqlOf(to, "$1 + 0e0", v.SQL)}, true
	case from == schema.Bool && to == schema.Int:
		return value{SQL: sqlOf(to, "$1 + 0", v.SQL), Digits: 1}, true
	case from == schema.Numeric && to == schema.Int: // A larger one would be cut to fit, where PostgreSQL raises an error.
		return value{SQL: sqlOf(to, "CAST(ROUND($1) AS SIGNED)", v.SQL), Digits: v.Digits - v.Scale + 1}, v.Digits-v.Scale < integerDigits-1
	case from == schema.Int && to == schema.Text:
		return value{SQL: sqlOf(to, "CAST($1 + 0 AS BINARY)", v.SQL)}, true
	case to == schema.Date:
		return value{SQL: sqlOf(to, "DATE($1)", v.SQL), IsRecent: v.IsRecent}, true
	case to == schema.Timestamp:
		return value{SQL: sqlOf(to, "CAST($1 AS DATETIME)", v.SQL), IsRecent: v.IsRecent}, true
	}
	return value{}, false
}

var textFormats = map[*plan.Func]string{
	plan.Length: "CHAR_LENGTH(CONVERT($1 USING utf8mb4))", plan.StartsWith: "LEFT($1, LENGTH($2)) = $2",
	plan.EndsWith: "RIGHT($1, LENGTH($2)) = $2", plan.Contains: "LOCATE($2, $1) > 0",
}

func textFunction(c *plan.Call, args []value) (value, bool) {
	texts := make([]plan.Expr, len(args))
	for i, arg := range args {
		texts[i] = arg.SQL
	}
	if c.Op == plan.OpConcat {
		return value{SQL: sqlsource.List(c.T, "CONCAT(", ", ", ")", texts...), SortsByPrefix: true}, true
	}
	format, known := textFormats[c.Func]
	if !known {
		return value{}, false
	}
	return value{SQL: sqlOf(c.T, format, texts...), Digits: 10}, true
}

// like takes a constant pattern. The server's case mappings are of an old Unicode, but agree
// with PostgreSQL's on which characters become ASCII, so a pattern in ASCII may ignore case.
func like(c *plan.Call, t sqlsource.Translator) (value, bool) {
	subject, isFolded := beneathLower(c.Args[0])
	written, isPatternFolded := beneathLower(c.Args[1])
	pattern, isConstant := t.Constant(written)
	isASCII := utf8.RuneCountInString(pattern) == len(pattern)
	text, ok := t.Translate(subject)
	if !ok || !isConstant || (isFolded || isPatternFolded) && !isASCII {
		return value{}, false
	}
	if isPatternFolded {
		pattern = strings.ToLower(pattern)
	}
	format := "CONVERT($1 USING utf8mb4) COLLATE utf8mb4_bin"
	if isFolded {
		format = "LOWER(" + format + ")"
	}
	return value{SQL: sqlOf(c.T, format+" LIKE $2 ESCAPE '!'", text.SQL, verbatim(schema.Text, textLiteral(withBangEscapes(pattern))))}, true
}

func beneathLower(e plan.Expr) (plan.Expr, bool) {
	lower, ok := plan.CallOf(e, plan.Lower)
	if !ok {
		return e, false
	}
	if unicode, ok := plan.As(lower.Args[0], plan.OpUnicode); ok {
		return unicode.Args[0], true
	}
	return e, false
}

// withBangEscapes changes the escape character of a pattern, since what a backslash means depends on sql_mode.
func withBangEscapes(pattern string) string {
	var result strings.Builder
	isEscaped := false
	for _, r := range pattern {
		if r == '\\' && !isEscaped {
			isEscaped = true
			continue
		}
		if r == '!' || isEscaped && (r == '%' || r == '_') {
			result.WriteByte('!')
		}
		result.WriteRune(r)
		isEscaped = false
	}
	return result.String()
}

var operators = map[*plan.Func]string{plan.Add: "+", plan.Subtract: "-", plan.Multiply: "*", plan.Divide: "/", plan.Modulo: "MOD"}

func binaryArithmetic(c *plan.Call, x, y value, t sqlsource.Translator) (value, bool) {
	text, isConstant := t.Constant(c.Args[1])
	constant, err := strconv.ParseFloat(text, 64)
	isConstant = isConstant && err == nil
	if c.Func == plan.Round {
		places := int(constant)
		digits := x.Digits - x.Scale + places + 1
		sql := sqlOf(c.T, fmt.Sprintf("CAST(ROUND($1, %d) AS DECIMAL(%d, %[1]d))", places, digits), x.SQL)
		return value{SQL: sql, Digits: digits, Scale: places}, isConstant && places >= 0 && places <= mostScale && digits <= mostDigits
	}
	operator, known := operators[c.Func]
	divides := c.Func == plan.Divide || c.Func == plan.Modulo
	// The server makes NULL of a division by zero, and gives a quotient of decimals another scale.
	if !known || divides && (!isConstant || constant == 0) || c.Func == plan.Divide && c.T == schema.Numeric {
		return value{}, false
	}
	if c.Func == plan.Divide && c.T == schema.Int {
		operator = "DIV"
	}
	v := value{SQL: sqlOf(c.T, "$1 "+operator+" $2", x.SQL, y.SQL)}
	switch {
	case c.T == schema.Int:
		v.Digits = integerDigits
	case c.Func == plan.Multiply:
		v.Digits, v.Scale = x.Digits+y.Digits, x.Scale+y.Scale
	default:
		v.Scale = max(x.Scale, y.Scale)
		v.Digits = max(x.Digits-x.Scale, y.Digits-y.Scale) + 1 + v.Scale
	}
	return v, v.Digits <= mostDigits && v.Scale <= mostScale
}

var (
	signFormats     = map[*plan.Func]string{plan.Negate: "- $1", plan.Abs: "ABS($1)"}
	roundingFormats = map[*plan.Func]string{plan.Floor: "FLOOR($1)", plan.Ceil: "CEILING($1)", plan.Round: "ROUND($1)", plan.Trunc: "TRUNCATE($1, 0)"}
)

func unaryArithmetic(c *plan.Call, x value) (value, bool) {
	if format, known := signFormats[c.Func]; known {
		x.SQL = sqlOf(c.T, format, x.SQL)
		return x, true
	}
	format, known := roundingFormats[c.Func]
	switch {
	case !known, c.T == schema.Float && c.Func != plan.Floor: // The others make -0 of -0.25, which the server prints as 0.
		return value{}, false
	case c.T == schema.Float: // The product has no fixed number of digits.
		return value{SQL: sqlOf(c.T, format+" * 1e0", x.SQL)}, true
	}
	return decimal(sqlOf(c.T, format, x.SQL), x.Digits-x.Scale+1, 0)
}

// flooredQuotient is floor(x / c), which is how dashboards make buckets. PostgreSQL
// rounds the quotient to at least 16 digits, so a short x has its exact floor.
func flooredQuotient(quotient *plan.Call, t sqlsource.Translator) (value, bool) {
	const quotientDigits = 16
	text, _ := t.Constant(quotient.Args[1])
	divisor, err := strconv.ParseInt(text, 10, 64)
	x, ok := t.Translate(quotient.Args[0])
	if !ok || err != nil || divisor <= 0 || x.Digits > quotientDigits {
		return value{}, false
	}
	return decimal(sqlOf(schema.Numeric, fmt.Sprintf("($1 DIV %d) - ($1 MOD %[1]d < 0)", divisor), x.SQL), x.Digits-x.Scale+1, 0)
}
