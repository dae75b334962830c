package acceptance

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/oracle"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const (
	canonicalLink = "<https://w3id.org/obda/vocabulary#isCanonicalIRIOf>"
	sameAsLink    = "<" + rdf.OWL + "sameAs>"
)

func TestPlansOfLinkedSets(t *testing.T) {
	t.Parallel()
	dir := testenv.Root(t, "testdata", "plans", "linked")
	sources := map[string]string{"db": pgtest.Database(t, readFile(t, filepath.Join(dir, "sets.sql")))}
	for cases, link := range map[string]string{"canonical.plan": canonicalLink, "same_as.plan": sameAsLink} {
		config := strings.ReplaceAll(readFile(t, filepath.Join(dir, "sets.yaml")), "LINK", link) + fmt.Sprintf("same_as: %t", link == sameAsLink)
		serve(t, system{sources: sources, config: config}).checkPlans(t, filepath.Join(dir, cases))
	}
}

func TestLinksAreFollowedToAnyLength(t *testing.T) {
	t.Parallel()
	// A ring of 600 names, whose links take turns between two sources.
	s := system{
		sources: map[string]string{
			"near": pgtest.Database(t, `CREATE TABLE link AS SELECT n AS a, n AS b FROM generate_series(0, 299) n;
				CREATE TABLE fact AS SELECT * FROM (VALUES (7, 'ring'), (1000, 'alone')) v (a, name)`),
			"far": pgtest.Database(t, `CREATE TABLE link AS SELECT n::text AS b, (n + 1) % 300 AS a FROM generate_series(0, 299) n`),
		},
		facts: `<http://example.org/b/150> :size 3 .`,
		config: `same_as: true
mappings:
  - {name: near, source: near, sql: SELECT * FROM link, head: ":a/{a} owl:sameAs :b/{b} ."}
  - {name: far, source: far, sql: SELECT * FROM link, head: ":a/{a} owl:sameAs :b/{b} ."}
  - {name: facts, source: near, sql: SELECT * FROM fact, head: ":a/{a} :name {name} ."}`,
	}
	c := serve(t, s)
	for _, strategy := range strategies {
		c.expect(t, query(`SELECT ?n (COUNT(*) AS ?names) { ?x :name ?n } GROUP BY ?n`, by(strategy)), "ring 600", "alone 1")
		c.expect(t, query(`SELECT DISTINCT ?n ?s { ?x :name ?n ; :size ?s }`, by(strategy)), "ring 3")
		c.expect(t, query(`SELECT ?n { <http://example.org/b/299> :name ?n }`, by(strategy)), "ring")
		c.expect(t, query(`SELECT ?n { <http://example.org/b/300> :name ?n }`, by(strategy)))
	}
}

func TestWhatFollowsFromAnAliasTableIsCanonical(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		ontology: `:hasCanonical owl:inverseOf ` + canonicalLink + ` . ` + canonicalLink + ` rdfs:subPropertyOf :related ; rdfs:range :Old .`,
		facts:    `:c :replaces :a . :b :hasCanonical :c . :d ` + canonicalLink + ` :e . :a :size 1 . :b :weight 2 .`,
		config:   `rules: ["{ ?x :replaces ?y } => { ?x ` + canonicalLink + ` ?y }"]`,
	})
	c.expectAnswers(t, `SELECT ?x { ?x :size 1 ; :weight 2 }`, ":c")
	c.expectAnswers(t, `SELECT * { ?x `+canonicalLink+` ?y }`, ":c :a", ":c :b", ":d :e")
	c.expectAnswers(t, `SELECT * { ?x :related ?y }`, ":c :c", ":d :d")
	c.expectAnswers(t, `SELECT * { ?x :hasCanonical ?y }`, ":c :c", ":d :d")
	c.expectAnswers(t, `SELECT * { ?x a :Old }`, ":c", ":d")
}

func TestAStringIsNoAlias(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"d": pgtest.Database(t, `CREATE TABLE t AS SELECT 1 AS id`)},
		config:  `mappings: [{name: m, source: d, sql: TABLE t, head: ":new/{id} ` + canonicalLink + ` :old/{id} . :old/{id} :size 3 ."}]`,
	})
	c.expectAnswers(t, `SELECT ?x { ?x :size 3 FILTER(STR(?x) = "`+namespace+`new/1") }`, ":new/1")
	c.expectAnswers(t, `SELECT ?x { ?x :size 3 FILTER(STR(?x) = "`+namespace+`old/1") }`)
}

