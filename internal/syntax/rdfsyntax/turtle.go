package rdfsyntax

import (
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// turtleParser reads Turtle and TriG. Its methods follow the productions of their grammars.
type turtleParser struct {
	*scan.Scanner
	*builder
	prefixes rdf.Prefixes
	trig     bool
	graph    rdf.Term
	inGraph  bool // between the braces of a graph
}

func newTurtleParser(b *builder, base string, trig bool) *turtleParser {
	b.Base = base
	return &turtleParser{builder: b, prefixes: rdf.Prefixes{}, trig: trig}
}

func parseTurtle(b *builder, text, base string, trig bool) error {
	p := newTurtleParser(b, base, trig)
	p.Scanner = scan.New(text)
	for p.More() || p.inGraph {
		p.step()
	}
	return p.Err()
}

// step reads a statement, or within a graph the triples of one subject or the closing brace.
func (p *turtleParser) step() {
	if !p.inGraph {
		p.statement()
		return
	}
	if p.More() && p.Peek() != '}' {
		if p.triples(p.subject()); p.Accept(".") {
			return
		}
	}
	p.graph, p.inGraph = rdf.Term{}, false
	p.Expect("}")
}

func (p *turtleParser) statement() {
	switch {
	case p.Accept("@prefix"):
		p.prefix()
		p.Expect(".")
	case p.Accept("@base"):
		p.Base = p.iriRef()
		p.Expect(".")
	case p.Keyword("PREFIX"):
		p.prefix()
	case p.Keyword("BASE"):
		p.Base = p.iriRef()
	case p.trig && p.Keyword("GRAPH"):
		name, form := p.subject()
		if form != plainNode {
			p.Failf("a graph's name must be an IRI or a blank node")
		}
		p.openGraph(name)
	case p.trig && p.Peek() == '{':
		p.openGraph(rdf.Term{})
	default:
		subject, form := p.subject()
		if p.trig && form == plainNode && p.Skip() == '{' {
			p.openGraph(subject)
			return
		}
		p.triples(subject, form)
		if !p.Accept(".") {
			p.Expected(`".", ";" or ","`)
		}
	}
}

func (p *turtleParser) prefix() {
	prefix := p.Prefix("a prefix with its colon")
	p.prefixes[prefix] = p.iriRef()
}

func (p *turtleParser) openGraph(name rdf.Term) {
	p.Expect("{")
	p.graph, p.inGraph = name, true
}

// nodeForm is how a node was written, which decides what may follow it.
type nodeForm uint8

const (
	plainNode nodeForm = iota
	propertyList
	collection
)

func (p *turtleParser) subject() (rdf.Term, nodeForm) { return p.node("a subject") }

func (p *turtleParser) node(what string) (rdf.Term, nodeForm) {
	switch p.Skip() {
	case '_':
		return p.labelledBlank(p.BlankLabel()), plainNode
	case '(':
		return p.collection(), collection
	case '[':
		p.Take(1)
		node := p.freshBlank()
		if p.Accept("]") {
			return node, plainNode
		}
		p.Enter()
		p.predicateObjectList(node)
		p.Leave()
		p.Expect("]")
		return node, propertyList
	}
	return rdf.IRI(p.iri(what)), plainNode
}

func (p *turtleParser) triples(subject rdf.Term, form nodeForm) {
	if form != propertyList || !p.atListEnd() {
		p.predicateObjectList(subject)
	}
}

func (p *turtleParser) atListEnd() bool {
	next := p.Skip()
	return p.Done() || next == '.' || next == ']' || next == '}'
}

func (p *turtleParser) predicateObjectList(subject rdf.Term) {
	for {
		predicate := rdf.Type
		if !p.Word("a") {
			predicate = rdf.IRI(p.iri("a predicate"))
		}
		for more := true; more; more = p.Accept(",") {
			p.objectOf(subject, predicate)
		}
		separated := false
		for p.Accept(";") {
			separated = true
		}
		if !separated || p.atListEnd() {
			return
		}
	}
}

func (p *turtleParser) objectOf(subject, predicate rdf.Term) {
	p.Skip()
	line := p.Line()
	p.add(rdf.Quad{S: subject, P: predicate, O: p.object(), G: p.graph}, line)
}

func (p *turtleParser) object() rdf.Term {
	if next := p.Skip(); next == '"' || next == '\'' {
		lexical, _ := p.StringPiece(p.OpenString(), false)
		switch {
		case p.Skip() == '@':
			return rdf.LangLiteral(lexical, p.LangTag())
		case p.Accept("^^"):
			return rdf.Literal(lexical, p.iri("a datatype"))
		}
		return rdf.String(lexical)
	}
	if literal, ok := p.BareLiteral(); ok {
		return literal
	}
	node, _ := p.node("an object")
	return node
}

func (p *turtleParser) collection() rdf.Term {
	p.Take(1)
	if p.Accept(")") {
		return rdf.Nil
	}
	p.Enter()
	defer p.Leave()
	head := p.freshBlank()
	for cell := head; cell != rdf.Nil; {
		p.objectOf(cell, rdf.First)
		rest := rdf.Nil
		if p.More() && p.Peek() != ')' {
			rest = p.freshBlank()
		}
		p.add(rdf.Quad{S: cell, P: rdf.Rest, O: rest, G: p.graph}, p.Line())
		cell = rest
	}
	p.Expect(")")
	return head
}

func (p *turtleParser) iri(what string) string {
	if p.Skip() == '<' {
		return p.iriRef()
	}
	return p.Namespace(p.prefixes, what) + p.LocalName()
}

func (p *turtleParser) iriRef() string {
	iri := p.IRIRef()
	p.CheckIRI(iri)
	if p.Base == "" && !rdf.IsAbsolute(iri) {
		p.Failf("the IRI <%s> is relative, and there is no base IRI", iri)
	}
	return rdf.Resolve(p.Base, iri)
}
