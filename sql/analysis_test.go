package sql

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/schema"
)

// summary prints for each relation its used columns, filters and limit, and then the joins.
func summary(a *Analysis, params Params) string {
	var parts []string
	for _, need := range a.Needs {
		part := "["
		for _, c := range need.Columns {
			part += testColumns[c].Name
		}
		for _, f := range need.Filters(params) {
			var values []string
			for _, v := range f.Values {
				values = append(values, v.Text)
			}
			part += fmt.Sprintf(" %s%s%s", testColumns[f.Column].Name, f.Op, strings.Join(values, "|"))
		}
		if rows, ok := need.Limit(params); ok {
			part += fmt.Sprintf(" limit %d", rows)
		}
		parts = append(parts, part+"]")
	}
	for _, j := range a.Joins {
		sign := map[bool]string{false: "=", true: "->"}[j.Outer]
		parts = append(parts, fmt.Sprint(j.Left.Relation, testColumns[j.Left.Column].Name, sign, j.Right.Relation, testColumns[j.Right.Column].Name))
	}
	return strings.Join(parts, " ")
}

// liftings are also run against PostgreSQL.
var liftings = [][2]string{
	{"SELECT count(*) FROM a", "[]"},
	{"SELECT k FROM a WHERE s = 'x' AND 1 < n AND k BETWEEN 1 AND 2::bigint", "[kns s=x n>1 k>=1 k<=2]"},
	{"SELECT k FROM a WHERE k IN (1, NULL, 3) AND n IS NOT NULL", "[kn k=1|3 nIS NOT NULL]"},
	{`SELECT 1 FROM a WHERE s = ANY ('{x, "y,\"z", NULL}') AND k = ANY (ARRAY[1, 2])`, `[ks s=x|y,"z k=1|2]`},
	{"SELECT 1 FROM a WHERE k = 1 OR k IN (2, 3)", "[k k=1|2|3]"},
	{"SELECT 1 FROM a WHERE k = 1 OR n = 2", "[kn]"},
	{"SELECT 1 FROM a WHERE k NOT IN (1) AND NOT n = 2 AND k <> 3 AND k = ALL ('{}')", "[kn]"},
	{"SELECT 1 FROM a WHERE s = 'xy'::varchar(1) AND k = 1.4::int AND s = 'x '::bpchar", "[ks]"},
	{"SELECT x FROM (SELECT k AS x, n AS y, s FROM a) t WHERE y = 1", "[kn n=1]"},
	{"SELECT n FROM a t(n, k) WHERE k = 1", "[kn n=1]"},
	{"SELECT * FROM (SELECT k, count(*) FROM a GROUP BY k) t WHERE k = 1", "[k k=1]"},
	{"SELECT * FROM (SELECT k, count(*) FROM a GROUP BY ROLLUP (k)) t WHERE k = 1", "[k]"},
	{"SELECT * FROM (SELECT k, count(*) OVER () FROM a) t WHERE k = 1", "[k]"},
	{"SELECT * FROM (SELECT k FROM a ORDER BY k LIMIT 3) t WHERE k = 2", "[k]"},
	{"SELECT * FROM (SELECT DISTINCT ON (n) k FROM a ORDER BY n, k) t WHERE k = 2", "[kn]"},
	{"SELECT count(*) FROM (SELECT DISTINCT k, s FROM a) t", "[ks]"},
	{"WITH c AS (TABLE a) SELECT n FROM c WHERE k = 1", "[kn k=1]"},
	{"WITH c AS (TABLE a) SELECT d.n FROM c, c d WHERE c.k = 1", "[kn]"},
	{"SELECT to_json(a)::text FROM a", "[kns]"},
	{"SELECT a.to_json::text FROM a", "[kns]"},
	{"SELECT 1 FROM a WHERE EXISTS (SELECT * FROM b WHERE a.k = 1 AND b.n = 2)", "[k] [n n=2]"},
	{"SELECT a.s FROM a JOIN b ON a.k = b.n AND b.k = 1", "[ks] [kn k=1] 0k=1n"},
	{"SELECT a.s FROM a LEFT JOIN b ON a.k = b.n AND b.k = 1 AND a.n = 2", "[kns] [kn k=1] 0k->1n"},
	{"SELECT a.s FROM a FULL JOIN b ON a.k = b.n AND b.k = 1", "[ks] [kn]"},
	{"SELECT k FROM a RIGHT JOIN b USING (k) WHERE k = 1", "[k k=1] [k k=1] 1k->0k"},
	{"SELECT k FROM a FULL JOIN b USING (k) WHERE k = 1", "[k] [k]"},
	{"SELECT 1 FROM a NATURAL JOIN b", "[kns] [kns] 0k=1k 0n=1n 0s=1s"},
	{"SELECT k FROM a WHERE n = 1 EXCEPT SELECT k FROM b LIMIT 9", "[kn n=1] [k]"},
	{"SELECT upper(s) FROM (TABLE a) t LIMIT 2 OFFSET 1", "[s limit 3]"},
	{"SELECT k FROM a ORDER BY k LIMIT 2", "[k]"},
	{"SELECT k FROM a WHERE n <> 1 LIMIT 2", "[kn]"},
	{"SELECT sum(k) FROM a LIMIT 1", "[k]"},
	{"SELECT generate_series(2, k) FROM a LIMIT 2", "[k]"},
	{"SELECT k FROM a LIMIT ALL", "[k]"},
	{"SELECT a.k FROM a, b WHERE 1 = 0", "[k limit 0] [ limit 0]"},
}