func TestAliasTriplesMatchAsTheyAreWritten(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"d": pgtest.Database(t, `CREATE TABLE t AS SELECT 'isCanonicalIRIOf' AS p`)},
		facts:   `:b ` + canonicalLink + ` :a . :c ` + canonicalLink + ` :b .`,
		config:  `mappings: [{source: d, sql: SELECT * FROM t, head: ":x <https://w3id.org/obda/vocabulary#{p}> :y ."}]`,
	})
	c.expectAnswers(t, `SELECT ?x { ?x `+canonicalLink+`+ :a }`, ":b", ":c")
	c.expectAnswers(t, `SELECT ?x { :a (^`+canonicalLink+`)? ?x }`, ":a", ":b")
	c.expectAnswers(t, `SELECT * { ?x `+canonicalLink+` ?y }`, ":b :a", ":c :b", ":x :y")
}

// Any term of the ontology fits a column of whole IRIs.
func TestAnAliasTableOfWholeIRIsLeavesTheTablesAlone(t *testing.T) {
	t.Parallel()
	s := system{
		sources: map[string]string{"d": pgtest.Database(t, `CREATE TABLE person AS SELECT 1 AS id, 'Abe' AS name;
			CREATE TABLE alias AS SELECT 'http://example.org/abe' AS canonical, 'http://example.org/p/1' AS old`)},
		ontology: `:name a owl:FunctionalProperty ; rdfs:domain :Person . :Person rdfs:label "A person" . :Robot a owl:Class . :age a owl:DatatypeProperty .`,
		config:   "mappings:\n  - {source: d, sql: SELECT * FROM person, head: ':p/{id} :name {name} .'}\n",
	}
	const tables = `SELECT table_schema, table_name, column_name, obj_description((table_schema || '.' || table_name)::regclass)
		FROM information_schema.columns WHERE table_schema IN ('class', 'property')`
	c := serve(t, s)
	want := c.rows(t, tables)
	s.config += "  - {source: d, sql: SELECT * FROM alias, head: '<{canonical}> " + canonicalLink + " <{old}> .'}"
	c.reload(t, s.files())
	c.expect(t, tables, want...)
	c.expect(t, "SELECT iri, name FROM class.person", ":abe Abe")
}

func TestNamesThatCannotBeMergedAreReported(t *testing.T) {
	t.Parallel()
	c := serve(t, system{})
	sources := map[string]string{"d": pgtest.Database(t, `CREATE TABLE t (id int, old text)`)}
	for want, s := range map[string]system{
		"would be an end of owl:sameAs":       {config: "same_as: true\nrules: '{ ?x :p ?y } => { ?x owl:sameAs [ :q ?y ] }'"},
		"would be an end of " + canonicalLink: {config: `rules: "{ ?x :p ?y } => { [] ` + canonicalLink + ` ?x }"`},
		"it implies a node from":              {config: `rules: "{ ?x ` + canonicalLink + ` ?y } => { ?y :p [] }"`},
		"ontology.ttl:2: the restriction is outside OWL 2 QL": {
			ontology: `:same rdfs:subPropertyOf owl:sameAs . :A rdfs:subClassOf ` + some(":same", ":B") + ` .`, config: "same_as: true",
		},
		"facts.ttl:2: " + canonicalLink + " relates only IRIs": {facts: `:c ` + canonicalLink + ` "old" .`},
		"risgw.yaml:2: " + canonicalLink + " relates only IRIs": {
			sources: sources, config: `mappings: [{source: d, sql: SELECT * FROM t, head: ":c{id} ` + canonicalLink + ` {old} ."}]`,
		},
	} {
		c.reload(t, s.files())
		if got := fmt.Sprint(c.Gateway.System().Catalog().Warnings); !strings.Contains(got, want) {
			t.Errorf("got the warnings %s; want %q", got, want)
		}
	}
	// Without same_as, and as a loop, the property merges nothing.
	c.reload(t, system{config: `rules: ["{ ?x :p ?y } => { ?x owl:sameAs [] }"]`}.files())
	c.reload(t, system{ontology: `owl:sameAs a owl:ReflexiveProperty .`, config: "same_as: true\nrules: ['{ ?x :p ?y } => { ?x :q [] }']"}.files())
}

