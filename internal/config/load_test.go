package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/test/testenv"
)

type files map[string]string

// load writes files into an empty working folder and loads risgw.yaml.
func load(t *testing.T, project files) (*Config, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range project {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return Load("risgw.yaml")
}

func mustLoad(t *testing.T, project files) *Config {
	t.Helper()
	config, err := load(t, project)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}

var everything = files{
	"risgw.yaml": `prefixes:
  "": http://example.org/
sources:
  hr: postgres://reader@db.example.org/hr
  crm: mongodb://docs.example.org/crm
  stock: mysql://reader@mysql.example.org/stock
  cache: redis://cache.example.org/0
  wiki: https://sparql.example.org/query
  prices: data\prices.CSV
ontology: [ontology.ttl]
facts:
  - facts.ttl
  - {file: facts.ttl, graph: "http://example.org/g1"}
reasoning: rdfs
same_as: true
rules:
  - "{ ?s :attends ?c } => { ?t :teaches ?c }"
mappings:
  - name: chefs
    source: hr
    sql: SELECT id, name FROM chef;
    unique: [[id]]
    head: |
      :person/{id} :name {name} ; :runs ?c .
      ?c a :Café .
  - source: crm
    collection: people
    pipeline: [{$match: {active: true, n: {$gt: 9007199254740993}}}, {$sort: {z: 1, a: -1.5}}]
    unwind: [jobs]
    columns:
      id: bigint
      org: {path: jobs.org, type: text}
    references: [{columns: [id], mapping: chefs, to: [id]}]
    head: ":person/{id} :hiredBy :org/{org} ; :nick {nick} ."
  - {name: tiers, source: cache, keys: "tier:{id}", head: ":person/{id} :tier {value} ."}
  - {name: born, source: wiki, sparql: "SELECT ?p ?d { ?p :born ?d }", head: "{p} :born {d} ."}
  - {name: list, source: prices, columns: {since: {type: date, format: DD/MM/YYYY}}, head: ":item/{sku} :since {since} ."}
  - name: both
    sql: SELECT id FROM mapping.chefs JOIN mapping.people USING (id)
    head: ":person/{id} a :Busy ."
  - {file: more/list.yaml}
  - {file: r2rml.ttl, source: hr, base: "http://example.org/base/"}
views:
  names: SELECT ?name { ?p :name ?name }
engine: postgres://risgw@db.example.org/risgw
users:
  grafana: {password: 007, tables: [names, class.*]}
limits: {statement_time: 30s, staged_size: 2GB, connections: 20}
`,
	"ontology.ttl":   "<http://example.org/Café> <" + rdf.SubClassOf.Value + "> [] .\n",
	"facts.ttl":      "_:a <http://example.org/name> '''Zoë\nB.''' .\n",
	"more/list.yaml": "- {file: legacy.obda, source: stock}\n",
	"more/legacy.obda": `[MappingDeclaration] @collection [[
mappingId	Chefs
target		<http://example.org/{id}> a <http://example.org/Café> .
source		SELECT id FROM cafe
]]
`,
	"r2rml.ttl": `@prefix rr: <http://www.w3.org/ns/r2rml#> .
<#TriplesMap1> rr:logicalTable [ rr:tableName "dish" ] ;
  rr:subjectMap [ rr:template "dish/{id}" ; rr:class <Dish> ] .
`,
}

func TestEveryKey(t *testing.T) {
	c := mustLoad(t, everything)
	var sources, mappings []string
	for _, s := range c.Sources {
		sources = append(sources, fmt.Sprintf("%s %s %s", s.Name, s.Kind, s.Path))
	}
	equal(t, "sources", sources, []string{"hr postgresql ", "crm mongodb ", "stock mysql ", "cache redis ", "wiki sparql ", "prices file data/prices.CSV"})
	for _, m := range c.Mappings {
		line := fmt.Sprintf("%s %s@%s %s", m.At, m.Name, m.Source, m.SQL+m.Collection+m.SPARQL)
		for _, column := range m.Columns {
			line += fmt.Sprintf("(%s %s %s%s)", column.Name, column.Path, column.Type, column.Format)
		}
		mappings = append(mappings, line)
	}
	equal(t, "mappings", mappings, []string{
		"risgw.yaml:19 chefs@hr SELECT id, name FROM chef",
		"risgw.yaml:26 people@crm people(id id bigint)(org jobs.org text)(nick nick text)",
		"risgw.yaml:35 tiers@cache (id id text)(value value text)",
		"risgw.yaml:36 born@wiki SELECT ?p ?d { ?p :born ?d }",
		"risgw.yaml:37 list@prices (since since dateDD/MM/YYYY)(sku sku text)",
		"risgw.yaml:38 both@ SELECT id FROM mapping.chefs JOIN mapping.people USING (id)",
		"more/legacy.obda:2 chefs_2@stock SELECT id FROM cafe",
		"r2rml.ttl:2 triples_map1@hr SELECT id FROM dish",
	})
	equal(t, "line of a triple", c.Mappings[0].Head[2].Line, 25)
	equal(t, "keys", c.Mappings[0].Unique, [][]string{{"id"}})
	equal(t, "pipeline", c.Mappings[1].Pipeline, `[{"$match":{"active":true,"n":{"$gt":9007199254740993}}},{"$sort":{"z":1,"a":-1.5}}]`)
	equal(t, "key pattern", c.Mappings[2].Keys, &KeyPattern{[]string{"tier:", ""}, []string{"id"}})
	equal(t, "an endpoint's column", c.Mappings[3].Head[0].S.Kind, mapping.TermColumn)
	equal(t, "R2RML head", c.Mappings[7].Head[0].String(), "<http://example.org/base/dish/{id}> "+rdf.Type.String()+" <http://example.org/base/Dish>")
	equal(t, "graph", c.Facts[1].Quads[0].G, rdf.IRI("http://example.org/g1"))
	equal(t, "files share no blank node", c.Facts[0].Quads[0].S != c.Facts[1].Quads[0].S, true)
	equal(t, "reasoning", []any{c.Reasoning, c.SameAs, len(c.Rules), len(c.Ontology)}, []any{RDFS, true, 1, 1})
	equal(t, "views", c.Views, []View{{At: Position{"risgw.yaml", 44}, Name: "names", Query: "SELECT ?name { ?p :name ?name }"}})
	at := Position{"risgw.yaml", 47}
	equal(t, "users", c.Users, []User{{At: at, Name: "grafana", Password: "007", Tables: []TableName{{at, "", "names"}, {at, "class", "*"}}}})
	limits := DefaultLimits()
	limits.StatementTime, limits.StagedBytes, limits.Connections = 30*time.Second, 2<<30, 20
	equal(t, "limits", c.Limits, limits)
	equal(t, "files", c.Files, []string{"risgw.yaml", "ontology.ttl", "facts.ttl", "more/list.yaml", "more/legacy.obda", "r2rml.ttl"})
}

func TestEveryKeyIsOptional(t *testing.T) {
	for _, text := range []string{"", "# nothing\n", "{}", "sources:\nmappings:\n"} {
		c := mustLoad(t, files{"risgw.yaml": text})
		equal(t, text, c, &Config{Prefixes: rdf.BuiltinPrefixes(), Reasoning: OWL2QL, Limits: DefaultLimits(), Files: []string{"risgw.yaml"}})
	}
}

func TestJSON(t *testing.T) {
	c := mustLoad(t, files{"risgw.yaml": `{
	"prefixes": {"": "http:\/\/example.org\/"},
	"sources": {"d": "mongodb://localhost/d"},
	"mappings": [{
		"name": "m\u0030` + "\u0085" + `", "source": "d", "collection": "c", "pipeline": [{"$match": {"n": {"$gt": 1}}}],
		"columns": {"a": {"path": "sub.a", "type": "bigint"}},
		"head": ":e{a} :p \"\ud83d\ude00\" .\n?x :q :e{a} ."
	}]
}`})
	m := c.Mappings[0]
	equal(t, "name", m.Name, "m0\u0085")
	equal(t, "mapping", []any{m.Pipeline, m.Columns[0].Path, m.Head[0].String(), len(m.Head)},
		[]any{`[{"$match":{"n":{"$gt":1}}}]`, "sub.a", `<http://example.org/e{a}> <http://example.org/p> "😀"`, 2})
}

func TestFilesSavedOnWindowsLoadTheSame(t *testing.T) {
	want := mustLoad(t, everything)
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	marked, wide := files{}, files{}
	for name, text := range everything {
		text = strings.ReplaceAll(text, "\n", "\r\n")
		marked[name] = "\ufeff" + text
		wide[name], _ = utf16.String(text)
	}
	equal(t, "with a byte-order mark", mustLoad(t, marked), want)
	equal(t, "as UTF-16", mustLoad(t, wide), want)
}

func TestUnlistedImportsWarn(t *testing.T) {
	c := mustLoad(t, files{
		"risgw.yaml": "ontology: [a.ttl, b.ttl]",
		"a.ttl":      "<http://x/a> <" + rdf.OWL + "imports> <http://x/b>,\n<http://x/c> .",
		"b.ttl":      "<http://x/b#> a <" + rdf.OWL + "Ontology> .",
	})
	if len(c.Warnings) != 1 || !strings.HasPrefix(c.Warnings[0].Error(), "a.ttl:2: the imported ontology <http://x/c>") {
		t.Errorf("got %v", c.Warnings)
	}
}

func TestAnEmptyDocumentWarns(t *testing.T) {
	c := mustLoad(t, files{"risgw.yaml": "facts: a.ttl", "a.ttl": ""})
	equal(t, "warnings", fmt.Sprint(c.Warnings), "[a.ttl: the file has no triple]")
}

func TestGeneratedNamesFitAndDiffer(t *testing.T) {
	entry := "{source: d, collection: " + strings.Repeat("é", 40) + ", head: '<a:s> <a:p> 1'}"
	c := mustLoad(t, files{"risgw.yaml": "sources: {d: 'mongodb://h/d'}\nmappings: [" + entry + ", " + entry + "]"})
	equal(t, "names", []string{c.Mappings[0].Name, c.Mappings[1].Name}, []string{strings.Repeat("é", 31), strings.Repeat("é", 30) + "_2"})
}

func TestTheManualsExampleLoads(t *testing.T) {
	page, err := os.ReadFile(testenv.Root(t, "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	t.Setenv("SHOP_PASSWORD", "secret")
	equal(t, "mappings", len(mustLoad(t, files{"risgw.yaml": example, "ontology.ttl": ""}).Mappings), 2)
}
