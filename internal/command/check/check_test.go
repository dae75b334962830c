package check_test

import (
	"os"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/check"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const turtle = "@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> ."

// expect checks some files. Each wanted finding is given by pieces of its text, joined by " … ", and there may be no others.
func expect(t *testing.T, data bool, files map[string]string, wanted ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	report, err := check.Run(t.Context(), "risgw.yaml", check.Options{Data: data})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, finding := range report.Findings {
		if got = append(got, finding.Error()); finding.IsWarning {
			got[len(got)-1] = "warning " + finding.Error()
		}
		if finding.Hint == "" {
			t.Errorf("no suggestion for %v", finding)
		}
	}
	fits := len(got) == len(wanted)
	for i := 0; fits && i < len(got); i++ {
		pieces := strings.Split(wanted[i], " … ")
		fits = strings.HasPrefix(got[i], pieces[0])
		for _, piece := range pieces {
			fits = fits && strings.Contains(got[i], piece)
		}
	}
	if !fits {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(wanted, "\n"))
	}
}

func TestEveryFaultInOneRun(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE person (id int PRIMARY KEY, name text, org int); CREATE TABLE org (id int PRIMARY KEY)")
	docs := mongotest.Database(t, map[string]string{"badges": `[{"_id": 1, "level": 2}]`})
	expect(t, false, map[string]string{
		"risgw.yaml": `prefixes: {"": "http://e/", foaf: "http://foaf/"}
sources: {db: '` + db + `', docs: '` + docs + `'}
ontology: o.ttl
mappings:
  - {source: db, sql: SELECT * FROM person, head: ":person/{id} a :Person ; :name {nmae} ."}
  - {source: db, sql: SELECT * FROM prson, head: ":person/{id} a :Person ."}
  - {source: db, sql: "SELECT id, naem FROM person", head: ":person/{id} a :Person ."}
  - {source: db, sql: SELECT * FROM person, head: ":person/{id} faof:name {name} ; :nam {name} ."}
  - {source: db, sql: SELECT * FROM org, head: ":org/{id} a :Org ."}
  - {source: db, sql: SELECT * FROM person, head: ":person/{id} :worksFor :company/{org} ; a :Pilto ."}
  - {source: db, sql: SELECT * FROM person, head: ":persons/{id} :name {name} ."}
  - {source: docs, collection: bagdes, head: ":person/{_id} :name {level} ."}
  - {source: docs, collection: badges, head: ":person/{_id} :name {levl} ."}
  - {source: bd, sql: SELECT 1, head: ":s :name 1"}
  - {file: old.obda, source: db}`,
		"old.obda": `[PrefixDeclaration]
: http://e/
[MappingDeclaration] @collection [[
mappingId a
target :person/{id} x:p y:o .
source SELECT id FROM person
mappingId b
target :person/{id} a :Person .
source SELECT id FROM people
]]`,
		"o.ttl": turtle + `
			:Person a owl:Class . :Org a owl:Class . :name a owl:DatatypeProperty . :worksFor rdfs:range :Org .
			:Pilot rdfs:subClassOf :Person .`,
	},
		"risgw.yaml:5: … {nmae} … Did you mean {name}?",
		"risgw.yaml:6: … prson … person",
		"risgw.yaml:7: … naem … name",
		`risgw.yaml:8: … "faof:" … "foaf:"`,
		"warning risgw.yaml:8: the ontology has no property :nam … Did you mean :name?",
		"warning risgw.yaml:10: the ontology has no class :Pilto … Did you mean :Pilot?",
		"warning risgw.yaml:10: the template :company/{org} … never join with :org/{id} … risgw.yaml:9",
		"warning risgw.yaml:11: the template :persons/{id} … never join with :person/{id}",
		"warning risgw.yaml:12: … has no rows",
		"warning risgw.yaml:13: the column {levl} … NULL in all",
		`risgw.yaml:14: "bd" is not an entry`,
		"warning o.ttl:3: nothing populates the class :Pilot … :Pilto",
		`old.obda:5: the prefix "x:"`,
		`old.obda:5: the prefix "y:"`,
		"old.obda:9: … people",
	)
}

