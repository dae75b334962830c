package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
	"github.com/risgw/risgw/internal/test/testenv/redistest"
)

const rdfPrefix = "@prefix rdf: <" + rdf.RDF + "> ."

// valueClasses has a class for each datatype, named after it, of whatever has a :v in it.
func valueClasses() string {
	ontology := rdfPrefix + ":code a rdfs:Datatype ."
	for datatype := range strings.FieldsSeq(`owl:real owl:rational xsd:decimal xsd:integer xsd:nonNegativeInteger xsd:byte xsd:double
		rdf:PlainLiteral xsd:string xsd:normalizedString xsd:token xsd:NMTOKEN xsd:Name xsd:NCName xsd:anyURI xsd:hexBinary
		xsd:dateTime xsd:dateTimeStamp xsd:date xsd:boolean rdf:XMLLiteral :code`) {
		_, name, _ := strings.Cut(datatype, ":")
		ontology += some(":v", datatype) + " rdfs:subClassOf :" + name + " .\n"
	}
	return ontology
}

const (
	anyDecimal = "real rational decimal "
	anyString  = "PlainLiteral string "
	anyToken   = anyString + "normalizedString token "
)

const classesOfEach = `SELECT ?x ?c { ?x a ?c FILTER(isIRI(?x) && isIRI(?c) && ?c != rdfs:Datatype) }`

func memberships(subject, classes string) (lines []string) {
	for class := range strings.FieldsSeq(classes) {
		lines = append(lines, subject+" :"+class)
	}
	return lines
}

func TestLexicalFormsLieInTheRangesOfTheirValues(t *testing.T) {
	t.Parallel()
	literals := []struct{ form, suffix, classes string }{
		{"5", "^^xsd:int", anyDecimal + "integer nonNegativeInteger byte"},
		{"-0", "^^xsd:integer", anyDecimal + "integer nonNegativeInteger byte"},
		{"-129", "^^xsd:integer", anyDecimal + "integer"},
		{"99999999999999999999", "^^xsd:positiveInteger", anyDecimal + "integer nonNegativeInteger"},
		{"1.0", "^^xsd:decimal", anyDecimal + "integer nonNegativeInteger byte"},
		{"1.5", "^^xsd:decimal", anyDecimal},
		{"300", "^^xsd:byte", ""},
		{"1.0", "^^xsd:integer", ""},
		{"five", "^^xsd:decimal", ""},
		{"-012/04", "^^owl:rational", anyDecimal + "integer byte"},
		{"3/40", "^^owl:rational", anyDecimal},
		{"1/3", "^^owl:rational", "real rational"},
		{"1/0", "^^owl:rational", ""},
		{"1.0E0", "^^xsd:double", "double"},
		{"1", "^^xsd:float", ""},
		{"a\tb", "", anyString},
		{"a  b", "", anyString + "normalizedString"},
		{"", "", anyToken},
		{"5", "", anyToken + "NMTOKEN"},
		{"a:b", "^^xsd:token", anyToken + "NMTOKEN Name"},
		{"é-𐐀·", "", anyToken + "NMTOKEN Name NCName"},
		{"a×b", "", anyToken},
		{"a b", "^^xsd:NCName", ""},
		{"en-GB", "^^xsd:language", anyToken + "NMTOKEN Name NCName"},
		{"a", "@en", "PlainLiteral"},
		{"http://a/", "^^xsd:anyURI", "anyURI"},
		{"2020-01-02T03:04:05", "^^xsd:dateTime", "dateTime"},
		{"2020-01-02T03:04:05-05:00", "^^xsd:dateTime", "dateTime dateTimeStamp"},
		{"2020-01-02T03:04:05Z", "^^xsd:dateTimeStamp", "dateTime dateTimeStamp"},
		{"2020-01-02T03:04:05", "^^xsd:dateTimeStamp", ""},
		{"2021-02-29", "^^xsd:date", ""},
		{"true", "^^xsd:boolean", "boolean"},
		{"<a/>", "^^rdf:XMLLiteral", "XMLLiteral"},
		{"5", "^^:code", "code"},
		{"5", "^^:other", ""},
	}
	facts, script, mappings := rdfPrefix+"@prefix owl: <"+rdf.OWL+"> . :iri :v :other .", "CREATE TABLE t (id int PRIMARY KEY, v text);", ""
	var want []string
	for i, l := range literals {
		facts += fmt.Sprintf(":x%d :v %q%s .\n", i, l.form, l.suffix)
		script += fmt.Sprintf("INSERT INTO t VALUES (%d, '%s');", i, l.form)
		mappings += fmt.Sprintf("\n  - {source: d, sql: SELECT * FROM t WHERE id = %d, head: ':x{id} :v {v}%s .'}", i, l.suffix)
		want = append(want, memberships(fmt.Sprint(":x", i), l.classes)...)
	}
	t.Run("facts", func(t *testing.T) {
		serve(t, system{ontology: valueClasses(), facts: facts}).expectAnswers(t, classesOfEach, want...)
	})
	t.Run("text columns", func(t *testing.T) {
		s := system{ontology: valueClasses(), sources: map[string]string{"d": pgtest.Database(t, script)}, config: "mappings:" + mappings}
		serve(t, s).expectAnswers(t, classesOfEach, want...)
	})
	// An endpoint says in each row what the datatype is. It may also rewrite or refuse what is not canonical.
	t.Run("an endpoint", func(t *testing.T) {
		c := serve(t, system{
			ontology: valueClasses(),
			sources: map[string]string{"e": endpointtest.Start(t, `:a :v 1.5 . :b :v "a:b"^^xsd:token . :c :v "4/2"^^<`+rdf.OWL+`rational> .
				:d :v "a"@en . :e :v "5"^^:code . :f :v :a, "5"^^:other . :g :v "0A"^^xsd:hexBinary .`)},
			config: `mappings: [{source: e, sparql: "SELECT ?s ?o { ?s :v ?o }", head: "{s} :v {o} ."}]`,
		})
		var want []string
		for subject, classes := range map[string]string{
			":a": anyDecimal, ":b": anyToken + "NMTOKEN Name", ":c": anyDecimal + "integer nonNegativeInteger byte",
			":d": "PlainLiteral", ":e": "code", ":g": "hexBinary",
		} {
			want = append(want, memberships(subject, classes)...)
		}
		c.expectAnswers(t, classesOfEach, want...)
	})
}

