package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const awkwardTables = `
CREATE TABLE shop (name text PRIMARY KEY, opened timestamptz, town text, street text);
INSERT INTO shop VALUES ('Bo''s Deli', '2020-05-01 09:00+02', 'Lund', 'A/B 1'), ('100% Café #1?', NULL, 'Oslo', NULL);
CREATE FUNCTION initial(text) RETURNS text LANGUAGE sql AS $$ SELECT NULLIF(left($1, 1), '1') $$;
CREATE TABLE maker (id int PRIMARY KEY, name text);
CREATE TABLE part (id int PRIMARY KEY, maker int REFERENCES maker);
INSERT INTO maker VALUES (1, 'one'), (2, 'two');
INSERT INTO part VALUES (1, 2), (2, NULL);
CREATE TABLE trip (origin int, destination int);
INSERT INTO trip SELECT i, -i FROM generate_series(1, 50000) i;
CREATE FUNCTION is_early(int) RETURNS boolean STABLE LANGUAGE plpgsql AS $$ BEGIN ASSERT $1 < 20000, 'the whole table is read'; RETURN true; END $$;
ANALYZE trip;`

const awkwardMappings = `
mappings:
  - name: shops
    source: db
    sql: SELECT *, initial(name) FROM shop
    head: ":shop/{name} a :Shop ; :opened {opened} ; :in :town/{town} ; :at :address/{town}/{street} ; :initial {initial} ."
  - {name: towns, source: db, sql: SELECT town FROM shop, head: ":town/{town} rdfs:label {town} ."}
  - {name: stops, source: db, sql: SELECT * FROM trip WHERE is_early(origin), head: ":stop/{origin} a :Stop . :stop/{destination} a :Stop ."}
  - {file: parts.ttl, source: db}
  - {file: makers.obda, source: db}
`

const partsInR2RML = `@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix : <http://example.org/> .
:Makers rr:logicalTable [ rr:tableName "maker" ] ; rr:subjectMap [ rr:template "http://example.org/maker/{id}" ; rr:class :Maker ] .
:Parts rr:logicalTable [ rr:tableName "part" ] ; rr:subjectMap [ rr:template "http://example.org/part/{id}" ] ;
  rr:predicateObjectMap [ rr:predicate :madeBy ; rr:objectMap [ rr:parentTriplesMap :Makers ; rr:joinCondition [ rr:child "maker" ; rr:parent "id" ] ] ] .`

const makersInOBDA = `[PrefixDeclaration]
:	http://example.org/

[MappingDeclaration] @collection [[
mappingId	names of makers
target	:maker/{id} :name {name} .
source	SELECT id, name

	FROM maker
]]`

func TestInputsThatBrokeOtherSystems(t *testing.T) {
	t.Parallel()
	var columns, placeholders []string
	for i := range 120 {
		columns, placeholders = append(columns, fmt.Sprintf("c%d int DEFAULT %[1]d", i)), append(placeholders, fmt.Sprintf("{c%d}", i))
	}
	node := "_:w" + strings.Join(placeholders, "_") + "_{maker}"
	files := system{
		sources: map[string]string{"db": pgtest.Database(t, awkwardTables+"CREATE TABLE wide ("+strings.Join(columns, ", ")+", maker int REFERENCES maker);"+
			"INSERT INTO wide (c0, maker) VALUES (1, 1), (1, 1), (2, 1), (3, 2)")},
		facts: `:opened rdfs:label "opened on" .`,
		config: awkwardMappings + `  - {name: wide, source: db, sql: TABLE wide, head: "` + node + ` :first {c0} ."}` + "\n" +
			`  - {name: links, source: db, sql: "SELECT w.*, m.id FROM wide w JOIN maker m ON m.id = w.maker", head: "` + node + ` :of :maker/{id} ."}`,
	}.files()
	files["parts.ttl"], files["makers.obda"] = partsInR2RML, makersInOBDA
	c := serveFiles(t, files)

	const deli, cafe = ":shop/Bo%27s%20Deli", ":shop/100%25%20Café%20%231%3F"
	t.Run("an IRI that came back is found again", func(t *testing.T) {
		c.expect(t, query("SELECT ?s { ?s a :Shop }"), deli, cafe)
		for shop, town := range map[string]string{deli: ":town/Lund", cafe: ":town/Oslo"} {
			c.expect(t, query("SELECT ?t { <"+namespace+shop[1:]+"> :in ?t }"), town)
			c.expect(t, `SELECT object FROM property."in" WHERE subject = '`+namespace+shop[1:]+"'", town)
		}
		c.expect(t, query("SELECT ?t { <"+namespace+"shop/Bo's%20Deli> :in ?t }"))
	})
	t.Run("an offset of whole hours", func(t *testing.T) {
		c.expect(t, "SET TimeZone = 'Europe/Oslo';"+terms("SELECT ?t { ?s :opened ?t }"), `"2020-05-01T07:00:00Z"^^xsd:dateTime`)
	})
	t.Run("YEAR without a pattern", func(t *testing.T) {
		c.expect(t, query(`SELECT (YEAR("1999-12-31T23:30:00-05:00"^^xsd:dateTime) AS ?y) {}`), "1999")
	})
	t.Run("a variable predicate, optional labels and trailing VALUES", func(t *testing.T) {
		c.expect(t, query(`SELECT ?p ?pl ?ol { ?s ?p ?o OPTIONAL { ?p rdfs:label ?pl } OPTIONAL { ?o rdfs:label ?ol } } VALUES ?s { <`+namespace+deli[1:]+`> }`),
			"rdf:type - -", ":opened opened on -", ":in - Lund", ":at - -", ":initial - -")
	})
	t.Run("a column from the database's own function", func(t *testing.T) {
		c.expect(t, query("SELECT ?s ?i { ?s :initial ?i }"), deli+" B")
		c.expect(t, query("SELECT ?s ?i { ?s a :Shop OPTIONAL { ?s :initial ?i } }"), deli+" B", cafe+" -")
	})
	t.Run("a NULL in a template of two columns", func(t *testing.T) {
		c.expect(t, query("SELECT ?s ?a { ?s a :Shop OPTIONAL { ?s :at ?a } }"), deli+" :address/Lund/A%2FB%201", cafe+" -")
	})
	t.Run("a blank node of every column", func(t *testing.T) {
		c.expect(t, query("SELECT ?n ?m { [] :first ?n ; :of ?m }"), "1 :maker/1", "2 :maker/1", "3 :maker/2")
	})
	t.Run("an R2RML join of two columns called id, and an empty line in a source query", func(t *testing.T) {
		c.expect(t, query("SELECT ?p ?n { ?p :madeBy/:name ?n }"), ":part/1 two")
	})
	t.Run("a class from two columns with LIMIT 2", func(t *testing.T) {
		if rows := c.rows(t, query("SELECT ?s { ?s a :Stop } LIMIT 2")); len(rows) != 2 || rows[0] == rows[1] {
			t.Errorf("got %q; want two stops", rows)
		}
	})
}
