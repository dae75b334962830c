package sparql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// block gathers triple patterns and paths that only filters separate. It is the scope
// of a blank node's label.
type block struct {
	isTemplate bool              // paths are not allowed
	done       []algebra.Pattern // everything up to the last path
	triples    []algebra.Triple  // those after it
	size       int
}

type blankLabel struct {
	variable string
	block    *block
}

func (b *block) joinTo(pattern algebra.Pattern) algebra.Pattern {
	var joined algebra.Pattern = &algebra.BGP{}
	for _, part := range b.done {
		joined = join(joined, part)
	}
	return join(pattern, join(joined, &algebra.BGP{Triples: b.triples}))
}

func (p *parser) grow(b *block) {
	b.size++
	p.limitChain(b.size, "triple patterns in a row")
}

func (p *parser) addTriple(b *block, subject, predicate, object algebra.Node) {
	p.grow(b)
	b.triples = append(b.triples, algebra.Triple{S: subject, P: predicate, O: object})
}

// addPath makes triples of the links, inverses and sequences at the top of a path (section 18.2.2.4).
func (p *parser) addPath(b *block, subject algebra.Node, path algebra.PathExpr, object algebra.Node) {
	switch path.Op {
	case algebra.PathLink:
		p.addTriple(b, subject, algebra.Node{Term: path.IRIs[0], Position: path.Position}, object)
	case algebra.PathInverse:
		p.addPath(b, object, path.Args[0], subject)
	case algebra.PathSequence:
		last := len(path.Args) - 1
		for _, step := range path.Args[:last] {
			via := p.hiddenVar("step", step.Position)
			p.addPath(b, subject, step, via)
			subject = via
		}
		p.addPath(b, subject, path.Args[last], object)
	default:
		p.grow(b)
		b.done = append(b.done, &algebra.BGP{Triples: b.triples}, &algebra.Path{S: subject, Path: path, O: object})
		b.triples = nil
	}
}

func (p *parser) atNode() bool {
	return p.tok.kind == tokenVar || p.tok.kind == tokenBlank || p.atIRI() || p.atLiteral() || p.is("[") || p.is("(")
}

func (p *parser) atVerb() bool {
	return p.tok.kind == tokenVar || p.atIRI() || p.is("a") || p.is("^") || p.is("!") || p.is("(")
}

func (p *parser) triplesSameSubject(b *block) {
	var subject algebra.Node
	before := b.size
	p.graphNode(b, func(n algebra.Node) { subject = n })
	// [ :p :o ] and ( :a ) state something, so they may stand alone.
	if b.size == before || p.atVerb() {
		p.propertyList(b, subject)
	}
}

func (p *parser) propertyList(b *block, subject algebra.Node) {
	for more := true; more; {
		link := p.verb(b, subject)
		p.graphNode(b, link)
		for p.accept(",") {
			p.graphNode(b, link)
		}
		more = false
		for p.accept(";") {
			more = p.atVerb()
		}
	}
}

// verb reads a predicate or a path and returns what links the subject to an object by it.
func (p *parser) verb(b *block, subject algebra.Node) (link func(object algebra.Node)) {
	var predicate algebra.Node
	switch {
	case p.tok.kind == tokenVar:
		predicate = p.variable()
		p.scope.bind(predicate.Var)
	case b.isTemplate:
		predicate = p.property()
	default:
		path := p.path()
		return func(object algebra.Node) { p.addPath(b, subject, path, object) }
	}
	return func(object algebra.Node) { p.addTriple(b, subject, predicate, object) }
}

// property reads an IRI or "a".
func (p *parser) property() algebra.Node {
	if p.accept("a") {
		return algebra.Node{Term: rdf.Type, Position: p.previous.position}
	}
	if !p.atIRI() {
		p.unexpected("a property")
	}
	return p.iri()
}

// graphNode reads a subject or an object. It hands the node to found before it adds the
// triples inside the node's brackets, so that triples keep the order of the text.
func (p *parser) graphNode(b *block, found func(algebra.Node)) {
	switch {
	case p.tok.kind == tokenVar:
		p.scope.bind(p.tok.text)
		found(p.variable())
	case p.atIRI():
		found(p.iri())
	case p.atLiteral():
		found(p.literal())
	case p.tok.kind == tokenBlank:
		found(p.labelled(b))
	case p.accept("["):
		p.enter()
		defer p.leave()
		n := p.hiddenVar("b", p.previous.position)
		found(n)
		if !p.is("]") {
			p.propertyList(b, n)
		}
		p.expect("]")
	case p.accept("("):
		p.collection(b, found)
	default:
		p.unexpected("a variable, an IRI, a literal or a blank node")
	}
}

func (p *parser) labelled(b *block) algebra.Node {
	t := p.tok
	label, seen := p.labels[t.text]
	if !seen {
		if p.labels == nil {
			p.labels = map[string]blankLabel{}
		}
		label = blankLabel{variable: p.hiddenVar("b", t.position).Var, block: b}
		p.labels[t.text] = label
	}
	if label.block != b {
		p.fail(t.position, sqlerr.New(sqlerr.SyntaxError, "blank node _:%s is used in two basic graph patterns", t.text).
			WithHint("Use a variable to join them."))
	}
	p.advance()
	return algebra.Node{Var: label.variable, Position: t.position}
}

func (p *parser) collection(b *block, found func(algebra.Node)) {
	p.enter()
	defer p.leave()
	position := p.previous.position
	constant := func(t rdf.Term) algebra.Node { return algebra.Node{Term: t, Position: position} }
	for p.err == nil && !p.accept(")") {
		cell := p.hiddenVar("b", p.tok.position)
		found(cell)
		p.graphNode(b, func(item algebra.Node) { p.addTriple(b, cell, constant(rdf.First), item) })
		found = func(rest algebra.Node) { p.addTriple(b, cell, constant(rdf.Rest), rest) }
	}
	found(constant(rdf.Nil))
}
