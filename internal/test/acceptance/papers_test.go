package acceptance

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// These tests follow the examples of "Ontology-Based RDF Integration of Heterogeneous Data" (Buron, Goasdoué,
// Manolescu and Mugnier, EDBT 2020) and of the same authors' paper on Obi-Wan (VLDB 2020), by their numbers.

const workOntology = `
:worksFor rdfs:domain :Person ; rdfs:range :Org .
:hiredBy rdfs:subPropertyOf :worksFor .
:ceoOf rdfs:subPropertyOf :worksFor ; rdfs:range :Comp .
:PubAdmin rdfs:subClassOf :Org . :Comp rdfs:subClassOf :Org . :NatComp rdfs:subClassOf :Comp .`

const kindOfCompany = `SELECT ?x ?y { ?x :worksFor ?z . ?z a ?y . ?y rdfs:subClassOf :Comp }`

func TestEDBTGraph(t *testing.T) {
	t.Parallel()
	s := system{ontology: workOntology, facts: `:p1 :ceoOf [ a :NatComp ] . :p2 :hiredBy :a . :a a :PubAdmin .`, config: "reasoning: none"}
	const everything = `SELECT (IF(isBlank(?x), "some", ?x) AS ?s) ?p (IF(isBlank(?y), "some", ?y) AS ?o) { ?x ?p ?y }`
	stated := []string{
		":worksFor rdfs:domain :Person", ":worksFor rdfs:range :Org", ":hiredBy rdfs:subPropertyOf :worksFor", ":ceoOf rdfs:subPropertyOf :worksFor",
		":ceoOf rdfs:range :Comp", ":PubAdmin rdfs:subClassOf :Org", ":Comp rdfs:subClassOf :Org", ":NatComp rdfs:subClassOf :Comp",
		":p1 :ceoOf some", "some rdf:type :NatComp", ":p2 :hiredBy :a", ":a rdf:type :PubAdmin",
	}
	c := serve(t, s)
	t.Run("2.2 the graph", func(t *testing.T) { c.expectAnswers(t, everything, stated...) })
	t.Run("2.8 evaluation finds nothing", func(t *testing.T) { c.expectAnswers(t, kindOfCompany) })

	s.config = "reasoning: rdfs"
	c.reload(t, s.files())
	t.Run("2.4 saturation", func(t *testing.T) {
		c.expectAnswers(t, everything, append(stated,
			":NatComp rdfs:subClassOf :Org", ":hiredBy rdfs:domain :Person", ":hiredBy rdfs:range :Org", ":ceoOf rdfs:domain :Person",
			":ceoOf rdfs:range :Org", ":p1 :worksFor some", "some rdf:type :Comp", ":p2 :worksFor :a", ":a rdf:type :Org",
			":p1 rdf:type :Person", ":p2 rdf:type :Person", "some rdf:type :Org")...)
	})
	t.Run("2.6 an answer variable is given", func(t *testing.T) {
		c.expectAnswers(t, kindOfCompany+" VALUES ?x { :p1 }", ":p1 :NatComp")
		c.expectAnswers(t, kindOfCompany+" VALUES ?x { :p2 }")
	})
	t.Run("2.8 answering", func(t *testing.T) { c.expectAnswers(t, kindOfCompany, ":p1 :NatComp") })
	t.Run("2.9 reformulation", func(t *testing.T) {
		same(t, "with the rules for the ontology", c.stages(t, kindOfCompany)["reformulation"], []string{"q(?x, :NatComp) ← ?x :worksFor ?z . ?z a :NatComp"})
		same(t, "with all the rules", sorted(c.stages(t, kindOfCompany, by("rew-ca"))["reformulation"]),
			product("q(?x, %[2]s) ← ?x %[1]s ?z . ?z a %[2]s", []string{":worksFor", ":hiredBy", ":ceoOf"}, []string{":NatComp"}))
	})
}

