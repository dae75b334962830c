package rdfsyntax

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
)

// The four samples state one ontology.
const (
	turtleSample = `@prefix : <http://e/o#> . @prefix owl: <` + rdf.OWL + `> . @prefix rdfs: <` + rdf.RDFS + `> . @prefix xsd: <` + rdf.XSD + `> .
<http://e/o> a owl:Ontology ; owl:versionIRI <http://e/o/1> ; owl:imports <http://e/base> ; rdfs:label "Say \"hi\"\nthere"@en .
:Hut a owl:Class ; owl:hasKey (:in :beds) ;
	rdfs:subClassOf [ a owl:Restriction ; owl:onProperty [ owl:inverseOf :has ] ; owl:someValuesFrom :Valley ] ;
	owl:equivalentClass [ a owl:Restriction ; owl:onProperty :beds ; owl:minQualifiedCardinality "2"^^xsd:nonNegativeInteger ; owl:onDataRange
		[ a rdfs:Datatype ; owl:onDatatype xsd:int ; owl:withRestrictions ([ xsd:minInclusive 0 ]) ] ] .
[] a owl:AllDisjointClasses ; owl:members (:Hut :Valley :Peak) .
:in owl:propertyChainAxiom (:in :in) ; rdfs:range :Valley .
[] a owl:Axiom ; owl:annotatedSource :in ; owl:annotatedProperty rdfs:range ; owl:annotatedTarget :Valley ; rdfs:comment "why" .
:v :has :h .
[] a :Peak .`

	functionalSample = `# saved by an editor
Prefix(:=<http://e/o#>)
Ontology(<http://e/o> <http://e/o/1>
Import(<http://e/base>)
Annotation(rdfs:label "Say \"hi\"
there@en"^^rdf:PlainLiteral)
Declaration(Class(:Hut))
HasKey(:Hut (:in) (:beds))
SubClassOf(:Hut ObjectSomeValuesFrom(ObjectInverseOf(:has) :Valley))
EquivalentClasses(:Hut DataMinCardinality(2 :beds DatatypeRestriction(xsd:int xsd:minInclusive "0"^^xsd:integer)))
DisjointClasses(:Hut :Valley <http://e/o#Peak>)
SubObjectPropertyOf(ObjectPropertyChain(:in :in) :in)
ObjectPropertyRange(Annotation(rdfs:comment "why") :in :Valley)
ObjectPropertyAssertion(ObjectInverseOf(:has) :h :v)
ClassAssertion(:Peak _:x)
)`

	owlXMLSample = `<?xml version="1.0"?><!DOCTYPE Ontology [<!ENTITY xsd "` + rdf.XSD + `">]>
<Ontology xmlns="` + rdf.OWL + `" xml:base="http://e/o" ontologyIRI="http://e/o" versionIRI="http://e/o/1">
<Prefix name="" IRI="http://e/o#"/><Import> http://e/base </Import>
<Annotation><AnnotationProperty abbreviatedIRI="rdfs:label"/><Literal xml:lang="en" datatypeIRI="` + plainLiteral + `">Say "hi"
there</Literal></Annotation>
<Declaration><Class IRI="#Hut"/></Declaration>
<HasKey><Class IRI="#Hut"/><ObjectProperty IRI="#in"/><DataProperty IRI="#beds"/></HasKey>
<SubClassOf><Class abbreviatedIRI=":Hut"/><ObjectSomeValuesFrom><ObjectInverseOf><ObjectProperty IRI="#has"/></ObjectInverseOf>
	<Class IRI="#Valley"/></ObjectSomeValuesFrom></SubClassOf>
<EquivalentClasses><Class IRI="#Hut"/><DataMinCardinality cardinality="2"><DataProperty IRI="#beds"/><DatatypeRestriction><Datatype abbreviatedIRI="xsd:int"/>
	<FacetRestriction facet="&xsd;minInclusive"><Literal datatypeIRI="&xsd;integer">0</Literal></FacetRestriction></DatatypeRestriction></DataMinCardinality></EquivalentClasses>
<DisjointClasses><Class IRI="#Hut"/><Class IRI="#Valley"/><Class IRI="http://e/o#Peak"/></DisjointClasses>
<SubObjectPropertyOf><ObjectPropertyChain><ObjectProperty IRI="#in"/><ObjectProperty IRI="#in"/></ObjectPropertyChain><ObjectProperty IRI="#in"/></SubObjectPropertyOf>
<ObjectPropertyRange><Annotation><AnnotationProperty abbreviatedIRI="rdfs:comment"/><Literal>why</Literal></Annotation>
	<ObjectProperty IRI="#in"/><Class IRI="#Valley"/></ObjectPropertyRange>
<ObjectPropertyAssertion><ObjectProperty IRI="#has"/><NamedIndividual IRI="#v"/><NamedIndividual IRI="#h"/></ObjectPropertyAssertion>
<ClassAssertion><Class IRI="#Peak"/><AnonymousIndividual nodeID="x"/></ClassAssertion>
</Ontology>`

	jsonLDSample = `{"@context": {"@vocab": "` + rdf.OWL + `", "e": "http://e/o#", "rdfs": "` + rdf.RDFS + `", "xsd": "` + rdf.XSD + `"}, "@graph": [
{"@id": "http://e/o", "@type": "Ontology", "versionIRI": {"@id": "http://e/o/1"}, "imports": {"@id": "http://e/base"},
	"rdfs:label": {"@value": "Say \"hi\"\nthere", "@language": "en"}},
{"@id": "e:Hut", "@type": "Class", "hasKey": {"@list": [{"@id": "e:in"}, {"@id": "e:beds"}]},
	"rdfs:subClassOf": {"@type": "Restriction", "onProperty": {"inverseOf": {"@id": "e:has"}}, "someValuesFrom": {"@id": "e:Valley"}},
	"equivalentClass": {"@type": "Restriction", "onProperty": {"@id": "e:beds"}, "minQualifiedCardinality": {"@value": "2", "@type": "xsd:nonNegativeInteger"},
		"onDataRange": {"@type": "rdfs:Datatype", "onDatatype": {"@id": "xsd:int"}, "withRestrictions": {"@list": [{"xsd:minInclusive": 0}]}}}},
{"@type": "AllDisjointClasses", "members": {"@list": [{"@id": "e:Hut"}, {"@id": "e:Valley"}, {"@id": "e:Peak"}]}},
{"@id": "e:in", "propertyChainAxiom": {"@list": [{"@id": "e:in"}, {"@id": "e:in"}]}, "rdfs:range": {"@id": "e:Valley"}},
{"@type": "Axiom", "annotatedSource": {"@id": "e:in"}, "annotatedProperty": {"@id": "rdfs:range"}, "annotatedTarget": {"@id": "e:Valley"}, "rdfs:comment": "why"},
{"@id": "e:v", "e:has": {"@id": "e:h"}}, {"@type": "e:Peak"}]}`
)

