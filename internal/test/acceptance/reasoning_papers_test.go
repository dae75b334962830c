package acceptance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// expectLine checks that a line of one stage of ris_explain holds some texts.
func (c *client) expectLine(t *testing.T, sparql, strategy, stage string, texts ...string) {
	t.Helper()
	lines := c.stages(t, sparql, by(strategy))[stage]
	if !slices.ContainsFunc(lines, func(line string) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) })
	}) {
		t.Errorf("%s by %s\nno line of the stage %q has %q: %q", sparql, strategy, stage, texts, lines)
	}
}

// expectRefusal checks that a system does not load, and that the error holds some texts.
func (c *client) expectRefusal(t *testing.T, s system, texts ...string) {
	t.Helper()
	err := c.Reload(t, s.files())
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("loading gave %v; want an error with %q", err, text)
		}
	}
}

// The examples of the BDA 2018 paper by Buron, Goasdoué, Manolescu and Mugnier, by their numbers.
func TestBDA(t *testing.T) {
	t.Parallel()
	graph := system{
		ontology: `:Professor rdfs:subClassOf :Person . :teaches rdfs:range :Course .`,
		facts:    `:Fabian a :Professor ; :teaches [ :label "Dance" ] .`,
	}
	c := serve(t, graph)
	t.Run("2.2 and 2.3 saturation and answers", func(t *testing.T) {
		c.expectAnswers(t, `SELECT ?c { :Fabian a ?c }`, ":Professor", ":Person")
		c.expectAnswers(t, `SELECT (isBlank(?x) AS ?blank) ?label { ?x a :Course ; :label ?label }`, "t Dance")
		graph.config = "reasoning: none"
		c.reload(t, graph.files())
		c.expectAnswers(t, `SELECT ?x { ?x a :Course }`)
	})

	const mappings = `
mappings:
  - {name: mp, source: p, sql: SELECT * FROM teaching, head: ":{professor} :teaches :{course} ."}
  - {name: ms, source: s, collection: registrations, head: ":{student} :registeredFor :{course} ."}
  - {name: ml, source: p, sql: SELECT * FROM pages, head: ":{professor} :teaches ?x . ?x :label {label} ."}
`
	s := system{config: mappings, sources: map[string]string{
		"p": pgtest.Database(t, `CREATE TABLE teaching AS SELECT 'Fabian' AS professor, 'SemWeb' AS course;
			CREATE TABLE pages AS SELECT 'Fabian' AS professor, 'Dance' AS label;
			CREATE TABLE pairs AS SELECT 'a' AS x, 'C1' AS y`),
		"s": mongotest.Database(t, map[string]string{
			"registrations": `[{"student": "Alice", "course": "SemWeb"}, {"student": "Alice", "course": "RelDB"}]`,
		}),
	}}
	const taught = `SELECT ?x { ?y :teaches ?x }`
	t.Run("1 the induced graph", func(t *testing.T) {
		c.reload(t, s.files())
		c.expectAnswers(t, `SELECT (IF(isBlank(?x), "b", ?x) AS ?s) ?p (IF(isBlank(?y), "b", ?y) AS ?o) { ?x ?p ?y }`,
			":Fabian :teaches :SemWeb", ":Alice :registeredFor :SemWeb", ":Alice :registeredFor :RelDB", ":Fabian :teaches b", "b :label Dance")
		c.expectAnswers(t, taught, ":SemWeb")
	})
	s.config += `rules: ["{ ?s :registeredFor ?c } => { ?z :teaches ?c }"]`
	t.Run("2 a rule with a new node", func(t *testing.T) {
		c.reload(t, s.files())
		c.expectAnswers(t, taught, ":SemWeb", ":RelDB")
		c.expectAnswers(t, `SELECT ?y ?x { ?y :teaches ?x }`, ":Fabian :SemWeb")
	})
	s.ontology = `:Professor rdfs:subClassOf :Person . :Student rdfs:subClassOf :Person .
		:teaches rdfs:domain :Professor ; rdfs:range :Course . :registeredFor rdfs:domain :Student ; rdfs:range :Course .`
	t.Run("3 the mappings of the ontology", func(t *testing.T) {
		c.reload(t, s.files())
		const domains = `SELECT * { ?p rdfs:domain ?c }`
		c.expectAnswers(t, domains, ":teaches :Professor", ":registeredFor :Student", ":teaches :Person", ":registeredFor :Person")
		c.expectLine(t, domains, "rew", "rewriting", "ontology_domain(?p, ?c)")
	})
	t.Run("4 and 7 a saturated head", func(t *testing.T) {
		c.expectLine(t, `SELECT ?x { ?x a :Professor }`, "rew-c", "mappings", "mp: ", "Inferred: :{professor} a :Professor .")
		c.expectAnswers(t, `SELECT ?x { ?x a :Professor }`, ":Fabian")
		c.expectAnswers(t, `SELECT ?x { [ a :Person ] :teaches ?x }`, ":SemWeb", ":RelDB")
	})
	t.Run("5 the rules of RDFS are restricted rules", func(t *testing.T) {
		const everything = `SELECT * { ?s ?p ?o }`
		want, own := c.rows(t, query(everything)), s
		own.config = strings.Replace(s.config, "rules: [", `rules: [
  "{ ?p rdfs:domain ?o . ?s1 ?p ?o1 } => { ?s1 a ?o }", "{ ?p rdfs:range ?o . ?s1 ?p ?o1 } => { ?o1 a ?o }",
  "{ ?p1 rdfs:subPropertyOf ?p2 . ?p2 rdfs:subPropertyOf ?p3 } => { ?p1 rdfs:subPropertyOf ?p3 }",
  "{ ?p1 rdfs:subPropertyOf ?p2 . ?s ?p1 ?o } => { ?s ?p2 ?o }", "{ ?s rdfs:subClassOf ?o . ?s1 a ?s } => { ?s1 a ?o }",
  "{ ?s rdfs:subClassOf ?o . ?o rdfs:subClassOf ?o1 } => { ?s rdfs:subClassOf ?o1 }",
  "{ ?p rdfs:domain ?o . ?o rdfs:subClassOf ?o1 } => { ?p rdfs:domain ?o1 }", "{ ?p rdfs:range ?o . ?o rdfs:subClassOf ?o1 } => { ?p rdfs:range ?o1 }",
  "{ ?p rdfs:subPropertyOf ?p1 . ?p1 rdfs:domain ?o } => { ?p rdfs:domain ?o }", "{ ?p rdfs:subPropertyOf ?p1 . ?p1 rdfs:range ?o } => { ?p rdfs:range ?o }",
  `, 1)
		c.reload(t, own.files())
		c.expectAnswers(t, everything, want...)
	})
	t.Run("5.2 a rule that never ends", func(t *testing.T) {
		c.expectRefusal(t, system{config: `rules: ["{ ?x :p ?y } => { ?y :p ?z }"]`}, "risgw.yaml:2", "{ ?x :p ?y } => { ?y :p ?z }", "may not end")
	})
	// The paper leaves these two out, since its saturation would miss :C2. Templates are matched with the ontology's terms, so none is missed.
	for name, predicate := range map[string]string{"6 a class from the data": "a", "8 a subproperty of rdf:type": ":kind"} {
		t.Run(name, func(t *testing.T) {
			s.ontology = `:C1 rdfs:subClassOf :C2 . :kind rdfs:subPropertyOf <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> .`
			s.config = `mappings: [{name: m, source: p, sql: SELECT * FROM pairs, head: ":{x} ` + predicate + ` :{y} ."}]`
			c.reload(t, s.files())
			c.expectAnswers(t, `SELECT * { ?x a ?c }`, ":a :C1", ":a :C2")
			c.expectAnswers(t, `SELECT * { ?x a :C2 }`, ":a")
		})
	}
	t.Run("9 a body with one variable twice", func(t *testing.T) {
		c.expectRefusal(t, system{config: `rules: ["{ ?x :p ?x } => { ?x :q ?x }"]`}, "risgw.yaml:2", "{ ?x :p ?x } => { ?x :q ?x }", "uses nowhere else")
	})
}