func TestAnalyze(t *testing.T) {
	for _, c := range liftings {
		if got := summary(analyze(resolve(t, c[0])), Params{}); got != c[1] {
			t.Errorf("%s\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func TestAnalyzeLeavesNumberedAndCastRowsAlone(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT 1 FROM ris_query('q') WITH ORDINALITY WHERE k = 1":                         "[k]",
		"SELECT 1 FROM ris_query('q') t(x text, y bigint, z text) WHERE x < '5' AND y = 1": "[kn n=1]",
	} {
		if got := summary(analyze(resolve(t, text)), Params{}); got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

func TestFiltersTakeParameters(t *testing.T) {
	for _, c := range []struct {
		text  string
		oid   uint32
		value any
		want  string
	}{
		{"SELECT 1 FROM a WHERE k = $1", pgtype.Int8OID, int64(-1 << 60), "[k k=-1152921504606846976]"},
		{"SELECT 1 FROM a WHERE k = $1::bigint", pgtype.Int2OID, 7, "[k k=7]"},
		{"SELECT 1 FROM a WHERE k = $1", pgtype.Int4OID, nil, "[k]"},
		{"SELECT 1 FROM a WHERE k > $1", pgtype.Float4OID, 1.1, "[k]"},
		{"SELECT 1 FROM a WHERE k > $1", pgtype.NumericOID, 1.25, "[k k>1.25]"},
		{"SELECT 1 FROM a WHERE k > $1", pgtype.DateOID, time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC), "[k k>2020-01-02]"},
		{"SELECT 1 FROM a WHERE s = $1", pgtype.TextOID, "", "[s s=]"},
		{"SELECT 1 FROM a WHERE s = ANY ($1)", pgtype.TextArrayOID, []any{"a b", nil, "", `"`, "NULL"}, `[s s=a b||"|NULL]`},
		{"SELECT 1 FROM a WHERE k = ANY ($1)", pgtype.Int4ArrayOID, [][]int32{{1}, {2}}, "[k]"},
		{"SELECT 1 FROM a LIMIT $1", pgtype.Int8OID, 5, "[ limit 5]"},
		{"SELECT 1 FROM a LIMIT $1", pgtype.Int8OID, -5, "[]"},
	} {
		for _, format := range []int16{pgtype.TextFormatCode, pgtype.BinaryFormatCode} {
			value, err := pgtype.NewMap().Encode(c.oid, format, c.value, []byte{})
			if err != nil {
				t.Fatal(err)
			}
			if got := summary(analyze(resolve(t, c.text)), Params{[][]byte{value}, []uint32{c.oid}, []int16{format}}); got != c.want {
				t.Errorf("%s with %v in format %d: got %s", c.text, c.value, format, got)
			}
		}
	}
}

func TestAnalyzeNoticesCollations(t *testing.T) {
	for text, want := range map[string][2]bool{
		"SELECT s || 'x', max(s) FROM a WHERE s LIKE 'a%' AND s < 'b' GROUP BY 1 ORDER BY 1, sum(k)": {false, false},
		`SELECT 1 FROM a ORDER BY k::text COLLATE "C"`:                                               {false, false},
		"SELECT upper(s) FROM a":                                     {true, false},
		"SELECT 1 FROM a WHERE s ILIKE 'é' OR s ~ 'x'":               {true, false},
		"SELECT upper('é') FROM a":                                   {true, true},
		"SELECT 1 FROM a ORDER BY k::text":                           {false, true},
		"SELECT CASE WHEN k = 1 THEN 'a' END c FROM a ORDER BY c":    {false, true},
		"SELECT 1 FROM a, (VALUES ('a')) v(x) WHERE x < 'B'":         {false, true},
		"SELECT rank() OVER (ORDER BY to_char(k, 'RN')) FROM a":      {false, true},
		"SELECT greatest('a', 'B') FROM a":                           {false, true},
		"SELECT string_agg(s, ',' ORDER BY to_json(s) ->> 0) FROM a": {false, true},
	} {
		if a := analyze(resolve(t, text)); [2]bool{a.ChangesCase, a.CollatesOwnText} != want {
			t.Errorf("%s: ChangesCase %v, CollatesOwnText %v", text, a.ChangesCase, a.CollatesOwnText)
		}
	}
}

func TestFiltersNeverDependOnTheSession(t *testing.T) {
	columns := [][]schema.Column{{{Name: "day", Type: schema.Date}, {Name: "local", Type: schema.Timestamp}, {Name: "at", Type: schema.TimestampTZ}}}
	for condition, isLifted := range map[string]bool{
		"day = '2020-01-02'": true, "local > '2020-01-02T03:04:05.6Z'": true, "local > DATE '2020-01-02'": true,
		"at > '2020-01-02T03:04:05Z'": true, "at > TIMESTAMPTZ '2020-01-02 03:04:05.000 +05:30'": true, "at IS NOT NULL": true,
		"day = '01/02/2020'": false, "day IN ('2020-01-02', 'today')": false, "local > TIMESTAMPTZ '2020-01-02 03:04Z'": false,
		"at > '2020-01-02'": false, "at > '2020-01-02 03:04:05'": false, "at > TIMESTAMP '2020-01-02 03:04:05Z'": false,
	} {
		if got := resolve(t, "SELECT FROM a WHERE "+condition).Analyze(columns).Needs[0].Filters(Params{}); (len(got) == 1) != isLifted {
			t.Errorf("%s: got %v", condition, got)
		}
	}
	value, err := pgtype.NewMap().Encode(pgtype.TimestamptzOID, pgtype.BinaryFormatCode, time.Unix(90, 0), nil)
	got := resolve(t, "SELECT FROM a WHERE at < $1").Analyze(columns).Needs[0].Filters(Params{[][]byte{value}, []uint32{pgtype.TimestamptzOID}, []int16{1}})
	if err != nil || len(got) != 1 || got[0].Values[0].Text != "1970-01-01 00:01:30Z" {
		t.Errorf("a binary parameter: got %v, %v", got, err)
	}
}

func TestAFlagByItselfIsAFilter(t *testing.T) {
	for condition, want := range map[string]string{
		"f": "true", "f IS TRUE": "true", "NOT f": "false", "f IS FALSE": "false", "f OR NOT f": "true false",
		"f IS NOT TRUE": "", "f IS NOT FALSE": "", "f IS UNKNOWN": "", "NOT (f IS TRUE)": "", "f OR g": "",
	} {
		statements, err := Parse("SELECT FROM public.a WHERE " + condition)
		if err != nil {
			t.Fatal(err)
		}
		q, err := statements[0].Resolve(Scope{IsVirtual: func(string, string) bool { return true }})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, filter := range q.Analyze([][]schema.Column{{{Name: "f", Type: schema.Bool}, {Name: "g", Type: schema.Bool}}}).Needs[0].Filters(Params{}) {
			for _, value := range filter.Values {
				got = append(got, value.Text)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", condition, got, want)
		}
	}
}
