package acceptance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestRulesOutsideTheDefinitionAreRefused(t *testing.T) {
	t.Parallel()
	c := serve(t, system{})
	for rule, reason := range map[string]string{
		"{ ?x :p ?y . ?y :p ?z } => { ?x :p ?z }":                   "more than one triple that is not about the ontology",
		"{ ?c rdfs:subClassOf ?d } => { ?c :p ?d }":                 "its body is about the ontology alone",
		"{ ?c rdfs:subClassOf ?d } => { ?c rdfs:subClassOf ?e }":    "a class or a property that its body does not give",
		"{ :a :p ?y } => { ?y a :C }":                               "the subject of its data triple",
		"{ ?x ?p ?y } => { ?x a :C }":                               "the property of its data triple",
		"{ ?x a ?c } => { ?x :kind ?c }":                            "the class of its data triple",
		"{ ?x :p :b } => { ?x a :C }":                               "the object of its data triple",
		"{ ?x :p ?y } => { ?x rdfs:subClassOf ?y }":                 "it derives an axiom from data",
		"{ ?x :p ?y } => { ?x a ?y }":                               "each property and class of its head",
		"{ ?x :p ?y } => { ?x ?y :b }":                              "each property and class of its head",
		"{ ?x a :B } => { ?x :p [ a :A ] }":                         "its saturation may not end",
		"{ ?x :q ?y . :q rdfs:subPropertyOf ?p } => { ?y ?p ?x }":   "the ontology makes one of its properties rdfs:subClassOf",
		"{ ?x :p ?y } => { ?x :p ?y . ?y :p ?z . ?z :other ?more }": "its saturation may not end",
	} {
		s := system{
			ontology: ":A rdfs:subClassOf :B . :q rdfs:subPropertyOf rdfs:subClassOf .",
			config:   fmt.Sprintf("rules:\n  - '{ ?x :fine ?y } => { ?y :fine ?x }'\n  - %q", rule),
		}
		c.expectRefusal(t, s, "risgw.yaml:5", rule, reason)
	}
	c.expectRefusal(t, system{config: "rules:\n  - '{ ?x a :A } => { ?x :p ?y }'\n  - '{ ?x :p ?y } => { ?y :q [ a :A ] }'"}, "risgw.yaml:3", "risgw.yaml:4", "may not end")
	c.expectRefusal(t, system{config: "reasoning: none\nrules: ['{ ?x a :A } => { ?x a :B }']"}, "risgw.yaml:3", `reasoning is "none"`)
}

