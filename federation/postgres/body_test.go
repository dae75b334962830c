package postgres_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const staff = `
CREATE EXTENSION citext;
CREATE SCHEMA "Other";
CREATE TYPE mood AS ENUM ('sad', 'ok');
CREATE COLLATION plain FROM "C";
CREATE TABLE dept (dept int PRIMARY KEY, title text, mail citext);
CREATE TABLE emp (id int PRIMARY KEY, name text, dept bigint REFERENCES dept, active boolean, mail citext, mood mood, "Odd Name" int);
CREATE TABLE "Other".emp (id int);
CREATE TABLE event (id int, day date, at timestamptz, weight real, span interval, price numeric);
INSERT INTO dept VALUES (1, 'a', 'ANN@x'), (2, 'b', 'cy@x');
INSERT INTO emp VALUES (1, 'Ann', 1, true, 'ann@x', 'ok', 1), (2, 'Bo''s', 2, false, 'BO@x', 'sad', 2), (3, NULL, NULL, NULL, NULL, NULL, 3);
INSERT INTO "Other".emp VALUES (2);
CREATE FUNCTION shout(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT upper($1)';
CREATE FUNCTION lower(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 - 1; END';
CREATE VIEW numbered AS SELECT id, name::int AS n FROM emp WHERE name ~ '^[0-9]+$';
CREATE VIEW today AS SELECT id FROM event WHERE day = current_date`

