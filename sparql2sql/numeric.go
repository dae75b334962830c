package sparql2sql

import (
	"strconv"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var (
	integerShape = shape.Natural(schema.Int)
	datatypeOf   = map[shape.Space]string{
		shape.Integer: rdf.XSDInteger, shape.Decimal: rdf.XSDDecimal, shape.Float: rdf.XSDFloat, shape.Double: rdf.XSDDouble,
	}
)

func integer(n int) plan.Expr { return plan.Const{T: schema.Int, Value: strconv.Itoa(n)} }

// A number is the part of a value that lies in one numeric space.
type number struct {
	space shape.Space
	expr  plan.Expr // NULL elsewhere
	sure  bool      // it is never NULL
	big   bool      // an integer that need not fit a bigint
}

// numbersOf returns the numeric parts of v, narrowest first.
func numbersOf(v value) []number {
	var numbers []number
	for space := shape.Integer; space <= shape.Double; space++ {
		n := number{space: space}
		var values []plan.Expr
		for _, a := range v.alts {
			if a.Space() == space {
				values = append(values, a.value())
				n.sure, n.big = a.sure && (a.Valid || values[0] == a.args[0]), n.big || !a.Valid && a.Types[0] != schema.Int
			}
		}
		if len(values) > 0 {
			n.expr = plan.Coalesce(commonType(values...)...)
			numbers = append(numbers, n)
		}
	}
	return numbers
}

func (n number) present() plan.Expr {
	if n.sure {
		return plan.True
	}
	return plan.NotNull(n.expr)
}

func (n number) alt() alt {
	return newAlt(shape.Typed(datatypeOf[n.space], n.expr.Type(), n.space != shape.Integer || !n.big), n.expr)
}

func isNonZero(n plan.Expr) plan.Expr {
	nonZero := plan.Not(plan.Equal(n, plan.Const{T: n.Type(), Value: "0"}))
	if n.Type() == schema.Float {
		return plan.And(nonZero, plan.Not(plan.Equal(n, notANumber)))
	}
	return nonZero
}

// numericFunction applies the operators of section 17.3 and the functions of 17.4.4.
func numericFunction(name string, args []value) (value, bool) {
	var alts []alt
	switch name {
	case "+", "-", "*", "/":
		for _, x := range numbersOf(args[0]) {
			for _, y := range numbersOf(args[1]) {
				alts = append(alts, arithmetic(name, x, y).alt())
			}
		}
	case "u+", "u-", "ABS", "CEIL", "FLOOR", "ROUND":
		for _, n := range numbersOf(args[0]) {
			alts = append(alts, unary(name, n).alt())
		}
	case "RAND":
		alts = append(alts, newAlt(shape.Natural(schema.Float), plan.Random.Of()))
	default:
		return value{}, false
	}
	return newValue(false, alts...), true
}

var exactOperators = map[string]*plan.Func{"+": plan.Add, "-": plan.Subtract, "*": plan.Multiply}

// arithmetic computes integers as numeric, where they cannot overflow.
func arithmetic(op string, x, y number) number {
	result := number{space: max(x.space, y.space), big: x.big || y.big}
	switch {
	case result.space >= shape.Float:
		result.expr = floatArithmetic(op, x.expr, y.expr)
	case op == "/":
		result.space = shape.Decimal
		result.expr = quotient(x.expr, y.expr)
	default:
		result.expr = plan.NeverRaising(exactOperators[op].Of(cast(x.expr, schema.Numeric), y.expr))
	}
	return result
}

// quotient drops trailing zeros first, or 1.50 would give more digits than 1.5 does.
func quotient(x, y plan.Expr) plan.Expr {
	trimmed := func(n plan.Expr) plan.Expr {
		if _, isConst := n.(plan.Const); isConst || n.Type() != schema.Numeric {
			return cast(n, schema.Numeric)
		}
		return plan.TrimScale.Of(n)
	}
	return plan.Flagged(plan.Strict, schema.Numeric, "trim_scale($1 / NULLIF($2, 0))", trimmed(x), trimmed(y))
}

func unary(name string, n number) number {
	t := max(n.expr.Type(), schema.Numeric)
	x, isWhole := cast(n.expr, t), n.space == shape.Integer
	switch {
	case name == "u-":
		n.expr = plan.Negate.Of(x)
	case name == "ABS":
		n.expr = plan.Abs.Of(x)
	case name == "CEIL" && !isWhole:
		n.expr = plan.Ceil.Of(x)
	case name == "FLOOR" && !isWhole:
		n.expr = plan.Floor.Of(x)
	case name == "ROUND" && !isWhole: // A half rounds towards positive infinity.
		n.expr = plan.SQL(t, "CASE WHEN $1 - floor($1) >= 0.5 THEN ceil($1) ELSE floor($1) END", x)
	}
	return n
}
