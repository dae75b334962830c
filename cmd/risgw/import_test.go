package main

import (
	"cmp"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// ontopProject uses lenses, constraints, an ontology with an import, GeoSPARQL, extension functions and a portal.
var ontopProject = map[string]string{
	"huts.obda": `[PrefixDeclaration]
:    http://e/
geo: http://www.opengis.net/ont/geosparql#

[MappingDeclaration] @collection [[
mappingId huts
target    :hut/{code}/{fee} a :Hut ; :opened {opened} ; geo:asWKT {wkt}^^geo:wktLiteral ; :keptBy _:club .
source    SELECT code, fee, opened, ST_AsText(place) AS wkt FROM lenses.open

mappingId rooms
target    :hut/{code}/{fee} :beds {beds} .
source    SELECT * FROM lenses.rooms
]]`,
	"lenses.json": `{"relations": [{"name": ["lenses", "open"], "type": "BasicLens", "baseRelation": ["hut"], "filterExpression": "opened IS NOT NULL"},
	{"name": ["lenses", "rooms"], "type": "FlattenLens", "baseRelation": ["lenses", "open"], "flattenedColumn": {"name": "rooms"},
		"columns": {"kept": ["code", "fee"], "new": "beds"}}]}`,
	"keys.lst": ":pk:hut:code",
	"huts.owl": `<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="http://e/" ontologyIRI="http://e/"><Import>http://e/base</Import>
	<SubClassOf><Class IRI="Hut"/><Class IRI="Lodging"/></SubClassOf></Ontology>`,
	"catalog-v001.xml": `<catalog><uri name="http://e/base" uri="base.ofn"/></catalog>`,
	"base.ofn":         `Prefix(:=<http://e/>) Ontology(<http://e/base> SubClassOf(:Lodging :Place) SubClassOf(:Place ObjectSomeValuesFrom(:in :Valley)))`,
	"portal.toml": `title = "Huts"
[[tabGroups]]
name = "Examples"
[[tabGroups.tabs]]
name = "Nearby"
query = """
PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
PREFIX ofn: <http://www.ontotext.com/sparql/functions/>
PREFIX agg: <http://jena.apache.org/ARQ/function/aggregate#>
SELECT ?hut (SUM(?n) AS ?beds) (agg:var_pop(?n) AS ?spread) (ofn:daysBetween(MIN(?day), "2020-01-11"^^xsd:date) AS ?days) {
  ?hut a :Place ; geo:asWKT ?at ; :beds ?n ; :opened ?day
  FILTER(geof:metricDistance(?at, "POINT(11 46)"^^geo:wktLiteral) < 5000 && NOT EXISTS { ?hut :in [] })
} GROUP BY ?hut"""
[[tabGroups.tabs]]
name = "Words"
query = 'ASK { ?s ?p ?o FILTER REGEX(?o, "(?i)hut") }'`,
}

func TestImportOntop(t *testing.T) {
	db := pgtest.Database(t, "")
	if len(pgtest.Exec(t, db, "SELECT FROM pg_available_extensions WHERE name = 'postgis'")) == 0 {
		testenv.Missing(t, "this test needs PostGIS")
	}
	pgtest.Exec(t, db, `CREATE SCHEMA alps; SET search_path = alps; CREATE EXTENSION postgis;
		CREATE TABLE hut (code char(4), fee numeric(5, 2), opened date, rooms int[], place geometry(Point, 4326));
		INSERT INTO hut VALUES ('a', 2.5, '2020-01-01', '{2,6}', 'POINT(11.01 46)'), ('b', 3, '2020-01-01', '{9}', 'POINT(12 46)'), ('c', 1, NULL, '{1}', 'POINT(11 46)')`)
	// JDBC cannot name the socket of the test's server, so the environment does.
	address, err := url.Parse(db)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("PGHOST", cmp.Or(address.Query().Get("host"), address.Hostname()))
	t.Setenv("PGPORT", cmp.Or(address.Query().Get("port"), address.Port()))
	t.Setenv("DB_PASSWORD", "s3cret")
	t.Chdir(t.TempDir())
	writeTexts(t, ontopProject)
	writeTexts(t, map[string]string{"db.properties": "jdbc.url=jdbc:postgresql://" + address.Path + "?currentSchema=alps\njdbc.user=postgres\n" +
		"jdbc.password=s3cret\njdbc.driver=org.postgresql.Driver\nontop.query.defaultTimeout=60\nontop.queryLogging=true"})

	command := strings.Fields(`import ontop -p db.properties -m huts.obda -t huts.owl --lenses lenses.json -c keys.lst --portal portal.toml
		--cors-allowed-origins https://a.example.org,https://b.example.org --out moved`)
	status, output := runTool(t, command...)
	if status != 0 || strings.Contains(output+readText(t, "moved/risgw.yaml"), "s3cret") {
		t.Fatalf("status %d:\n%s", status, output)
	}
	for _, want := range []string{
		`unbound values, in the query "Nearby"`, "Ontology triples among the answers, in huts.owl, base.ofn", "targets, in the mapping huts\n",
		`outside XPath, in the query "Words"`, "not carried over: ontop.queryLogging\n", "export DB_PASSWORD=",
	} {
		if !strings.Contains(output, want) || strings.Contains(output, "EPSG") {
			t.Errorf("want %q in:\n%s", want, output)
		}
	}
	if status, output := runTool(t, command...); status != 1 || !strings.Contains(output, "exists") {
		t.Errorf("a second import gives %d: %s", status, output)
	}

	cfg, err := config.Load("moved/risgw.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(cfg.HTTP.Origins, []string{"https://a.example.org", "https://b.example.org"}) {
		t.Errorf("the origins are %q", cfg.HTTP.Origins)
	}
	if _, output := runTool(t, "query", "--config", "moved/risgw.yaml", "--format", "csv", cfg.Queries[0].SPARQL); !strings.HasSuffix(output, "days\r\nhttp://e/hut/a/2.50,8,4,10\r\n") {
		t.Errorf("the saved query gives %q", output)
	}
	if status, output := runTool(t, "materialize", "--config", "moved/risgw.yaml", "--out", "graph.rdf"); status != 0 {
		t.Fatal(output)
	}
	if graph, err := rdfsyntax.ReadFile("graph.rdf", rdfsyntax.Options{}); err != nil || len(graph.Quads) != 11 {
		text, _ := os.ReadFile("graph.rdf")
		t.Errorf("%v in the graph:\n%s", err, text)
	}
}
