package sparql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// ErrUpdate is the answer to SPARQL Update. Parse returns a copy of it with a position.
var ErrUpdate = sqlerr.New(sqlerr.ReadOnlySQLTransaction, "cannot execute SPARQL Update: risgw is read-only").
	WithHint("Change the data in its source. Queries start with SELECT, ASK, CONSTRUCT or DESCRIBE.")

var updateKeywords = []string{"INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "CREATE", "DROP", "COPY", "MOVE", "ADD"}

func (p *parser) query() *algebra.Query {
	p.prologue()
	p.scope = newScope()
	q := &algebra.Query{Base: p.base, Prefixes: p.prefixes}
	switch {
	case p.accept("SELECT"):
		projection := p.selectClause()
		q.Dataset = p.dataset()
		q.Select = p.modifiers(p.whereClause(), projection)
	case p.accept("ASK"):
		q.Form, q.Dataset = algebra.FormAsk, p.dataset()
		q.Select = p.modifiers(p.whereClause(), &projection{})
	case p.accept("CONSTRUCT"):
		p.construct(q)
	case p.accept("DESCRIBE"):
		p.describe(q)
	case slices.ContainsFunc(updateKeywords, p.is):
		p.fail(p.tok.position, ErrUpdate)
	default:
		p.unexpected("SELECT, ASK, CONSTRUCT or DESCRIBE")
	}
	if p.tok.kind != tokenEnd {
		p.unexpected("the end of the query, or GROUP BY, HAVING, ORDER BY, LIMIT, OFFSET and VALUES in that order")
	}
	q.Unbound = p.unbound
	return q
}

func (p *parser) prologue() {
	for {
		switch {
		case p.accept("BASE"):
			p.base = p.iriRef()
		case p.accept("PREFIX"):
			name := p.tok
			if name.kind != tokenPrefixed || name.text != "" {
				p.unexpected(`a prefix with its colon, such as "ex:"`)
			}
			p.advance()
			p.prefixes[name.prefix] = p.iriRef()
		default:
			return
		}
	}
}

func (p *parser) dataset() *algebra.Dataset {
	if !p.is("FROM") {
		return nil
	}
	d := &algebra.Dataset{}
	for n := 1; p.accept("FROM"); n++ {
		p.limitChain(n, "FROM clauses")
		graphs := &d.Default
		if p.accept("NAMED") {
			graphs = &d.Named
		}
		if name := p.iri().Term; !slices.Contains(*graphs, name) {
			*graphs = append(*graphs, name)
		}
	}
	return d
}

func (p *parser) whereClause() algebra.Pattern {
	p.accept("WHERE")
	return p.group()
}

func (p *parser) construct(q *algebra.Query) {
	q.Form = algebra.FormConstruct
	var triples []algebra.Triple
	var where algebra.Pattern
	if p.is("{") {
		restore := p.isolate()
		triples = p.template()
		restore()
		p.labels = nil // the template's labels are its own
		q.Dataset = p.dataset()
		where = p.whereClause()
	} else {
		q.Dataset = p.dataset()
		p.expect("WHERE")
		triples = p.template()
		where = &algebra.BGP{Triples: triples}
	}
	used := newScope()
	for _, t := range triples {
		used.bind(t.S.Var, t.P.Var, t.O.Var)
		q.Template = append(q.Template, algebra.Triple{S: asBlank(t.S), P: t.P, O: asBlank(t.O)})
	}
	q.Select = p.modifiers(where, &projection{})
	q.Select.Vars = used.names
	for _, t := range triples {
		for _, n := range []algebra.Node{t.S, t.P, t.O} {
			p.noteIfUnbound(n)
		}
	}
}

func (p *parser) template() []algebra.Triple {
	p.expect("{")
	b := &block{isTemplate: true}
	for p.atNode() {
		p.triplesSameSubject(b)
		if !p.accept(".") {
			break
		}
	}
	if !p.accept("}") {
		p.unexpected(`".", or "}" after the triples of the template`)
	}
	return b.triples
}

// asBlank turns the hidden variable that stands for a blank node back into one.
func asBlank(n algebra.Node) algebra.Node {
	if algebra.IsHidden(n.Var) {
		return algebra.Node{Term: rdf.Blank(n.Var[1:]), Position: n.Position}
	}
	return n
}

func (p *parser) describe(q *algebra.Query) {
	q.Form = algebra.FormDescribe
	isStar := p.accept("*")
	for more := !isStar; more; more = p.tok.kind == tokenVar || p.atIRI() {
		q.Describe = append(q.Describe, p.varOrIRI())
	}
	q.Dataset = p.dataset()
	var where algebra.Pattern = &algebra.BGP{}
	if p.is("WHERE") || p.is("{") {
		where = p.whereClause()
	}
	q.Select = p.modifiers(where, &projection{})
	if isStar {
		for _, name := range p.scope.names {
			q.Describe = append(q.Describe, algebra.Var(name))
		}
	}
	described := newScope()
	for _, n := range q.Describe {
		described.bind(n.Var)
	}
	q.Select.Vars = described.names
}
