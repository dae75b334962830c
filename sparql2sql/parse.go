package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// value returns the value of a literal whose datatype has a shape.Space, or NULL where it is ill-typed.
func (a alt) value() plan.Expr {
	arg, space := a.args[0], a.Space()
	t := arg.Type()
	switch {
	case space >= shape.Strings:
		return a.form()
	case space == shape.Integer && (t == schema.Int || t == schema.Numeric && a.Valid):
		if a.Valid {
			return arg
		}
		return withinBounds(arg, a.Datatype)
	case space == shape.Integer && t == schema.Numeric:
		return withinBounds(plan.When(plan.SQL(schema.Bool, "$1 = trunc($1)", arg), arg), a.Datatype)
	case space == shape.Decimal && isExact(t), space == shape.Boolean && t == schema.Bool,
		space == shape.DateTime && isInstant(t), space == shape.Date && t == schema.Date:
		return arg
	case (space == shape.Float || space == shape.Double) && (isExact(t) || t == schema.Float):
		return toFloat(arg)
	}
	return parse(a.Datatype, space, a.form())
}

// parsers holds the SQL that reads a well-formed lexical form in $1.
var parsers = map[shape.Space]struct {
	t   schema.Type
	sql string
}{
	shape.Integer: {schema.Numeric, "$1::numeric"},
	shape.Decimal: {schema.Numeric, "$1::numeric"},
	shape.Float:   {schema.Float, parseFloat},
	shape.Double:  {schema.Float, parseFloat},
	shape.Boolean: {schema.Bool, "$1::boolean"},
	shape.DateTime: {schema.TimestampTZ,
		"($1 || CASE WHEN translate(substr($1, 12), 'Z+-', '') = substr($1, 12) THEN 'Z' ELSE '' END)::timestamptz"},
	shape.Date: {schema.TimestampTZ, "(left($1, 10) || 'T00:00:00' || COALESCE(NULLIF(substr($1, 11), ''), 'Z'))::timestamptz"},
}

// parseFloat rounds a number out of range to infinity or zero, where a cast would raise.
const parseFloat = "CASE WHEN $1 LIKE '%N%' THEN $1::float8 WHEN abs($1::numeric) > 1.797693134862315708e308 " +
	"THEN sign($1::numeric)::float8 * 'Infinity' WHEN abs($1::numeric) < 4e-324 THEN 0 ELSE $1::float8 END"

// parse reads a lexical form, and gives NULL instead of raising for one that is ill-formed.
func parse(datatype string, space shape.Space, form plan.Expr) plan.Expr {
	parser := parsers[space]
	if c, isConst := form.(plan.Const); isConst {
		if value, t, ok := shape.Parse(datatype, c.Value); ok && !c.Null {
			return plan.Const{T: t, Value: value}
		}
		return plan.Null(parser.t)
	}
	value := plan.Flagged(plan.Strict, parser.t, `CASE WHEN $1 COLLATE "C" ~ $2 THEN `+parser.sql+" END", form, plan.Text(shape.Grammars[space]))
	return withinBounds(value, datatype)
}

func withinBounds(n plan.Expr, datatype string) plan.Expr {
	if datatype == rdf.XSD+"long" && n.Type() == schema.Int {
		return n
	}
	return plan.When(isBetween(n, shape.IntegerBounds[datatype]), n)
}

func isBetween(n plan.Expr, bounds shape.Bounds) plan.Expr {
	limit := func(form string) plan.Expr { return parse(rdf.XSDInteger, shape.Integer, plan.Text(form)) }
	var conds []plan.Expr
	if bounds.Least != "" {
		conds = append(conds, plan.LessEqual(limit(bounds.Least), n))
	}
	if bounds.Most != "" {
		conds = append(conds, plan.LessEqual(n, limit(bounds.Most)))
	}
	return plan.And(conds...)
}
