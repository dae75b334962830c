package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// An evaluator translates expressions over the rows of a relation, to which it may add columns.
// SPARQL's error is SQL's NULL, and the two have the same three-valued logic.
type evaluator struct {
	*compiler
	relation
	scope scope
}

func (c *compiler) evaluator(r relation, s scope) *evaluator { return &evaluator{c, r, s} }

// largestInline is the size past which an expression gets a column. Operators repeat
// their operands, so without it the SQL could grow exponentially with the nesting.
const largestInline = 150

// mostLayers bounds those columns, as each is one more level of subqueries.
const mostLayers = 200

func layersOf(n plan.Node) int {
	layers := 0
	for extend, ok := n.(*plan.Extend); ok && layers < mostLayers; extend, ok = extend.Input.(*plan.Extend) {
		layers++
	}
	return layers
}

// once returns an expression that has one value in each row, however often it is written.
func (e *evaluator) once(expr plan.Expr) plan.Expr {
	if call, ok := plan.As(expr, plan.OpIn); ok && !plan.IsLarger(call.Args[0], largestInline) && !plan.IsVolatile(expr) {
		return expr
	}
	if !plan.IsLarger(expr, largestInline) && !plan.IsVolatile(expr) {
		return expr
	}
	if layersOf(e.node) == mostLayers {
		e.fail(sqlerr.New(sqlerr.StatementTooComplex, "the expressions over one pattern need more than %d intermediate results", mostLayers).
			WithHint("Shorten the chain of operators or of BINDs, or cast operands that may be of several types to one."))
	}
	def := plan.Define("computed", expr)
	e.node = &plan.Extend{Input: e.node, Defs: []plan.Def{def}, Fence: true}
	return def.Col
}

// compact gives columns to the variables that have grown large. A variable that either side
// of a join may leave unbound holds both sides' values, and so doubles with each such join.
func (c *compiler) compact(r relation) relation {
	e := c.evaluator(r, scope{})
	for _, name := range r.vars.names() {
		if v := r.vars[name]; !v.certain && slices.ContainsFunc(v.args(), func(arg plan.Expr) bool { return plan.IsLarger(arg, largestInline) }) {
			e.vars = e.vars.with(name, v.mapArgs(e.once))
		}
	}
	return e.relation
}

func (e *evaluator) variable(name string) value { return e.vars[name].orElse(e.scope.outer[name]) }

// value translates an expression.
func (e *evaluator) value(expr algebra.Expr) value {
	if node, ok := expr.(algebra.Node); ok {
		if node.IsVar() {
			return e.variable(node.Var)
		}
		return e.constant(node.Term)
	}
	var v value
	if call, ok := expr.(*algebra.Call); !ok || isTest(call) {
		v = boolean(e.test(expr, false))
	} else {
		v = e.call(call)
	}
	if !v.certain && len(v.alts) == 1 && e.isPresent(v.alts[0].args[0]) {
		v = newValue(true, v.alts...)
	}
	return v.mapArgs(e.once)
}

// isPresent reports whether an expression has a value wherever the certain variables have.
func (e *evaluator) isPresent(expr plan.Expr) bool {
	return !slices.ContainsFunc(plan.Conjuncts(plan.NotNull(expr)), func(cond plan.Expr) bool {
		test, ok := plan.As(cond, plan.OpNotNull)
		for _, v := range e.vars {
			if ok && v.certain && len(v.alts) == 1 && slices.Contains(v.alts[0].args, test.Args[0]) {
				return false
			}
		}
		return true
	})
}

func (e *evaluator) values(exprs []algebra.Expr) []value {
	values := make([]value, len(exprs))
	for i, expr := range exprs {
		values[i] = e.value(expr)
	}
	return values
}

// holds translates a condition of which it matters only whether it is true.
func (e *evaluator) holds(expr algebra.Expr) plan.Expr { return e.test(expr, true) }

func isTest(call *algebra.Call) bool {
	return slices.Contains([]string{"&&", "||", "!", "=", "!=", "<", "<=", ">", ">=", "IN", "SAMETERM"}, call.Func)
}

// test returns an expression's effective boolean value. With loose, false and an error need not be told apart.
func (e *evaluator) test(expr algebra.Expr, loose bool) plan.Expr {
	if exists, ok := expr.(*algebra.Exists); ok {
		return e.exists(exists.Pattern)
	}
	call, ok := expr.(*algebra.Call)
	if !ok || !isTest(call) {
		return effectiveBoolean(e.value(expr))
	}
	switch call.Func {
	case "&&", "||":
		operands := make([]plan.Expr, len(call.Args))
		for i, arg := range call.Args {
			operands[i] = e.test(arg, loose)
		}
		if call.Func == "&&" {
			return plan.And(operands...)
		}
		return anyOf(operands)
	case "!":
		return plan.Not(e.test(call.Args[0], false))
	}
	args := e.values(call.Args)
	switch call.Func {
	case "SAMETERM":
		if loose {
			return sameTerm(args[0], args[1])
		}
		return plan.When(plan.And(args[0].bound(), args[1].bound()), plan.IsTrue(sameTerm(args[0], args[1])))
	case "=", "IN":
		options := make([]plan.Expr, len(args)-1)
		for i, option := range args[1:] {
			if v, iri, ok := e.spelledIRI(call.Args[0], call.Args[i+1]); ok {
				options[i] = equal(v, iri, loose)
			} else {
				options[i] = equal(args[0], option, loose)
			}
		}
		return anyOf(options)
	case "!=":
		return plan.Not(equal(args[0], args[1], false))
	case "<":
		return compare(args[0], args[1], plan.Less, loose)
	case "<=":
		return compare(args[0], args[1], plan.LessEqual, loose)
	case ">":
		return compare(args[1], args[0], plan.Less, loose)
	}
	return compare(args[1], args[0], plan.LessEqual, loose)
}

