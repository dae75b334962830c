package workbench_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const zooConfig = `
prefixes: {"": "http://example.org/"}
sources: {zoo: %q}
ontology: [ontology.ttl]
mappings: [{name: animals, source: zoo, sql: "SELECT id FROM animal", head: ":animal/{id} a :Lioness ."}]
queries:
  - {name: All animals, comment: "One row for <b>each</b>", sparql: "SELECT ?animal { ?animal a :Lioness }"}
  - {name: How many, sql: "SELECT count(*) FROM class.lioness"}
`

const zooOntology = `@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
:Lioness rdfs:subClassOf [ owl:intersectionOf (:Lion :Female) ] . :Lion owl:equivalentClass :Leo .
`

func TestChanges(t *testing.T) {
	browser(t)
	source := pgtest.Database(t, "CREATE TABLE animal (id integer PRIMARY KEY); INSERT INTO animal VALUES (1), (2)")
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(zooConfig, source), "ontology.ttl": zooOntology})
	for _, test := range []struct {
		name string
		run  func(*page, shop)
	}{{"saved queries", savedQueries}, {"old copy", oldCopy}, {"hierarchy", hierarchy}, {"reload", reload}} {
		t.Run(test.name, func(t *testing.T) { test.run(open(t, s.HTTP, ""), shop{s, source}) })
	}
}

func savedQueries(p *page, _ shop) {
	p.expect("[aria-label='Saved queries'] a", exactly("All animals ", "How many SQL"))
	p.expect(".blank h3", "Nothing has run yet")
	p.click("nav a", "All animals")
	p.expect(".summary", "^2 rows")
	p.expect(".footnote", exactly("One row for <b>each</b>"))
	p.click("nav a", "How many")
	p.expect(resultRows, exactly("1|2"))
}

func oldCopy(p *page, s shop) {
	const figures = ".strategies tbody tr"
	p.click("nav a", "All animals")
	p.show("Strategies")
	p.click("button", "Copy the sources and run")
	p.expect(figures, `Answers\|2\|2\|2\|2$`)
	pgtest.Exec(p.t, s.source, "INSERT INTO animal VALUES (3)")
	p.show("Results")
	p.show("Strategies")
	p.click("button", "Run on the copy")
	p.expect(figures, `Answers\|3\|3\|3\|2$`)
	p.expect(".strategies .alert", `^MAT reads a copy of the sources that is \d+ \w+ old.*number of answers differs`)
	p.look("old-copy")
	p.click("button", "Refresh the copy")
	p.expect(figures, `Answers\|3\|3\|3\|3$`)

	p.show("Results")
	p.run("sql", "SELECT * FROM ris_query('SELECT * { ?animal a :Lioness }', strategy => 'mat')")
	p.expect(".alert", `^MAT reads a copy`)
}

func hierarchy(p *page, _ shop) {
	p.load("#ontology?table=class.lioness")
	p.expect(".details dl", "^Superclasses:Female:Leo:Lion$")
	p.expect(".triples .inferred", `^(Inferred: :animal/{id} a :\w+ .\n?){3}$`)
	p.click(".details a", ":Leo")
	p.expect(".details dl", "^Equivalent to:LionSubclasses:Lioness$")
	p.look("equivalents")
}

func reload(p *page, s shop) {
	p.load("#ontology?table=class.female")
	p.fill(".ontology-view input", "tiger")
	p.expect(".ontology-view .links", "Nothing matches")
	ontology := "@prefix : <http://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .\n:Tiger a owl:Class .\n:eats a owl:TransitiveProperty ."
	p.check(s.Reload(p.t, map[string]string{"ontology.ttl": ontology}))
	p.expect(".ontology-view .links a", exactly(":Tiger"))
	p.expect(".blank h3", exactly("There is no class.female"))
	p.click("summary", "The configuration loaded with 1 warning")
	p.expect(".banner li", `^ontology.ttl, line 3 .*TransitiveProperty`)

	if s.Reload(p.t, map[string]string{"ontology.ttl": ontology + "\n:broken"}) == nil {
		p.t.Fatal("a broken file was loaded")
	}
	p.expect(".banner.error", `^The last reload failed.*ontology.ttl, line 4`)
	p.look("failed-reload")
	p.check(s.Reload(p.t, map[string]string{"ontology.ttl": zooOntology}))
	p.expect(".banner", "^$")
	p.expect(".details h2", ":Female")
}

func TestShutdownIsNoCancel(t *testing.T) {
	browser(t)
	pgtest.Database(t, "")
	life, stop := context.WithCancel(t.Context())
	defer stop()
	opts := server.Options{Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0", Load: func() (*config.Config, error) { return config.Parse("{}", "risgw.yaml") }}
	s := gatewaytest.Run(t, opts, func(_ context.Context, opts server.Options) error { return server.Run(life, opts) })
	p := open(t, s.HTTPURL(), "")
	p.run("sql", "SELECT pg_sleep(600)")
	p.await("the statements", "^1$", func() string {
		return pgtest.Exec(t, s.URL(), "SELECT count(*) FROM ris.activity WHERE state = 'active' AND query = 'SELECT pg_sleep(600)'")[0][0]
	})
	stop()
	p.expect(".alert.error", "SQLSTATE 57P01")
	p.expect(".banner", "^The gateway cannot be reached")
}
