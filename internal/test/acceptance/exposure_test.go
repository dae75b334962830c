package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// Each body shows the row whose code is 7, and excludes one whose code is no number. PostgreSQL likes to run a cheap condition
// first, so a client's cast would meet the excluded row, and print its value, if nothing kept it above the body.
func TestAnErrorNeverShowsAnExcludedRow(t *testing.T) {
	t.Parallel()
	bodies := []string{
		"SELECT id, code FROM item WHERE is_listed(id)",
		"SELECT id, code FROM item WHERE md5(md5(md5(id::text))) = md5(md5(md5('1')))",
		"SELECT id, code FROM item JOIN listed USING (id)",
		"SELECT id, code FROM item WHERE id IN (SELECT id FROM listed)",
		"SELECT id, code FROM listed_item",
		"SELECT id, code::int AS code FROM item JOIN listed USING (id)",
		"SELECT id, code::int AS code FROM item WHERE is_listed(id)",
		"SELECT id, code FROM item GROUP BY id HAVING max(id) = 1",
	}
	s := system{config: "mappings:\n", sources: map[string]string{"db": pgtest.Database(t, `
		CREATE TABLE item (id int PRIMARY KEY, code text, unmapped text DEFAULT 'hidden column');
		CREATE TABLE listed (id int PRIMARY KEY REFERENCES item);
		INSERT INTO item VALUES (2, 'hidden row'), (1, '7');
		INSERT INTO listed VALUES (1);
		CREATE FUNCTION is_listed(int) RETURNS boolean STABLE COST 10000 LANGUAGE plpgsql AS 'BEGIN RETURN $1 = 1; END';
		CREATE VIEW listed_item AS SELECT * FROM item WHERE is_listed(id);
		ANALYZE item`)}}
	for i, body := range bodies {
		s.config += fmt.Sprintf(`  - {name: m%d, source: db, sql: %q, head: ":item%[1]d/{id} a :C%[1]d ; :p%[1]d {code} ."}`+"\n", i, body)
	}
	c := serve(t, s)
	for i, body := range bodies {
		t.Run(body, func(t *testing.T) {
			for _, relation := range []string{
				fmt.Sprintf("(SELECT code AS v FROM mapping.m%d) r", i),
				fmt.Sprintf("(SELECT object AS v FROM property.p%d) r", i),
				fmt.Sprintf("ris_query('SELECT ?v { ?s :p%d ?v }') r", i),
				fmt.Sprintf("ris_query('SELECT ?v { ?s a :C%d OPTIONAL { ?s :p%[1]d ?v } }') r", i),
				fmt.Sprintf("ris_query('SELECT ?v { ?s :p%d ?v FILTER(xsd:integer(?v) > 0) }') r", i),
				fmt.Sprintf("ris_query('SELECT DISTINCT ?v { { ?s :p%d ?v } UNION { ?s :p%[1]d ?v } }') r", i),
			} {
				for _, statement := range []string{
					"SELECT v FROM %s WHERE v::int = 7", "SELECT v FROM %s WHERE v = '7'", "SELECT v FROM %s JOIN (VALUES (7), (8)) n(n) ON n = v::int",
					"SELECT n FROM (VALUES (7), (8)) n(n) WHERE n IN (SELECT v::int FROM %s)", "SELECT v FROM %s GROUP BY v HAVING v::int = 7",
				} {
					c.expect(t, fmt.Sprintf(statement, relation), "7")
				}
			}
		})
	}
	t.Run("an error from outside the conditions' own words", func(t *testing.T) {
		c.expect(t, "SELECT * FROM ris_query('SELECT ?v { ?s :p2 ?v }') AS r(v int) WHERE v = 7", "7")
		c.expect(t, "SELECT (SELECT object FROM property.p2 GROUP BY 1 HAVING max(o.x) = object::int) FROM (VALUES (7)) o(x)", "7")
		// These patterns fail only for a row that starts with their letters.
		c.expect(t, `SELECT object FROM property.p2 WHERE object LIKE 'hid\'`)
		c.expect(t, `SELECT object FROM property.p2 WHERE object LIKE 'hid!' ESCAPE '!'`)
	})
	t.Run("what no head uses has no name", func(t *testing.T) {
		for _, sql := range []string{"SELECT unmapped FROM mapping.m0", "SELECT item FROM mapping.m0", "SELECT (SELECT max(code) FROM item) FROM mapping.m0"} {
			if fault := c.fault(t, sql); fault.Code != "42703" && fault.Code != "42P01" {
				t.Errorf("%s: %v", sql, fault)
			}
		}
		if got := strings.Join(c.rows(t, "SELECT to_json(m) FROM mapping.m0 m"), ""); got != `{"id":1,"code":"7"}` {
			t.Errorf("a whole row is %s", got)
		}
	})
}

// A parallel plan sorts a table before the join that would drop the excluded row.
func TestASortKeyNeverShowsAnExcludedRow(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `
			CREATE TABLE item (id int PRIMARY KEY, code text) WITH (parallel_workers = 2);
			CREATE TABLE listed (id int PRIMARY KEY);
			INSERT INTO item SELECT i, CASE i WHEN 2 THEN 'hidden row' ELSE i::text END FROM generate_series(1, 5000) i;
			INSERT INTO listed SELECT id FROM item WHERE id <> 2;
			ANALYZE;
			DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET parallel_setup_cost = 0', current_database()); END $$`)},
		config: `mappings: [{name: m, source: db, sql: "SELECT id, code FROM item JOIN listed USING (id)", head: ":item/{id} :code {code} ."}]`,
	})
	for _, sql := range []string{
		"SELECT object::int FROM property.code ORDER BY 1 LIMIT 1",
		"SELECT object::int FROM property.code GROUP BY 1 ORDER BY 1 LIMIT 1",
		"SELECT DISTINCT object::int FROM property.code ORDER BY 1 LIMIT 1",
		"SELECT rank() OVER (ORDER BY object::int) FROM property.code LIMIT 1",
	} {
		c.expect(t, sql, "1")
	}
}
