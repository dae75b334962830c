package rdfsyntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A construct is a piece of an ontology in OWL 2's structural specification: a
// constructor with its arguments, or a term. The functional syntax and OWL/XML both spell it.
type construct struct {
	name string
	args []*construct
	term rdf.Term
	line int
}

const (
	nonNegativeInteger = rdf.XSD + "nonNegativeInteger"
	plainLiteral       = rdf.RDF + "PlainLiteral"
)

func owl(name string) rdf.Term { return rdf.IRI(rdf.OWL + name) }

// owlMapper follows section 2 of "OWL 2 Mapping to RDF Graphs". It keeps its first fault.
type owlMapper struct {
	*builder
	line int // of the axiom that is being mapped
	err  error
}

func mapOntology(b *builder, ontology *construct) error {
	m := &owlMapper{builder: b, line: ontology.line}
	args := ontology.args
	takeIRI := func() (iri rdf.Term) {
		if len(args) > 0 && args[0].term.Kind == rdf.KindIRI {
			iri, args = args[0].term, args[1:]
		}
		return iri
	}
	name, version := takeIRI(), takeIRI()
	if name.IsZero() {
		name = m.freshBlank()
	}
	m.state(name, rdf.Type, owl("Ontology"))
	if !version.IsZero() {
		m.state(name, owl("versionIRI"), version)
	}
	for _, c := range args {
		m.line = c.line
		switch c.name {
		case "Import":
			m.state(name, owl("imports"), m.terms(c, c.args, 1, 1)[0])
		case "Annotation":
			m.annotate(name, []*construct{c})
		default:
			m.axiom(c)
		}
	}
	return m.err
}

func (m *owlMapper) failf(c *construct, format string, args ...any) {
	m.err = cmp.Or(m.err, error(textfile.Errorf(c.line, format, args...)))
}

func (m *owlMapper) state(s, p, o rdf.Term) rdf.Quad {
	if s.Kind == rdf.KindLiteral || p.Kind != rdf.KindIRI {
		m.failf(&construct{line: m.line}, "the axiom has a literal or an expression where a name must stand")
	}
	q := rdf.Quad{S: s, P: p, O: o}
	m.add(q, m.line)
	return q
}

// node returns a new blank node of a class, with the properties and values that follow in turn.
func (m *owlMapper) node(class rdf.Term, pairs ...rdf.Term) rdf.Term {
	node := m.freshBlank()
	if !class.IsZero() {
		m.state(node, rdf.Type, class)
	}
	for pair := range slices.Chunk(pairs, 2) {
		m.state(node, pair[0], pair[1])
	}
	return node
}

func (m *owlMapper) list(items []rdf.Term) rdf.Term {
	list := rdf.Nil
	for _, item := range slices.Backward(items) {
		list = m.node(rdf.Term{}, rdf.First, item, rdf.Rest, list)
	}
	return list
}

const unbounded = 1 << 30

// terms maps the arguments of c. Even after a fault it returns as many as c needs.
func (m *owlMapper) terms(c *construct, args []*construct, least, most int) []rdf.Term {
	if len(args) < least || len(args) > most {
		m.failf(c, "%s cannot have %d arguments", c.name, len(args))
		return make([]rdf.Term, least)
	}
	terms := make([]rdf.Term, len(args))
	for i, arg := range args {
		terms[i] = m.expression(arg)
	}
	return terms
}

var (
	datatypeClass = rdf.IRI(rdf.RDFS + "Datatype")

	entityClasses = map[string]rdf.Term{
		"Class": owl("Class"), "Datatype": datatypeClass, "NamedIndividual": owl("NamedIndividual"),
		"ObjectProperty": owl("ObjectProperty"), "DataProperty": owl("DatatypeProperty"), "AnnotationProperty": owl("AnnotationProperty"),
	}
	// cardinalities holds the properties for a restriction without a class, and with one.
	cardinalities = map[string][2]string{
		"MinCardinality":   {"minCardinality", "minQualifiedCardinality"},
		"MaxCardinality":   {"maxCardinality", "maxQualifiedCardinality"},
		"ExactCardinality": {"cardinality", "qualifiedCardinality"},
	}
)

