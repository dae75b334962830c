package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// liesIn is true where v is a literal whose value lies in a range. It agrees with shape.DataRange.Holds.
func (v value) liesIn(r shape.DataRange) plan.Expr {
	var options []plan.Expr
	for _, a := range v.alts {
		options = append(options, a.liesIn(r))
	}
	return plan.Or(options...)
}

func (a alt) liesIn(r shape.DataRange) plan.Expr {
	switch some, all := r.Admits(a.Shape); {
	case !some:
		return plan.False
	case all:
		return a.active()
	case a.Shape == shape.AnyDatatype:
		var options []plan.Expr
		for _, datatype := range r.Datatypes() {
			if typed := shape.Typed(datatype, schema.Text, false); !slices.Contains(shape.Datatypes, datatype) && datatype != rdf.LangString {
				options = append(options, plan.And(plan.Equal(a.datatype(), plan.Text(datatype)), newAlt(typed, a.args[0]).liesIn(r)))
			}
		}
		return plan.Or(options...)
	}
	r, _ = r.Among(a.Datatype)
	hasForm := plan.True
	if pattern := r.Pattern(); pattern != "" {
		hasForm = matches(a.form(), pattern)
	}
	switch space := a.Space(); {
	case a.Datatype == shape.Rational:
		return fractionIn(a.form(), r)
	case a.Datatype == shape.DateTimeStamp:
		return plan.And(hasForm, matches(a.form(), shape.Grammars[shape.DateTime]))
	case r.Base == rdf.XSDInteger:
		n, isWhole := a.value(), plan.True
		if space == shape.Decimal && n.Type() != schema.Int || a.Types[0] == schema.Numeric {
			isWhole = plan.SQL(schema.Bool, "mod($1, 1) = 0", n) // which NaN and the infinities fail
		}
		return plan.And(isWhole, plan.NotNull(n), isBetween(n, r.Bounds))
	case space == shape.Unknown:
		return hasForm
	}
	return plan.And(hasForm, a.isWellTyped())
}

// fractionIn tests the lexical form of an owl:rational.
func fractionIn(form plan.Expr, r shape.DataRange) plan.Expr {
	part := func(n int) plan.Expr {
		return plan.Flagged(plan.Strict, schema.Numeric, `CASE WHEN $1 COLLATE "C" ~ $2 THEN split_part($1, '/', $3::integer)::numeric END`,
			form, plan.Text(shape.RationalGrammar), integer(n))
	}
	switch r.Base {
	case rdf.XSDInteger:
		return plan.And(plan.SQL(schema.Bool, "mod($1, $2) = 0", part(1), part(2)), isBetween(plan.SQL(schema.Numeric, "div($1, $2)", part(1), part(2)), r.Bounds))
	case rdf.XSDDecimal:
		// No denominator that the grammar allows has 2 or 5 as a factor 900 times.
		return plan.SQL(schema.Bool, "mod($1 * 1e900, $2) = 0", part(1), part(2))
	}
	return matches(form, shape.RationalGrammar)
}