// The examples of the ESWC 2018 paper by Xiao, Hovland, Bilidas, Rezk, Giese and Calvanese, by their numbers.
// Its figure 1 has the two columns of names under each other's headings, which is put right here.
func TestESWC(t *testing.T) {
	t.Parallel()
	const mappings = `
prefixes: {'': 'http://example.org/', obda: 'https://w3id.org/obda/vocabulary#'}
mappings:
  - {name: national, source: national, sql: SELECT * FROM wellbore, head: ":National/{name} :inField {field} ; :purpose {purpose} ."}
  - {name: corporate, source: corporate, sql: SELECT * FROM drilling, head: ":Corporate/{name} :drillingStarted {started} ; :purpose {reason} ."}
`
	const aliases = `  - {name: aliases, source: central, sql: SELECT * FROM alias %s, head: ":Wellbore/{id} obda:isCanonicalIRIOf :National/{national}, :Corporate/{corporate} ."}`
	s := system{config: mappings, sources: map[string]string{
		"national": pgtest.Database(t, `CREATE TABLE wellbore (name text PRIMARY KEY, purpose text, field text);
			INSERT INTO wellbore VALUES ('1/3-1', 'WILDCAT', NULL), ('2/4-2', 'WILDCAT', 'EKOFISK'), ('1/3-10', 'APPRAISAL', 'OSELVAR'), ('1/2-1', 'WILDCAT', 'BLANE')`),
		"corporate": pgtest.Database(t, `CREATE TABLE drilling (name text PRIMARY KEY, started date, reason text);
			INSERT INTO drilling VALUES ('NO_1/3-1', '1968-07-06', 'WILDCAT'), ('NO_2/4-2', '1969-09-18', NULL),
				('NO_1/2-1', '1989-03-20', 'WILDCAT'), ('NO_1/3-A-1_H', '2011-07-22', 'PRODUCTION')`),
		"central": pgtest.Database(t, `CREATE TABLE alias (id int PRIMARY KEY, corporate text UNIQUE, national text UNIQUE);
			INSERT INTO alias VALUES (1, 'NO_1/3-1', '1/3-1'), (2, 'NO_2/4-2', '2/4-2'), (3, 'NO_1/2-1', '1/2-1'), (4, 'NO_1/3-A-1_H', NULL), (5, NULL, '1/3-10')`),
	}}
	const both, wildcats = `SELECT ?w ?f ?d { ?w :inField ?f ; :drillingStarted ?d }`, `SELECT ?w { ?w :purpose "WILDCAT" }`
	c := serve(t, s)
	t.Run("1 without links", func(t *testing.T) {
		c.expectAnswers(t, both)
		c.expectAnswers(t, wildcats, ":National/1%2F3-1", ":National/2%2F4-2", ":National/1%2F2-1", ":Corporate/NO_1%2F3-1", ":Corporate/NO_1%2F2-1")
	})
	t.Run("2 and 3 with some aliases", func(t *testing.T) {
		s.config = mappings + fmt.Sprintf(aliases, "WHERE id <= 2")
		c.reload(t, s.files())
		c.expectAnswers(t, both, ":Wellbore/2 EKOFISK 1969-09-18")
		// Definition 1 keeps what has no alias.
		c.expectAnswers(t, wildcats, ":Wellbore/1", ":Wellbore/2", ":National/1%2F2-1", ":Corporate/NO_1%2F2-1")
	})
	t.Run("5 and 6 with the whole table", func(t *testing.T) {
		s.config = mappings + fmt.Sprintf(aliases, "")
		c.reload(t, s.files())
		c.expectAnswers(t, both, ":Wellbore/2 EKOFISK 1969-09-18", ":Wellbore/3 BLANE 1989-03-20")
		c.expectAnswers(t, `SELECT * { ?w :purpose ?p }`,
			":Wellbore/1 WILDCAT", ":Wellbore/2 WILDCAT", ":Wellbore/3 WILDCAT", ":Wellbore/4 PRODUCTION", ":Wellbore/5 APPRAISAL")
		c.expectAnswers(t, `SELECT ?f { <http://example.org/Corporate/NO_2%2F4-2> :inField ?f }`, "EKOFISK")
	})
	t.Run("2 with owl:sameAs instead", func(t *testing.T) {
		s.config = mappings + `  - {name: links, source: central, sql: SELECT * FROM alias WHERE id <= 2, head: ":National/{national} owl:sameAs :Corporate/{corporate} ."}
same_as: true`
		c.reload(t, s.files())
		c.expectAnswers(t, both, ":National/2%2F4-2 EKOFISK 1969-09-18", ":Corporate/NO_2%2F4-2 EKOFISK 1969-09-18")
	})
	const canonical = " <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> "
	t.Run("4 each occurrence of a variable is replaced", func(t *testing.T) {
		c.reload(t, system{facts: `:a :P :b . :c` + canonical + `:a, :b .`}.files())
		c.expectAnswers(t, `SELECT ?x { ?x :P ?x }`, ":c")
	})
	t.Run("section 4: an alias takes an answer away", func(t *testing.T) {
		c.reload(t, system{facts: `:a a :C . :ca` + canonical + `:a .`}.files())
		c.expectAnswers(t, `SELECT ?x { ?x a :C }`, ":ca")
	})
}