// Section 2.5 and figure 1: two views over employees, departments and salaries, each of which hides the department.
func TestEDBTViews(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"d": pgtest.Database(t, `
			CREATE TABLE person (id int PRIMARY KEY, name text);
			CREATE TABLE contract (person int REFERENCES person, department int, country text);
			CREATE TABLE research (person int, amount int);
			INSERT INTO person VALUES (1, 'Ada'), (2, 'Bo'), (3, 'Cy');
			INSERT INTO contract VALUES (1, 10, 'France'), (2, 10, 'France'), (3, 20, 'Peru');
			INSERT INTO research VALUES (1, 50), (3, 70), (4, 90)`)},
		config: `
mappings:
  - name: v1
    source: d
    sql: SELECT id, name, country FROM person JOIN contract ON person = id
    head: ":e{id} :name {name} ; :in ?d . ?d :company :IBM ; :country {country} ."
  - {name: v2, source: d, sql: SELECT * FROM research, head: ":e{person} :name ?n ; :in :research ; :salary {amount} ."}`,
	})
	const paidInFrance = `SELECT ?n ?a { ?e :name ?n ; :in ?d ; :salary ?a . ?d :company ?c ; :country "France" }`
	c.expectAnswers(t, paidInFrance, "Ada 50")
	// The name and the department are separate triples, so they may come from different rows.
	same(t, "the rewriting", atoms(c.stages(t, paidInFrance)["rewriting"]), []string{`q(?n, ?a) ← v1(?e, ?n, _), v1(?e, _, "France"), v2(?e, ?a)`})
	c.expectAnswers(t, `SELECT ?d { ?d :country "France" }`)
	c.expectAnswers(t, `SELECT ?n { [] :name ?n ; :in [ :country "France" ] }`, "Ada", "Bo")
}

var atom = regexp.MustCompile(`\w+\([^)]*\)`)

// atoms sorts the atoms of each member of a rewriting, and the members.
func atoms(members []string) []string {
	var lines []string
	for _, member := range members {
		head, body, _ := strings.Cut(member, " ← ")
		lines = append(lines, head+" ← "+strings.Join(sorted(atom.FindAllString(body, -1)), ", "))
	}
	return sorted(lines)
}

// product fills a format with each pair of texts, and sorts the results.
func product(format string, firsts, seconds []string) []string {
	var lines []string
	for _, first := range firsts {
		for _, second := range seconds {
			lines = append(lines, fmt.Sprintf(format, first, second))
		}
	}
	return sorted(lines)
}

// expectOntologyAsViews checks that REW leaves the triples about the ontology to two more views in each member.
func (c *client) expectOntologyAsViews(t *testing.T, sparql string) {
	t.Helper()
	members := atoms(c.stages(t, sparql, by("rew"))["rewriting"])
	if len(members) <= len(c.stages(t, sparql)["rewriting"]) {
		t.Errorf("the rewriting is no larger than that of REW-C: %q", members)
	}
	for _, member := range members {
		if !strings.Contains(member, "subClassOf(") || !strings.Contains(member, "subPropertyOf(") || !strings.Contains(member, "m2(") {
			t.Errorf("%s does not join the mappings with the ontology's", member)
		}
	}
}

// expectInferred checks the triples that saturation has added to a head.
func (c *client) expectInferred(t *testing.T, sparql, mapping string, want ...string) {
	t.Helper()
	heads := c.stages(t, sparql)["mappings"]
	at := slices.IndexFunc(heads, func(head string) bool { return strings.HasPrefix(head, mapping+": ") })
	if at < 0 {
		t.Fatalf("%s is not among %q", mapping, heads)
	}
	_, inferred, _ := strings.Cut(heads[at], "Inferred: ")
	same(t, "inferred in "+mapping, sorted(strings.Split(strings.TrimSuffix(inferred, " ."), " . ")), sorted(want))
}

