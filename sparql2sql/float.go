package sparql2sql

import (
	"math"
	"strconv"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// PostgreSQL raises an error where IEEE 754 rounds to infinity or to zero, so the SQL here tests for those cases first.
const (
	largestFloat  = "1.7976931348623157e308"
	smallestFloat = "5e-324"
	infinity      = "'Infinity'::float8"
)

// floatOperators keeps even the arms that are not taken from raising, as PostgreSQL computes their constant parts early.
var floatOperators = map[string]string{
	"+": floatSum("+"),
	"-": floatSum("-"),
	"*": "CASE WHEN abs($1) > 1 AND abs($2) > 1 AND abs($1) >= " + largestFloat + " / greatest(abs($2), 1) THEN $1 * " + infinity + " * $2 " +
		"WHEN abs($1) < " + smallestFloat + " / NULLIF(least(abs($2), 1), 0) THEN $2 * 0 ELSE $1 * $2 END",
	"/": "CASE WHEN $2 = 0 THEN $1 * " + infinity + " " +
		"WHEN abs($2) < 1 AND abs($1) >= " + largestFloat + " * least(abs($2), 1) THEN $1 * " + infinity + " * $2 " +
		"WHEN abs($1) < " + smallestFloat + " * greatest(abs($2), 1) THEN $1 * 0 / $2 ELSE $1 / $2 END",
}

func floatSum(op string) string {
	half := "($1 / 2 " + op + " $2 / 2)"
	return "CASE WHEN abs($1) < 1e290 OR abs($2) < 1e290 THEN $1 " + op + " $2 " +
		"WHEN abs" + half + " > " + largestFloat + "::float8 / 2 THEN " + half + " * " + infinity + " ELSE $1 " + op + " $2 END"
}

func floatArithmetic(op string, x, y plan.Expr) plan.Expr {
	format := floatOperators[op]
	if (op == "+" || op == "-") && (isModerate(x) || isModerate(y)) {
		format = "$1 " + op + " $2"
	}
	return plan.SQL(schema.Float, format, toFloat(x), toFloat(y))
}

// isModerate reports whether a number is too small to carry any sum past the largest float.
func isModerate(n plan.Expr) bool {
	if c, ok := n.(plan.Const); ok {
		f, _ := strconv.ParseFloat(c.Value, 64)
		return math.Abs(f) < 1e290
	}
	return n.Type() == schema.Int
}

func toFloat(n plan.Expr) plan.Expr {
	c, isConst := n.(plan.Const)
	switch {
	case isConst && !c.Null && isExact(c.T):
		return parse(rdf.XSDDouble, shape.Double, plan.Text(c.Value))
	case n.Type() == schema.Numeric:
		return plan.SQL(schema.Float, "CASE WHEN abs($1) > "+largestFloat+" THEN sign($1)::float8 * "+infinity+
			" WHEN abs($1) < "+smallestFloat+" THEN 0 ELSE $1::float8 END", n)
	}
	return cast(n, schema.Float)
}
