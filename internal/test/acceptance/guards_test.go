package acceptance

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAConstantThatIsNeverReachedRaisesNoError(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, "CREATE TABLE o AS SELECT generate_series(1, 4) AS n")},
		config:  `mappings: [{name: o, source: db, sql: TABLE o, head: ":o/{n} :n {n} ."}]`,
	})
	c.rows(t, `PREPARE share(int) AS SELECT CASE WHEN $1 = 0 THEN 0 ELSE count(*) * (100 / $1) END FROM mapping.o;
		PREPARE above(text) AS SELECT count(*) FROM mapping.o WHERE $1 = '' OR n > $1::int`)
	for _, step := range [][2]string{
		{"EXECUTE share(50)", "8"}, {"EXECUTE share(0)", "0"}, {"EXECUTE above('3')", "1"}, {"EXECUTE above('')", "4"},
		{"SELECT count(*) FROM mapping.o a WHERE EXISTS (SELECT 1 / 0 FROM mapping.o b WHERE b.n = a.n + 1)", "3"},
	} {
		c.expect(t, step[0], step[1])
	}
	c.expect(t, "SELECT max(CASE WHEN n > 100 THEN current_setting('no.such') ELSE 'a' END) FROM mapping.o", "a")
	c.expect(t, "SELECT max(n) FROM (SELECT n, 'x'::text::date AS d FROM mapping.o) s", "4")
}

func TestRareFormsKeepTheirMeaningWhenLifted(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE o AS
			SELECT n, n::numeric AS price, 9::float8 AS x, timestamp '2024-01-02 07:00' AS at FROM generate_series(1, 4) n`)},
		config: `mappings: [{name: o, source: db, sql: TABLE o, head: ":o/{n} :n {n} ; :price {price} ; :x {x} ; :at {at} ."}]`,
	})
	const shifted = "SELECT max(at + interval '-1 3:00:00') FROM mapping.o"
	for _, step := range [][2]string{
		{"CREATE TEMP TABLE t AS SELECT 1::bigint AS k; SELECT count(*) FROM mapping.o a (k) NATURAL LEFT JOIN t, mapping.o b WHERE b.n = k", "4"},
		{"SELECT count(*) FROM mapping.o WHERE price IN (1.00000000000000000001, x)", "0"},
		{`SELECT 5 - n AS "risgw 1", n AS "risgw 0", count(*) OVER () FROM mapping.o JOIN mapping.o p USING (n) ORDER BY n LIMIT 1`, "4 1 4"},
		{"SET IntervalStyle = sql_standard; " + shifted, "2024-01-01 04:00:00"}, {"RESET IntervalStyle; SELECT 1", "1"}, {shifted, "2024-01-01 10:00:00"},
		{"SET IntervalStyle = sql_standard; SELECT 1", "1"}, {shifted, "2024-01-01 04:00:00"},
	} {
		c.expect(t, step[0], step[1])
	}
}

func TestAnErrorInABodyShowsNoValueToARestrictedUser(t *testing.T) {
	t.Parallel()
	files := system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE o (id int PRIMARY KEY, region text, note text);
			INSERT INTO o VALUES (1, 'EU', '1'), (2, 'US', 'hidden')`)},
		config: `mappings:
  - {name: computed, source: db, sql: "SELECT id, region, note::int AS n FROM o", head: ":o/{id} :n {n} ; :region {region} ."}
  - {name: filtered, source: db, sql: "SELECT id, region FROM o WHERE note::int > 0", head: ":f/{id} :area {region} ."}
views: {european: {sql: "SELECT id, n FROM mapping.computed WHERE lower(lower(lower(region))) = 'eu'"}}
roles: {local: {"*": {rows: "lower(lower(lower(region))) = 'eu'"}}}
users: {ann: {password: x, role: local}, low: {password: x, tables: [european]}}`,
	}.files()
	server := gatewaytest.Start(t, files)
	for user, query := range map[string]string{"ann": "TABLE mapping.filtered", "low": "SELECT * FROM european WHERE n = 1"} {
		for _, prefix := range []string{"", "EXPLAIN ANALYZE "} {
			conn, err := pgconn.Connect(t.Context(), server.URL+"&password=x&user="+user)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := conn.Exec(t.Context(), prefix+query).ReadAll(); err != nil && (strings.Contains(err.Error(), `"hidden"`) || !strings.Contains(err.Error(), "22P02")) {
				t.Errorf("%s%s as %s: %v", prefix, query, user, err)
			}
			_ = conn.Close(t.Context())
		}
	}
}

func TestAUserWithTablesCannotReadTheEnginesCounters(t *testing.T) {
	t.Parallel()
	server := gatewaytest.Start(t, system{facts: ":a :p 1 .", config: "users: {low: {password: x, tables: [property.p]}}"}.files())
	conn, err := pgconn.Connect(t.Context(), server.URL+"&password=x&user=low")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	if _, err := conn.Exec(t.Context(), "SELECT idx_tup_read FROM pg_stat_all_indexes").ReadAll(); err == nil || !strings.Contains(err.Error(), "42501") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestAJoinOnIRIsReadsOnlyTheTablesThatCanMatch(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE part (id int PRIMARY KEY, label text, maker int); CREATE TABLE maker (id int PRIMARY KEY, label text);
			INSERT INTO part VALUES (1, 'bolt', 1); INSERT INTO maker VALUES (1, 'Acme')`)},
		config: `mappings:
  - {name: parts, source: db, sql: TABLE part, head: ":part/{id} :label {label} ; :by :maker/{maker} ."}
  - {name: makers, source: db, sql: TABLE maker, head: ":maker/{id} :label {label} ."}`,
	})
	const join = `SELECT l.object FROM property."by" b JOIN property.label l ON l.subject = b.object`
	c.expect(t, join, "Acme")
	if plan := strings.Join(c.rows(t, "EXPLAIN "+join), "\n"); tablesIn(plan) != "maker part" {
		t.Errorf("the labels of parts are read too:\n%s", plan)
	}
}
