package acceptance

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestCopiesFollowAnEditedLens(t *testing.T) {
	url := pgtest.Database(t, ledger)
	files := system{sources: map[string]string{"books": url}, config: `
mappings: [{file: m.obda, source: books, lenses: l.json}]
views: {total: {sql: SELECT count(*) FROM class.late, refresh: 1h}}`}.files()
	files["m.obda"] = "[PrefixDeclaration]\n: " + namespace + "\n\n[MappingDeclaration] @collection [[\nmappingId late\ntarget :e{id} a :Late .\nsource select id from l.late\n]]\n"
	files["l.json"] = `{"relations": [{"name": ["l", "late"], "type": "BasicLens", "baseRelation": ["entry"], "filterExpression": "id > 1"}]}`
	c := serveFiles(t, files)
	expect := func(n string) {
		t.Helper()
		c.expect(t, "TABLE total", n)
		c.expect(t, query("SELECT (COUNT(*) AS ?n) { ?e a :Late }", by("mat")), n)
	}
	expect("1")
	pgtest.Exec(t, url, "INSERT INTO entry VALUES (3, 1, 1)")
	files["l.json"] = "\n\n" + files["l.json"]
	c.reload(t, files)
	expect("1")
	files["l.json"] = strings.Replace(files["l.json"], "id > 1", "id > 0", 1)
	c.reload(t, files)
	expect("3")
}

// A copy's definition is compared as JSON, which silently leaves out unexported fields.
func TestCopiesSeeEveryFieldOfTheirDefinition(t *testing.T) {
	seen := map[reflect.Type]bool{}
	var visit func(reflect.Type)
	visit = func(of reflect.Type) {
		if seen[of] || of.Implements(reflect.TypeFor[json.Marshaler]()) {
			return
		}
		seen[of] = true
		switch of.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			visit(of.Elem())
		case reflect.Struct:
			for field := range of.Fields() {
				if !field.IsExported() || field.Tag.Get("json") == "-" {
					t.Errorf("%s.%s is left out", of, field.Name)
				}
				visit(field.Type)
			}
		}
	}
	var cfg config.Config
	for _, part := range []any{cfg.Mappings, cfg.Sources, cfg.Views, cfg.Rules, cfg.Tables, cfg.Prefixes} {
		visit(reflect.TypeOf(part))
	}
}

func TestCopiesAreRefreshedByQuotedNames(t *testing.T) {
	c := serve(t, system{config: `views: {Mixed Case: {sql: SELECT 1 AS n, refresh: 1h}, plain: {sql: SELECT 2 AS n, refresh: 1h}}`})
	for _, name := range []string{`"Mixed Case"`, `public."Mixed Case"`, `"public"."Mixed Case"`, `Mixed Case`} {
		c.expect(t, "SELECT ris_refresh('"+name+"'); SELECT name FROM ris.copies WHERE rows = 1", "public.Mixed Case")
	}
	c.expect(t, "SELECT ris_refresh('Public.PLAIN'); SELECT count(rows) FROM ris.copies", "2")
	c.expectFault(t, `SELECT ris_refresh('"PLAIN"')`, "42704", "no stored copy")
}

func TestCopiesChangeNoAnswerInAnyZone(t *testing.T) {
	url := pgtest.Database(t, `CREATE TABLE visit (id int PRIMARY KEY, seen timestamptz, day date);
		INSERT INTO visit VALUES (1, '2026-03-02 02:00Z', '2026-03-02')`)
	views := []struct {
		sql       string
		keepsCopy bool
	}{
		{"SELECT seen::date AS d FROM visits", false},
		{"SELECT id FROM visits WHERE seen < '2026-03-02'", false},
		{"SELECT to_json(v)::text AS j FROM visits v", false},
		{"SELECT b::date FROM visits v (a, b)", false},
		{"SELECT s::date FROM (SELECT seen AS s FROM visits) x", false},
		{"SELECT seen FROM visits UNION ALL SELECT day FROM visits", false},
		{"SELECT date_trunc('month', day) AS m FROM visits", false},
		{"SELECT day AT TIME ZONE 'UTC' AS m FROM visits", false},
		{"SELECT timestamptz '2026-03-02' AS m", false},
		{"TABLE copied0", false},
		{"TABLE live0", false},
		{"TABLE visits", true},
		{"SELECT day + 1 AS d, count(*) FROM visits GROUP BY 1", true},
		{"SELECT id, max(seen) FROM visits WHERE seen IS NOT NULL GROUP BY id", true},
		{"SELECT date_trunc('day', seen AT TIME ZONE 'Europe/Berlin') AS d FROM visits", true},
	}
	s := system{sources: map[string]string{"site": url}, config: `
mappings: [{name: visits, source: site, sql: TABLE visit, head: ":visit/{id} :seen {seen} ; :day {day} ."}]
views:
`}
	for i, view := range views {
		s.config += fmt.Sprintf("  live%d: {sql: %q}\n  copied%[1]d: {sql: %[2]q, refresh: 1h}\n", i, view.sql)
	}
	c := serve(t, s)
	c.expect(t, "PREPARE p AS TABLE copied0; EXECUTE p", "2026-03-02")
	c.expect(t, "SET TimeZone = 'America/New_York'; EXECUTE p", "2026-03-01")
	c.expect(t, "SELECT d FROM copied0 WHERE current_user IS NOT NULL", "2026-03-01")
	c.expect(t, "BEGIN; DECLARE r CURSOR FOR TABLE copied0; FETCH r", "2026-03-01")
	c.expect(t, "COMMIT; CREATE TEMP TABLE kept AS TABLE copied0; TABLE kept", "2026-03-01")
	for _, zone := range []string{"America/New_York", "UTC"} {
		c.rows(t, "SET TimeZone = '"+zone+"'")
		for i, view := range views {
			c.expect(t, fmt.Sprint("TABLE copied", i), c.rows(t, fmt.Sprint("TABLE live", i))...)
			plan := strings.Join(c.rows(t, fmt.Sprint("EXPLAIN TABLE copied", i)), "\n")
			if strings.Contains(plan, "read from a copy") != (view.keepsCopy || zone == "UTC") {
				t.Errorf("%s in %s:\n%s", view.sql, zone, plan)
			}
		}
	}
}

func TestCopiesChangeNoAnswerUnderAnyStyle(t *testing.T) {
	t.Parallel()
	const view = `"SELECT day::text AS d, (day - timestamp '2026-03-01')::text AS i, day FROM visits"`
	c := serve(t, system{sources: map[string]string{"site": pgtest.Database(t, "CREATE TABLE visit AS SELECT 1 AS id, date '2026-03-02' AS day")}, config: `
mappings: [{name: visits, source: site, sql: TABLE visit, head: ":visit/{id} :day {day} ."}]
views: {live: {sql: ` + view + `}, copied: {sql: ` + view + `, refresh: 1h}}`})
	for _, step := range [][2]string{
		{"RESET ALL", "2026-03-02 1 day 2026-03-02"}, {"SET DateStyle = German", "02.03.2026 1 day 02.03.2026"},
		{"RESET ALL; SET IntervalStyle = iso_8601", "2026-03-02 P1D 2026-03-02"},
	} {
		c.rows(t, step[0])
		c.expect(t, "TABLE live", step[1])
		c.expect(t, "TABLE copied", step[1])
	}
}