func some(property, class string) string {
	return "[ a owl:Restriction ; owl:onProperty " + property + " ; owl:someValuesFrom " + class + " ]"
}

// The examples of query rewriting in the slides on ontology-based data access, by the titles of the slides.
func TestSlidesOnRewriting(t *testing.T) {
	t.Parallel()
	s := system{
		ontology: `:Professor rdfs:subClassOf :Teacher, ` + some(":teaches", "owl:Thing") + ` .`,
		facts:    `:ann a :Professor . :bob a :Teacher . :cy :teaches "databases", :logic . :logic a :Course .`,
	}
	c := serve(t, s)
	const courses = `SELECT DISTINCT ?x { ?x :teaches ?y . ?y a :Course }`
	t.Run("the basic step", func(t *testing.T) {
		c.expectAnswers(t, `SELECT ?x { ?x a :Teacher }`, ":ann", ":bob")
		c.expectLine(t, `SELECT ?x { ?x a :Teacher }`, "rew-ca", "reformulation", "q(?x) ← ?x a :Professor")
		c.expectAnswers(t, `SELECT DISTINCT ?x { ?x :teaches ?y }`, ":ann", ":cy")
		c.expectLine(t, `SELECT DISTINCT ?x { ?x :teaches ?y }`, "rew-c", "reformulation", "q(?x) ← ?x a ∃:teaches")
	})
	t.Run("constants and answer variables", func(t *testing.T) {
		c.expectAnswers(t, `SELECT ?x { ?x :teaches "databases" }`, ":cy")
		c.expectAnswers(t, `SELECT ?x ?y { ?x :teaches ?y }`, ":cy databases", ":cy :logic")
	})
	t.Run("join variables", func(t *testing.T) { c.expectAnswers(t, courses, ":cy") })
	t.Run("the reduce step", func(t *testing.T) {
		c.expectAnswers(t, `SELECT DISTINCT ?x { ?x :teaches ?y . ?z :teaches ?y }`, ":ann", ":cy")
		c.expectAnswers(t, `SELECT DISTINCT ?x ?z { ?x :teaches ?y . ?z :teaches ?y }`, ":ann :ann", ":cy :cy")
	})
	t.Run("the range of a property", func(t *testing.T) {
		s.ontology, s.facts = some("[ owl:inverseOf :teaches ]", "owl:Thing")+` rdfs:subClassOf :Course .`, `:cy :teaches :logic .`
		c.reload(t, s.files())
		c.expectAnswers(t, courses, ":cy")
		c.expectLine(t, courses, "rew-ca", "reformulation", "q(?x) ← ?x :teaches ?y . [] :teaches ?y")
	})
	t.Run("dealing with hierarchies and existential reasoning", func(t *testing.T) {
		const supervised = `SELECT ?x { ?x :isSupervisedBy [ a :Professor ] }`
		s.ontology = `:GraduateStudent rdfs:subClassOf :Student . :Student rdfs:subClassOf ` + some(":isSupervisedBy", ":Professor") + ` .`
		for _, class := range []string{":GraduateStudent", ":Student"} {
			s.facts = ":john a " + class + " ."
			c.reload(t, s.files())
			c.expectAnswers(t, `SELECT ?x { ?x a :Student }`, ":john")
			c.expectAnswers(t, supervised, ":john")
			c.expectLine(t, supervised, "rew-ca", "reformulation", "q(?x) ← ?x a "+class)
		}
	})
	t.Run("answering in DL-Lite", func(t *testing.T) {
		c.reload(t, system{
			ontology: `:Professor rdfs:subClassOf :Teacher . :Teacher rdfs:subClassOf ` + some(":teaches", "owl:Thing") + ` . ` +
				some("[ owl:inverseOf :teaches ]", "owl:Thing") + ` rdfs:subClassOf :Course .`,
			facts: `:jim :teaches :databases ; a :Professor . :julia :teaches :security . :nicole a :Teacher .`,
		}.files())
		c.expectAnswers(t, strings.Replace(courses, "DISTINCT", "", 1), ":jim", ":julia", ":nicole")
	})
	t.Run("everyone has a father", func(t *testing.T) {
		c.reload(t, system{
			ontology: `:Person rdfs:subClassOf ` + some(":hasFather", "owl:Thing") + ` . :hasFather rdfs:range :Person .`,
			facts:    `:john a :Person .`,
		}.files())
		c.expectAnswers(t, `SELECT ?x { ?x a :Person ; :hasFather ?y1 . ?y1 :hasFather ?y2 . ?y2 :hasFather ?y3 }`, ":john")
		c.expectAnswers(t, `SELECT ?x { ?x `+strings.Repeat(":hasFather/", 39)+`:hasFather [] }`, ":john")
		c.expectAnswers(t, `ASK { ?y :hasFather ?y }`, "f")
	})
}