func TestAxiomsOutsideTheProfileAreListed(t *testing.T) {
	t.Parallel()
	axioms := [][2]string{
		{`:ancestor a owl:TransitiveProperty .`, ":ancestor: owl:TransitiveProperty is outside OWL 2 QL"},
		{`:A rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :B ] .`, ":A: owl:allValuesFrom is outside OWL 2 QL"},
		{`:A rdfs:subClassOf [ owl:intersectionOf ( :C [ owl:unionOf ( :D :E ) ] ) ] .`, ":A: owl:unionOf is outside OWL 2 QL"},
		{`[ owl:intersectionOf ( :C :D ) ] rdfs:subClassOf :F .`, ":F: owl:intersectionOf as a subclass"},
		{`:Parent owl:equivalentClass ` + some(":child", ":Person") + ` .`, ":Parent: owl:someValuesFrom :Person on :child is used as a subclass"},
		{`:uncle owl:propertyChainAxiom ( :parent :brother ) .`, ":uncle: owl:propertyChainAxiom"},
		{`:Adult owl:complementOf :Child . :Cat rdfs:subClassOf [ owl:complementOf :Dog ] .`, ":Adult: owl:complementOf as a subclass"},
		{`:rule a <http://www.w3.org/2003/11/swrl#Imp> .`, ":rule: nothing is inferred from a SWRL rule"},
		{`owl:topObjectProperty rdfs:domain :A . :p rdfs:subPropertyOf owl:topObjectProperty .`, "owl:topObjectProperty relates only what its subproperties do"},
		{`:Age owl:equivalentClass [ owl:onDatatype xsd:int ; owl:withRestrictions ( [ xsd:minInclusive 0 ] ) ] .`, ":Age: owl:withRestrictions is outside"},
		{`[] owl:sourceIndividual :a ; owl:assertionProperty :p ; owl:targetIndividual :b .`, ":a: a negative property assertion"},
		{`[] a owl:AllDisjointClasses ; owl:members ( :A ` + some(":q", ":B") + ` ) .`, "owl:someValuesFrom :B on :q is used as a subclass"},
		{`:code a owl:DatatypeProperty . ` + some(":code", ":ISBN") + ` rdfs:subClassOf :Book .`, ":Book: the values of the data range in owl:someValuesFrom on :code are not known"},
		{`:p owl:inverseof :q . :r owl:inverseof :s .`, "OWL 2 has no owl:inverseof"},
		{`:A rdfs:subclassOf :B . :C rdfs:subclassOf :D .`, "RDFS has no rdfs:subclassOf"},
		{`:G owl:equivalentClass "H" .`, ":G: the object of owl:equivalentClass is a literal"},
		{`:G rdfs:subClassOf [ owl:onProperty "p" ; owl:someValuesFrom :B ] .`, ":G: a restriction has owl:someValuesFrom but no owl:onProperty"},
		{`:G rdfs:subClassOf [ owl:onProperty :p, :q ; owl:someValuesFrom :B ] .`, ":G: a restriction has more than one owl:onProperty, so nothing is inferred for :q"},
		{`:G rdfs:subClassOf [ owl:intersectionOf :B ] .`, ":G: the object of owl:intersectionOf is not a list"},
		{`:here owl:imports :elsewhere, :listed . :listed a owl:Ontology .`, "the imported ontology <http://example.org/elsewhere>"},
		{`:a owl:sameAs :b . :c owl:sameAs :d .`, "same_as: true"},
	}
	s := system{facts: ":ann a :Parent ."}
	for _, axiom := range axioms {
		s.ontology += axiom[0] + "\n"
	}
	c := serve(t, s)
	warnings := c.Gateway.System().Catalog().Warnings
	if len(warnings) != len(axioms) {
		t.Fatalf("got the warnings %v; want one for each line", warnings)
	}
	for i, warning := range warnings {
		if text := warning.Error(); !strings.Contains(text, fmt.Sprint("ontology.ttl:", i+2)) || !strings.Contains(text, axioms[i][1]) {
			t.Errorf("got the warning %q; want line %d and %q", text, i+2, axioms[i][1])
		}
	}
	// The half of an equivalence that is in the profile applies.
	c.expectAnswers(t, `SELECT ?x { ?x :child [ a :Person ] }`, ":ann")

	s = system{sources: map[string]string{"d": pgtest.Database(t, family)}, config: `mappings: [{source: d, sql: SELECT * FROM person, head: ":c{id} owl:equivalentClass :c{father} ."}]`}
	c.reload(t, s.files())
	if got := fmt.Sprint(c.Gateway.System().Catalog().Warnings); !strings.Contains(got, "risgw.yaml:2: owl:equivalentClass in a head is only a triple") {
		t.Errorf("got the warnings %s for an axiom in a head", got)
	}
}

const family = `CREATE TABLE person (id int PRIMARY KEY, name text, father int REFERENCES person);
	INSERT INTO person VALUES (1, 'Abe', NULL), (2, 'Homer', 1), (3, 'Bart', 2)`

func familySystem(t *testing.T) system {
	return system{
		sources:  map[string]string{"d": pgtest.Database(t, family)},
		ontology: `:Man rdfs:subClassOf :Person . :father rdfs:range :Man ; owl:inverseOf :fatherOf .`,
		config:   `mappings: [{name: people, source: d, sql: SELECT * FROM person, head: ":p/{id} a :Person ; :name {name} ; :father :p/{father} ."}]`,
	}
}

