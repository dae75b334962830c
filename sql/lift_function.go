package sql

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var numberTypes = []schema.Type{schema.Int, schema.Numeric, schema.Float}

var arithmeticOperators = map[string]*plan.Func{"+": plan.Add, "-": plan.Subtract, "*": plan.Multiply, "/": plan.Divide, "%": plan.Modulo}

func (l *lifter) arithmetic(operator string, left, right *scalar) *scalar {
	if left.is(schema.Date, schema.Timestamp, schema.TimestampTZ) && right != nil && (operator == "+" || operator == "-") {
		return scalarOf(l.shift(left, right, operator == "-"))
	}
	f := arithmeticOperators[operator]
	oid, ok := commonOID(left, right)
	if f == nil || !ok || oid == pgtype.Int2OID {
		return nil
	}
	e := apply(f, l.as(left, planTypes[oid]), l.as(right, planTypes[oid]))
	if e == nil {
		return nil
	}
	isSmall := left.isSmall && right.isSmall
	if call, isCall := plan.CallOf(e, f); isCall && (l.staysInRange(call) || isSmall && f != plan.Divide && f != plan.Modulo) {
		return withOID(plan.NeverRaising(e), oid)
	}
	if oid == pgtype.Int4OID {
		e = plan.Int4.Of(e)
	}
	return withOID(e, oid)
}

// A numeric has room for 131,072 digits. No formula of so few parts, with constants of so few digits, fills that from a stored number.
const mostHarmlessParts, mostHarmlessDigits = 32, 40

// staysInRange reports whether an arithmetic operator raises an error for no row.
func (l *lifter) staysInRange(call *plan.Call) bool {
	if call.Func == plan.Divide || call.Func == plan.Modulo {
		divisor, _ := call.Args[1].(plan.Const)
		if n, _ := strconv.ParseFloat(divisor.Value, 64); n == 0 || n == -1 {
			return false
		}
		if call.T == schema.Int {
			return true
		}
	}
	return call.T == schema.Numeric && !plan.IsLarger(call, mostHarmlessParts) && !plan.Has(call, func(part plan.Expr) bool {
		switch part := part.(type) {
		case plan.Const:
			return len(part.Value) > mostHarmlessDigits
		case plan.Param:
			return part.T == schema.Numeric
		case *plan.Col:
			return l.computed[part]
		}
		return false
	})
}

func (l *lifter) signed(operator string, s *scalar) *scalar {
	switch {
	case !s.is(numberTypes...):
		return nil
	case operator == "+":
		return s
	case operator == "-":
		return l.keepingType(plan.Negate, s)
	}
	return nil
}

// keepingType applies a function whose result has the type of its argument.
func (l *lifter) keepingType(f *plan.Func, s *scalar) *scalar {
	if !s.is(numberTypes...) || s.oid == pgtype.Int2OID {
		return nil
	}
	e := apply(f, l.own(s))
	if s.oid == pgtype.Int4OID {
		e = apply(plan.Int4, e)
	}
	return withOID(e, s.oid)
}

// plainPattern matches the regular expressions that PostgreSQL reads as Go does, and alike in every collation.
var plainPattern = regexp.MustCompile(`^(?:[^\\\[\](){}]|\\[^\pL\pN]|\\d|\[\^?[^\\\[\]]+\]|\((?:\?:)?[^?\\\[\](){}]|\)|\{\d\d?(?:,\d?\d?)?\})*$`)

const longestPattern = 200

