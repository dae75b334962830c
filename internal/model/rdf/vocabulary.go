package rdf

import (
	"slices"
	"strings"
)

// Namespaces whose prefixes need no declaration.
const (
	RDF  = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	RDFS = "http://www.w3.org/2000/01/rdf-schema#"
	OWL  = "http://www.w3.org/2002/07/owl#"
	XSD  = "http://www.w3.org/2001/XMLSchema#"
)

// Datatype IRIs.
const (
	LangString   = RDF + "langString"
	XSDString    = XSD + "string"
	XSDBoolean   = XSD + "boolean"
	XSDInteger   = XSD + "integer"
	XSDDecimal   = XSD + "decimal"
	XSDFloat     = XSD + "float"
	XSDDouble    = XSD + "double"
	XSDDate      = XSD + "date"
	XSDTime      = XSD + "time"
	XSDDateTime  = XSD + "dateTime"
	XSDHexBinary = XSD + "hexBinary"
)

// Properties and resources of RDF and RDFS.
var (
	Type          = IRI(RDF + "type")
	First         = IRI(RDF + "first")
	Rest          = IRI(RDF + "rest")
	Nil           = IRI(RDF + "nil")
	SubClassOf    = IRI(RDFS + "subClassOf")
	SubPropertyOf = IRI(RDFS + "subPropertyOf")
	Domain        = IRI(RDFS + "domain")
	Range         = IRI(RDFS + "range")
	Label         = IRI(RDFS + "label")
	Comment       = IRI(RDFS + "comment")
)

// IsSchemaProperty reports whether p is one of the four properties that make up an RDFS ontology.
func IsSchemaProperty(p Term) bool {
	return p == SubClassOf || p == SubPropertyOf || p == Domain || p == Range
}

// IsBuiltIn reports whether a term belongs to RDF, RDFS, OWL or XML Schema.
func IsBuiltIn(t Term) bool {
	return strings.HasPrefix(t.Value, RDF) || strings.HasPrefix(t.Value, RDFS) || strings.HasPrefix(t.Value, OWL) || strings.HasPrefix(t.Value, XSD)
}

// The built-in properties and classes that describe things, and are no part of an axiom.
var (
	dataProperties = []Term{
		Label, Comment, IRI(RDFS + "seeAlso"), IRI(RDFS + "isDefinedBy"), IRI(OWL + "sameAs"),
		IRI(RDF + "value"), IRI(RDF + "subject"), IRI(RDF + "predicate"), IRI(RDF + "object"),
	}
	dataClasses = []Term{IRI(OWL + "NamedIndividual"), IRI(OWL + "Thing"), IRI(RDFS + "Resource"), IRI(RDF + "Statement")}
)

// IsData reports whether a triple with a property and an object is, as it is written, no part of an axiom or a declaration.
func IsData(p, o Term) bool {
	if p == Type {
		return o.Kind == KindIRI && (!IsBuiltIn(o) || slices.Contains(dataClasses, o))
	}
	return !IsBuiltIn(p) || slices.Contains(dataProperties, p)
}
