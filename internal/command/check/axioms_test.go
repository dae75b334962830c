package check_test

import (
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestEachKindOfContradiction(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE t (id int, n numeric); INSERT INTO t VALUES (1, 2), (2, 2.5)")
	some := func(property, filler string) string {
		return "[ a owl:Restriction ; owl:onProperty " + property + " ; owl:someValuesFrom " + filler + " ]"
	}
	const row = ` … from mapping "m" (risgw.yaml:4), row id = "1"`
	for _, c := range []struct{ axioms, want string }{
		{":A rdfs:subClassOf owl:Nothing .", "owl:Nothing is empty … :x1 a owl:Nothing" + row},
		{":A owl:disjointWith owl:Thing .", ":A and owl:Thing are disjoint … :x1 a :A" + row},
		{":p rdfs:subPropertyOf owl:bottomObjectProperty .", "owl:bottomObjectProperty is empty" + row},
		{":A rdfs:subClassOf [ owl:complementOf " + some(":p", "owl:Thing") + " ] .", ":A and the subjects of :p are disjoint … :x1 :p :y1" + row},
		{":p rdfs:domain [ owl:complementOf :A ] .", "¬:A and :A are disjoint … :x1 a ¬:A" + row},
		{":B rdfs:subClassOf [ owl:intersectionOf ( :C [ owl:complementOf :A ] ) ] . :p rdfs:domain :B .", "¬:A and :A are disjoint … :x1 a :A" + row},
		{":A owl:disjointWith " + some(":n", "xsd:integer") + " .", ":A and ∃:n.xsd:integer are disjoint … :x1 a ∃:n.xsd:integer" + row},
		{"[] a owl:AllDisjointClasses ; owl:members ( :A " + some(":n", "xsd:byte") + " ) .", ":A and ∃:n.xsd:byte are disjoint" + row},
		{":n rdfs:range xsd:integer .", `:n has values outside its range, xsd:integer … :x2 :n "2.5" … row id = "2"`},
		{":p rdfs:range rdfs:Literal .", ":p has values outside its range … :x1 :p :y1" + row},
		{":n owl:propertyDisjointWith :id .", `:n and :id are disjoint … :x1 :n "2"^^xsd:decimal … :x1 :id "2"^^xsd:integer`},
		{":q owl:propertyDisjointWith [ owl:inverseOf :p ] . :y1 :q :x1 .", ":q and ^:p are disjoint" + row},
		{":A rdfs:subClassOf " + some(":m", "xsd:string") + " . :m rdfs:range xsd:int .", "∃:m.xsd:string has instances, but the ranges" + row},
		{":x1 owl:differentFrom :old1 .", "stated to differ, but are one … :x1 owl:differentFrom :x1"},
		{"[] a owl:AllDifferent ; owl:distinctMembers ( :x1 :x2 :old2 ) .", `listed as all different … :x2 isListedAs ":old2"`},

		// Only implied nodes contradict these.
		{":A rdfs:subClassOf " + some(":q", ":B") + " . :q rdfs:range :C . :B owl:disjointWith :C .", ":B and :C are disjoint … follow from … :x1 a ∃:q.:B" + row},
		{":A rdfs:subClassOf " + some(":q", ":B") + " . :B rdfs:subClassOf " + some(":q", "owl:Nothing") + " .", "owl:Nothing is empty … :x1 a ∃:q.:B" + row},
		{":A rdfs:subClassOf " + some(":q", "owl:Thing") + " ; owl:disjointWith " + some(":q", "owl:Thing") + " .", "the subjects of :q are disjoint" + row},
		{":A rdfs:subClassOf " + some(":q", "owl:Thing") + " . :q a owl:SymmetricProperty, owl:AsymmetricProperty .", ":q is asymmetric" + row},
		{":A rdfs:subClassOf " + some(":q", "owl:Thing") + " . :q rdfs:subPropertyOf :r ; owl:propertyDisjointWith :r .", ":q and :r are disjoint" + row},
		{some(":size", "xsd:integer") + " owl:disjointWith " + some("[ owl:inverseOf :has ]", "owl:Thing") + " .", `are disjoint … follow from … :x1 :n "2"` + row},

		{":n rdfs:range xsd:decimal . :id rdfs:range xsd:byte . :p rdfs:range [ owl:complementOf :A ] .", ""},
		{":A rdfs:subClassOf " + some(":q", ":B") + " ; owl:disjointWith :B, " + some(":n", "xsd:string") + " . :q a owl:AsymmetricProperty .", ""},
		{"[] a owl:AllDifferent ; owl:members ( :x1 :old2 ) . :x1 owl:differentFrom :x2 . :p owl:propertyDisjointWith :n .", ""},
	} {
		t.Run(c.axioms, func(t *testing.T) {
			var wanted []string
			if c.want != "" {
				wanted = []string{"o.ttl:1: … " + c.want}
			}
			expect(t, true, map[string]string{
				"risgw.yaml": `prefixes: {"": "http://e/", obda: "https://w3id.org/obda/vocabulary#"}
sources: {db: '` + db + `'}
facts: o.ttl
mappings: [{name: m, source: db, sql: "SELECT *, 2 AS two FROM t", head: ":x{id} a :A ; :p :y{id} ; :n {n} ; :id {two} ; obda:isCanonicalIRIOf :old{id} ."}]
rules: ["{ ?x :n ?v } => { ?x :has [ :size ?v ] }"]`,
				"o.ttl": turtle + "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> ." + c.axioms,
			}, wanted...)
		})
	}
}

func TestOntologyAsAnEditorSavesIt(t *testing.T) {
	const xsd = "http://www.w3.org/2001/XMLSchema#"
	expect(t, true, map[string]string{
		"risgw.yaml": `{prefixes: {"": "http://e/"}, ontology: [o.owl, base.ttl]}`,
		"base.ttl":   turtle + ":Person a owl:Class .",
		"o.owl": `<rdf:RDF xmlns="http://e/" xml:base="http://e/" xmlns:owl="http://www.w3.org/2002/07/owl#"
	xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#">
<owl:Ontology rdf:about="o"><owl:imports rdf:resource="base.ttl"/><owl:imports rdf:resource="missing"/></owl:Ontology>
<owl:ObjectProperty rdf:about="partOf"><rdf:type rdf:resource="http://www.w3.org/2002/07/owl#TransitiveProperty"/>
	<rdfs:subPropertyOf rdf:resource="http://www.w3.org/2002/07/owl#topObjectProperty"/></owl:ObjectProperty>
<owl:AnnotationProperty rdf:about="note"><rdfs:range rdf:resource="` + xsd + `string"/></owl:AnnotationProperty>
<rdfs:Datatype rdf:about="` + xsd + `date"/>
<rdfs:Datatype rdf:about="Years"><owl:equivalentClass><rdfs:Datatype><owl:intersectionOf rdf:parseType="Collection">
	<rdf:Description rdf:about="` + xsd + `integer"/><rdf:Description rdf:about="` + xsd + `nonNegativeInteger"/>
</owl:intersectionOf></rdfs:Datatype></owl:equivalentClass></rdfs:Datatype>
<owl:DatatypeProperty rdf:about="age"><rdfs:range rdf:resource="Years"/></owl:DatatypeProperty>
<owl:Restriction><owl:onProperty rdf:resource="age"/><owl:someValuesFrom rdf:resource="Years"/><rdfs:subClassOf rdf:resource="Person"/></owl:Restriction>
<owl:Class rdf:about="Aged"><note xml:lang="en">Has an age</note></owl:Class>
<owl:Class rdf:about="Person"><rdfs:subClassOf rdf:resource="Aged"/></owl:Class>
<owl:Axiom><owl:annotatedSource rdf:resource="Person"/><owl:annotatedProperty rdf:resource="http://www.w3.org/2000/01/rdf-schema#subClassOf"/>
	<owl:annotatedTarget rdf:resource="Aged"/><note>Obviously</note></owl:Axiom>
<owl:NamedIndividual rdf:about="ann"><age rdf:datatype="` + xsd + `integer">-3</age></owl:NamedIndividual>
</rdf:RDF>`,
	},
		"warning o.owl:3: … <http://e/missing>",
		"warning o.owl:4: :partOf: owl:TransitiveProperty is outside OWL 2 QL",
		`o.owl:11: :age has values outside its range, :Years … :ann :age "-3" … from o.owl`,
	)
}
