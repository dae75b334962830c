package console_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
)

const prefixes = `@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
`

var files = map[string]string{
	"risgw.yaml": `
prefixes: {"": "http://example.org/"}
sources: {mothers: mothers.csv}
ontology: [ontology.ttl]
facts: [facts.ttl, {file: archive.ttl, graph: "http://example.org/archive"}]
mappings: [{name: mothers, source: mothers, head: ":mother/{id} a :Mother ."}]`,
	"mothers.csv": "id\n1\n",
	"ontology.ttl": prefixes + `
:Mother rdfs:subClassOf [ owl:intersectionOf (:Woman :Parent [ owl:onProperty :child ; owl:someValuesFrom :Person ]) ], :Person .
:Woman rdfs:subClassOf :Person . :Person owl:equivalentClass :Human . :Human rdfs:subClassOf :Being .
:Ghost a owl:Class . :child owl:equivalentProperty :kid .`,
	"facts.ttl":   prefixes + `:ann :name "Ann" ; :likes :tea . :pot :colour "red" .`,
	"archive.ttl": prefixes + `:bob :born 1900 .`,
}

func load(t *testing.T) (console.Client, *gateway.System) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cfg, err := config.Load(filepath.Join(dir, "risgw.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	g, err := gateway.Open(t.Context(), cfg, gateway.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(g.Close)
	c := console.Client{Gateway: g, User: access.Guest("ris")}
	system, err := c.System()
	if err != nil {
		t.Fatal(err)
	}
	return c, system
}

func TestHierarchy(t *testing.T) {
	c, system := load(t)
	got := map[string]string{}
	for _, table := range c.Tables(system) {
		got[table.ID()] = fmt.Sprint(table.Parents, table.Equivalents)
	}
	for id, want := range map[string]string{
		"class.mother": "[class.parent class.woman] []", "class.woman": "[class.human class.person] []",
		"class.person": "[class.being] [class.human]", "class.human": "[class.being] [class.person]", "property.kid": "[] [property.child]",
	} {
		if got[id] != want {
			t.Errorf("%s has the parents and equivalents %s, want %s", id, got[id], want)
		}
	}
	inferred := strings.Join(system.HeadTriples(system.Catalog().Mappings[0], true), "\n")
	if !strings.Contains(inferred, "a :Parent") || strings.Contains(inferred, "_:") {
		t.Errorf("the inferred triples are\n%s", inferred)
	}
}

func TestReasonsQuoteOnlyWhatWasWritten(t *testing.T) {
	c, _ := load(t)
	for text, want := range map[string]string{
		`SELECT * { [] :nope [] }`:                             `^no mapping or fact matches \[\] :nope \[\]$`,
		`SELECT * { ?s :likes/:nope ?o }`:                      `^no mapping or fact matches \[\] :nope \?o$`,
		`SELECT * { [ :name ?n ; :colour ?c ] }`:               `^a node without a name cannot be both :ann in \[\] :name \?n and :pot in \[\] :colour \?c$`,
		`SELECT * { ?s :born ?year }`:                          `^no mapping or fact matches \?s :born \?year, but GRAPH :archive has such triples$`,
		`SELECT * { GRAPH ?g { ?s :name ?n } }`:                `^no mapping or fact matches \?s :name \?n in GRAPH \?g, but the default graph has such triples$`,
		`SELECT * { GRAPH :archve { ?s :born ?year } }`:        `in GRAPH :archve, but GRAPH :archive has`,
		`SELECT * { ?s :name ?n OPTIONAL { ?s :nope ?o } }`:    `^$`,
		`SELECT ?s { ?s :child [] }`:                           `^$`,
		`SELECT * FROM class.ghost`:                            `^no mapping or fact gives a row to class.ghost$`,
		`SELECT * FROM class.mother WHERE iri = 'nobody here'`: `^$`,
	} {
		q := console.Query{Language: console.SPARQL, Text: text}
		if strings.Contains(text, "FROM") {
			q.Language = console.SQL
		}
		why, err := c.Foresee(q)
		if got := strings.Join(why.Reasons, "\n"); err != nil || !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s gives %q, %v; want %s", text, got, err, want)
		}
	}
}