func TestColumnsLieInTheRangesOfTheirValues(t *testing.T) {
	t.Parallel()
	db := pgtest.Database(t, `CREATE TABLE t (id int PRIMARY KEY, i bigint, n numeric, f float8, local timestamp, zoned timestamptz, day date, b bytea);
		INSERT INTO t VALUES (1, 200, 2.00, 2, '2020-01-01', '2020-01-01', '2020-01-01', 'a'), (2, -1, 0.5, NULL, NULL, NULL, NULL, NULL), (3, NULL, 'NaN', 0.5, NULL, NULL, NULL, NULL)`)
	c := serve(t, system{ontology: valueClasses(), sources: map[string]string{"d": db}, config: `mappings: [{source: d, sql: SELECT * FROM t, head: "
		:i{id} :v {i} . :n{id} :v {n} . :f{id} :v {f} . :local{id} :v {local} . :zoned{id} :v {zoned} . :day{id} :v {day} . :b{id} :v {b} .
		:byte{id} :v {i}^^xsd:byte . :whole{id} :v {f}^^xsd:integer . :stamp{id} :v {zoned}^^xsd:dateTimeStamp . :text{id} :v {i}^^xsd:string ."}]`})
	var want []string
	for subject, classes := range map[string]string{
		":i1": anyDecimal + "integer nonNegativeInteger", ":i2": anyDecimal + "integer byte",
		":n1": anyDecimal + "integer nonNegativeInteger byte", ":n2": anyDecimal, ":n3": anyDecimal, ":f1": "double", ":f3": "double",
		":local1": "dateTime", ":zoned1": "dateTime dateTimeStamp", ":stamp1": "dateTime dateTimeStamp", ":day1": "date", ":b1": "hexBinary",
		":byte2": anyDecimal + "integer byte", ":whole1": anyDecimal + "integer nonNegativeInteger byte",
		":text1": anyToken + "NMTOKEN", ":text2": anyToken + "NMTOKEN",
	} {
		want = append(want, memberships(subject, classes)...)
	}
	c.expectAnswers(t, classesOfEach, want...)
	c.expect(t, "SELECT iri FROM class.byte", ":i2", ":n1", ":byte2", ":whole1")
	c.expectLine(t, `SELECT ?x { ?x a :byte }`, "rew-ca", "reformulation", "?x :v [ a xsd:byte ]")
}

