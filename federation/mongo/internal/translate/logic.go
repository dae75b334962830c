package translate

import (
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// truth gives a condition its three values.
func (s *Scope) truth(c *plan.Call) term {
	if plan.NeverNull(c) {
		return term{expr: s.is(true, c)}
	}
	return term{expr: If(s.is(true, c), true, If(s.is(false, c), false, nil))}
}

// is tests whether a condition has one of the two values that are not NULL.
func (s *Scope) is(wanted bool, e plan.Expr) any {
	c, isCall := e.(*plan.Call)
	if !isCall || c.Op == plan.OpCoalesce || c.Func == plan.Cast {
		t := s.term(e)
		if known, ok := t.expr.(bool); ok {
			return known == wanted
		}
		return Op("$eq", t.expr, wanted)
	}
	if p, ok := PatternOf(c, s.params); ok {
		return s.matching(wanted, p)
	}
	switch c.Op {
	case plan.OpNot:
		return s.is(!wanted, c.Args[0])
	case plan.OpIsTrue:
		return outcome(wanted, s.is(true, c.Args[0]))
	case plan.OpNotNull:
		return outcome(wanted, s.hasValue(c.Args[0]))
	case plan.OpAnd, plan.OpOr:
		var tests []any
		for _, arg := range c.Args {
			tests = append(tests, s.is(wanted, arg))
		}
		if wanted == (c.Op == plan.OpAnd) {
			return And(tests...)
		}
		return Or(tests...)
	case plan.OpIf:
		test, branches := s.is(true, c.Args[0]), [2]any{}
		for i := range branches {
			s.onlyIf(test, i == 0, func() { branches[i] = s.is(wanted, c.Args[i+1]) })
		}
		return If(test, branches[0], branches[1])
	case plan.OpEqual, plan.OpLess, plan.OpLessEqual:
		return s.comparison(wanted, c)
	case plan.OpIn:
		return s.membership(wanted, c)
	default:
		return s.refuse().expr
	}
}

func outcome(wanted bool, test any) any {
	if wanted {
		return test
	}
	return Not(test)
}

func (s *Scope) hasValue(e plan.Expr) any {
	if col, ok := e.(*plan.Col); ok {
		return HasValue(s.field(col, Fits))
	}
	if when, ok := plan.As(e, plan.OpIf); ok && plan.IsNull(when.Args[2]) {
		test := s.is(true, when.Args[0])
		var rest any
		s.onlyIf(test, true, func() { rest = s.hasValue(when.Args[1]) })
		return And(test, rest)
	}
	t := s.term(e)
	if t.constant != nil {
		return true
	}
	return HasValue(t.roughly())
}

func (s *Scope) comparison(wanted bool, c *plan.Call) any {
	name, left, right := map[plan.Op]string{plan.OpEqual: "$eq", plan.OpLess: "$lt", plan.OpLessEqual: "$lte"}[c.Op], c.Args[0], c.Args[1]
	if !wanted {
		name, left, right = map[string]string{"$eq": "$ne", "$lt": "$lte", "$lte": "$lt"}[name], right, left
	}
	if name == "$lt" || name == "$lte" {
		left, right = s.inMilliseconds(left, name == "$lte"), s.inMilliseconds(right, name == "$lt")
	}
	a, b := s.comparable(left), s.comparable(right)
	x, y := s.operands(a, b)
	test := Op(name, x, y)
	present := func(t term, e any) any {
		if t.constant != nil {
			return true
		}
		if t.col != nil {
			e = s.fields[t.col]
		}
		return HasValue(e)
	}
	switch {
	case name == "$ne":
		return And(test, present(a, x), present(b, y))
	case name == "$eq" && b.constant != nil:
		return test
	}
	// Null is less than any value, so the right side has one if the left has.
	return And(test, present(a, x))
}

// inMilliseconds rounds a constant time to the precision of the server's dates.
func (s *Scope) inMilliseconds(e plan.Expr, up bool) plan.Expr {
	text, isConstant := Constant(e, s.params)
	moment, ok := parseMoment(text)
	if !isConstant || !ok || !isTime(e.Type()) {
		return e
	}
	rounded := moment.Truncate(time.Millisecond)
	if up && rounded.Before(moment) {
		rounded = rounded.Add(time.Millisecond)
	}
	return plan.Const{T: e.Type(), Value: rounded.UTC().Format("2006-01-02 15:04:05.999")}
}

// operands writes two terms so that the server compares them as PostgreSQL does.
func (s *Scope) operands(a, b term) (x, y any) {
	switch {
	case a.isQuotient:
		return a.expr, s.clearOf(a, b)
	case b.isQuotient:
		return s.clearOf(b, a), b.expr
	case a.typ != b.typ && isNumber(a.typ) && isNumber(b.typ) && !compatible(a.typ, b.typ):
		return s.toFloat(a), s.toFloat(b)
	case !compatible(a.typ, b.typ):
		s.refuse()
	case a.col != nil && a.typ == schema.Numeric:
		return s.storedAgainst(a, b)
	case b.col != nil && b.typ == schema.Numeric:
		y, x = s.storedAgainst(b, a)
		return x, y
	}
	return a.expr, b.expr
}

// isShort reports whether a term is a constant that a double holds the digits of.
func (t term) isShort() bool {
	return t.constant != nil && len(strings.Trim(*t.constant, "-0")) <= 15
}

// storedAgainst spares a numeric column its conversion where the stored value compares alike.
func (s *Scope) storedAgainst(column, other term) (x, y any) {
	switch {
	case other.isWhole:
		return column.rough, other.expr
	case other.isShort():
		return column.rough, If(hasType(column.rough, "double"), other.rough, other.expr)
	}
	return column.expr, other.expr
}

// clearOf guards the comparison of a quotient with a short constant, which it returns.
func (s *Scope) clearOf(quotient, other term) any {
	if !other.isShort() || other.typ == schema.Float {
		return s.refuse().expr
	}
	s.guard(once(quotient.expr, func(q any) any { return equalOrApart(q, other.expr) }))
	return other.expr
}

// equalOrApart is false if rounding a quotient to 15 digits could move it onto or past another number.
func equalOrApart(quotient, other any) any {
	distance := Doc("$abs", Op("$subtract", quotient, other))
	return Or(Not(HasValue(quotient)), Op("$eq", quotient, other), Op("$gt", distance, Op("$multiply", Doc("$abs", quotient), 1e-14)))
}

func (s *Scope) membership(wanted bool, c *plan.Call) any {
	subject := s.settled(c.Args[0])
	texts, ok := Constants(s.params, c.Args[1:]...)
	if !ok || len(texts) == 0 || !compatible(subject.typ, c.Args[1].Type()) {
		return s.refuse().expr
	}
	values := make(bson.A, len(texts))
	for i, text := range texts {
		if values[i] = text; subject.typ != schema.Text {
			values[i] = s.constant(c.Args[1].Type(), text).expr
		}
	}
	test := Op("$in", subject.expr, literal(values))
	if wanted {
		return test
	}
	return And(Not(test), HasValue(subject.roughly()))
}

func (s *Scope) matching(wanted bool, p Pattern) any {
	text := s.term(p.Subject).expr
	if p.LongestSafe > 0 {
		s.guard(Op("$lte", Doc("$strLenBytes", Op("$ifNull", text, "")), p.LongestSafe))
	}
	if wanted {
		return matches(text, p.Regex)
	}
	return And(Not(matches(text, p.Regex)), HasValue(text))
}
