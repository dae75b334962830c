package rdfsyntax

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// The axioms of OWL 2, by the form of their triples.
var (
	// binaryAxioms are one triple between their two arguments.
	binaryAxioms = map[string]rdf.Term{
		"SubClassOf": rdf.SubClassOf, "InverseObjectProperties": owl("inverseOf"), "DatatypeDefinition": owl("equivalentClass"),
		"SubObjectPropertyOf": rdf.SubPropertyOf, "SubDataPropertyOf": rdf.SubPropertyOf, "SubAnnotationPropertyOf": rdf.SubPropertyOf,
		"ObjectPropertyDomain": rdf.Domain, "DataPropertyDomain": rdf.Domain, "AnnotationPropertyDomain": rdf.Domain,
		"ObjectPropertyRange": rdf.Range, "DataPropertyRange": rdf.Range, "AnnotationPropertyRange": rdf.Range,
	}
	// equalities are a triple from each argument to the next.
	equalities = map[string]rdf.Term{
		"EquivalentClasses": owl("equivalentClass"), "SameIndividual": owl("sameAs"),
		"EquivalentObjectProperties": owl("equivalentProperty"), "EquivalentDataProperties": owl("equivalentProperty"),
	}
	// differences are a triple for two arguments, and a node with a list for more.
	differences = map[string]struct{ property, class rdf.Term }{
		"DisjointClasses":          {owl("disjointWith"), owl("AllDisjointClasses")},
		"DisjointObjectProperties": {owl("propertyDisjointWith"), owl("AllDisjointProperties")},
		"DisjointDataProperties":   {owl("propertyDisjointWith"), owl("AllDisjointProperties")},
		"DifferentIndividuals":     {owl("differentFrom"), owl("AllDifferent")},
	}
	// listAxioms are a triple from their first argument to a list of the others.
	listAxioms = map[string]rdf.Term{"DisjointUnion": owl("disjointUnionOf"), "HasKey": owl("hasKey")}
	// characteristics put a property in a class.
	characteristics = map[string]rdf.Term{
		"FunctionalObjectProperty": owl("FunctionalProperty"), "FunctionalDataProperty": owl("FunctionalProperty"),
		"InverseFunctionalObjectProperty": owl("InverseFunctionalProperty"), "TransitiveObjectProperty": owl("TransitiveProperty"),
		"ReflexiveObjectProperty": owl("ReflexiveProperty"), "IrreflexiveObjectProperty": owl("IrreflexiveProperty"),
		"SymmetricObjectProperty": owl("SymmetricProperty"), "AsymmetricObjectProperty": owl("AsymmetricProperty"),
	}
	// negativeAssertions have the property that leads to their last argument.
	negativeAssertions = map[string]rdf.Term{
		"NegativeObjectPropertyAssertion": owl("targetIndividual"), "NegativeDataPropertyAssertion": owl("targetValue"),
	}
)

func isAxiom(name string) bool {
	return !binaryAxioms[name].IsZero() || !equalities[name].IsZero() || !differences[name].class.IsZero() ||
		!listAxioms[name].IsZero() || !characteristics[name].IsZero() || strings.HasSuffix(name, "Assertion")
}

func (m *owlMapper) axiom(c *construct) {
	annotations, args := c.splitAnnotations()
	state := func(s, p, o rdf.Term) { m.reify(owl("Axiom"), m.state(s, p, o), annotations) }
	switch name := c.name; {
	case name == "Declaration" && len(args) == 1 && !entityClasses[args[0].name].IsZero():
		state(m.expression(args[0]), rdf.Type, entityClasses[args[0].name])
	case name == "SubObjectPropertyOf" && len(args) == 2 && args[0].name == "ObjectPropertyChain":
		state(m.expression(args[1]), owl("propertyChainAxiom"), m.list(m.terms(args[0], args[0].args, 1, unbounded)))
	case !binaryAxioms[name].IsZero():
		terms := m.terms(c, args, 2, 2)
		state(terms[0], binaryAxioms[name], terms[1])
	case !equalities[name].IsZero():
		terms := m.terms(c, args, 1, unbounded)
		for i, next := range terms[1:] {
			state(terms[i], equalities[name], next)
		}
	case !differences[name].class.IsZero():
		if terms := m.terms(c, args, 1, unbounded); len(terms) == 2 {
			state(terms[0], differences[name].property, terms[1])
		} else {
			m.annotate(m.node(differences[name].class, owl("members"), m.list(terms)), annotations)
		}
	case !listAxioms[name].IsZero():
		terms := m.terms(c, args, 1, unbounded)
		state(terms[0], listAxioms[name], m.list(terms[1:]))
	case !characteristics[name].IsZero():
		state(m.terms(c, args, 1, 1)[0], rdf.Type, characteristics[name])
	case !negativeAssertions[name].IsZero():
		terms := m.terms(c, args, 3, 3)
		m.annotate(m.node(owl("NegativePropertyAssertion"),
			owl("assertionProperty"), terms[0], owl("sourceIndividual"), terms[1], negativeAssertions[name], terms[2]), annotations)
	case name == "ClassAssertion":
		terms := m.terms(c, args, 2, 2)
		state(terms[1], rdf.Type, terms[0])
	case name == "ObjectPropertyAssertion" && len(args) == 3 && args[0].name == "ObjectInverseOf":
		state(m.expression(args[2]), m.terms(args[0], args[0].args, 1, 1)[0], m.expression(args[1]))
	case name == "ObjectPropertyAssertion", name == "DataPropertyAssertion", name == "AnnotationAssertion":
		terms := m.terms(c, args, 3, 3)
		state(terms[1], terms[0], terms[2])
	case name == "DLSafeRule": // It is kept as a mark, for which the catalog warns that SWRL is not applied.
		m.annotate(m.node(rdf.IRI("http://www.w3.org/2003/11/swrl#Imp")), annotations)
	case name == "":
		m.failf(c, "expected an axiom, but found %s", c.term)
	default:
		m.failf(c, "%s with these arguments is not an axiom of OWL 2", name)
	}
}