func TestValuesThatAreOnlyKnownToExist(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"d": pgtest.Database(t, "CREATE TABLE t (id int PRIMARY KEY, n numeric); INSERT INTO t VALUES (1, 3), (2, 3.5), (3, NULL)")},
		ontology: `:Count a rdfs:Datatype ; owl:equivalentClass [ a rdfs:Datatype ; owl:intersectionOf ( xsd:int xsd:nonNegativeInteger ) ] .
			` + some(":size", ":Count") + ` rdfs:subClassOf :Counted .
			:Whole owl:equivalentClass ` + some(":size", "xsd:integer") + ` .
			:Box rdfs:subClassOf ` + some(":size", "xsd:unsignedByte") + ` .
			:Heap rdfs:subClassOf ` + some(":size", "xsd:decimal") + ` .
			:seats rdfs:subPropertyOf :size ; rdfs:range xsd:short .
			:Car rdfs:subClassOf ` + some(":seats", "rdfs:Literal") + ` .
			:Bus rdfs:subClassOf ` + some(":seats", "xsd:positiveInteger") + ` .
			:Driver rdfs:subClassOf ` + some(":drives", ":Bus") + ` .
			:Counted rdfs:subClassOf ` + some(":countedBy", ":Clerk") + ` .`,
		facts: `:box a :Box . :heap a :Heap . :car a :Car . :bus a :Bus . :ann a :Driver .`,
		config: `rules: ["{ ?x :orders ?n } => { ?x :gets [ :size ?n ] }", "{ ?x a :Driver } => { ?x :gets [ :size 2.0 ] }"]
mappings: [{source: d, sql: SELECT * FROM t, head: ":c{id} :orders {n} . :van :seats ?unknown . :sack :size ?other ."}]`,
	})
	if warnings := c.Gateway.System().Catalog().Warnings; len(warnings) > 0 {
		t.Errorf("got the warnings %v for axioms of OWL 2 QL", warnings)
	}
	c.expectAnswers(t, `SELECT ?x { ?x a :Whole }`, ":box", ":car", ":bus", ":van")
	c.expectAnswers(t, `SELECT ?x { ?x a :Counted }`, ":box", ":bus")
	c.expectAnswers(t, `SELECT ?x { ?x :drives [ a :Counted ] }`, ":ann")
	c.expectAnswers(t, `SELECT ?x { ?x :gets [] }`, ":c1", ":c2", ":ann")
	c.expectAnswers(t, `SELECT ?x { ?x :gets [ a :Whole ] }`, ":c1", ":ann")
	c.expectAnswers(t, `SELECT ?x ?n { ?x :gets [ :size ?n ; :countedBy [ a :Clerk ] ] }`, ":c1 3", ":ann 2.0")
	c.expectAnswers(t, `SELECT ?x { ?x :orders [] FILTER NOT EXISTS { ?x :gets [ a :Counted ] } }`, ":c2")
	c.expectAnswers(t, `SELECT ?c { ?c rdfs:subClassOf :Counted FILTER(isIRI(?c)) }`, ":Box", ":Bus")
	c.expectAnswers(t, `SELECT ?p { ?p rdfs:domain :Whole }`, ":seats")
}

func TestQueriesAboutAxiomsSeeWhatOWLEntails(t *testing.T) {
	t.Parallel()
	s := system{
		ontology: `:teaches owl:inverseOf :taughtBy ; rdfs:domain :Teacher ; rdfs:range :Course . :Teacher rdfs:subClassOf :Person .
			:lectures rdfs:subPropertyOf :teaches ; owl:inverseOf :lecturedBy . :gives owl:inverseOf :taughtBy .
			:meets a owl:SymmetricProperty ; rdfs:domain :Person .
			:Professor rdfs:subClassOf ` + some(":lectures", "owl:Thing") + ` .`,
		facts:  ":logic :lecturedBy :ann .",
		config: `rules: ["{ ?p rdfs:range :Teacher . ?x ?p ?y } => { ?y :isPaidFor ?x }"]`,
	}
	c := serve(t, s)
	c.expectAnswers(t, `SELECT ?c { :taughtBy rdfs:range ?c }`, ":Teacher", ":Person")
	c.expectAnswers(t, `SELECT ?p { ?p rdfs:domain :Course }`, ":taughtBy", ":lecturedBy")
	c.expectAnswers(t, `SELECT ?c { :meets rdfs:range ?c }`, ":Person")
	c.expectAnswers(t, `SELECT ?q { :lecturedBy rdfs:subPropertyOf ?q }`, ":taughtBy")
	c.expectAnswers(t, `SELECT ?q { :lectures rdfs:subPropertyOf ?q }`, ":teaches", ":gives")
	c.expectAnswers(t, `SELECT ?c { :Professor rdfs:subClassOf ?c FILTER(isIRI(?c)) }`, ":Teacher", ":Person")
	c.expectAnswers(t, `SELECT * { ?y :isPaidFor ?x }`, ":ann :logic")

	s.config += "\nreasoning: rdfs"
	c.reload(t, s.files())
	c.expectAnswers(t, `SELECT ?c { :taughtBy rdfs:range ?c }`)
}

