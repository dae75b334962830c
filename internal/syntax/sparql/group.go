package sparql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// group reads a GroupGraphPattern (section 18.2.2.6).
func (p *parser) group() algebra.Pattern {
	pattern, filter := p.groupAndFilter()
	if filter == nil {
		return pattern
	}
	return &algebra.Filter{Input: pattern, Cond: filter}
}

// isolatedGroup reads the group of MINUS or EXISTS, which binds nothing outside itself.
func (p *parser) isolatedGroup() algebra.Pattern {
	defer p.isolate()()
	return p.group()
}

// groupAndFilter keeps the conjunction of a group's own filters apart, since OPTIONAL
// makes its condition of them and not of those in a nested group.
func (p *parser) groupAndFilter() (algebra.Pattern, algebra.Expr) {
	p.enter()
	defer p.leave()
	p.expect("{")
	if p.accept("SELECT") {
		s := p.subSelect()
		p.expect("}")
		return s, nil
	}
	var (
		pattern  algebra.Pattern = &algebra.BGP{}
		filters  []algebra.Expr
		position int // of the first filter
		triples  = &block{}
		opened   = p.scope.clock
	)
	for parts := 0; p.err == nil && !p.accept("}"); {
		switch {
		case p.atNode():
			p.triplesSameSubject(triples)
			if p.atNode() {
				p.unexpected(`"." between triple patterns, ";" between properties or "," between objects`)
			}
		case p.accept("FILTER"):
			if filters == nil {
				position = p.previous.position
			}
			filters = append(filters, p.constraint())
		default:
			parts++
			p.limitChain(parts, "parts in one group")
			pattern, triples = p.groupPart(triples.joinTo(pattern), opened), &block{}
		}
		p.accept(".")
	}
	return triples.joinTo(pattern), connect("&&", filters, position)
}

// groupPart applies what is neither triples nor a filter to the pattern before it.
// opened is the scope's clock at the start of the group.
func (p *parser) groupPart(left algebra.Pattern, opened int) algebra.Pattern {
	switch {
	case p.is("{"):
		return join(left, p.union())
	case p.accept("OPTIONAL"):
		right, cond := p.groupAndFilter()
		return &algebra.LeftJoin{Left: left, Right: right, Cond: cond}
	case p.accept("MINUS"):
		return &algebra.Minus{Left: left, Right: p.isolatedGroup()}
	case p.accept("GRAPH"):
		name := p.varOrIRI()
		p.scope.bind(name.Var)
		return join(left, &algebra.Graph{Name: name, Input: p.group()})
	case p.accept("SERVICE"):
		silent, endpoint := p.accept("SILENT"), p.varOrIRI()
		p.scope.bind(endpoint.Var)
		p.services++
		before := p.services
		input := p.group()
		return join(left, &algebra.Service{Endpoint: endpoint, Silent: silent, Input: input, Nests: p.services > before})
	case p.accept("BIND"):
		b := p.binding()
		if p.scope.boundSince(b.variable.Var, opened) {
			p.failRebound(b.variable)
		}
		p.scope.bind(b.variable.Var)
		return &algebra.Extend{Input: left, Var: b.variable.Var, Expr: b.expr}
	case p.accept("VALUES"):
		values := p.dataBlock()
		p.scope.bind(values.Vars...)
		return join(left, values)
	case p.is("SELECT"):
		p.unexpected(`"{" before a subquery, which stands alone in its braces`)
	default:
		p.unexpected(`a triple pattern, FILTER, OPTIONAL, MINUS, GRAPH, BIND, VALUES, "{" or "}"`)
	}
	return left
}

func (p *parser) union() algebra.Pattern {
	branches := []algebra.Pattern{p.group()}
	for p.accept("UNION") {
		branches = append(branches, p.group())
	}
	if len(branches) == 1 {
		return branches[0]
	}
	return &algebra.Union{Branches: branches}
}

// join leaves out the empty pattern, which is its identity (section 18.2.2.8).
func join(left, right algebra.Pattern) algebra.Pattern {
	isEmpty := func(pattern algebra.Pattern) bool {
		bgp, ok := pattern.(*algebra.BGP)
		return ok && len(bgp.Triples) == 0
	}
	switch {
	case isEmpty(left):
		return right
	case isEmpty(right):
		return left
	}
	return &algebra.Join{Left: left, Right: right}
}

func (p *parser) dataBlock() *algebra.Values {
	if p.tok.kind == tokenVar {
		values := &algebra.Values{Vars: []string{p.variable().Var}}
		p.expect("{")
		for p.err == nil && !p.accept("}") {
			values.Rows = append(values.Rows, []rdf.Term{p.dataValue()})
		}
		return values
	}
	values := &algebra.Values{Vars: p.dataVariables()}
	p.expect("{")
	for p.accept("(") {
		position := p.previous.position
		var row []rdf.Term
		for p.err == nil && !p.accept(")") {
			row = append(row, p.dataValue())
		}
		if len(row) != len(values.Vars) {
			p.fail(position, sqlerr.New(sqlerr.SyntaxError, "this row of VALUES has length %d, not %d", len(row), len(values.Vars)).
				WithHint("Give one value for each variable. UNDEF leaves it unbound."))
		}
		values.Rows = append(values.Rows, row)
	}
	if !p.accept("}") {
		p.unexpected(`a row in brackets or "}"`)
	}
	return values
}

func (p *parser) dataVariables() []string {
	p.expect("(")
	listed := newScope()
	for p.err == nil && !p.accept(")") {
		v := p.variable()
		if listed.has(v.Var) {
			p.fail(v.Position, sqlerr.New(sqlerr.DuplicateAlias, "VALUES lists variable ?%s twice", v.Var).
				WithHint("Give each column a variable of its own."))
		}
		listed.bind(v.Var)
		p.limitChain(len(listed.names), "columns")
	}
	return listed.names
}

func (p *parser) dataValue() rdf.Term {
	switch {
	case p.atIRI():
		return p.iri().Term
	case p.atLiteral():
		return p.literal().Term
	case !p.accept("UNDEF"):
		p.unexpected("an IRI, a literal or UNDEF")
	}
	return rdf.Term{}
}