// match lifts LIKE, ILIKE, ~ and ~*, and their negations. The pattern must be known, so that it is known to raise no error.
func (l *lifter) match(operator string, subject, pattern *scalar) plan.Expr {
	text, ok := l.inspect(pattern, schema.Text)
	if !ok || !subject.is(schema.Text) {
		return nil
	}
	operator, negates := strings.CutPrefix(operator, "!")
	operator, ignoresCase := strings.CutSuffix(operator, "*")
	e := l.own(subject)
	if e == nil {
		return nil
	}
	if operator == "~~" {
		if escapes := len(text) - len(strings.TrimRight(text, `\`)); escapes%2 == 1 {
			return nil
		}
		if ignoresCase {
			e, text = plan.Lower.Of(plan.Unicode(e)), strings.ToLower(text)
		}
		return negatedIf(negates, plan.Like.Of(e, plan.Text(text)))
	}
	if _, err := regexp.Compile(text); err != nil || len(text) > longestPattern || !plainPattern.MatchString(text) || quantifiedAnchor.MatchString(text) {
		return nil
	}
	if ignoresCase {
		if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
			return nil
		}
		text = "(?i)" + text
	}
	return negatedIf(negates, plan.Matches.Of(e, plan.Text(text)))
}

var quantifiedAnchor = regexp.MustCompile(`[$^][*+?{]`)

var roundings = map[string]*plan.Func{"floor": plan.Floor, "ceil": plan.Ceil, "ceiling": plan.Ceil, "trunc": plan.Trunc, "round": plan.Round}

func (l *lifter) function(n *pg.FuncCall) *scalar {
	name := pgsql.BuiltinName(n.Funcname)
	if !allowedFunctions[name].isScalar || n.FuncVariadic || len(n.Args) == 0 {
		return nil
	}
	args := l.scalars(n.Args)
	switch {
	case slices.Contains(args, nil):
		return nil
	case len(args) == 1:
		return l.unary(name, args[0])
	case name == "substring" || name == "substr":
		if start, ok := l.inspect(args[1], schema.Int); ok && start == "1" && len(args) == 3 && args[1].is(schema.Int) {
			return l.left(args[0], args[2], false)
		}
	case name == "date_trunc":
		return scalarOf(l.dateTrunc(args))
	case len(args) == 2:
		return l.dyadic(name, args[0], args[1])
	}
	return nil
}

func (l *lifter) unary(name string, arg *scalar) *scalar {
	switch {
	case roundings[name] != nil && arg.is(schema.Int):
		return scalarOf(apply(roundings[name], l.as(arg, schema.Float)))
	case roundings[name] != nil, name == "abs":
		f := roundings[name]
		if f == nil {
			f = plan.Abs
		}
		return l.keepingType(f, arg)
	case name == "to_timestamp" && arg.is(numberTypes...):
		return scalarOf(apply(plan.FromEpoch, l.as(arg, schema.Float)))
	case name == "date" && arg.is(schema.Date, schema.Timestamp, schema.TimestampTZ):
		return scalarOf(l.as(arg, schema.Date))
	case !arg.is(schema.Text):
		return nil
	}
	text := l.own(arg)
	if text == nil {
		return nil
	}
	switch name {
	case "length", "char_length", "character_length":
		return withOID(plan.Length.Of(text), pgtype.Int4OID)
	case "lower":
		return scalarOf(plan.Lower.Of(plan.Unicode(text)))
	case "upper":
		return scalarOf(plan.Upper.Of(plan.Unicode(text)))
	}
	return nil
}

func (l *lifter) dyadic(name string, a, b *scalar) *scalar {
	switch name {
	case "mod":
		return l.arithmetic("%", a, b)
	case "round":
		digits, ok := l.inspect(b, schema.Int)
		if e := apply(plan.Round, l.as(a, schema.Numeric), plan.Const{T: schema.Int, Value: digits}); ok && e != nil && len(digits) <= 2 {
			return scalarOf(plan.NeverRaising(e))
		}
	case "left":
		return l.left(a, b, true)
	case "starts_with":
		return scalarOf(apply(plan.StartsWith, l.as(a, schema.Text), l.as(b, schema.Text)))
	case "extract":
		return l.extract(a, b)
	case "date_part":
		return l.datePart(a, b)
	case "timezone":
		zone, ok := l.inspect(a, schema.Text)
		if ok && b.is(schema.Timestamp, schema.TimestampTZ) {
			return scalarOf(inZone(l.own(b), zoneNamed(zone)))
		}
	}
	return nil
}

func (l *lifter) left(text, length *scalar, mayBeNegative bool) *scalar {
	n, ok := l.inspect(length, schema.Int)
	if !ok || !text.is(schema.Text) || !mayBeNegative && n[0] == '-' {
		return nil
	}
	e := apply(plan.Left, l.own(text), plan.Const{T: schema.Int, Value: n})
	if e == nil {
		return nil
	}
	return scalarOf(plan.NeverRaising(e))
}

var (
	dayFields   = setOf(`year quarter month week day dow isodow doy isoyear`)
	clockFields = setOf(`hour minute`)
)

// unit returns the name of a unit or a field of time.
func (l *lifter) unit(s *scalar) string {
	name, _ := l.inspect(s, schema.Text)
	return strings.ToLower(name)
}

func (l *lifter) dateTrunc(args []*scalar) plan.Expr {
	unit, moment := l.unit(args[0]), args[1]
	switch {
	case unitLengths[unit] == 0 || !moment.is(schema.Date, schema.Timestamp, schema.TimestampTZ):
		return nil
	case len(args) == 3:
		zone, _ := l.inspect(args[2], schema.Text)
		return apply(plan.DateTrunc, plan.Text(unit), l.as(moment, schema.TimestampTZ), zoneNamed(zone))
	case moment.is(schema.Timestamp):
		return apply(plan.DateTrunc, plan.Text(unit), l.own(moment))
	}
	return apply(plan.DateTrunc, plan.Text(unit), l.as(moment, schema.TimestampTZ), l.zone())
}

func (l *lifter) extract(name, moment *scalar) *scalar {
	field := l.unit(name)
	isOfClock := clockFields[field] || field == "second"
	if !moment.is(schema.Date, schema.Timestamp, schema.TimestampTZ) || field != "epoch" && !dayFields[field] && (!isOfClock || moment.is(schema.Date)) {
		return nil
	}
	e := l.own(moment)
	if field != "epoch" && moment.is(schema.TimestampTZ) {
		e = l.cast(e, schema.Timestamp)
	}
	s := scalarOf(apply(plan.Extract, plan.Text(field), e))
	if s != nil {
		s.isSmall = field != "epoch"
	}
	return s
}

// shift lifts a time plus or minus an interval of days and whole seconds.
func (l *lifter) shift(moment, interval *scalar, isMinus bool) plan.Expr {
	if interval.oid != pgtype.IntervalOID || !isLiteral(interval.constant) {
		return nil
	}
	// What a minus sign applies to depends on IntervalStyle.
	l.isSpecific = l.isSpecific || strings.Contains(l.text(interval.constant), "-")
	o, _ := l.ask(l.text(interval.constant), "")
	var length pgtype.Interval
	if pgtype.NewMap().Scan(o.oid, pgtype.BinaryFormatCode, o.data, &length) != nil || !length.Valid || length.Months != 0 || length.Microseconds%1e6 != 0 {
		return nil
	}
	add := func(e plan.Expr, seconds int64) plan.Expr {
		if isMinus {
			seconds = -seconds
		}
		if seconds == 0 {
			return e
		}
		return apply(plan.Shift, e, plan.Const{T: schema.Int, Value: strconv.FormatInt(seconds, 10)})
	}
	days, seconds := int64(length.Days)*day, length.Microseconds/1e6
	switch {
	case max(days, -days, seconds, -seconds) > longestShift:
		return nil
	case !moment.is(schema.TimestampTZ):
		return add(l.as(moment, schema.Timestamp), days+seconds)
	case days == 0 || l.zone() == utc:
		return add(l.own(moment), days+seconds)
	}
	// A day is a day by the clocks of the session's zone.
	return add(l.cast(add(l.as(moment, schema.Timestamp), days), schema.TimestampTZ), seconds)
}

// longestShift is in seconds. A float holds so many microseconds exactly.
const longestShift = 100 * 366 * day

// datePart is extract as a float. It adds up seconds and their fraction in a way of its own.
func (l *lifter) datePart(name, moment *scalar) *scalar {
	if l.unit(name) == "second" {
		return nil
	}
	return scalarOf(l.as(l.extract(name, moment), schema.Float))
}