// An empty expectation stands for one opaque table. Every body must also give the rows of its SQL.
func TestDescribedBodiesGiveTheSameRows(t *testing.T) {
	const emp, empDept = "SELECT t0.id FROM public.emp t0", "SELECT t0.id FROM public.emp t0, public.dept t1"
	cases := [][2]string{
		{"SELECT id FROM emp;", emp},
		{"(SELECT e.id AS x FROM public.emp AS e ORDER BY name)", emp},
		{"SELECT public.emp.id FROM emp WHERE id IS NOT NULL", emp},
		{"SELECT a FROM emp e(a)", emp},
		{"SELECT id FROM emp WHERE dept = 001 AND 'Ann' = name AND active", emp + " WHERE t0.dept = '1' AND t0.name = 'Ann' AND t0.active = 'true'"},
		{"SELECT id FROM emp WHERE NOT active AND dept = -2", emp + " WHERE t0.active = 'false' AND t0.dept = '-2'"},
		{"SELECT id FROM emp WHERE dept = 1.0", emp + " WHERE (t0.dept = 1.0)"},
		{"SELECT id FROM emp WHERE name = 'Ann'", emp + " WHERE t0.name = 'Ann'"},
		{"SELECT id FROM emp WHERE name = 'Bo''s'", emp + " WHERE t0.name = 'Bo''s'"},
		{`SELECT id FROM emp WHERE name = E'Bo\'s'`, emp + " WHERE t0.name = 'Bo''s'"},
		{"SELECT id FROM emp WHERE name = 'A'\n'nn'", emp + " WHERE t0.name = 'Ann'"},
		{"SELECT id FROM emp WHERE id = 1 OR id = 2 AND active", emp + " WHERE (t0.id = 1 OR t0.id = 2 AND t0.active)"},
		{"SELECT id FROM emp WHERE id = 3 OR id = 2 AND active", emp + " WHERE (t0.id = 3 OR t0.id = 2 AND t0.active)"},
		{"SELECT id FROM emp WHERE (id BETWEEN 1 AND 2 AND (left(name, 1) <> 'x' AND CASE WHEN id > 0 AND true THEN true END)) -- c",
			emp + " WHERE (t0.id BETWEEN 1 AND 2) AND (left(t0.name, 1) <> 'x') AND (CASE WHEN t0.id > 0 AND true THEN true END)"},
		{`SELECT id FROM emp WHERE NOT"Odd Name"IN(1)`, emp + ` WHERE (NOT t0."Odd Name" IN(1))`},
		{"SELECT id FROM emp WHERE position('n' IN name) > id", emp + " WHERE (position('n' IN t0.name) > t0.id)"},
		{"SELECT id FROM emp JOIN dept USING (dept)", empDept + " WHERE t0.dept = t1.dept"},
		{"SELECT id FROM emp e INNER JOIN dept d ON d.dept = e.dept AND title > 'a' WHERE id < 9",
			empDept + " WHERE t1.dept = t0.dept AND (t1.title > 'a') AND (t0.id < 9)"},
		{"SELECT child.x FROM (SELECT id AS x, dept FROM emp WHERE id > 1) AS child JOIN (TABLE dept) AS parent ON child.dept = parent.dept",
			empDept + " WHERE t0.dept = t1.dept AND (t0.id > 1)"},
		{`SELECT * FROM "Other".emp NATURAL JOIN (SELECT name, id FROM emp) e`,
			`SELECT t0.id, t1.name FROM "Other".emp t0, public.emp t1 WHERE t0.id = t1.id`},
		{"SELECT id FROM emp WHERE mood = 'ok'::mood", emp + " WHERE (t0.mood = 'ok':: public.mood)"},
		{"SELECT id FROM emp WHERE shout(name) = 'ANN'", emp + " WHERE (public.shout(t0.name) = 'ANN')"},
		{"SELECT id FROM emp WHERE lower(id) = 0 AND lower(name) = 'ann'", emp + " WHERE (public.lower(t0.id) = 0) AND (lower(t0.name) = 'ann')"},
		{"SELECT id FROM emp WHERE mail = 'bo@X' AND id = 2", emp + " WHERE t0.id = '2' AND (t0.mail  OPERATOR(public.=)  'bo@X')"},
		{"SELECT id FROM emp WHERE mail NOT LIKE 'b%'", emp + " WHERE (t0.mail  OPERATOR(public.!~~)  'b%')"},
		{"SELECT id FROM emp e, dept d WHERE e.mail = d.mail", empDept + " WHERE (t0.mail  OPERATOR(public.=)  t1.mail)"},

		{"SELECT id, shout(name) COLLATE plain FROM emp", ""},
		{"SELECT id + 1, id + 2 FROM emp -- unnamed twice", ""},
		{"SELECT id FROM emp WHERE random() < 2", ""},
		{"SELECT id FROM emp WHERE dept IN (SELECT dept FROM dept WHERE title = 'a')", ""},
		{"SELECT id FROM emp WHERE dept IN (SELECT dept FROM dept WHERE title = 'b')", ""},
		{"SELECT id FROM emp WHERE emp IS NOT NULL", ""},
		{"SELECT id, title FROM emp LEFT JOIN dept USING (dept)", ""},
		{"SELECT id FROM emp ORDER BY id LIMIT 1", ""},
		{`SELECT public.emp.id FROM public.emp, "Other".emp`, ""},
		{`SELECT "Other".emp.* FROM public.emp, "Other".emp`, ""},
		{"SELECT (e).* FROM (SELECT id FROM emp) e", ""},
		{"SELECT x FROM emp e, LATERAL (SELECT e.id AS x FROM dept) l", ""},
		{"WITH emp AS (SELECT id + 1 AS id FROM emp), dept AS (TABLE emp) TABLE dept", ""},
		{"WITH RECURSIVE emp(n) AS (SELECT 1 UNION SELECT n + 1 FROM emp WHERE n < 3) TABLE emp", ""},
		{"VALUES (1, 'a')", ""},
		{"SELECT 1 AS one", ""},
	}
	address := pgtest.Database(t, staff)
	for i, body := range mustDescribe(t, address, firsts(cases)...) {
		written, want, got := cases[i][0], cases[i][1], bodySQL(body)
		if want != "" && got != want || want == "" && (len(body.Tables) != 1 || !strings.HasPrefix(body.Tables[0].SQL, "(")) {
			t.Errorf("%s\n got %s\nwant %s", written, got, want)
		}
		if got, want := sortedRows(t, address, "SET search_path = pg_catalog; "+got), sortedRows(t, address, written); !reflect.DeepEqual(got, want) {
			t.Errorf("%s\n got %v\nwant %v", written, got, want)
		}
	}
}