// Past some number of tables of links, a recursion reads them as one, and past some more its terms are texts.
func TestLinksBetweenManyTemplates(t *testing.T) {
	t.Parallel()
	s := system{sources: map[string]string{"d": pgtest.Database(t, `CREATE TABLE t AS SELECT generate_series(1, 2) AS id`)}}
	c := serve(t, s)
	for _, templates := range []int{10, 20, 60} {
		s.config = "same_as: true\nmappings:\n  - {name: names, source: d, sql: SELECT * FROM t, head: ':s0/{id} :number {id} .'}\n"
		for i := 1; i < templates; i++ {
			s.config += fmt.Sprintf("  - {name: link%d, source: d, sql: SELECT * FROM t WHERE id = 1, head: ':s%[1]d/{id} owl:sameAs :s%d/{id} .'}\n", i, i-1)
		}
		c.reload(t, s.files())
		c.expectAnswers(t, `SELECT ?n (COUNT(?x) AS ?names) { ?x :number ?n } GROUP BY ?n`, fmt.Sprint("1 ", templates), "2 1")
		c.expectAnswers(t, fmt.Sprintf(`SELECT ?n { <http://example.org/s%d/1> :number ?n }`, templates-1), "1")
	}
}

// A union that is read once for each row must stay with its indexes when the statement runs elsewhere.
func TestLookupsInAUnionRunAtTheirSource(t *testing.T) {
	t.Parallel()
	dir := testenv.Root(t, "testdata", "plans", "linked")
	c := serve(t, system{
		sources: map[string]string{
			"db":    pgtest.Database(t, readFile(t, filepath.Join(dir, "sets.sql"))),
			"large": pgtest.Database(t, `CREATE TABLE number AS SELECT generate_series(1, 100000) AS n; ANALYZE`),
		},
		config: strings.ReplaceAll(readFile(t, filepath.Join(dir, "sets.yaml")), "LINK", canonicalLink) +
			`  - {name: numbers, source: large, sql: SELECT * FROM number, head: ":number/{n} :is {n} ."}`,
	})
	const sparql = `SELECT ?a ?n { { ?x :amount1 ?a ; :note ?n FILTER(?a < 15) } UNION { [] :is ?a FILTER(?a = 1) } }`
	c.expectAnswers(t, sparql, "10 one", "10 uno", "1 -")
	c.expectLine(t, sparql, "rew-c", "placement", "large")
	c.expectLine(t, sparql, "rew-c", "source db", "LATERAL")
}

// The tables of random theories seldom have the keys on which the plans of linked sets depend.
func TestRandomLinkedSetsAnswerAsTheChaseDoes(t *testing.T) {
	t.Parallel()
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	asked, answered := 0, 0
	for seed := *firstSeed; seed < *firstSeed+*theories; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			theory, keys := linkedSets(g, seed)
			model := c.loadTheory(t, theory, urls)
			pgtest.Exec(t, urls[oracle.First], keys)
			c.reload(t, theory.Files(urls))
			for i := range questionsPerTheory {
				for _, sparql := range []string{g.Question(model), narrowQuestion(g)} {
					if asked++; c.agrees(t, model, sparql, strategies[i%2*g.IntN(len(strategies))]) {
						answered++
					}
				}
			}
		})
	}
	if t.Logf("%d of %d queries have answers", answered, asked); answered < asked/2 {
		t.Error("that tests little")
	}
}

const linkedRows = 6

