package translate

import (
	"fmt"
	"math"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var (
	operators = map[*plan.Func]string{
		plan.Add: "$add", plan.Subtract: "$subtract", plan.Multiply: "$multiply", plan.Divide: "$divide", plan.Modulo: "$mod",
		plan.Floor: "$floor", plan.Ceil: "$ceil", plan.Trunc: "$trunc", plan.Round: "$round",
	}
	decimalZero = decimal("0")
)

func decimal(text string) bson.Decimal128 {
	d, _ := bson.ParseDecimal128(text)
	return d
}

// small returns a whole number with which doubles compute exactly.
func (s *Scope) small(t term) term {
	switch {
	case t.bound <= smallInteger:
		return t
	case t.col != nil:
		s.Require(t.col, Usual)
	default:
		s.guard(Op("$lt", Doc("$abs", t.expr), int64(smallInteger)))
	}
	t.bound = smallInteger
	return t
}

// noDouble writes a term so that a whole number is an integer.
func (t term) noDouble() any {
	if t.isWhole && t.constant == nil && t.expr != nil {
		return Doc("$toLong", t.expr)
	}
	return t.expr
}

// asDecimal writes a number as a Decimal128. The sum gives a stored 1E+3 the scale of 1000.
func (t term) asDecimal() any {
	if _, isDecimal := t.expr.(bson.Decimal128); isDecimal || t.mayBeRounded {
		return t.expr
	}
	return Op("$add", t.noDouble(), decimalZero)
}

func (s *Scope) toFloat(t term) any {
	if t.typ == schema.Float {
		return t.expr
	}
	if t.isWhole {
		return Doc("$toDouble", t.noDouble())
	}
	number := t.expr
	if t.col != nil {
		number = t.rough
	}
	s.guard(once(number, func(v any) any { return Or(Not(HasValue(v)), Op("$eq", v, 0), Op("$gt", Doc("$abs", v), 1/largeFloat)) }))
	return Doc("$toDouble", number)
}

func (s *Scope) arithmetic(c *plan.Call) term {
	// A product has at least the digits of its factors, so only it need be checked. A sum may have fewer.
	operand := s.settled
	if c.Func == plan.Multiply {
		operand = s.term
	}
	a, b := operand(c.Args[0]), operand(c.Args[1])
	if s.refused || a.isQuotient || b.isQuotient {
		return s.refuse()
	}
	if (c.Func == plan.Divide || c.Func == plan.Modulo) && (b.constant == nil || b.bound == 0) {
		s.guard(Op("$ne", b.roughly(), 0))
	}
	switch {
	case c.T == schema.Float:
		return s.floatArithmetic(c.Func, a, b)
	case c.T == schema.Numeric && c.Func == plan.Divide:
		return term{expr: Op("$divide", a.asDecimal(), b.noDouble()), isQuotient: true, bound: math.Inf(1)}
	case a.isWhole && b.isWhole:
		return s.wholeArithmetic(c.Func, s.small(a), s.small(b))
	case c.Func == plan.Modulo:
		return s.refuse()
	}
	t := term{mayBeRounded: true, bound: boundOf(c.Func, a, b), rough: Op(operators[c.Func], a.roughly(), b.roughly())}
	operands := make([]any, 2)
	for i, operand := range []term{a, b} {
		if operands[i] = operand.noDouble(); !operand.isWhole {
			operands[i] = operand.asDecimal()
		}
	}
	t.expr = Op(operators[c.Func], apart(operands[0]), apart(operands[1]))
	return t
}

// apart keeps an old server from regrouping nested sums or products, which changes how they round.
func apart(operand any) any {
	if d, ok := operand.(bson.D); ok && (d[0].Key == "$add" || d[0].Key == "$multiply") {
		return orNull(operand)
	}
	return operand
}

func boundOf(f *plan.Func, a, b term) float64 {
	switch f {
	case plan.Multiply:
		return a.bound * b.bound
	case plan.Add, plan.Subtract:
		return a.bound + b.bound
	}
	return a.bound
}

func (s *Scope) wholeArithmetic(f *plan.Func, a, b term) term {
	t := term{expr: Op(operators[f], a.expr, b.expr), isWhole: true, bound: boundOf(f, a, b)}
	if f == plan.Divide {
		t.expr = Doc("$trunc", t.expr)
	}
	return s.small(t)
}

// floatArithmetic guards against overflow and underflow, on which PostgreSQL raises an error.
func (s *Scope) floatArithmetic(f *plan.Func, a, b term) term {
	result := Op(operators[f], Doc("$toDouble", a.expr), apart(b.expr))
	s.guard(once(result, func(r any) any {
		finite := Op("$lt", Doc("$abs", r), largeFloat)
		if f == plan.Add || f == plan.Subtract {
			return finite
		}
		return And(finite, Or(Op("$ne", r, 0), Op("$eq", a.expr, 0), Op("$eq", b.expr, 0)))
	}))
	return term{expr: result}
}

func (s *Scope) signed(c *plan.Call) term {
	t := s.settled(c.Args[0])
	if t.isWhole {
		t = s.small(t)
	}
	result := term{expr: Doc("$abs", t.expr), isWhole: t.isWhole, bound: t.bound}
	switch {
	case c.Func == plan.Abs:
	case c.T == schema.Float:
		result.expr = Op("$multiply", apart(t.expr), -1.0)
	default:
		result.expr = Op("$subtract", 0, t.expr)
	}
	return result
}

func (s *Scope) rounded(c *plan.Call) term {
	if bucket, ok := s.epochBucket(c); ok {
		return bucket
	}
	if len(c.Args) == 2 {
		return s.roundedToPlaces(c)
	}
	t := s.comparable(c.Args[0])
	switch {
	case c.T == schema.Float:
		return term{expr: Doc(operators[c.Func], t.expr)}
	case t.isWhole:
		return t
	case c.Func == plan.Round:
		return s.halfAway(t)
	case t.isQuotient:
		s.guard(once(t.expr, func(q any) any { return equalOrApart(q, Doc("$round", q)) }))
	case t.col != nil:
		t.expr = t.rough // a double and its digits lie between the same integers
	}
	return s.small(term{expr: Doc(operators[c.Func], t.expr), isWhole: true, bound: t.bound + 1})
}

func (s *Scope) halfAway(t term) term {
	return s.small(term{expr: s.awayFromZero(t, 0), isWhole: true, bound: t.bound + 1})
}

// awayFromZero rounds as PostgreSQL does a numeric. The server's $round takes a half to the even neighbour.
func (s *Scope) awayFromZero(t term, places int) any {
	half, minusHalf := decimal(fmt.Sprint("5E-", places+1)), decimal(fmt.Sprint("-5E-", places+1))
	moved := once(t.noDouble(), func(v any) any { return Op("$add", v, If(Op("$lt", v, 0), minusHalf, half)) })
	if t.isQuotient {
		s.guard(once(moved, func(q any) any { return equalOrApart(q, Op("$round", q, places)) }))
	} else {
		s.guard(keptDigits(moved))
	}
	return Op("$trunc", moved, places)
}

func (s *Scope) roundedToPlaces(c *plan.Call) term {
	const mostPlaces = 12
	t, places := s.comparable(c.Args[0]), s.term(c.Args[1])
	n, isConstant := places.expr.(int64)
	if !isConstant || n < 0 || n > mostPlaces {
		return s.refuse()
	}
	if t.isQuotient {
		s.guard(Op("$lt", Doc("$abs", t.expr), math.Pow10(mostPlaces-int(n))))
	}
	return term{expr: s.awayFromZero(t, int(n)), bound: t.bound + 1}
}

func (s *Scope) cast(c *plan.Call) term {
	from := c.Args[0].Type()
	if from == c.T {
		return s.term(c.Args[0])
	}
	t := s.settled(c.Args[0])
	switch {
	case c.T == schema.Float:
		return term{expr: s.toFloat(t)}
	case from == schema.Int && c.T == schema.Numeric:
		return term{expr: s.small(t).expr, isWhole: true, bound: min(t.bound, smallInteger)}
	case from == schema.Numeric && c.T == schema.Int && t.isWhole:
		return t
	case from == schema.Numeric && c.T == schema.Int:
		return s.halfAway(t)
	case from == schema.Float && c.T == schema.Int:
		return s.small(term{expr: Doc("$round", t.expr), isWhole: true, bound: math.Inf(1)})
	case from == schema.Bool && c.T == schema.Int:
		return term{expr: Doc("$toInt", t.expr), isWhole: true, bound: 1}
	case c.T == schema.Text && (from == schema.Int || from == schema.Bool):
		return term{expr: Doc("$toString", t.noDouble())}
	case from == schema.Timestamp && c.T == schema.Date:
		return s.truncated("day", t)
	case from == schema.Date && c.T == schema.Timestamp:
		return term{expr: t.expr, span: t.span}
	}
	return s.refuse()
}