func TestDescribeRefusesWhatItCannotQualify(t *testing.T) {
	_, faults := describeAll(t, pgtest.Database(t, staff), "SELECT id FROM emp JOIN dept USING (mail)", "SELECT id FROM emp WHERE mail IN ('bo@x', 'z')")
	for _, fault := range faults {
		if fault == nil || !strings.Contains(fault.Error(), "depends on the search path") {
			t.Errorf("citext would be compared as text: got %v", fault)
		}
	}
}

func TestDescribeFollowsTheSourcesSearchPath(t *testing.T) {
	body := mustDescribe(t, pgtest.Database(t, staff)+"&search_path=%22Other%22,public", "SELECT id FROM emp, dept")[0]
	if got, want := bodySQL(body), `SELECT t0.id FROM "Other".emp t0, public.dept t1`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestDescribeGuardsComputedColumns(t *testing.T) {
	cases := [][2]string{
		{"SELECT id, name::int AS n FROM emp", ""},
		{"SELECT id, name::int AS n FROM emp WHERE active", "n"},
		{"SELECT title, x.n FROM dept JOIN (SELECT dept, name::int AS n FROM emp) x USING (dept)", "n"},
		{"SELECT id, n FROM numbered", "n"},
		{"SELECT id, n, -id AS minus FROM numbered", "n minus"},
	}
	for i, body := range mustDescribe(t, pgtest.Database(t, staff), firsts(cases)...) {
		var guarded []string
		for _, c := range body.Columns {
			if body.Column(c.Ref).Guarded {
				guarded = append(guarded, c.Name)
			}
		}
		if got := strings.Join(guarded, " "); got != cases[i][1] {
			t.Errorf("%s: guards %q, want %q", cases[i][0], got, cases[i][1])
		}
	}
}

func TestDescribeNoticesSettings(t *testing.T) {
	free := []string{
		"SELECT id, day, at FROM event WHERE at IS NULL",
		"SELECT id FROM event WHERE day >= '2020-01-02'",
		"SELECT id::text || 'a1', price * 2, at FROM event",
		"SELECT id, max(day), count(*) FROM event GROUP BY id",
		"SELECT concat(upper(name), id) FROM emp WHERE mood = 'ok'",
		"SELECT id FROM numbered",
	}
	bound := []string{
		"SELECT at::date FROM event",
		"SELECT id FROM event WHERE at > '2020-01-02'",
		"SELECT id FROM event WHERE day > '01/02/2020'",
		"SELECT id FROM event WHERE day = 'today'",
		"SELECT day || '' FROM event",
		"SELECT concat(d) FROM (SELECT day AS d FROM event) e",
		"SELECT id::text FROM event e(a, id)",
		"SELECT e::text FROM event e",
		"SELECT day FROM event UNION SELECT at FROM event",
		"SELECT make_date(id, 1, 1)::text FROM event",
		"SELECT sqrt(id)::text FROM event",
		"SELECT id FROM emp WHERE name::date > '2020-01-02'",
		"SELECT weight FROM event",
		"SELECT span FROM event",
		"SELECT now()",
		"SELECT current_setting('TimeZone')",
		"SELECT shout(name) FROM emp",
		"SELECT id FROM today",
	}
	all := slices.Concat(free, bound)
	for i, body := range mustDescribe(t, pgtest.Database(t, staff), all...) {
		if want := i >= len(free); body.ReadsSettings != want {
			t.Errorf("%s: ReadsSettings is %v", all[i], body.ReadsSettings)
		}
	}
}