func TestSlidesOnUnfolding(t *testing.T) {
	t.Parallel()
	s := system{sources: map[string]string{"d": pgtest.Database(t, `
		CREATE TABLE actor (pcode int, acode int, aname text);
		CREATE TABLE movie (mcode int PRIMARY KEY, mtitle text, type text);
		INSERT INTO actor VALUES (5118, 438, 'K. Reeves'), (5118, 572, 'C.A. Moss'), (2281, 271, 'H. Ford'), (7, 9, 'A. Serial');
		INSERT INTO movie VALUES (5118, 'The Matrix', 'm'), (2281, 'Blade Runner', 'm'), (7, 'The Matrix', 's');
		CREATE TABLE student (scode int PRIMARY KEY, fn text, ln text);
		CREATE TABLE academic (acode int PRIMARY KEY, fn text, ln text, pos int);
		CREATE TABLE teaching (course text, acode int NOT NULL REFERENCES academic);
		INSERT INTO student VALUES (1, 'Sam', 'Ash');
		INSERT INTO academic VALUES (1, 'Pat', 'Birch', 9), (2, 'Lee', 'Cedar', 2), (3, 'Kim', 'Elm', 5), (4, 'Max', 'Fir', 9);
		INSERT INTO teaching VALUES ('logic', 2), ('algebra', 4);
		CREATE TABLE one AS SELECT generate_series(1, 2) AS x;
		CREATE TABLE two AS SELECT generate_series(2, 3) AS x`)}}
	s.config = `mappings:
  - {name: m1, source: d, sql: "SELECT pcode, acode, aname FROM actor", head: ":pl/{pcode} a :Play . :act/{acode} a :Actor ; :name {aname} ; :actsIn :pl/{pcode} ."}
  - {name: m2, source: d, sql: "SELECT mcode, acode, mtitle FROM movie m, actor a WHERE m.mcode = a.pcode AND m.type = 'm'",
     head: ":pl/{mcode} a :Movie ; :title {mtitle} . :act/{acode} :playsIn :pl/{mcode} ."}`
	c := serve(t, s)
	t.Run("splitting and unfolding", func(t *testing.T) {
		c.expectAnswers(t, `SELECT ?a ?n { ?a a :Actor ; :name ?n ; :actsIn ?p . ?p a :Movie ; :title "The Matrix" }`, ":act/438 K. Reeves", ":act/572 C.A. Moss")
	})
	t.Run("saturation and optimisation of mappings", func(t *testing.T) {
		s.ontology = `:Student rdfs:subClassOf :Person . :PostDoc rdfs:subClassOf :Faculty . :Professor rdfs:subClassOf :Faculty . :Faculty rdfs:subClassOf :Person . ` +
			some(":teaches", "owl:Thing") + ` rdfs:subClassOf :Faculty .`
		s.config = `mappings:
  - {name: m1, source: d, sql: SELECT * FROM student, head: ":s/{scode} a :Student ."}
  - {name: m2, source: d, sql: SELECT * FROM academic WHERE pos = 9, head: ":a/{acode} a :PostDoc ."}
  - {name: m3, source: d, sql: SELECT * FROM academic WHERE pos = 2, head: ":a/{acode} a :Professor ."}
  - {name: m4, source: d, sql: SELECT * FROM teaching, head: ":a/{acode} :teaches :c/{course} ."}
  - {name: m5, source: d, sql: SELECT * FROM academic, head: ":a/{acode} a :Faculty ."}`
		c.reload(t, s.files())
		const people = `SELECT ?x { ?x a :Person }`
		c.expectAnswers(t, people, ":s/1", ":a/1", ":a/2", ":a/3", ":a/4")
		c.expectLine(t, `SELECT * { ?x :teaches ?c }`, "rew-c", "mappings", "m4: ", ":a/{acode} a :Faculty", ":a/{acode} a :Person")
		sql := strings.Join(c.stages(t, people)["source d"], " ")
		if strings.Count(sql, "academic") != 1 || strings.Contains(sql, "teaching") || strings.Contains(sql, "pos") {
			t.Errorf("the query should read student and academic once each, and test nothing: %s", sql)
		}
	})
	t.Run("structural and semantic optimisation", func(t *testing.T) {
		s.ontology, s.config = "", `mappings:
  - {name: m1, source: d, sql: SELECT * FROM academic WHERE pos BETWEEN 1 AND 8, head: ":a/{acode} a :Teacher ."}
  - {name: m2, source: d, sql: SELECT * FROM teaching, head: ":a/{acode} a :Teacher ."}
  - {name: m3, source: d, sql: SELECT * FROM student, head: ":s/{scode} :firstName {fn} ; :lastName {ln} ."}
  - {name: m4, source: d, sql: SELECT * FROM academic, head: ":a/{acode} :firstName {fn} ."}
  - {name: m5, source: d, sql: SELECT * FROM academic, head: ":a/{acode} :lastName {ln} ."}`
		c.reload(t, s.files())
		const teachers = `SELECT * { ?x a :Teacher ; :firstName ?y ; :lastName ?z }`
		c.expectAnswers(t, teachers, ":a/2 Lee Cedar", ":a/3 Kim Elm", ":a/4 Max Fir")
		if sql := strings.Join(c.stages(t, teachers)["source d"], " "); strings.Count(sql, "academic") > 2 || strings.Contains(sql, "student") {
			t.Errorf("the query should read academic twice at most, and no student: %s", sql)
		}
	})
	t.Run("no exponential blowup in the rewriting or the unfolding", func(t *testing.T) {
		const n = 12
		s.ontology, s.config = "", "mappings:\n"
		var pattern string
		for i := range n {
			s.ontology += fmt.Sprintf(":D%d rdfs:subClassOf :C%[1]d . ", i)
			s.config += fmt.Sprintf("  - {name: c%d, source: d, sql: SELECT x FROM one WHERE x <> 1%[1]d, head: ':e/{x} a :C%[1]d .'}\n", i)
			s.config += fmt.Sprintf("  - {name: d%d, source: d, sql: SELECT x FROM two WHERE x <> 1%[1]d, head: ':e/{x} a :D%[1]d .'}\n", i)
			pattern += fmt.Sprintf("?x a :C%d . ", i)
		}
		c.reload(t, s.files())
		sparql := "SELECT ?x { " + pattern + "}"
		c.expectAnswers(t, sparql, ":e/1", ":e/2", ":e/3")
		c.expectLine(t, sparql, "rew-ca", "reformulation", fmt.Sprint("up to ", 1<<n, " members"))
		for _, strategy := range []string{"rew-c", "rew-ca"} {
			if reads := strings.Count(strings.Join(c.stages(t, sparql, by(strategy))["source d"], " "), "FROM"); reads > 6*n {
				t.Errorf("by %s the SQL has %d FROM clauses for %d triples", strategy, reads, n)
			}
		}
	})
}
