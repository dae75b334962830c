package sparql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

var aggregateNames = []string{"COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"}

// aggregates holds the set functions of one query level.
type aggregates struct {
	list   []algebra.Aggregate
	byText map[string]string // so that one repeated in HAVING or ORDER BY is computed once
}

// addAggregate returns the hidden variable that stands for an aggregate.
func (p *parser) addAggregate(to *aggregates, a algebra.Aggregate, text string, position int) algebra.Node {
	name, found := to.byText[text]
	if !found {
		if to.byText == nil {
			to.byText = map[string]string{}
		}
		name = p.hiddenVar("agg", position).Var
		a.Var, to.byText[text] = name, name
		to.list = append(to.list, a)
		p.limitChain(len(to.list), "aggregates")
	}
	return algebra.Node{Var: name, Position: position}
}

func (p *parser) aggregate() algebra.Expr {
	name := p.tok
	p.advance()
	return p.aggregateCall(name.text, name.position)
}

// aggregateCall reads what follows the name of an aggregate, which is a keyword or an IRI in angle brackets.
func (p *parser) aggregateCall(name string, position int) algebra.Expr {
	level, start := p.aggregates, p.tok.start
	if level == nil {
		p.fail(position, sqlerr.New(sqlerr.GroupingError, "aggregate %s is not allowed here", name).
			WithHint("An aggregate may stand in SELECT, HAVING and ORDER BY, and not inside another. Use a subquery."))
		return nil
	}
	p.expect("(")
	a := algebra.Aggregate{Func: name, Distinct: p.accept("DISTINCT")}
	if a.Func != "COUNT" || !p.accept("*") {
		p.aggregates = nil
		a.Arg = p.expression()
		p.aggregates = level
	}
	if a.Func == "GROUP_CONCAT" {
		a.Separator = p.separator()
	}
	p.expect(")")
	return p.addAggregate(level, a, name+string(p.lexer.chars[start:p.previous.end]), position)
}

func (p *parser) separator() string {
	if !p.accept(";") {
		return " "
	}
	p.expect("SEPARATOR")
	p.expect("=")
	if p.tok.kind != tokenString {
		p.unexpected("a string")
	}
	separator := p.tok.text
	p.advance()
	return separator
}

// groupClause reads GROUP BY. Each grouping expression extends the input.
func (p *parser) groupClause(input algebra.Pattern) (algebra.Pattern, []string) {
	if !p.accept("GROUP") {
		return input, nil
	}
	p.expect("BY")
	var keys []string
	for more := true; more; more = p.tok.kind == tokenVar || p.atConstraint() {
		key := p.groupCondition()
		if key.expr != nil {
			if p.scope.has(key.variable.Var) {
				p.failRebound(key.variable)
			}
			input = &algebra.Extend{Input: input, Var: key.variable.Var, Expr: key.expr}
			p.scope.bind(key.variable.Var)
		}
		if !slices.Contains(keys, key.variable.Var) {
			keys = append(keys, key.variable.Var)
		}
		p.limitChain(len(keys), "keys in one GROUP BY")
	}
	return input, keys
}

// groupCondition always names a variable, and gives no expression for a plain one.
func (p *parser) groupCondition() binding {
	var key binding
	position := p.tok.position
	switch {
	case p.tok.kind == tokenVar:
		key.expr = p.variable()
	case p.accept("("):
		key.expr = p.expression()
		if p.accept("AS") {
			key.variable = p.variable()
		}
		p.expect(")")
	default:
		key.expr = p.constraint()
	}
	if n, ok := key.expr.(algebra.Node); ok && n.IsVar() && (!key.variable.IsVar() || key.variable.Var == n.Var) {
		return binding{variable: n}
	}
	if !key.variable.IsVar() {
		key.variable = p.hiddenVar("key", position)
	}
	return key
}

// sampleUngrouped makes SAMPLE(?v) of each variable of the WHERE clause that HAVING or
// ORDER BY uses though it is no key (section 18.2.4.1). It changes order in place.
func (p *parser) sampleUngrouped(projection *projection, keys []string, having algebra.Expr, order []algebra.OrderKey) algebra.Expr {
	visible := newScope(keys...)
	sample := func(v algebra.Node) algebra.Node {
		if visible.has(v.Var) || !p.scope.has(v.Var) {
			return v
		}
		return p.addAggregate(&projection.aggregates, algebra.Aggregate{Func: "SAMPLE", Arg: v}, v.Var, v.Position)
	}
	having = mapVariables(having, sample)
	for _, item := range projection.items {
		visible.bind(item.variable.Var) // ORDER BY sees the select expressions, HAVING does not
	}
	for i := range order {
		order[i].Expr = mapVariables(order[i].Expr, sample)
	}
	return having
}

// checkGrouped refuses a selected variable that has no single value in a group (section 11.4).
func (p *parser) checkGrouped(item binding) {
	expr := item.expr
	if expr == nil {
		expr = item.variable
	}
	mapVariables(expr, func(v algebra.Node) algebra.Node {
		if !algebra.IsHidden(v.Var) && !p.scope.has(v.Var) {
			p.fail(v.Position, sqlerr.New(sqlerr.GroupingError, "variable ?%s must appear in GROUP BY or be used in an aggregate", v.Var).
				WithHint("Add ?%s to GROUP BY, or take any one of its values with SAMPLE(?%[1]s).", v.Var))
		}
		return v
	})
}

// mapVariables replaces, in place, the variables of an expression outside its EXISTS patterns.
func mapVariables(expr algebra.Expr, replace func(algebra.Node) algebra.Node) algebra.Expr {
	switch e := expr.(type) {
	case algebra.Node:
		if e.IsVar() {
			return replace(e)
		}
	case *algebra.Call:
		for i, arg := range e.Args {
			e.Args[i] = mapVariables(arg, replace)
		}
	}
	return expr
}