func TestImpliedNodes(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	c := serve(t, s)
	untouched := []string{
		`SELECT ?n { [ a :Man ] :name ?n }`, `SELECT * { ?x :father ?y }`, `SELECT ?x { ?x :father [ :name "Abe" ] }`,
		`SELECT (COUNT(?x) AS ?n) { ?x a :Person }`, `SELECT DISTINCT ?x { ?x :father ?y FILTER(?y != :p) }`,
	}
	plans := func() (texts []string) {
		for _, sparql := range untouched {
			for _, strategy := range strategies[:3] {
				texts = append(texts, strings.Join(c.stages(t, sparql, by(strategy))["source d"], "\n"))
			}
		}
		return texts
	}
	before := plans()
	s.ontology += `:Person rdfs:subClassOf ` + some(":father", ":Man") + ` . :knows a owl:ReflexiveProperty .`
	c.reload(t, s.files())
	if same(t, "the plans of queries that no existential axiom touches", plans(), before); slices.Contains(before, "") {
		t.Errorf("a query has no SQL: %q", before)
	}
	c.expectAnswers(t, `SELECT ?n { ?x :name ?n ; :father [] }`, "Abe", "Homer", "Bart")
	c.expectAnswers(t, `SELECT ?n { ?x :name ?n . [ a :Man ] :fatherOf ?x }`, "Abe", "Homer", "Bart")
	c.expectAnswers(t, `SELECT ?n ?f { ?x :name ?n OPTIONAL { ?x :father ?f } }`, "Abe -", "Homer :p/1", "Bart :p/2")
	c.expectAnswers(t, `SELECT ?n { ?x :name ?n FILTER NOT EXISTS { ?x :father [] } }`)
	c.expectAnswers(t, `SELECT (COUNT(*) AS ?n) { ?x :father ?f } GROUP BY ?x`, "1", "1", "1")
	c.expectAnswers(t, `SELECT (COUNT(?f) AS ?n) { ?x :father ?f }`, "2")
	c.expectAnswers(t, `SELECT ?x { [] ^:father ?x }`, ":p/1", ":p/2", ":p/3")
	c.expectAnswers(t, `SELECT DISTINCT ?x { ?x :father+ [] }`, ":p/2", ":p/3")
	t.Run("reflexive properties and owl:Thing", func(t *testing.T) {
		c.expectAnswers(t, `SELECT * { ?x :knows ?y }`, ":p/1 :p/1", ":p/2 :p/2", ":p/3 :p/3")
		c.expectAnswers(t, `SELECT ?x { ?x a owl:Thing }`, ":p/1", ":p/2", ":p/3")
		c.expectAnswers(t, `SELECT ?x { ?x :father ?f . ?f a owl:Thing ; :knows ?f }`, ":p/1", ":p/2", ":p/3")
		c.expectAnswers(t, `SELECT ?c { <http://example.org/p/3> a ?c FILTER(isIRI(?c)) }`, ":Person")
	})
	t.Run("reasoning: rdfs", func(t *testing.T) {
		s.config += "\nreasoning: rdfs"
		c.reload(t, s.files())
		c.expectAnswers(t, `SELECT ?n { ?x :name ?n ; :father [] }`, "Homer", "Bart")
		c.expectAnswers(t, `SELECT ?x { { ?x :fatherOf [] } UNION { ?x a owl:Thing } }`)
	})
}

func TestAliasesAndLinksMeetImpliedNodes(t *testing.T) {
	t.Parallel()
	s := system{
		ontology: `:Person rdfs:subClassOf ` + some(":father", "owl:Thing") + ` .`,
		facts:    `:a a :Person . :a <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> :b, :c . :earth <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> :terra, :gaia .`,
		config:   `rules: ["{ ?x a :Person } => { ?x :home [ :on :terra ] ; :from :terra }"]`,
	}
	c := serve(t, s)
	c.expectAnswers(t, `ASK { :b :father ?f . :c :father ?f }`, "t")
	c.expectAnswers(t, `ASK { :b :father ?f . :gaia :father ?f }`, "f")
	c.expectAnswers(t, `SELECT ?x ?y { ?x :home [ :on ?y ] ; :from ?y }`, ":a :earth")
	c.expectAnswers(t, `SELECT ?x { ?x :home [ :on :gaia ] }`, ":a")
	c.expectAnswers(t, `SELECT ?x { :gaia :nothing* ?x }`, ":earth")
	c.expectAnswers(t, `SELECT ?x { VALUES ?x { :b :other } }`, ":a", ":other")
	c.expectAnswers(t, `SELECT ?x { ?x a :Person FILTER(?x = :c) }`, ":a")
	c.expectAnswers(t, `CONSTRUCT { :b :likes ?y } { :c :from ?y }`, ":a :likes :earth")
	c.expect(t, "SELECT DISTINCT subject FROM ("+query(`DESCRIBE :b`)+") AS triples", ":a")

	s.facts, s.config = `:a a :Person ; owl:sameAs :b . :c owl:sameAs :b . :terra owl:sameAs :gaia .`, s.config+"\nsame_as: true"
	c.reload(t, s.files())
	c.expectAnswers(t, `ASK { :b :father ?f . :c :father ?f }`, "t")
	c.expectAnswers(t, `SELECT ?x { :b :father ?f . ?x :father ?f }`, ":a", ":b", ":c")
	c.expectAnswers(t, `SELECT ?y { :c :home [ :on ?y ] }`, ":terra", ":gaia")
}

