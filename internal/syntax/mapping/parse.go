package mapping

import (
	"errors"
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// Options say how to read a head.
type Options struct {
	Prefixes rdf.Prefixes
	// Base makes relative IRIs absolute. Without one they are faults.
	Base string
	// Ontop allows what only Ontop's targets have: {c} for <{c}> where nothing
	// but an IRI makes sense, and ^^rdfs:Literal for a string.
	Ontop bool
	// Terms says that the body's columns hold RDF terms, so that a bare {c} is a TermColumn.
	Terms bool
}

// Undeclared starts the IRIs that stand in for names whose prefix is not declared.
const Undeclared = "invalid:"

// ParseHead reads a head. The error joins a *textfile.Error for each fault. All lines count from 1 within text.
// If undeclared prefixes are the only faults, the head is returned too, so that the rest of it can be checked.
func ParseHead(text string, opts Options) ([]Quad, error) {
	p := &parser{Scanner: scan.New(text), Options: opts}
	head := p.statements()
	if p.More() {
		p.Expected("a subject")
	}
	if len(head) == 0 {
		p.Failf("the head has no triple")
	}
	if p.Err() != nil {
		head = nil
	}
	return head, p.failure()
}

// ParseRule reads "{ body } => { head }". Lines count as in ParseHead.
func ParseRule(text string, prefixes rdf.Prefixes) (Rule, error) {
	p := &parser{Scanner: scan.New(text), Options: Options{Prefixes: prefixes}, inRule: true}
	rule := Rule{Body: p.formula("body"), Text: strings.TrimSpace(text)}
	p.Expect("=>")
	rule.Head = p.formula("head")
	if p.Accept("."); p.More() {
		p.Expected("the end of the rule")
	}
	if err := p.failure(); err != nil {
		return Rule{}, err
	}
	return rule, nil
}

type parser struct {
	*scan.Scanner
	Options
	inRule    bool
	graph     Term
	quads     []Quad
	anonymous int

	undeclared []string
	faults     []error // one for each undeclared prefix
}

func (p *parser) failure() error { return errors.Join(append(p.faults, p.Err())...) }

func (p *parser) formula(name string) []Quad {
	p.quads = nil
	p.Expect("{")
	quads := p.statements()
	if len(quads) == 0 {
		p.Failf("the rule's %s has no triple", name)
	}
	p.Expect("}")
	return quads
}

// statements reads up to a closing brace or the end. The last full stop is optional.
func (p *parser) statements() []Quad {
	for p.More() && p.Peek() != '}' {
		if p.Keyword("GRAPH") {
			p.graphBlock()
			p.Accept(".")
			continue
		}
		p.triples()
		if !p.Accept(".") && p.More() && p.Peek() != '}' {
			p.Expected(`".", ";" or ","`)
		}
	}
	return p.quads
}

func (p *parser) graphBlock() {
	switch {
	case p.inRule:
		p.Failf("a rule cannot name a graph")
	case p.graph.Kind != 0:
		p.Failf("GRAPH cannot stand inside GRAPH")
	}
	p.graph = p.iriTerm("a graph's name")
	p.Expect("{")
	p.statements()
	p.Expect("}")
	p.graph = Term{}
}

func (p *parser) triples() {
	bracketed, before := p.Skip() == '[', len(p.quads)
	subject := p.notLiteral("a subject")
	if !bracketed || len(p.quads) == before || !p.atListEnd() {
		p.predicateObjectList(subject)
	}
}

func (p *parser) atListEnd() bool {
	next := p.Skip()
	return p.Done() || next == '.' || next == ']' || next == '}'
}

func (p *parser) predicateObjectList(subject Term) {
	for {
		predicate := Const(rdf.Type)
		if !p.Word("a") {
			predicate = p.iriTerm("a predicate")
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

func (p *parser) objectOf(subject, predicate Term) {
	p.Skip()
	line := p.Line()
	object := p.term("an object")
	if predicate.Const == rdf.Type {
		object = p.bareIRI(object)
	}
	p.quads = append(p.quads, Quad{S: subject, P: predicate, O: object, G: p.graph, Line: line})
}

func (p *parser) bareIRI(t Term) Term {
	if p.Ontop && t.Kind == LiteralColumn && t.Datatype == "" && t.Lang == "" {
		t.Kind, t.Base = IRIColumn, p.Base
	}
	return t
}

func (p *parser) notLiteral(what string) Term {
	t := p.bareIRI(p.term(what))
	switch {
	case t.Kind == LiteralColumn:
		p.Fail(textfile.Errorf(p.Line(), "{%s} is a literal, which cannot be %s", t.Columns[0], what).
			WithHint("Write a template such as :thing/{%[1]s}, or <{%[1]s}> if the column holds whole IRIs.", t.Columns[0]))
	case t.Kind == LiteralTemplate || t.Const.Kind == rdf.KindLiteral:
		p.Failf("a literal cannot be %s", what)
	}
	return t
}

// iriTerm reads a term that must give an IRI. In a rule a variable may stand for one.
func (p *parser) iriTerm(what string) Term {
	variable := p.Skip() == '?'
	t := p.notLiteral(what)
	if t.Kind == BlankTemplate || t.Kind == Existential && (!p.inRule || !variable) {
		p.Failf("%s must be an IRI, not a variable or a blank node", what)
	}
	return t
}

func (p *parser) fresh() Term {
	p.anonymous++
	return Term{Kind: Existential, Name: fmt.Sprintf("[%d]", p.anonymous)}
}

func (p *parser) propertyList() Term {
	p.Take(1)
	node := p.fresh()
	if !p.Accept("]") {
		p.Enter()
		p.predicateObjectList(node)
		p.Leave()
		p.Expect("]")
	}
	return node
}

func (p *parser) collection() Term {
	p.Take(1)
	if p.Accept(")") {
		return Const(rdf.Nil)
	}
	p.Enter()
	defer p.Leave()
	head := p.fresh()
	for cell := head; cell.Kind == Existential; {
		p.objectOf(cell, Const(rdf.First))
		rest := Const(rdf.Nil)
		if p.More() && p.Peek() != ')' {
			rest = p.fresh()
		}
		p.quads = append(p.quads, Quad{S: cell, P: Const(rdf.Rest), O: rest, G: p.graph, Line: p.Line()})
		cell = rest
	}
	p.Expect(")")
	return head
}