func TestSoundMappingsGetNoWarning(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE person (id int PRIMARY KEY, kind text, land text)")
	expect(t, true, map[string]string{
		"risgw.yaml": `{prefixes: {"": "http://e/"}, sources: {db: '` + db + `'}, ontology: o.ttl, mappings: [
			{source: db, sql: SELECT * FROM person, head: ":uni1/{id} a :Student, :kind/{kind} ; :from :land/{land} ; rdfs:label {kind} ."},
			{source: db, sql: SELECT * FROM person, head: ":uni2/{id} a :Student ; :knows :uni1/{id}, [] . :uni3/{id} rdfs:label {kind} ."}],
			rules: ["{ ?x a :Student } => { ?x :knows [ a :Tutor ] }"]}`,
		"o.ttl": turtle + `:Student rdfs:subClassOf :Person, [ owl:onProperty :attends ; owl:someValuesFrom :Course ] .
			:Course rdfs:subClassOf :Event . <http://e/kind/x> a owl:Class . :from rdfs:range :Land . :knows rdfs:range :Person . :Tutor a owl:Class .`,
	})
}

func TestSourceThatIsDown(t *testing.T) {
	docs := mongotest.Watch(t, mongotest.Database(t, nil))
	docs.Stop()
	separator := map[bool]string{true: "&", false: "?"}[strings.Contains(docs.URL, "?")]
	expect(t, false, map[string]string{"risgw.yaml": `sources: {docs: '` + docs.URL + separator + `serverSelectionTimeoutMS=200'}
mappings:
  - {source: docs, collection: a, head: "<e:{_id}> a <e:A>"}
  - {source: docs, collection: b, head: "<e:{_id}> a <e:B>"}`}, `risgw.yaml:1: … "docs"`)
}

func TestDeclaredConstraints(t *testing.T) {
	db := pgtest.Database(t, `CREATE VIEW person AS SELECT * FROM (VALUES (1, 'a', 7), (1, 'b', NULL), (2, NULL, 9)) AS v(id, "Name", org)`)
	docs := mongotest.Database(t, map[string]string{"orgs": `[{"_id": 7}, {"_id": 8}]`})
	expect(t, true, map[string]string{"risgw.yaml": `sources: {db: '` + db + `', docs: '` + docs + `'}
mappings:
  - name: people
    source: db
    sql: SELECT * FROM person
    head: "<e:{id}> a <e:Person>"
    unique: [[id], [id, Name]]
    not_null: [id, Name]
    references: [{columns: [org], mapping: orgs, to: [_id]}]
  - {source: docs, collection: orgs, head: "<e:o{_id}> a <e:Org>", unique: [[_id]], not_null: [_id]}`},
		`risgw.yaml:3: … (id) unique … (1 in all) … id = "1", rows = "2"`,
		`risgw.yaml:3: … Name not null … id = "2", Name = NULL`,
		`risgw.yaml:9: … without a partner (1 in all) … org = "9"`,
	)
}

func TestAxioms(t *testing.T) {
	db := pgtest.Database(t, `
		CREATE TABLE pilot (id int, age int, ship text); INSERT INTO pilot VALUES (1, 30, 'a/b'), (2, 40, NULL), (3, 50, NULL);
		CREATE TABLE droid (id int, age numeric); INSERT INTO droid VALUES (1, 30.0), (4, 1)`)
	expect(t, true, map[string]string{
		"risgw.yaml": `prefixes: {"": "http://e/"}
sources: {db: '` + db + `'}
ontology: o.ttl
facts: f.ttl
mappings:
  - {name: pilots, source: db, sql: SELECT * FROM pilot, head: ":p{id} :age {age} ; :flies :ship/{ship} ; :boss [], [] ."}
  - {name: droids, source: db, sql: SELECT * FROM droid, head: ":p{id} a :Droid ; :age {age} ."}
  - {name: parts, source: db, sql: SELECT * FROM droid WHERE id = 4, head: "_:part{id} a :Arm, :Leg ."}`,
		"f.ttl": turtle + ":p2 :age 41 .",
		"o.ttl": turtle + `:flies rdfs:domain :Human . :boss a owl:FunctionalProperty .
			:Human owl:disjointWith :Droid . :Droid owl:disjointWith :Human .
			:age a owl:FunctionalProperty .
			[] a owl:AllDisjointClasses ; owl:members (:Arm :Leg :Droid) .`,
	},
		`o.ttl:2: :Human and :Droid are disjoint … :p1 a :Human … "pilots" (risgw.yaml:6), row id = "1", ship = "a/b" … "droids" (risgw.yaml:7), row id = "1"`,
		`o.ttl:3: :age is functional … :p2 :age "40" … row id = "2", age = "40" … from f.ttl`,
		`o.ttl:4: :Arm and :Leg are disjoint … "parts" (risgw.yaml:8), row id = "4"`,
	)
}

