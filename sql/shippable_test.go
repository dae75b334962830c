package sql

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var shippableStatements = []string{
	`SELECT floor(extract(epoch FROM now())/60)*60 AS "time", avg(n) FROM a WHERE s BETWEEN 'a' AND 'b' GROUP BY 1 ORDER BY 1`,
	`SELECT "a"."k", CAST("s" AS varchar(10)), substring(s FROM 1 FOR 2), trim(s), s SIMILAR TO 'a' FROM "class"."a" LIMIT 10`,
	"SELECT class.a.k, rank() OVER (PARTITION BY s ORDER BY n ROWS 1 PRECEDING) FROM class.a",
	"WITH RECURSIVE r(i) AS (SELECT k FROM a UNION SELECT i + 1 FROM r WHERE i < 3) SELECT * FROM r",
	"SELECT g.g, u.x FROM a, generate_series(1, k) g, unnest(ARRAY[s]) u(x)",
	`SELECT count(*) FILTER (WHERE s ILIKE 'a%'), string_agg(s, ',' ORDER BY s COLLATE "C") FROM ris_query('q') GROUP BY ROLLUP (k)`,
	"SELECT CASE WHEN k = ANY (SELECT n FROM b) THEN interval '1' day END, to_jsonb(a) ->> 'k', current_date FROM a",
}

func TestShippable(t *testing.T) {
	for _, text := range shippableStatements {
		if !resolve(t, text).Shippable([]uint32{pgtype.Int8OID, pgtype.TextArrayOID}) {
			t.Errorf("not shippable: %s", text)
		}
	}
}

func TestWhatReadsTheSourceIsNotShippable(t *testing.T) {
	expressions := []string{
		"table_to_xml('t', true, true, '')", "query_to_xml('SELECT 1', true, true, '')", "current_setting('port')",
		"pg_catalog.set_config('a.b', 'c', false)", "pg_read_file('f')", "nextval('s')", "pg_sleep(1)", "lo_get(1)", "version()",
		"ts_stat('SELECT 1')", "s @@ 'a'", "current_user", "current_schema", "public.upper(s)", "pg_temp.upper(s)",
		"'t'::regclass", "regclass('t')", "NULL::t", "NULL::public.text", "s OPERATOR(public.=) s", `s COLLATE "en_US"`,
		"(s).current_setting", "a.pg_typeof", "a.record_out", "other.t.c", "xmlelement(name x)",
		"(SELECT f.current_setting FROM lower('port') f)", "(SELECT lower.current_setting FROM lower('port'))",
		"(SELECT f.regclass FROM unnest(ARRAY['t']) f(x))", "(SELECT 1 FROM json_to_record('{}') AS r(x regclass))",
		"(SELECT 1 FROM pg_class)", "(SELECT 1 FROM scratch)", "(SELECT 1 FROM unmapped)",
		"(WITH t AS (TABLE t) SELECT 1 FROM t)", "(WITH u AS (TABLE t), t AS (SELECT 1) TABLE u)",
		"(WITH t AS (SELECT 1) TABLE public.t)", "((WITH t AS (SELECT 1) TABLE t) UNION TABLE t)",
	}
	// Each must be found wherever an expression can stand.
	places := []string{
		"SELECT %s FROM a", "SELECT 1 FROM a WHERE k IN (1, %s)", "SELECT 1 FROM a JOIN b ON %s", "SELECT 1 FROM a ORDER BY %s",
		"SELECT 1 FROM a LIMIT (%s)", "SELECT sum(k) OVER (ROWS (%s) PRECEDING) FROM a", "SELECT count(*) FILTER (WHERE %s) FROM a",
		"SELECT (ARRAY[1])[%s] FROM a", "SELECT 1 FROM a, abs(%s) x", "WITH c AS (VALUES (%s)) TABLE a", "SELECT 1 FROM a GROUP BY CUBE (%s)",
	}
	for _, place := range places {
		if !resolve(t, fmt.Sprintf(place, "abs(1)")).Shippable(nil) {
			t.Errorf("not shippable even when harmless: %s", place)
		}
		for _, expression := range expressions {
			if text := fmt.Sprintf(place, expression); resolve(t, text).Shippable(nil) {
				t.Errorf("shippable: %s", text)
			}
		}
	}
	for _, text := range []string{
		"SELECT * INTO TEMP x FROM a", "WITH d AS (DELETE FROM t) TABLE a", "EXPLAIN TABLE a", "SELECT * FROM ris_query('q') t(x regclass)",
	} {
		if resolve(t, text).Shippable(nil) {
			t.Errorf("shippable: %s", text)
		}
	}
	const regclassOID = 2205
	if q := resolve(t, "SELECT $1 FROM a"); q.Shippable([]uint32{regclassOID}) || q.Shippable([]uint32{0}) {
		t.Error("shippable with a parameter of any type")
	}
}