// linkedSets draws three sets and tables that link them, and returns the SQL that adds the keys which a Table cannot hold.
// Even seeds have canonical IRIs, and odd ones links that form chains and cycles.
func linkedSets(g *oracle.Generator, seed uint64) (theory *oracle.Theory, keys string) {
	theory = g.Theory(oracle.Features{})
	theory.SameAs, theory.Tables, theory.Mappings = seed%2 == 1, nil, nil
	theory.Facts = []rdf.Quad{{S: rdf.IRI(namespace + "s1/1"), P: rdf.Type, O: g.Class()}}
	iri := func(set int, column string) oracle.Term {
		return oracle.Term(fmt.Sprintf("<%ss%d/{%s}>", namespace, set, column))
	}
	property := func(n int) oracle.Term { return oracle.Term(fmt.Sprintf("<%sp%d>", namespace, n)) }
	add := func(source string, rows int, head ...[3]oracle.Term) *oracle.Table {
		table := &oracle.Table{Source: source, Name: fmt.Sprintf("t%d_%d", seed, len(theory.Tables))}
		table.Columns = []oracle.Column{{Name: "id", NotNull: true}, {Name: "a", NotNull: true}, {Name: "b"}}
		if source != oracle.Documents {
			table.Key = []string{"id"}
		}
		as := g.Perm(linkedRows)
		for i, id := range g.Perm(linkedRows)[:rows] {
			table.Rows = append(table.Rows, oracle.Row{"id": strconv.Itoa(id), "a": strconv.Itoa(as[i])})
			if g.IntN(4) > 0 {
				table.Rows[i]["b"] = strconv.Itoa(g.IntN(linkedRows))
			}
		}
		theory.Tables, theory.Mappings = append(theory.Tables, table), append(theory.Mappings, &oracle.Mapping{Name: table.Name, Table: table, Head: head})
		return table
	}
	source := func() string {
		if seed%8 < 6 {
			return oracle.First
		}
		return []string{oracle.First, oracle.Second, oracle.Documents}[g.IntN(3)]
	}
	for set := range 3 {
		add(source(), linkedRows-2, [3]oracle.Term{iri(set, "id"), property(set % 2), "{a}"}, [3]oracle.Term{iri(set, "id"), property(2 + g.IntN(2)), iri(g.IntN(3), "b")})
	}
	for set := 1; set < 3; set++ {
		head := [3]oracle.Term{iri(0, "id"), canonicalLink, iri(set, "a")}
		if theory.SameAs {
			head[1] = sameAsLink
			add(source(), 1, [3]oracle.Term{iri(g.IntN(3), "id"), sameAsLink, iri(g.IntN(3), "b")})
		}
		if table := add(source(), 2+g.IntN(2), head); table.Source == oracle.First && g.IntN(5) > 0 {
			keys += fmt.Sprintf("ALTER TABLE %s ADD UNIQUE (a);", table.Name)
		}
	}
	return theory, keys + "SELECT"
}

// narrowQuestion draws a query in which a filter or a constant narrows one pattern, and so those around it.
func narrowQuestion(g *oracle.Generator) string {
	pick := func(options ...string) string { return options[g.IntN(len(options))] }
	constant := func() string { return fmt.Sprintf("<%ss%d/%d>", namespace, g.IntN(3), g.IntN(linkedRows)) }
	more := func() string {
		return pick("?x :p0 ?b", "?x :p1 ?b", "?x :p2 ?y", "?y :p3 ?x", "?x ?p ?y", "?x :p2 ?y . ?y :p0 ?b", "?x :p3 ?x", "?y :p1 ?a", "?x :p2 []")
	}
	pattern := "?x " + pick(":p0", ":p1") + " ?a "
	for range 1 + g.IntN(2) {
		pattern += fmt.Sprintf(pick(". %s ", ". %s ", "{ %s } ", "OPTIONAL { %s } ", "MINUS { %s } ", "FILTER EXISTS { %s } ", "FILTER NOT EXISTS { %s } ",
			"OPTIONAL { %s OPTIONAL { ?y :p1 ?c } } ", "{ %s } UNION { ?x :p3 ?z } ", "OPTIONAL { %s FILTER(?x = "+constant()+") } "), more())
	}
	narrow := pick("FILTER(?a < 3)", "FILTER(?a = 1)", "FILTER(?a < 4 && 0 < ?b)", "FILTER(!BOUND(?b) || ?b < 2)", "FILTER(?x = "+constant()+")", "FILTER(?y = "+constant()+")",
		"VALUES ?x { "+constant()+" }", "VALUES ?y { "+constant()+" "+pick(constant(), "UNDEF")+" }", ". "+constant()+" ?q ?x")
	return "PREFIX : <" + namespace + "> SELECT " + pick("*", "*", "?a ?b", "DISTINCT ?a ?y") + " { " + pattern + narrow + " }"
}