// expression returns the node of an entity, a class expression, a data range or an inverse property.
func (m *owlMapper) expression(c *construct) rdf.Term {
	if c.name == "" {
		return c.term
	}
	if _, isEntity := entityClasses[c.name]; isEntity {
		return m.terms(c, c.args, 1, 1)[0]
	}
	if c.name == "DatatypeRestriction" {
		return m.datatypeRestriction(c)
	}
	kind, isData := strings.CutPrefix(c.name, "Data")
	class, complement, onFiller := datatypeClass, owl("datatypeComplementOf"), owl("onDataRange")
	if !isData {
		kind, class, complement, onFiller = strings.TrimPrefix(kind, "Object"), owl("Class"), owl("complementOf"), owl("onClass")
	}
	switch kind {
	case "InverseOf":
		return m.node(rdf.Term{}, owl("inverseOf"), m.terms(c, c.args, 1, 1)[0])
	case "IntersectionOf", "UnionOf", "OneOf":
		return m.node(class, owl(lowerFirst(kind)), m.list(m.terms(c, c.args, 1, unbounded)))
	case "ComplementOf":
		return m.node(class, complement, m.terms(c, c.args, 1, 1)[0])
	case "SomeValuesFrom", "AllValuesFrom", "HasValue":
		args := m.terms(c, c.args, 2, unbounded)
		last := len(args) - 1
		if last > 1 {
			return m.node(owl("Restriction"), owl("onProperties"), m.list(args[:last]), owl(lowerFirst(kind)), args[last])
		}
		return m.restriction(args[0], owl(lowerFirst(kind)), args[1])
	case "HasSelf":
		return m.restriction(m.terms(c, c.args, 1, 1)[0], owl("hasSelf"), rdf.Literal("true", rdf.XSDBoolean))
	case "MinCardinality", "MaxCardinality", "ExactCardinality":
		args := m.terms(c, c.args, 2, 3)
		if len(args) == 2 {
			return m.restriction(args[1], owl(cardinalities[kind][0]), args[0])
		}
		return m.restriction(args[1], owl(cardinalities[kind][1]), args[0], onFiller, args[2])
	}
	m.failf(c, "%s is not an expression of OWL 2", c.name)
	return rdf.Term{}
}

func lowerFirst(name string) string { return strings.ToLower(name[:1]) + name[1:] }

func (m *owlMapper) restriction(property rdf.Term, pairs ...rdf.Term) rdf.Term {
	return m.node(owl("Restriction"), append([]rdf.Term{owl("onProperty"), property}, pairs...)...)
}

func (m *owlMapper) datatypeRestriction(c *construct) rdf.Term {
	args := m.terms(c, c.args, 3, unbounded)
	if len(args)%2 == 0 {
		m.failf(c, "a facet of %s has no value", c.name)
		return rdf.Term{}
	}
	var facets []rdf.Term
	for pair := range slices.Chunk(args[1:], 2) {
		facets = append(facets, m.node(rdf.Term{}, pair...))
	}
	return m.node(datatypeClass, owl("onDatatype"), args[0], owl("withRestrictions"), m.list(facets))
}

// splitAnnotations returns the annotations that a construct starts with, and its other arguments.
func (c *construct) splitAnnotations() (annotations, rest []*construct) {
	n := 0
	for n < len(c.args) && c.args[n].name == "Annotation" {
		n++
	}
	return c.args[:n], c.args[n:]
}

func (m *owlMapper) annotate(subject rdf.Term, annotations []*construct) {
	for _, c := range annotations {
		inner, rest := c.splitAnnotations()
		args := m.terms(c, rest, 2, 2)
		m.reify(owl("Annotation"), m.state(subject, args[0], args[1]), inner)
	}
}

// reify gives a triple its annotations, if it has any.
func (m *owlMapper) reify(class rdf.Term, q rdf.Quad, annotations []*construct) {
	if len(annotations) > 0 {
		m.annotate(m.node(class, owl("annotatedSource"), q.S, owl("annotatedProperty"), q.P, owl("annotatedTarget"), q.O), annotations)
	}
}