// unlabelled writes each triple of a graph without cycles of blank nodes, with a blank node as all that is said of it.
func unlabelled(quads []rdf.Quad) (lines []string) {
	var text func(t rdf.Term) string
	text = func(t rdf.Term) string {
		if t.Kind != rdf.KindBlank {
			return t.String()
		}
		var said []string
		for _, q := range quads {
			if q.S == t {
				said = append(said, q.P.String()+" "+text(q.O))
			}
		}
		return "[" + strings.Join(slices.Sorted(slices.Values(said)), "; ") + "]"
	}
	for _, q := range quads {
		lines = append(lines, text(q.S)+" "+q.P.String()+" "+text(q.O))
	}
	return slices.Sorted(slices.Values(lines))
}

func TestEverySyntaxOfAnOntologyGivesTheSameTriples(t *testing.T) {
	want, err := Parse(turtleSample, Turtle, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"f.ofn": functionalSample, "f.owl": functionalSample, "x.owx": owlXMLSample, "x.OWL": owlXMLSample, "j.jsonld": jsonLDSample, "j.owl": jsonLDSample,
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := ReadFile(path, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !slices.Equal(unlabelled(got.Quads), unlabelled(want.Quads)) {
			t.Errorf("%s: got\n%s\nwant\n%s", name, strings.Join(unlabelled(got.Quads), "\n"), strings.Join(unlabelled(want.Quads), "\n"))
		}
	}
}

func TestOWLXMLPutsBackTheBaseThatWasCutOff(t *testing.T) {
	for _, test := range []struct{ base, written, want string }{
		{"http://e/o#", "A", "http://e/o#A"}, {"http://e/o", "/A", "http://e/o/A"}, {"http://e/o/", "A", "http://e/o/A"}, {"http://e/o#", "#A", "http://e/o#A"},
	} {
		got, err := Parse(`<Ontology xmlns="`+rdf.OWL+`" xml:base="`+test.base+`"><Declaration><Class IRI="`+test.written+`"/></Declaration></Ontology>`, RDFXML, Options{})
		if err != nil || got.Quads[1].S != rdf.IRI(test.want) {
			t.Errorf("%v: got %v, %v", test, got, err)
		}
	}
}

func TestFaultsInOntologies(t *testing.T) {
	for _, test := range []struct {
		format     Format
		text, want string
	}{
		{Functional, "Ontology(\nSubClassOf(<a:a>))", "line 2: SubClassOf cannot have 1 arguments"},
		{Functional, "Ontology(\n\nSubclassOf(<a:a> <a:b>))", "line 3: SubclassOf with these arguments is not an axiom"},
		{Functional, "Ontology(SubClassOf(x:a <a:b>))", `"x:" is not declared`},
		{Functional, "Ontology(SubClassOf(<a:a> <a:b>)", "the text ends"},
		{Functional, "Ontology(" + strings.Repeat("ObjectComplementOf(", 100_000), "limit"},
		{RDFXML, `<Ontology xmlns="` + rdf.OWL + `"><Declaration><Class abbreviatedIRI="x:A"/></Declaration></Ontology>`, `"x:" is not declared`},
		{JSONLD, `{"@context": "https://context.invalid/", "name": "x"}`, "never fetched"},
		{JSONLD, `{"@context": {"@version": 1.1, "@import": "other.jsonld"}}`, "never fetched"},
		{JSONLD, `"https://document.invalid/"`, "an object or an array"},
		{JSONLD, "{\n\"@id\": 1,}", "line 2: the JSON is not valid"},
		{JSONLD, `{"@id": 1}`, "the JSON-LD is not valid"},
		{JSONLD, strings.Repeat("[", 100_000), "limit"},
	} {
		if _, err := Parse(test.text, test.format, Options{Base: "http://e/"}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.60s: got %v, want %q", test.text, err, test.want)
		}
	}
}

func FuzzCatalog(f *testing.F) {
	f.Add(`<catalog><group xml:base="a/"><uri name="http://e/o" uri="o.owl"/></group><rewriteURI uriStartString="http://e/" rewritePrefix="b/"/></catalog>`)
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := parseCatalog(text, "file:///folder/catalog.xml"); err == nil && strings.HasPrefix(c.File("http://e/o"), "http:") {
			t.Errorf("%q leads to the network", text)
		}
	})
}
