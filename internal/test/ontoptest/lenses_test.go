package ontoptest

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const hutTables = `
CREATE TABLE valley (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE "Hut" (id int PRIMARY KEY, "Name" text NOT NULL, valley int REFERENCES valley, beds int, prices int[], rooms text[][], info jsonb, notes text);
CREATE TABLE north (id int, kind text);
CREATE TABLE south (kind text, id int);
CREATE VIEW guide AS SELECT id, name FROM valley;
INSERT INTO valley VALUES (1, 'Aosta'), (2, 'Ziller');
INSERT INTO "Hut" VALUES (1, 'Alta', 1, 40, '{7,7,9}', '{{a,"b}"},{c,NULL}}', '[{"k": "x"}, {"k": "y"}]', '["n"]'), (2, 'Bassa', 2, 5, NULL, '{}', '{"k": "z"}', NULL);
INSERT INTO north VALUES (1, 'ski'), (1, 'ski');
INSERT INTO south VALUES ('ski', 1), ('walk', 2)`

const hutLenses = `{"relations": [
{"name": ["lenses", "big"], "type": "BasicLens", "baseRelation": ["lenses", "\"Huts\""], "filterExpression": "beds > 10 -- not the small ones"},
{"name": ["lenses", "\"Huts\""], "type": "BasicLens", "baseRelation": ["\"Hut\""],
	"columns": {"added": [{"name": "\"Name\"", "expression": "upper(\"Name\")"}, {"name": "Cots", "expression": "beds / 5"}], "hidden": ["valley"]}},
{"name": ["lenses", "located"], "type": "JoinLens", "join": {"relations": [["\"Hut\""], ["valley"]], "columnPrefixes": ["h_", "V_"]},
	"filterExpression": "h_valley = \"V_id\"", "columns": {"added": [], "hidden": ["h_beds"]}},
{"name": ["lenses", "geo", "totals"], "type": "SQLLens", "query": "SELECT cots % 2 AS odd, sum(beds) AS beds FROM lenses.\"Huts\" GROUP BY 1;",
	"uniqueConstraints": {"added": [{"name": "u", "determinants": ["odd"]}]}, "nonNullConstraints": {"added": ["odd"]}},
{"name": ["tours"], "type": "UnionLens", "unionRelations": [["north"], ["public", "south"]], "makeDistinct": true, "provenanceColumn": "origin"},
{"name": ["all_tours"], "type": "UnionLens", "unionRelations": [["north"], ["south"]]},
{"name": ["prices"], "type": "FlattenLens", "baseRelation": ["\"Hut\""], "flattenedColumn": {"name": "prices", "datatype": "integer[]"},
	"columns": {"kept": ["id"], "new": "price", "position": "n"}},
{"name": ["floors"], "type": "FlattenLens", "baseRelation": ["\"Hut\""], "flattenedColumn": {"name": "rooms", "datatype": "text[][]"},
	"columns": {"kept": ["id"], "new": "rooms", "position": "floor"}},
{"name": ["rooms"], "type": "FlattenLens", "baseRelation": ["floors"], "flattenedColumn": {"name": "rooms"}, "columns": {"kept": ["id", "floor"], "new": "room"}},
{"name": ["infos"], "type": "FlattenLens", "baseRelation": ["\"Hut\""], "flattenedColumn": {"name": "info"}, "columns": {"kept": ["id"], "new": "item"},
	"foreignKeys": {"added": [{"name": "f", "from": "id", "to": {"relation": ["\"Hut\""], "columns": ["id"]}}]}},
{"name": ["notes"], "type": "FlattenLens", "baseRelation": ["\"Hut\""], "flattenedColumn": {"name": "notes"}, "columns": {"kept": ["id"], "new": "note"}}
]}`

