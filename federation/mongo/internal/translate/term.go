package translate

import (
	"math"
	"strconv"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A term is a translated expression. Its value is null or missing for NULL, and otherwise:
//
//	text              a string
//	bigint            a whole number of any type
//	numeric           the same if isWhole is set, or else an integer or a Decimal128 with PostgreSQL's scale
//	double precision  a finite double, or an integer that a double holds
//	boolean           a boolean
//	a date or a time  a date, which is read in UTC
type term struct {
	expr any
	typ  schema.Type
	// col is set if the term is a column, and constant if it is a constant.
	col      *plan.Col
	constant *string

	isWhole bool
	bound   float64 // of a number's magnitude
	// rough is about the same number, and cheaper to compute. It is nil if expr is the cheapest.
	rough any
	// mayBeRounded marks the result of decimal arithmetic that has not been checked against the limit of 34 digits.
	mayBeRounded bool
	// isQuotient marks a numeric that agrees with PostgreSQL's in 15 digits only.
	isQuotient bool

	span span // of a date or a time
}

func (t term) roughly() any {
	if t.rough != nil {
		return t.rough
	}
	return t.expr
}

// allDigits matches a decimal that has lost no digit, and has no exponent.
const allDigits = `^-?[0-9.]{1,33}$`

func keptDigits(number any) any {
	return matches(Op("$ifNull", Doc("$toString", number), "0"), allDigits)
}

// settled translates e to exactly its value.
func (s *Scope) settled(e plan.Expr) term {
	t := s.comparable(e)
	if t.isQuotient {
		return s.refuse()
	}
	return t
}

// comparable is settled, but for a quotient.
func (s *Scope) comparable(e plan.Expr) term {
	t := s.term(e)
	if t.mayBeRounded {
		s.guard(keptDigits(t.expr))
		t.mayBeRounded = false
	}
	return t
}

// mostParts bounds an expression, whose guards and operands may each repeat it.
const mostParts = 400

func (s *Scope) term(e plan.Expr) term {
	if s.refused || len(s.needs)+len(s.guards) > mostParts {
		return s.refuse()
	}
	switch e := e.(type) {
	case *plan.Col:
		return s.column(e)
	case *plan.Call:
		t := s.call(e)
		t.typ = e.T
		return t
	}
	if plan.IsNull(e) {
		return term{typ: e.Type(), isWhole: true, span: span{fourDigitYears.to, fourDigitYears.from}}
	}
	if text, ok := Constant(e, s.params); ok {
		return s.constant(e.Type(), text)
	}
	return s.refuse()
}

// Reads reports whether columns of a type can be translated.
func Reads(t schema.Type) bool {
	return t == schema.Text || t == schema.Bool || isNumber(t) || isTime(t)
}

func isNumber(t schema.Type) bool { return t == schema.Int || t == schema.Numeric || t == schema.Float }

func isTime(t schema.Type) bool {
	return t == schema.Date || t == schema.Timestamp || t == schema.TimestampTZ
}

// field returns a column's stored value.
func (s *Scope) field(col *plan.Col, n Need) any {
	if s.fields[col] == nil || !Reads(col.T) {
		return s.refuse().expr
	}
	s.Require(col, n)
	return s.fields[col]
}

func (s *Scope) column(col *plan.Col) term {
	f := s.field(col, Plain)
	t := term{expr: f, typ: col.T, col: col, span: s.spanOf(col)}
	switch col.T {
	case schema.Text:
		t.expr = harmless(Doc("$convert", bson.D{{Key: "input", Value: f}, {Key: "to", Value: "string"}, {Key: "onError", Value: nil}}))
	case schema.Int:
		t.isWhole, t.bound = true, math.MaxInt64
	case schema.Numeric:
		// A double stands for its shortest digits.
		t.expr = harmless(Doc("$cond", bson.A{hasType(f, "double"), Doc("$toDecimal", Doc("$toString", f)), f}))
		t.rough, t.bound = f, smallNumeric
	default:
	}
	return t
}

// Constant returns the value of a constant or a parameter that is neither NULL nor an array.
func Constant(e plan.Expr, params [][]string) (string, bool) {
	switch e := e.(type) {
	case plan.Const:
		return e.Value, !e.Null
	case plan.Param:
		if values, ok := Constants(params, e); ok && !e.Array {
			return values[0], true
		}
	case *plan.Call:
		if subject, change := caseChange(e); change != nil {
			text, ok := Constant(subject, params)
			return strings.Map(change, text), ok
		}
		if e.Func == plan.Cast && (e.T == e.Args[0].Type() || e.T == schema.Numeric && e.Args[0].Type() == schema.Int) {
			return Constant(e.Args[0], params)
		}
	}
	return "", false
}

// Constants returns the values of constants and parameters, of which some may be arrays.
func Constants(params [][]string, exprs ...plan.Expr) ([]string, bool) {
	values := []string{}
	for _, e := range exprs {
		if p, ok := e.(plan.Param); ok {
			if p.Index < 0 || p.Index >= len(params) {
				return nil, false
			}
			values = append(values, params[p.Index]...)
		} else if value, ok := Constant(e, params); ok {
			values = append(values, value)
		} else {
			return nil, false
		}
	}
	return values, true
}

func (s *Scope) constant(typ schema.Type, text string) term {
	t := term{typ: typ, constant: &text}
	switch typ {
	case schema.Text:
		t.expr = literal(text)
	case schema.Bool:
		b, err := strconv.ParseBool(text)
		t.expr, s.refused = b, s.refused || err != nil
	case schema.Int, schema.Numeric, schema.Float:
		return s.number(t)
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		moment, ok := parseMoment(text)
		if !ok || moment.Nanosecond()%1e6 != 0 {
			return s.refuse()
		}
		t.expr, t.span = bson.NewDateTimeFromTime(moment), span{moment.UnixMilli(), moment.UnixMilli()}
	default:
		return s.refuse()
	}
	return t
}

func (s *Scope) number(t term) term {
	f, err := strconv.ParseFloat(*t.constant, 64)
	if t.bound = math.Abs(f); err != nil || math.IsNaN(f) || t.bound >= largeFloat {
		return s.refuse()
	}
	if t.typ == schema.Float {
		t.expr = f
		return t
	}
	if n, err := strconv.ParseInt(*t.constant, 10, 64); err == nil {
		t.expr, t.isWhole = n, true
		return t
	}
	d, err := bson.ParseDecimal128(*t.constant)
	if err != nil || len(*t.constant) > 33 || strings.ContainsAny(*t.constant, "eE") {
		return s.refuse()
	}
	t.expr, t.rough = d, f
	return t
}

func (s *Scope) call(c *plan.Call) term {
	if text, ok := Constant(c, s.params); ok {
		return s.constant(c.T, text)
	}
	switch {
	case c.Op == plan.OpIf:
		return s.choice(c)
	case c.Op == plan.OpCoalesce:
		return s.coalesce(c.Args)
	case c.T == schema.Bool && c.Func != plan.Cast:
		return s.truth(c)
	case c.Op == plan.OpConcat:
		var texts []any
		for _, arg := range c.Args {
			texts = append(texts, s.term(arg).expr)
		}
		return term{expr: Op("$concat", texts...)}
	case c.Op != plan.OpFunc:
		return s.refuse()
	}
	switch c.Func {
	case plan.Add, plan.Subtract, plan.Multiply, plan.Divide, plan.Modulo:
		return s.arithmetic(c)
	case plan.Negate, plan.Abs:
		return s.signed(c)
	case plan.Floor, plan.Ceil, plan.Trunc, plan.Round:
		return s.rounded(c)
	case plan.Int4:
		t := s.settled(c.Args[0])
		s.guard(once(t.expr, func(v any) any { return Or(within(v, int64(math.MaxInt32)), Not(HasValue(v))) }))
		return term{expr: t.expr, isWhole: true, bound: min(t.bound, math.MaxInt32)}
	case plan.Cast:
		return s.cast(c)
	case plan.Length, plan.Left, plan.Lower, plan.Upper:
		return s.textFunction(c)
	}
	return s.timeFunction(c)
}

func (s *Scope) choice(c *plan.Call) term {
	test := s.is(true, c.Args[0])
	branches := make([]term, 2)
	for i := range branches {
		s.onlyIf(test, i == 0, func() { branches[i] = s.settled(c.Args[i+1]) })
	}
	t, exprs := s.either(branches)
	t.expr = If(test, exprs[0], exprs[1])
	if branches[0].rough != nil || branches[1].rough != nil {
		t.rough = If(test, branches[0].roughly(), branches[1].roughly())
	}
	return t
}

func (s *Scope) coalesce(args []plan.Expr) term {
	terms := make([]term, len(args))
	for i, arg := range args {
		terms[i] = s.settled(arg)
	}
	t, exprs := s.either(terms)
	t.expr = exprs[len(exprs)-1]
	for i := len(exprs) - 2; i >= 0; i-- {
		t.expr = Op("$ifNull", exprs[i], t.expr)
	}
	return t
}

// either describes a value that is one of some others, and writes each of them to fit.
func (s *Scope) either(terms []term) (term, []any) {
	t := term{isWhole: true, span: terms[0].span}
	for _, one := range terms {
		if !compatible(one.typ, terms[0].typ) {
			s.refuse()
		}
		t.isWhole, t.bound = t.isWhole && one.isWhole, max(t.bound, one.bound)
		t.span = span{min(t.span.from, one.span.from), max(t.span.to, one.span.to)}
	}
	exprs := make([]any, len(terms))
	for i, one := range terms {
		if exprs[i] = one.expr; !t.isWhole {
			exprs[i] = one.noDouble()
		}
	}
	return t, exprs
}

// compatible reports whether PostgreSQL takes the values of two types together without changing any.
func compatible(a, b schema.Type) bool {
	wider := map[schema.Type]schema.Type{schema.Int: schema.Numeric, schema.Date: schema.Timestamp}
	return a == b || wider[a] == b && b != schema.Text || wider[b] == a && a != schema.Text
}

const onlyASCII = `^[\x00-\x7f]*$`

func (s *Scope) textFunction(c *plan.Call) term {
	subject, change := caseChange(c)
	if change == nil {
		subject = c.Args[0]
	}
	text := s.term(subject).expr
	strictly := func(f func(any) any) any {
		return once(text, func(v any) any { return If(HasValue(v), f(v), nil) })
	}
	switch c.Func {
	case plan.Length:
		return term{expr: strictly(func(v any) any { return Doc("$strLenCP", v) }), isWhole: true, bound: math.MaxInt32}
	case plan.Left:
		length, _ := Constant(c.Args[1], s.params)
		n, err := strconv.ParseInt(length, 10, 32)
		if err != nil || n < 0 {
			return s.refuse()
		}
		return term{expr: strictly(func(v any) any { return Op("$substrCP", v, 0, n) })}
	}
	s.guard(matches(Op("$ifNull", text, ""), onlyASCII)) // the server changes the case of nothing else
	name := map[*plan.Func]string{plan.Lower: "$toLower", plan.Upper: "$toUpper"}[c.Func]
	return term{expr: strictly(func(v any) any { return Doc(name, v) })}
}
