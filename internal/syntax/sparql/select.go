package sparql

import (
	"strconv"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// projection is a SELECT clause. That of another query form is empty.
type projection struct {
	distinct   bool
	star       int // the position of *, or 0
	items      []binding
	aggregates aggregates // HAVING and ORDER BY add theirs
}

// binding is (expr AS variable). Either may be absent where the grammar allows it.
type binding struct {
	expr     algebra.Expr
	variable algebra.Node
}

func (p *parser) selectClause() *projection {
	s := &projection{distinct: p.accept("DISTINCT")}
	if !s.distinct {
		p.accept("REDUCED")
	}
	if position := p.tok.position; p.accept("*") {
		s.star = position
		return s
	}
	p.aggregates = &s.aggregates
	for p.tok.kind == tokenVar || p.is("(") {
		if p.is("(") {
			s.items = append(s.items, p.binding())
		} else {
			s.items = append(s.items, binding{variable: p.variable()})
		}
		p.limitChain(len(s.items), "columns")
	}
	p.aggregates = nil
	if len(s.items) == 0 || p.atBuiltin() {
		p.unexpected("variables, (expression AS ?variable) or *")
	}
	return s
}

func (p *parser) binding() binding {
	p.expect("(")
	b := binding{expr: p.expression()}
	p.expect("AS")
	b.variable = p.variable()
	p.expect(")")
	return b
}

func (p *parser) subSelect() algebra.Pattern {
	restore := p.isolate()
	projection := p.selectClause()
	s := p.modifiers(p.whereClause(), projection)
	restore()
	p.scope.bind(s.Vars...)
	return s
}

// modifiers reads what follows a WHERE clause and stacks it in the order of sections
// 18.2.4 and 18.2.5: grouping, HAVING, VALUES, select expressions, then the Select.
func (p *parser) modifiers(input algebra.Pattern, projection *projection) *algebra.Select {
	input, keys := p.groupClause(input)
	p.aggregates = &projection.aggregates
	having := p.havingClause()
	s := &algebra.Select{Distinct: projection.distinct, Order: p.orderClause()}
	p.aggregates = nil
	s.Offset, s.Limit = p.slice()
	var values *algebra.Values
	if p.accept("VALUES") {
		values = p.dataBlock()
	}
	if p.err != nil {
		return s
	}

	isGrouped := len(keys) > 0 || len(projection.aggregates.list) > 0
	if isGrouped {
		having = p.sampleUngrouped(projection, keys, having, s.Order)
		input = &algebra.Group{Input: input, Keys: keys, Aggregates: projection.aggregates.list}
		p.scope = newScope(keys...)
	}
	if having != nil {
		input = &algebra.Filter{Input: input, Cond: having}
	}
	if values != nil {
		input = join(input, values)
		p.scope.bind(values.Vars...)
	}
	s.Input, s.Vars = p.project(input, projection, isGrouped)
	return s
}

// project applies the select expressions and returns the selected variables (section 18.2.4.4).
func (p *parser) project(input algebra.Pattern, projection *projection, isGrouped bool) (algebra.Pattern, []string) {
	if projection.star != 0 {
		if isGrouped {
			p.fail(projection.star, sqlerr.New(sqlerr.GroupingError, "SELECT * cannot be used with GROUP BY or an aggregate").
				WithHint("List the grouping variables and the aggregates."))
		}
		return input, p.scope.names
	}
	selected := newScope()
	for _, item := range projection.items {
		name := item.variable.Var
		if isGrouped {
			p.checkGrouped(item)
		}
		if item.expr != nil {
			if p.scope.has(name) || selected.has(name) {
				p.failRebound(item.variable)
			}
			input = &algebra.Extend{Input: input, Var: name, Expr: item.expr}
			p.scope.bind(name)
		}
		p.noteIfUnbound(item.variable)
		selected.bind(name)
	}
	return input, selected.names
}

func (p *parser) noteIfUnbound(n algebra.Node) {
	if n.IsVar() && !algebra.IsHidden(n.Var) && !p.scope.has(n.Var) {
		p.unbound = append(p.unbound, n)
	}
}

func (p *parser) havingClause() algebra.Expr {
	position := p.tok.position
	if !p.accept("HAVING") {
		return nil
	}
	var conditions []algebra.Expr
	for more := true; more; more = p.atConstraint() {
		conditions = append(conditions, p.constraint())
	}
	return connect("&&", conditions, position)
}

func (p *parser) orderClause() []algebra.OrderKey {
	if !p.accept("ORDER") {
		return nil
	}
	p.expect("BY")
	var keys []algebra.OrderKey
	for more := true; more; more = p.tok.kind == tokenVar || p.is("ASC") || p.is("DESC") || p.atConstraint() {
		key := algebra.OrderKey{Descending: p.is("DESC")}
		switch {
		case p.accept("ASC"), p.accept("DESC"):
			if !p.is("(") {
				p.unexpected("brackets, as in DESC(?x)")
			}
			key.Expr = p.bracketed()
		case p.tok.kind == tokenVar:
			key.Expr = p.variable()
		default:
			key.Expr = p.constraint()
		}
		keys = append(keys, key)
		p.limitChain(len(keys), "keys in one ORDER BY")
	}
	return keys
}

func (p *parser) slice() (offset, limit int64) {
	limit = algebra.NoLimit
	if p.accept("LIMIT") {
		limit = p.count()
	}
	if p.accept("OFFSET") {
		offset = p.count()
		if limit == algebra.NoLimit && p.accept("LIMIT") {
			limit = p.count()
		}
	}
	return offset, limit
}

// count reads the number of LIMIT or OFFSET. No result has 2^62 rows, so a larger
// number means the same, and the sum of two counts cannot overflow.
func (p *parser) count() int64 {
	if p.tok.datatype != rdf.XSDInteger || !isDigit(rune(p.tok.text[0])) {
		p.unexpected("a whole number without a sign")
	}
	n, _ := strconv.ParseUint(p.tok.text, 10, 62) // the largest value when out of range
	p.advance()
	return int64(n)
}
