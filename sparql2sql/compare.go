package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// pairs returns what f gives for the two active alternatives. f returns nil for an error.
// With loose, the result is a disjunction, which can be pushed down and use an index.
func pairs(v, w value, loose bool, f func(a, b alt) plan.Expr) plan.Expr {
	results := []plan.Expr{plan.Unknown}
	for _, a := range v.alts {
		for _, b := range w.alts {
			switch result := f(a, b); {
			case result == nil:
			case loose:
				results = append(results, plan.And(plan.Conjuncts(result)...))
			default:
				results = append(results, result)
			}
		}
	}
	if loose {
		return plan.Or(results[1:]...)
	}
	return plan.Coalesce(results...)
}

func isOrdered(a, b alt) bool {
	x, y := a.Space(), b.Space()
	return x.IsNumeric() && y.IsNumeric() || x == y && x != shape.Unknown && x != shape.LangStrings
}

// compare applies < or <= as the table of section 17.3 says.
func compare(v, w value, op func(x, y plan.Expr) plan.Expr, loose bool) plan.Expr {
	return pairs(v, w, loose, func(a, b alt) plan.Expr {
		if !isOrdered(a, b) {
			return nil
		}
		return compareValues(a, b, op)
	})
}

var notANumber plan.Expr = plan.Const{T: schema.Float, Value: "NaN"}

// compareValues makes any comparison with NaN false. PostgreSQL takes it as equal to itself and above all numbers.
func compareValues(a, b alt, op func(x, y plan.Expr) plan.Expr) plan.Expr {
	x, y := a.value(), b.value()
	if x.Type() == y.Type() || !isExact(x.Type()) || !isExact(y.Type()) {
		both := commonType(x, y)
		x, y = both[0], both[1]
	}
	if x.Type() != schema.Float || b.Space() < shape.Float {
		return op(x, y)
	}
	isNumber := plan.Not(plan.Equal(y, notANumber))
	if isNumber == plan.True {
		return op(x, y)
	}
	return plan.When(plan.NotNull(x), plan.And(op(x, y), isNumber))
}

// commonType converts comparable values to one type. A constant instant takes its partner's, which keeps an index usable.
func commonType(values ...plan.Expr) []plan.Expr {
	widest, widestColumn := schema.Text, schema.Text
	for _, v := range values {
		widest = max(widest, v.Type())
		if _, isConst := v.(plan.Const); !isConst {
			widestColumn = max(widestColumn, v.Type())
		}
	}
	if isInstant(widestColumn) {
		widest = widestColumn
	}
	converted := make([]plan.Expr, len(values))
	for i, v := range values {
		converted[i] = convert(v, widest)
	}
	return converted
}

// equal is =. Literals that have no comparable values are equal if they are the same term. Otherwise
// they are unequal if one has a language tag, and the test is an error if not (section 17.4.1.7).
func equal(v, w value, loose bool) plan.Expr {
	if !slices.ContainsFunc(v.alts, isLiteral) || !slices.ContainsFunc(w.alts, isLiteral) {
		if same := sameTerm(v, w); loose || v.certain && w.certain && len(v.alts) == 1 && len(w.alts) == 1 {
			return same
		}
		return plan.When(plan.And(v.bound(), w.bound()), plan.IsTrue(sameTerm(v, w)))
	}
	return pairs(v, w, loose, func(a, b alt) plan.Expr {
		both := plan.And(a.active(), b.active())
		switch {
		case a.Space() == shape.Strings && b.Space() == shape.Strings,
			!isLiteral(a) || !isLiteral(b) || a.Space() == shape.LangStrings || b.Space() == shape.LangStrings:
			return plan.When(both, sameAlt(a.assumed(), b.assumed()))
		case isOrdered(a, b) && (a.Valid || b.Valid):
			return compareValues(a, b, plan.Equal)
		case isOrdered(a, b):
			return plan.Coalesce(compareValues(a, b, plan.Equal), plan.When(sameAlt(a, b), plan.True))
		case a.Space() != shape.Unknown && b.Space() != shape.Unknown:
			return plan.When(plan.And(a.isWellTyped(), b.isWellTyped()), plan.False)
		}
		return plan.When(sameAlt(a, b), plan.True)
	})
}

// assumed returns a for use where it is known to be active.
func (a alt) assumed() alt {
	a.sure = true
	return a
}

// isWellTyped is true where a literal of a known datatype is active and has a value.
func (a alt) isWellTyped() plan.Expr {
	if a.Valid {
		return a.active()
	}
	return plan.NotNull(a.value())
}
