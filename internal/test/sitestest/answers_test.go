package sitestest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestWhatASourceCannotEncodeMatchesNothingThere(t *testing.T) {
	const table = "CREATE TABLE t (id int PRIMARY KEY, s text); INSERT INTO t VALUES (1, 'a'), (2, '%s'), (3, NULL)"
	for encoding, own := range map[string]string{"LATIN1": "é", "WIN1251": "я", "EUC_JP": "日"} {
		t.Run(encoding, func(t *testing.T) {
			c := serve(t, fmt.Sprintf(`
sources: {wide: %q, narrow: %q}
mappings:
  - {name: wide, source: wide, sql: TABLE t, head: ":wide/{id} :s {s} ."}
  - {name: narrow, source: narrow, sql: TABLE t, head: ":narrow/{s} :id {id} ; :s {s} ."}`,
				pgtest.Database(t, fmt.Sprintf(table, "한")),
				pgtest.DatabaseWith(t, "TEMPLATE template0 LOCALE_PROVIDER libc LOCALE 'C' ENCODING "+encoding, fmt.Sprintf(table, own))))
			for query, want := range map[string]string{
				"SELECT id FROM mapping.narrow WHERE s = '한'":                                                "",
				"SELECT id FROM mapping.narrow WHERE s IN ('한', '" + own + "')":                              "2",
				"SELECT id FROM mapping.narrow WHERE s <> '한' ORDER BY 1":                                    "1 2",
				"SELECT id FROM mapping.narrow WHERE s < '한' AND id = 1":                                     "1",
				"SELECT s || '한', count(*) FROM mapping.narrow WHERE id = 1 GROUP BY 1":                      "a한 1",
				"SELECT s FROM mapping.wide JOIN mapping.narrow USING (s)":                                   "a",
				`SELECT * FROM ris_query('SELECT ?x { ?x :s "한" }')`:                                         "e:wide/2",
				`SELECT * FROM ris_query('SELECT ?한 { <e:narrow/한> :id ?한 }')`:                               "",
				`SELECT * FROM ris_query('SELECT ?한 { VALUES ?s { "한" "a" } [] :id ?한 ; :s ?s }')`:           "1",
				`SELECT * FROM ris_query('SELECT (COUNT(*) AS ?한) { [] :id ?i ; :s ?s FILTER(?s != "한") }')`: "2",
			} {
				c.expect(query, want)
			}
			c.expectPart("EXPLAIN ANALYZE SELECT id FROM mapping.narrow WHERE s = '"+own+"'", "t1.s = ")
		})
	}
}

const items = `CREATE TABLE item (id int PRIMARY KEY, at timestamptz, s text, doc jsonb, price numeric(5, 2), code char(4));
	INSERT INTO item VALUES (1, '2024-01-02 00:00Z', NULL, '{"n": null}', 1.07, 'a');`

const itemMapping = `
mappings:
  - {name: item, source: db, sql: TABLE item, head: ":item/{id} :at {at} ; :s {s} ; :doc {doc} ; :price {price} ; :code {code} ."}`

// expectAsInTheEngine compares each query over the mapping with the same over a temporary copy.
func (c client) expectAsInTheEngine(queries ...string) {
	c.t.Helper()
	c.expect("DROP TABLE IF EXISTS pg_temp.copy; CREATE TEMP TABLE copy AS TABLE mapping.item", "")
	for _, query := range queries {
		want := c.ask(strings.ReplaceAll(query, "@", "copy"))
		if strings.Contains(want, "ERROR") {
			c.t.Errorf("%s: %s", query, want)
		}
		c.expect(strings.ReplaceAll(query, "@", "mapping.item"), want)
	}
}

func TestSettingsDoNotChangeTheAnswer(t *testing.T) {
	queries := []string{
		"SELECT id FROM @ WHERE at = '2024-01-02 05:30 IST'", "SELECT id FROM @ WHERE s = NULL",
		"SELECT ('{NULL}'::text[])[1] IS NULL, quote_ident(code) FROM @",
	}
	odd := []string{"timezone_abbreviations = 'India'", "transform_null_equals = on", "array_nulls = off", "quote_all_identifiers = on"}
	url := pgtest.Database(t, items)
	c := serve(t, "sources: {db: '"+url+"'}"+itemMapping)
	for _, setting := range odd {
		c.expect("RESET ALL; SET "+setting, "")
		c.expectAsInTheEngine(queries...)
	}
	name := pgtest.Exec(t, url, "SELECT current_database()")[0][0]
	pgtest.Exec(t, url, "ALTER DATABASE "+name+" SET "+strings.Join(odd, "; ALTER DATABASE "+name+" SET "))
	serve(t, "sources: {db: '"+url+"'}"+itemMapping).expectAsInTheEngine(queries...)
}

func TestVersionsDoNotChangeTheAnswer(t *testing.T) {
	t.Parallel()
	newest := pgtest.Version(t, pgtest.Newest, items)
	pgtest.Exec(t, newest, "CREATE DATABASE engine")
	engine := strings.Replace(newest, "/postgres?", "/engine?", 1)
	for name, url := range map[string]string{"oldest": pgtest.Version(t, pgtest.Oldest, items), "installed": pgtest.Database(t, items), "newest": newest} {
		t.Run(name, func(t *testing.T) {
			c := serve(t, fmt.Sprintf("engine: %q\nsources: {db: %q}", engine, url)+itemMapping)
			c.expectAsInTheEngine(
				"SELECT random(1, 1) FROM @", "SELECT (doc -> 'n')::int FROM @", "SELECT min('a'::bytea) FROM @",
				"SELECT extract(week FROM interval '15 days'), extract(year FROM at) FROM @", "SELECT price ^ 40, power(price, -9) FROM @",
				"SELECT ('0x1' || id)::int FROM @", "SELECT split_part('a,b', ',', -id::int) FROM @", "SELECT id FROM @ WHERE code = 'a'",
			)
			const total = "SELECT sum(price) FROM mapping.item"
			for range 4 {
				c.expect(total, "1.07")
			}
			pgtest.Exec(t, url, "ALTER TABLE item ALTER price TYPE text")
			c.expectPart(total, "sum(text) does not exist")
			c.expect("SELECT * FROM ris_query('SELECT ?p { <e:item/1> :price ?p }')", "1.07")
			c.expectPart("SELECT json_value(doc, '$.n' RETURNING int) FROM mapping.item", "grammar of PostgreSQL 16")
			c.expectPart("SELECT now() AT LOCAL FROM ris_query('SELECT * {}') AS r (x int)", "grammar of PostgreSQL 16")
			c.expect("SELECT json_value('1', '$' RETURNING int)", "1")
		})
	}
}