// Two rows that name one entity give it two values, and its table must still have it once for each name.
func TestClassTablesUnderAliasesAndLinks(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	const first, second = "<http://example.org/p/1>", "<http://example.org/p/2>"
	s.ontology += ":name a owl:FunctionalProperty ."
	s.facts = first + " <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> " + second + " ."
	c := serve(t, s)
	c.expect(t, "SELECT iri, name FROM class.person", ":p/1 Abe", ":p/3 Bart")
	c.expect(t, "SELECT * FROM property.father", ":p/1 :p/1", ":p/3 :p/1")

	s.facts, s.config = first+" owl:sameAs "+second+" .", s.config+"\nsame_as: true"
	c.reload(t, s.files())
	c.expect(t, "SELECT iri, name FROM class.person", ":p/1 Abe", ":p/2 Abe", ":p/3 Bart")
}

func TestRewritingPastItsBudgetIsRefused(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	s.config += "\nlimits: {rewriting_size: 8}"
	c := serve(t, s)
	c.expectAnswers(t, `SELECT ?n { [] :name ?n }`, "Abe", "Homer", "Bart")
	refused := func(sparql, strategy string) {
		t.Helper()
		if fault := c.fault(t, query(sparql, by(strategy))); fault.Code != "54001" || !strings.Contains(fault.Message, "rewriting_size") || fault.Hint == "" {
			t.Errorf("%s by %s\ngave %v; want 54001 with the limit and a hint", sparql, strategy, fault)
		}
	}
	for _, strategy := range strategies {
		refused(`SELECT * { ?s ?p ?o }`, strategy)
	}
	// Reformulation finds each person again as a father, where a saturated head has the triple once.
	const sparql = `SELECT * { ?a a :Person . ?b a :Person . ?c a :Person ; :name "Abe" }`
	c.expect(t, "SELECT count(*) FROM ("+query(sparql)+") AS answers", "9")
	s.ontology += ":name rdfs:domain :Person ."
	c.reload(t, s.files())
	refused(sparql, "rew-ca")
}

func TestEachStrategyShowsInItsExplanation(t *testing.T) {
	t.Parallel()
	c := serve(t, familySystem(t))
	const sparql = `SELECT ?x ?c { ?x a ?c . ?c rdfs:subClassOf :Person }`
	c.expectAnswers(t, sparql, ":p/1 :Man", ":p/2 :Man")
	same(t, "rew-c", c.stages(t, sparql, by("rew-c"))["reformulation"], []string{"q(?x, :Man) ← ?x a :Man"})
	c.expectLine(t, sparql, "rew-ca", "reformulation", "q(?x, :Man) ← [] :father ?x")
	same(t, "rew", c.stages(t, sparql, by("rew"))["reformulation"], []string{"q(?x, ?c) ← ?x a ?c . ?c rdfs:subClassOf :Person"})
	c.expectLine(t, sparql, "rew", "rewriting", "people(", "ontology_subClassOf(:Man, :Person)")
	c.expectLine(t, sparql, "mat", "rewriting", "copy_type(")
	c.expectLine(t, sparql, "mat", "placement", "the engine")
	c.expect(t, "SELECT count(*) FROM ris.copy", "1")
}