func TestAllowedFunctionsAreAsDescribed(t *testing.T) {
	rows := pgtest.Exec(t, pgtest.Database(t, ""), `
		SELECT proname, oid::regprocedure, provolatile, prokind = 'f' AND NOT proretset, prorettype::regtype,
			EXISTS (SELECT FROM pg_type t WHERE t.oid = ANY (proargtypes::oid[] || prorettype) AND typname ~ '^_?(reg|aclitem|refcursor)')
				OR proacl IS NOT NULL OR prosecdef OR proparallel = 'u'
		FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace`)
	exists := map[string]bool{}
	for _, row := range rows {
		name, signature, isVolatile, isScalar, result, isPrivileged := row[0], row[1], row[2] == "v", row[3] == "t", row[4], row[5] == "t"
		exists[name] = true
		f, ok := allowedFunctions[name]
		switch {
		case !ok:
		case isPrivileged, isVolatile && !setOf("random clock_timestamp gen_random_uuid")[name]:
			t.Errorf("%s may read more than its arguments", signature)
		case f.isScalar && !isScalar:
			t.Errorf("%s is not scalar", signature)
		case f.result == plainResult && (strings.Contains(result, "text") || strings.Contains(result, "char") || strings.Contains(result, "json")):
			t.Errorf("%s returns %s", signature, result)
		}
	}
	for name := range allowedFunctions {
		if !exists[name] {
			t.Errorf("there is no function %s", name)
		}
	}
	for name := range fieldNames {
		if exists[name] {
			t.Errorf("the field %s is also a function", name)
		}
	}
}

func TestListsMatchTheCatalog(t *testing.T) {
	url := pgtest.Database(t, "")
	names := func(query string) (list []string) {
		for _, row := range pgtest.Exec(t, url, query) {
			list = append(list, strings.Join(row, " "))
		}
		return list
	}
	types := names("SELECT typname, oid, typarray FROM pg_type")
	for name, oids := range allowedTypes {
		if !slices.Contains(types, fmt.Sprintf("%s %d %d", name, oids[0], oids[1])) {
			t.Errorf("there is no type %s with the OIDs %v", name, oids)
		}
	}
	operators := names("SELECT oprname FROM pg_operator")
	for name := range allowedOperators {
		if !slices.Contains(operators, name) {
			t.Errorf("there is no operator %s", name)
		}
	}
	for _, name := range names(`SELECT proname FROM pg_proc WHERE pronargs - pronargdefaults <= 1 AND proname !~ '^pg_'
		AND proargtypes[0] = ANY ('{record, "\"any\"", anyelement, anynonarray, anycompatible, anycompatiblenonarray}'::regtype[])`) {
		if !rowFunctions[name] && !isAllowedFunction(name) {
			t.Errorf("t.%s would be shipped, and call that function", name)
		}
	}
	// Later versions have more, which only matters to a class that is named like one of them.
	for schemaName, known := range map[string]map[string]bool{"pg_catalog": catalogTables, "information_schema": informationSchemaTables} {
		for _, name := range names(`SELECT relname FROM pg_class WHERE relkind IN ('r', 'v') AND relname !~ '^_'
			AND current_setting('server_version_num')::int < 160000 AND relnamespace = '` + schemaName + `'::regnamespace`) {
			if !known[name] {
				t.Errorf("%s.%s is not listed", schemaName, name)
			}
		}
	}
}

func TestMinVersion(t *testing.T) {
	for text, want := range map[string]int{
		"SELECT upper(s) FROM a": 120000, "SELECT gcd(k, n), extract(year FROM now()) FROM a": 140000,
		"TABLE a ORDER BY k FETCH FIRST ROW WITH TIES": 130000, "SELECT * FROM (TABLE a)": 160000,
	} {
		if got := resolve(t, text).MinVersion; got != want {
			t.Errorf("%s: got %d", text, got)
		}
	}
}
