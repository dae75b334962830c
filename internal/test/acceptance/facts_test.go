package acceptance

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/oracle"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// packFacts makes the gateway treat any number of facts as many. Its test must not be parallel.
func packFacts(t *testing.T) {
	before := config.PackedFacts
	config.PackedFacts = 0
	t.Cleanup(func() { config.PackedFacts = before })
}

func TestPackedFactsAnswerAsTheChaseDoes(t *testing.T) {
	packFacts(t)
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	for seed := *firstSeed + 4; seed < *firstSeed+4+*theories/3; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			model := c.loadTheory(t, g.Theory(featureSets[seed%uint64(len(featureSets))]), urls)
			for i, survey := range surveys {
				c.agrees(t, model, survey, strategies[i%len(strategies)])
			}
			for i := range questionsPerTheory {
				c.agrees(t, model, g.Question(model), strategies[i%len(strategies)])
			}
		})
	}
}

func factFiles(facts string) map[string]string {
	return map[string]string{
		"risgw.yaml": "prefixes: {'': 'http://example.org/'}\nfacts: [facts.ttl]\nsources: {s: s.csv}\n" +
			"mappings: [{name: m, source: s, columns: {id: bigint}, head: ':item/{id} a :Item ; :code {code} .'}]",
		"s.csv": "id,code\n1,a\n2,b\n",
		"facts.ttl": "@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n" +
			"@prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n" + facts,
	}
}

func TestPackedFactsGiveTheSameTablesAndAnswers(t *testing.T) {
	files := factFiles(`
		:broader rdfs:subPropertyOf rdfs:subClassOf . :Item :broader :Good . :Good :broader :Asset ; rdfs:label "a good" .
		:Kind rdfs:subClassOf owl:Class . :Unused a :Kind . :weight a owl:FunctionalProperty ; rdfs:range xsd:decimal .
		<http://example.org/item/1> :weight 1.50, 1.50 ; :near <http://example.org/item/2>, <http://example.org/item/02>, [ rdfs:label ""@de ] .
		:x :value 1, 01, "1", 1.0, 1e0, true, "2024-01-31"^^xsd:date, "2024-01-31T00:00:00Z"^^xsd:dateTime, "x"^^xsd:integer, "y"^^:own, "NaN"^^xsd:double .`)
	ask := func(c *client) (answers []string) {
		for _, sql := range []string{
			terms("SELECT * { ?s ?p ?o }"), terms("SELECT * { ?s a :Asset ; :near ?n . ?n :code ?c }"), terms(`SELECT ?v { :x :value 1.0, ?v FILTER(?v = 1) }`),
			"SELECT property, value FROM ris_lineage('http://example.org/item/1')",
			`SELECT table_schema, table_name, column_name, data_type, obj_description(format('%I.%I', table_schema, table_name)::regclass)
			 FROM information_schema.columns WHERE table_schema IN ('class', 'property', 'mapping')`,
		} {
			rows := c.rows(t, sql)
			if answers = append(answers, sorted(rows)...); len(rows) == 0 {
				t.Errorf("%s has no rows", sql)
			}
		}
		return answers
	}
	c := serveFiles(t, files)
	want := ask(c)
	packFacts(t)
	c.reload(t, files)
	same(t, "packed", ask(c), want)
}

func TestManyFactsAreSmallAndLookedUp(t *testing.T) {
	const subjects = 25_000
	var facts strings.Builder
	for i := range subjects {
		fmt.Fprintf(&facts, ":x%d a :T ; :name \"name%d\" ; :n %d ; :link :x%d .\n", i, i, i, i/2)
	}
	files := factFiles(facts.String())
	c := serveFiles(t, factFiles(""))
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc) //nolint:gosec // It is far smaller.
	}
	before := heap()
	c.reload(t, files)
	const sparql = `SELECT ?name { :x701 :link [ a :T ; :name ?name ] }`
	c.expect(t, query(sparql), "name350")
	if each := (heap() - before) / (4 * subjects); each > 120 {
		t.Errorf("a triple takes %d bytes", each)
	}
	runtime.KeepAlive(files)
	c.expect(t, query(`SELECT (SUM(?n) AS ?sum) { ?s a :T ; :n ?n }`), fmt.Sprint(subjects*(subjects-1)/2))
}
