package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// each writes a format n times, with # for the number.
func each(n int, format string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i)))
	}
	return text.String()
}

func wideTables(t testing.TB, n int) system {
	return system{
		sources: map[string]string{"db": pgtest.Database(t, `
			CREATE TABLE a (id int PRIMARY KEY`+each(n, ", a# int")+`); INSERT INTO a (id, a0, a1) VALUES (1, 10, NULL), (2, 20, 21);
			CREATE TABLE b (id int PRIMARY KEY`+each(n, ", b# int")+`); INSERT INTO b (id, b0, b1) VALUES (2, NULL, 22), (3, 30, 31), (4, 40, 0)`)},
		config: `mappings:
- {name: a, source: db, sql: TABLE a, head: ":w/{id} a :W ` + each(n, "; :a# {a#} ") + `."}
- {name: b, source: db, sql: SELECT * FROM b WHERE b1 + 1 > 1, head: ":w/{id} a :W ; :from :b ; :pair :p/{b0}/{b1} ` + each(n, "; :b# {b#} ") + `."}`,
	}
}

func TestAWideClassJoinsEachTableOnce(t *testing.T) {
	t.Parallel()
	c := serve(t, wideTables(t, 500))
	c.expect(t, `SELECT right(iri, 1), a0, a1, b0, b1, b499, right("from", 1), right(pair, 5) FROM class.w`, "1 10 - - - - - -", "2 20 21 - 22 - b -", "3 - - 30 31 - b 30/31")
	c.expect(t, `SELECT right(iri, 1) FROM class.w WHERE b1 = 22 AND b0 IS NULL`, "2")
	for sql, want := range map[string]int{"SELECT * FROM class.w": 2, "SELECT a7 FROM class.w": 1, query("SELECT * { ?w :a0 ?x " + each(40, "OPTIONAL { ?w :b# ?b# }") + "}"): 1} {
		if plan := strings.Join(c.rows(t, "EXPLAIN "+sql), "\n"); strings.Count(plan, "JOIN") != want {
			t.Errorf("%.50s has %d joins, want %d", sql, strings.Count(plan, "JOIN"), want)
		}
	}
}

// Joined all at once, the rows of subject 1 would make 3^30 duplicates.
func TestAStarWithoutAKeyIsJoinedInStages(t *testing.T) {
	t.Parallel()
	const arms = 30
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE k AS SELECT i / 3 AS id, i % 3 * 1.5 AS part, '{}'::jsonb AS doc`+each(arms, ", nullif(i / 3 + #, 32) AS c#")+` FROM generate_series(3, 11) i; ANALYZE`)},
		config:  `mappings: [{name: k, source: db, sql: TABLE k, head: ":k/{id} :part {part} ; :doc {doc} ` + each(arms, "; :c# {c#} ") + `."}]`,
	})
	c.rows(t, "SET statement_timeout = '1min'")
	star := "{ ?s :part ?part ; :doc ?doc " + each(arms, "; :c# ?c# ") + "}"
	c.expect(t, "SELECT c0, c29, part FROM "+strings.TrimPrefix(query("SELECT * "+star), "SELECT * FROM ")+" WHERE part > 1",
		"1 30 1.5", "1 30 3.0", "2 31 1.5", "2 31 3.0")
	c.expect(t, query("SELECT (COUNT(*) AS ?n) "+star), "6")
	c.expect(t, query("SELECT (COUNT(*) AS ?n) { SELECT * "+star+" LIMIT 4 }"), "4")
	c.expect(t, query("SELECT (MAX(?c3) AS ?n) { "+star+" ?s :c7 8 }"), "4")
}
