package translate

import (
	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Accumulate adds an accumulator to a $group, and returns how the next stage reads it.
type Accumulate func(operator string, argument any) any

// Total is an aggregate as the stage after a $group reads it.
type Total struct {
	Value any
	// IsExact tests that no digit was lost on the way to the value.
	IsExact any
}

// Aggregate translates an aggregate. It calls add only if it succeeds.
func (s *Scope) Aggregate(e plan.Expr, add Accumulate) (Total, bool) {
	c, ok := e.(*plan.Call)
	if !ok {
		return Total{}, false
	}
	var t term
	switch c.Func {
	case plan.CountRows:
		return Total{add("$sum", 1), true}, true
	case plan.Count:
		var present any
		if ok = s.try(func() { present = s.hasValue(c.Args[0]) }); ok {
			return Total{add("$sum", If(present, 1, 0)), true}, true
		}
	case plan.CountDistinct:
		if value, ok := s.Value(c.Args[0]); ok {
			return Total{Doc("$size", Op("$setDifference", add("$addToSet", value), literal([]any{nil}))), true}, true
		}
	case plan.Min, plan.Max:
		if ok = s.try(func() { t = s.settled(c.Args[0]) }); ok {
			return Total{add(map[*plan.Func]string{plan.Min: "$min", plan.Max: "$max"}[c.Func], t.expr), true}, true
		}
	case plan.Sum, plan.SumCounts:
		if ok = s.try(func() { t = s.summand(c.Args[0]) }); ok {
			return sum(t, c.Func == plan.SumCounts, add), true
		}
	}
	return Total{}, false
}

func (s *Scope) summand(e plan.Expr) term {
	if col, ok := e.(*plan.Col); ok && col.T == schema.Float {
		return term{expr: s.field(col, Fits), typ: col.T} // NaN adds up as in PostgreSQL
	}
	if when, ok := plan.As(e, plan.OpIf); ok && plan.IsNull(when.Args[2]) {
		test := s.is(true, when.Args[0])
		var t term
		s.onlyIf(test, true, func() { t = s.summand(when.Args[1]) })
		return term{expr: If(test, t.expr, nil), rough: If(test, t.roughly(), nil), typ: t.typ, isWhole: t.isWhole}
	}
	t := s.term(e)
	if t.isQuotient {
		return s.refuse()
	}
	if t.isWhole {
		return s.small(t)
	}
	return t
}

// sum minds that the server's is 0 without values, turns into a double past 64 bits, and keeps 34 digits of decimals.
func sum(t term, orZero bool, add Accumulate) Total {
	total := add("$sum", t.expr)
	if orZero {
		return Total{asLong(total), true}
	}
	greatest := add("$max", t.roughly())
	result := Total{Value: If(HasValue(greatest), total, nil)}
	switch {
	case t.typ == schema.Float:
		result.Value = Doc("$toDouble", result.Value)
		result.IsExact = Op("$lt", Doc("$abs", total), largeFloat)
	case t.isWhole:
		result.Value = asLong(result.Value)
		result.IsExact = Or(hasType(total, "int", "long"), within(total, float64(smallInteger)))
	default:
		// No sum on the way was larger than this one, nor had a greater scale.
		largest := Op("$max", 1, Doc("$abs", greatest), Doc("$abs", add("$min", t.roughly())))
		reach := Op("$multiply", Doc("$ceil", Doc("$toDecimal", largest)), add("$sum", 1), 2)
		result.IsExact = And(Not(hasType(total, "double")), Op("$lt", largest, 1e30), keptDigits(Op("$add", total, reach)))
	}
	return result
}

// asLong keeps a whole sum from being read as a double. It is null for one that is too large.
func asLong(value any) any {
	return Doc("$convert", bson.D{{Key: "input", Value: value}, {Key: "to", Value: "long"}, {Key: "onError", Value: nil}})
}