func TestOneCanonicalIRI(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE alias (id int, old text); INSERT INTO alias VALUES (1, 'a'), (1, 'b'), (2, 'b')")
	expect(t, true, map[string]string{"risgw.yaml": `prefixes: {"": "http://e/", obda: "https://w3id.org/obda/vocabulary#"}
sources: {db: '` + db + `'}
mappings:
  - {name: aliases, source: db, sql: SELECT * FROM alias, head: ":c{id} obda:isCanonicalIRIOf :old-{old} ."}`},
		`risgw.yaml:4: … one canonical IRI … :c1 isCanonicalIRIOf :old-b … :c2 isCanonicalIRIOf :old-b … "aliases" (risgw.yaml:4), row id = "2", old = "b"`)
}

func TestOneCanonicalIRIFromAnywhere(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE t AS SELECT 1 AS id")
	const stated, mapped = ":c{id} obda:isCanonicalIRIOf :old .", `from mapping "m" (risgw.yaml:4), row id = "1"`
	for name, c := range map[string]struct{ head, facts, rules, want string }{
		"facts":            {":a :p {id} .", ":c1 obda:isCanonicalIRIOf :old . :c2 obda:isCanonicalIRIOf :old .", "", "f.ttl:1: … from f.ttl"},
		"a head and facts": {stated, ":c2 obda:isCanonicalIRIOf :old .", "", "risgw.yaml:4: … from f.ttl … " + mapped},
		"two graphs":       {"GRAPH :g { " + stated + " } :c2 obda:isCanonicalIRIOf :old .", "", "", "risgw.yaml:4: … " + mapped},
		"an inverse":       {":old :p :c{id}, :c2 .", ":p owl:inverseOf obda:isCanonicalIRIOf .", "", "f.ttl:1: … " + mapped},
		"a rule":           {":old :p :c{id}, :c2 .", "", "'{ ?x :p ?y } => { ?y obda:isCanonicalIRIOf ?x }'", "risgw.yaml:5: … " + mapped},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, true, map[string]string{
				"risgw.yaml": `prefixes: {"": "http://e/", obda: "https://w3id.org/obda/vocabulary#"}
sources: {db: '` + db + `'}
facts: f.ttl
mappings: [{name: m, source: db, sql: SELECT * FROM t, head: "` + c.head + `"}]
rules: [` + c.rules + `]`,
				"f.ttl": turtle + "@prefix obda: <https://w3id.org/obda/vocabulary#> . :p a owl:ObjectProperty . " + c.facts,
			}, c.want+" … :c1 isCanonicalIRIOf :old … :c2 isCanonicalIRIOf :old")
		})
	}
}

func TestInventedNodesAreTracedToTheirRows(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE t (id int, name text); INSERT INTO t VALUES (1, 'ann'), (2, NULL)")
	expect(t, true, map[string]string{
		"risgw.yaml": `prefixes: {"": "http://e/"}
sources: {db: '` + db + `'}
ontology: o.ttl
mappings: [{name: m, source: db, sql: SELECT * FROM t, head: ":p{id} :name {name} ; :owns [ a :Ship, :Droid ] ."}]`,
		"o.ttl": turtle + ":Ship owl:disjointWith :Droid . :name a owl:DatatypeProperty . :owns a owl:ObjectProperty .",
	}, "o.ttl:1: :Ship and :Droid are disjoint … (risgw.yaml:4), row id = \"1\", name = \"ann\" … a :Ship\n      from mapping \"m\" (risgw.yaml:4)\n")
}