func TestAxiomsAboutEveryIndividual(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	s.ontology += `owl:Thing rdfs:subClassOf :Entity, ` + some(":origin", ":Place") + ` . [ owl:inverseOf :resembles ] a owl:ReflexiveProperty .
		:note a owl:AnnotationProperty . :Person :note "A class is no individual." . :lisa a owl:NamedIndividual .`
	c := serve(t, s)
	everyone := []string{":p/1", ":p/2", ":p/3", ":lisa"}
	c.expectAnswers(t, `SELECT ?x { ?x a :Entity }`, everyone...)
	c.expectAnswers(t, `SELECT ?x { ?x a owl:Thing }`, everyone...)
	c.expectAnswers(t, `SELECT ?x { ?x :resembles ?x }`, everyone...)
	c.expectAnswers(t, `SELECT ?x { ?x :origin/:origin [ a :Place, :Entity ] }`, everyone...)
}

func TestReasoningComposesOverEverySource(t *testing.T) {
	t.Parallel()
	cache, redis := redistest.Start(t)
	if err := redis.MSet(t.Context(), "load:4", "4.0", "load:5", "heavy").Err(); err != nil {
		t.Fatal(err)
	}
	files := system{
		sources: map[string]string{
			"pg":    pgtest.Database(t, "CREATE TABLE alias (id int, old text); INSERT INTO alias VALUES (1, 'a'), (3, 'c')"),
			"docs":  mongotest.Database(t, map[string]string{"trucks": `[{"_id": "a", "load": 1}, {"_id": "b", "load": -2}, {"_id": "z", "load": 0.5}]`}),
			"my":    mysqltest.Database(t, "CREATE TABLE truck (id varchar(9) PRIMARY KEY, tons decimal(5, 1)); INSERT INTO truck VALUES ('c', 3.0), ('d', 3.5)"),
			"cache": cache,
			"list":  "trucks.csv",
		},
		ontology: `:tons rdfs:subPropertyOf :load . :inspects owl:inverseOf :inspectedBy ; rdfs:domain :Inspector .
			` + some(":load", "xsd:nonNegativeInteger") + ` rdfs:subClassOf :Weighed .
			:Weighed rdfs:subClassOf ` + some(":inspectedBy", "owl:Thing") + ` .`,
		facts: `<http://example.org/old/a> :tows <http://example.org/old/c> . <http://example.org/truck/3> :tows <http://example.org/old/d> .`,
		config: `rules: ["{ ?x a :Weighed } => { ?x :status :cleared }", "{ ?x :cargo ?n } => { ?x :load ?n }"]
mappings:
  - {source: pg, sql: SELECT * FROM alias, head: ":truck/{id} <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> :old/{old} ."}
  - {source: docs, collection: trucks, columns: {load: numeric}, head: ":old/{_id} :load {load} ."}
  - {source: my, sql: SELECT * FROM truck, head: ":old/{id} :tons {tons} ."}
  - {source: cache, keys: "load:{id}", head: ":truck/{id} :cargo {value}^^xsd:decimal ."}
  - {source: list, columns: {load: bigint}, head: ":truck/{id} :load {load} ."}`,
	}.files()
	files["trucks.csv"] = "id,load\n1,10\n6,6\n7,-7\n"
	c := serveFiles(t, files)
	weighed := []string{":truck/1", ":truck/3", ":truck/4", ":truck/6"}
	c.expectAnswers(t, `SELECT ?x { ?x :status :cleared }`, weighed...)
	c.expectAnswers(t, `SELECT ?x { [ a :Inspector ] :inspects ?x }`, weighed...)
	c.expect(t, "SELECT iri FROM class.weighed", weighed...)
	c.expectAnswers(t, `SELECT ?x { ?x :load [] MINUS { ?x :inspectedBy [] } }`, ":old/b", ":old/z", ":old/d", ":truck/5", ":truck/7")
	c.expectAnswers(t, `SELECT ?y ?s { <http://example.org/old/a> :tows+ ?y OPTIONAL { ?y :status ?s } }`, ":truck/3 :cleared", ":old/d -")
	c.expectAnswers(t, `SELECT ?x (COUNT(*) AS ?n) { ?x a :Weighed ; :load [] } GROUP BY ?x HAVING (COUNT(*) > 1)`, ":truck/1 2")
	c.expectAnswers(t, `CONSTRUCT { ?x a :Lead } { ?x :tows [ :inspectedBy [] ] }`, ":truck/1 "+abbreviate(rdf.Type.Value)+" :Lead")
}
