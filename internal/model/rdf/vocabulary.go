package rdf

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