func TestEDBTMappings(t *testing.T) {
	t.Parallel()
	hires := mongotest.Database(t, map[string]string{"hires": `[{"who": 2, "employer": {"code": "a"}}]`})
	c := serve(t, system{
		sources:  map[string]string{"d1": pgtest.Database(t, "CREATE TABLE ceo (id int PRIMARY KEY); INSERT INTO ceo VALUES (1)"), "d2": hires},
		ontology: workOntology,
		config: `
mappings:
  - {name: m1, source: d1, sql: SELECT id FROM ceo, head: ":p{id} :ceoOf ?y . ?y a :NatComp ."}
  - name: m2
    source: d2
    collection: hires
    columns: {who: bigint, org: {path: employer.code, type: text}}
    head: ":p{who} :hiredBy :{org} . :{org} a :PubAdmin ."`,
	})
	t.Run("3.2 extensions", func(t *testing.T) {
		c.expect(t, "TABLE mapping.m1", "1")
		c.expect(t, "TABLE mapping.m2", "2 a")
	})
	t.Run("3.4 the triples", func(t *testing.T) {
		c.expectAnswers(t, "SELECT ?x ?t { ?x :ceoOf ?y . ?y a ?t FILTER(isBlank(?y) && ?t = :NatComp) }", ":p1 :NatComp")
		c.expectAnswers(t, "SELECT ?x ?y { ?x :hiredBy ?y . ?y a :PubAdmin }", ":p2 :a")
	})
	t.Run("3.6 certain answers", func(t *testing.T) {
		c.expectAnswers(t, "SELECT ?x ?y { ?x :worksFor ?y . ?y a :Comp }")
		c.expectAnswers(t, "SELECT ?x { ?x :worksFor ?y . ?y a :Comp }", ":p1")
	})
	const both = `SELECT ?x ?y { ?x ?y ?z . ?z a ?t . ?y rdfs:subPropertyOf :worksFor . ?t rdfs:subClassOf :Comp . ?x :worksFor ?a . ?a a :PubAdmin }`
	t.Run("4.9 saturated mappings", func(t *testing.T) {
		c.expectInferred(t, both, "m1", ":p{id} :worksFor ?y", ":p{id} a :Person", "?y a :Comp", "?y a :Org")
		c.expectInferred(t, both, "m2", ":p{who} :worksFor :{org}", ":p{who} a :Person", ":{org} a :Org")
	})
	t.Run("4.12 REW-C", func(t *testing.T) {
		stages := c.stages(t, both)
		same(t, "the reformulation", sorted(stages["reformulation"]), []string{
			"q(?x, :ceoOf) ← ?x :ceoOf ?z . ?z a :NatComp . ?x :worksFor ?a . ?a a :PubAdmin",
			"q(?x, :hiredBy) ← ?x :hiredBy ?z . ?z a :NatComp . ?x :worksFor ?a . ?a a :PubAdmin",
		})
		same(t, "the rewriting", atoms(stages["rewriting"]), []string{"q(?x, :ceoOf) ← m1(?x), m2(?x, ?a)"})
	})
	t.Run("4.5 REW-CA", func(t *testing.T) {
		stages := c.stages(t, both, by("rew-ca"))
		same(t, "figure 3", sorted(stages["reformulation"]), product("q(?x, %[1]s) ← ?x %[1]s ?z . ?z a :NatComp . ?x %[2]s ?a . ?a a :PubAdmin",
			[]string{":ceoOf", ":hiredBy"}, []string{":worksFor", ":hiredBy", ":ceoOf"}))
		same(t, "the rewriting", atoms(stages["rewriting"]), []string{"q(?x, :ceoOf) ← m1(?x), m2(?x, ?a)"})
	})
	t.Run("4.17 REW", func(t *testing.T) { c.expectOntologyAsViews(t, both) })
	t.Run("4.5, 4.12 and 4.17 the answers before and after a hire", func(t *testing.T) {
		c.expectAnswers(t, both)
		mongotest.Insert(t, hires, map[string]string{"hires": `[{"who": 1, "employer": {"code": "a"}}]`})
		c.rows(t, "SELECT ris_refresh()") // MAT answers from a copy
		c.expectAnswers(t, both, ":p1 :ceoOf")
	})
}

// Example 4.7 saturates a pattern, which here is a head.
func TestEDBTSaturatedPattern(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources:  map[string]string{"d": pgtest.Database(t, "")},
		ontology: workOntology,
		config:   `mappings: [{name: m, source: d, sql: SELECT 1 AS id, head: ":p{id} :hiredBy ?y . ?y a :NatComp ."}]`,
	})
	c.expectInferred(t, "SELECT ?x { ?x :hiredBy [ a :NatComp ] }", "m", ":p{id} :worksFor ?y", ":p{id} a :Person", "?y a :Comp", "?y a :Org")
}

