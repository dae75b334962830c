package sparql2sql

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// castTo applies a constructor function, as the table of section 17.5 allows.
func castTo(datatype string, v value) value {
	target := shape.Typed(datatype, schema.Text, false).Space()
	return v.each(func(a alt) []alt {
		var result plan.Expr
		switch source := a.Space(); {
		case target == shape.Strings:
			result = castToString(a)
		case source == shape.Strings && target >= shape.DateTime:
			form := withoutSpaces(a.form())
			result = plan.When(plan.NotNull(parse(datatype, target, form)), form)
		case source == shape.Strings:
			result = parse(datatype, target, withoutSpaces(a.form()))
		case target >= shape.DateTime:
			return castTime(a, target)
		case source == shape.Boolean || source.IsNumeric():
			result = castNumber(a.value(), datatype, target)
		}
		if result == nil {
			return nil
		}
		return []alt{newAlt(shape.Typed(datatype, result.Type(), true), result)}
	})
}

func withoutSpaces(text plan.Expr) plan.Expr {
	if constant, ok := constantText(text); ok {
		return plan.Text(strings.Trim(constant, " \t\n\r"))
	}
	return plan.SQL(schema.Text, `btrim($1, E' \t\n\r')`, text)
}

// castToString writes the value of a number or a boolean as XPath does, and keeps any other text.
func castToString(a alt) plan.Expr {
	switch space := a.Space(); {
	case isIRI(a):
		return a.form()
	case !isLiteral(a):
		return nil
	case space == shape.Float || space == shape.Double:
		n := a.value()
		return plan.SQL(schema.Text, "CASE WHEN $1 = 0 OR abs($1) >= 1e-6 AND abs($1) < 1e6 THEN trim_scale($1::text::numeric)::text ELSE $2 END", n, lexical(n))
	case space.IsNumeric() || space == shape.Boolean:
		return lexical(a.value())
	}
	return a.form()
}

func castNumber(n plan.Expr, datatype string, target shape.Space) plan.Expr {
	switch {
	case target == shape.Boolean && n.Type() == schema.Bool:
		return n
	case target == shape.Boolean:
		return isNonZero(n)
	case n.Type() == schema.Bool:
		n = cast(n, schema.Int)
	}
	if target >= shape.Float {
		return toFloat(n)
	}
	if n.Type() == schema.Float {
		n = plan.Flagged(plan.Strict, schema.Numeric, "CASE WHEN abs($1) < 'Infinity' THEN $1::text::numeric END", n)
	}
	if target == shape.Integer && n.Type() != schema.Int {
		n = plan.Trunc.Of(n)
	}
	return withinBounds(n, datatype)
}

func castTime(a alt, target shape.Space) []alt {
	source, native := a.Space(), schema.Date
	if target == shape.DateTime {
		native = schema.Timestamp
	}
	switch {
	case source == target:
		return []alt{a.when(a.isWellTyped())}
	case source != shape.Date && source != shape.DateTime:
		return nil
	case a.Types[0] == schema.Date || a.Types[0] == schema.Timestamp:
		return []alt{newAlt(shape.Natural(native), cast(localTime(a), native))}
	}
	datatype := map[shape.Space]string{shape.Date: rdf.XSDDate, shape.DateTime: rdf.XSDDateTime}[target]
	return []alt{newAlt(shape.Typed(datatype, schema.Text, true), plan.Concat(lexical(cast(localTime(a), native)), zone(a)))}
}