func TestLenses(t *testing.T) {
	s := gatewaytest.Start(t, map[string]string{
		"risgw.yaml": prefixes + "sources: {db: \"" + pgtest.Database(t, hutTables) + "\"}\n" +
			"mappings: [{file: m.obda, source: db, lenses: lenses.json, constraints: keys.lst}]",
		"lenses.json": hutLenses,
		"keys.lst":    ":pk:guide:id\nabsent:id",
		"m.obda": obda(
			`:hut/{id} :name {"Name"} .`, `SELECT id, "Name" FROM lenses."Huts"`,
			`:hut/{id} :cots {cots} .`, `SELECT lenses."Huts".id, cots FROM LENSES."Huts"`,
			`:hut/{id} a :Big .`, `SELECT b.id FROM lenses.big b`,
			`:hut/{h_id} :in {"V_name"} .`, `SELECT * FROM lenses.located`,
			`:total/{odd} :beds {beds} .`, `SELECT * FROM lenses.geo.totals`,
			`:total/{odd} :odd {odd} .`, `SELECT odd FROM lenses.geo.totals`,
			`:tour/{id} :from {origin} .`, `SELECT id, origin FROM tours`,
			`:kind/{kind} :tours {n} .`, `WITH tours AS (SELECT kind FROM all_tours) SELECT kind, count(*) AS n FROM tours GROUP BY kind`,
			`:price/{id}/{n} :amount {price} .`, `SELECT * FROM prices`,
			`:price/{id}/{n} :of :hut/{id} .`, `SELECT id, n FROM prices`,
			`:floor/{floor} :room {room} .`, `SELECT * FROM rooms`,
			`:hut/{id} :info {k} .`, `SELECT id, item ->> 'k' AS k FROM infos`,
			`:hut/{id} :note {note} .`, `SELECT id, note #>> '{}' AS note FROM notes`,
			`:guide/{id} :title {name} .`, `SELECT id, name FROM guide`,
			`:guide/{id} :number {id} .`, `SELECT id FROM guide`),
	})
	for pattern, want := range map[string]string{
		"?s :name ?a; :cots ?b": `<hut/1> "ALTA" 8; <hut/2> "BASSA" 1`,
		"?s a :Big":             `<hut/1>`,
		"?s :in ?a":             `<hut/1> "Aosta"; <hut/2> "Ziller"`,
		"?s :beds ?a":           `<total/0> 40; <total/1> 5`,
		"?s :from ?a":           `<tour/1> "north"; <tour/1> "public.south"; <tour/2> "public.south"`,
		"?s :tours ?a":          `<kind/ski> 3; <kind/walk> 1`,
		"?s :amount ?a":         `<price/1/1> 7; <price/1/2> 7; <price/1/3> 9`,
		"?s :room ?a":           `<floor/1> "a"; <floor/1> "b}"; <floor/2> "c"`,
		"?s :info ?a":           `<hut/1> "x"; <hut/1> "y"`,
		"?s :note ?a":           `<hut/1> "n"`,
	} {
		expect(t, s, "SELECT * { "+pattern+" }", want)
	}
	// Keys that are inherited or declared let two mappings read a lens once.
	for pattern, read := range map[string]string{
		"?s :name ?a; :cots ?b": `public."Hut"`, "?s :beds ?a; :odd ?b": `public."Hut"`, "?s :amount ?a; :of ?b": `public."Hut"`, "?s :title ?a; :number ?b": "public.guide",
	} {
		plan := explain(t, s, "SELECT * { "+pattern+" }")
		if sql := plan[strings.LastIndex(plan, "\nSELECT ")+1:]; strings.Count(sql, "FROM "+read) != 1 || strings.Contains(sql, "DISTINCT") {
			t.Errorf("%s does not read %s once:\n%s", pattern, read, plan)
		}
	}

	for lens, want := range map[string]string{
		`"type": "BasicLens", "baseRelation": ["absent"]`:                              `lenses.json:2: the lens l: relation "absent" does not exist`,
		`"type": "BasicLens", "baseRelation": ["valley"], "filterExpression": "x > 1"`: `lenses.json:2: the lens l: column "x" does not exist`,
		`"type": "UnionLens", "unionRelations": [["north"], ["valley"]]`:               "do not have the same columns",
		`"type": "BasicLens", "baseRelation": ["loop"]`:                                "in terms of itself",
	} {
		err := s.Reload(t, map[string]string{
			"lenses.json": `{"relations": [{"name": ["loop"], "type": "SQLLens", "query": "SELECT * FROM l"},` + "\n" + `{"name": ["l"], ` + lens + `}]}`,
			"m.obda":      obda(":a/{id} a :A .", "SELECT id FROM l"),
		})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", lens, err, want)
		}
	}
}