func TestObiWan(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{
			"films":   pgtest.Database(t, "CREATE TABLE pilot (name text PRIMARY KEY); INSERT INTO pilot VALUES ('p')"),
			"armoury": mongotest.Database(t, map[string]string{"sabers": `[{"saber": "a", "owner": "p"}]`}),
		},
		ontology: `
			:uses rdfs:domain :Character ; rdfs:range :FictionalObj .
			:usesWeapon rdfs:subPropertyOf :uses . :pilotOf rdfs:subPropertyOf :uses ; rdfs:range :StarShip .
			:LightSaber rdfs:subClassOf :FictionalObj . :StarShip rdfs:subClassOf :FictionalObj . :StarFighter rdfs:subClassOf :StarShip .`,
		config: `
mappings:
  - {name: m1, source: films, sql: SELECT name FROM pilot, head: ":{name} :pilotOf ?y . ?y a :StarFighter ."}
  - {name: m2, source: armoury, collection: sabers, head: ":{owner} :usesWeapon :{saber} . :{saber} a :LightSaber ."}`,
	})
	const saberAndShip = `SELECT ?x ?y { ?x ?y ?z . ?z a ?t . ?y rdfs:subPropertyOf :uses . ?t rdfs:subClassOf :StarShip . ?x :uses ?a . ?a a :LightSaber }`
	t.Run("2.1 extensions", func(t *testing.T) {
		c.expect(t, "TABLE mapping.m1", "p")
		c.expect(t, "TABLE mapping.m2", "p a")
	})
	t.Run("2.2 the triples", func(t *testing.T) {
		c.expectAnswers(t, "SELECT ?x { ?x :pilotOf ?y . ?y a :StarFighter FILTER isBlank(?y) }", ":p")
		c.expectAnswers(t, "SELECT ?y { ?x :pilotOf ?y }")
		c.expectAnswers(t, "SELECT ?x ?y { ?x :usesWeapon ?y . ?y a :LightSaber }", ":p :a")
	})
	t.Run("2.3 and 3.1 to 3.3 certain answers", func(t *testing.T) { c.expectAnswers(t, saberAndShip, ":p :pilotOf") })
	t.Run("3.1 REW-CA", func(t *testing.T) {
		stages := c.stages(t, saberAndShip, by("rew-ca"))
		same(t, "figure 2", sorted(stages["reformulation"]), product("q(?x, %[1]s) ← ?x %[1]s ?z . ?z a :StarFighter . ?x %[2]s ?a . ?a a :LightSaber",
			[]string{":pilotOf", ":usesWeapon"}, []string{":uses", ":usesWeapon", ":pilotOf"}))
		same(t, "the rewriting", atoms(stages["rewriting"]), []string{"q(?x, :pilotOf) ← m1(?x), m2(?x, ?a)"})
	})
	t.Run("3.3 REW", func(t *testing.T) { c.expectOntologyAsViews(t, saberAndShip) })
	t.Run("3.2 REW-C", func(t *testing.T) {
		c.expectInferred(t, saberAndShip, "m1", ":{name} :uses ?y", ":{name} a :Character", "?y a :StarShip", "?y a :FictionalObj")
		c.expectInferred(t, saberAndShip, "m2", ":{owner} :uses :{saber}", ":{owner} a :Character", ":{saber} a :FictionalObj")
		stages := c.stages(t, saberAndShip)
		same(t, "the reformulation", sorted(stages["reformulation"]), []string{
			"q(?x, :pilotOf) ← ?x :pilotOf ?z . ?z a :StarFighter . ?x :uses ?a . ?a a :LightSaber",
			"q(?x, :usesWeapon) ← ?x :usesWeapon ?z . ?z a :StarFighter . ?x :uses ?a . ?a a :LightSaber",
		})
		same(t, "the rewriting", atoms(stages["rewriting"]), []string{"q(?x, :pilotOf) ← m1(?x), m2(?x, ?a)"})
	})
}