// spelledIRI reads STR(?v) and a string as the two IRIs that they spell, whose keys can be compared instead.
func (e *evaluator) spelledIRI(left, right algebra.Expr) (v, iri value, ok bool) {
	call, _ := left.(*algebra.Call)
	text, _ := right.(algebra.Node)
	if call == nil || call.Func != "STR" || text.Term.Kind != rdf.KindLiteral || text.Term.Datatype != rdf.XSDString {
		return value{}, value{}, false
	}
	node, _ := call.Args[0].(algebra.Node)
	v = e.variable(node.Var)
	// A string is not replaced by a canonical IRI, as a constant of the expression would be.
	return v, e.compiler.constant(rdf.IRI(text.Term.Value)), node.IsVar() && v.isBuilt()
}

// anyOf is Or, with the equalities of one expression to constants as one IN.
func anyOf(options []plan.Expr) plan.Expr {
	tested := func(option plan.Expr) plan.Expr {
		if call, ok := plan.As(option, plan.OpEqual); ok {
			if c, isConst := call.Args[1].(plan.Const); isConst && c.T == call.Args[0].Type() {
				return call.Args[0]
			}
		}
		return nil
	}
	var merged []plan.Expr
	for _, alike := range groupBy(options, tested) {
		if tested(alike[0]) == nil {
			merged = append(merged, alike...)
			continue
		}
		values := make([]plan.Expr, len(alike))
		for i, option := range alike {
			call, _ := plan.As(option, plan.OpEqual)
			values[i] = call.Args[1]
		}
		merged = append(merged, plan.In(tested(alike[0]), values...))
	}
	return plan.Or(merged...)
}

func (e *evaluator) exists(pattern algebra.Pattern) plan.Expr {
	inner := e.scope
	inner.asSet, inner.outer = true, bindings{}
	maps.Copy(inner.outer, e.scope.outer)
	for name := range e.vars {
		inner.outer[name] = e.variable(name)
	}
	return plan.NewExists(e.pattern(pattern, inner.beside(inner.outer)).node)
}

// effectiveBoolean follows section 17.2.2.
func effectiveBoolean(v value) plan.Expr {
	return v.first(schema.Bool, func(a alt) plan.Expr {
		var truth plan.Expr
		switch space := a.Space(); {
		case space >= shape.Strings:
			return plan.Not(plan.Equal(a.form(), plan.Text("")))
		case space == shape.Boolean:
			truth = a.value()
		case space.IsNumeric():
			truth = isNonZero(a.value())
		default:
			return nil
		}
		if a.Valid {
			return truth
		}
		return plan.When(a.active(), plan.IsTrue(truth))
	})
}

// call applies a function that is no test.
func (e *evaluator) call(call *algebra.Call) value {
	switch call.Func {
	case "IF":
		cond := e.once(e.test(call.Args[0], false))
		then, otherwise := e.value(call.Args[1]), e.value(call.Args[2])
		return newValue(false, slices.Concat(then.when(cond).alts, otherwise.when(plan.Not(cond)).alts)...)
	case "COALESCE":
		var first value
		for _, arg := range call.Args {
			first = first.orElse(e.value(arg)).mapArgs(e.once)
		}
		return first
	case "REGEX":
		return e.regex(call)
	case "REPLACE":
		return e.replace(call)
	}
	args := e.values(call.Args)
	for _, family := range []func(string, []value) (value, bool){e.termFunction, numericFunction, stringFunction, timeFunction} {
		if v, ok := family(call.Func, args); ok {
			return v
		}
	}
	if slices.Contains(shape.Datatypes, call.Func) && len(args) == 1 {
		return castTo(call.Func, args[0])
	}
	if v, ok := e.extension(call, args); ok {
		return v
	}
	e.fail(sqlerr.New(sqlerr.UndefinedFunction, "function <%s> with %d arguments does not exist", call.Func, len(args)).At(call.Position).
		WithHint("The functions with an IRI are the casts to XSD's numbers, string, boolean, dateTime and date, " +
			"GeoSPARQL's geof: functions, and the ofn: and obdaf: functions of dates."))
	return value{}
}
