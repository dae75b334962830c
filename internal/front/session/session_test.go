package session_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

func TestVirtualRelations(t *testing.T) {
	f := start(t)
	for name, test := range map[string]func(*testing.T, *fixture){
		"SPARQL": testSPARQL, "SPARQL in a parameter": testSPARQLParameter, "positions": testPositions,
		"notices": testNotices, "writes": testWrites, "EXPLAIN": testExplain, "activity": testActivity,
		"start-up": testStartup, "no trip to the engine": testNoEngineTrip, "hints": testHints,
		"malformed message": testMalformedMessage, "notifications": testNotification, "too many rows": testTooManyRows,
	} {
		t.Run(name, func(t *testing.T) { test(t, f) })
	}
}

func testSPARQL(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	c.expect(`SELECT * FROM ris_query('SELECT ?n { ?p a :Person ; :name ?n } ORDER BY ?n')`, "Ann;Bob;Zoë")
	c.expect(`SELECT s + 1, pg_typeof(s) FROM ris_query($$SELECT ?s { <http://example.org/person/1> :score ?s }$$)`, "2.5|numeric")
	c.expect(`SELECT min(p) FROM ris_query('SELECT ?p { ?p a :Team }', terms => true)`, "<http://example.org/team/1>")
	c.expect(`SELECT count(*) > 0 FROM ris_explain('SELECT ?p { ?p a :Person }')`, "t")
	c.expect(`SELECT count(*) FROM names JOIN person USING (name)`, "3")
}

func testSPARQLParameter(t *testing.T, f *fixture) {
	conn := f.Connect(t)
	const text = `SELECT max(a), max(n) FROM ris_query($1, terms => $2) AS t(a text, n text) WHERE a <> $3`
	for _, c := range []struct {
		sparql string
		terms  bool
		want   string
	}{
		{"SELECT ?n ?s { ?p :name ?n ; :score ?s }", false, "Ann 1.5"},
		{"SELECT ?t ?p { ?p :title ?t }", true, `"red" <http://example.org/team/2>`},
	} {
		var a, n string
		if err := conn.QueryRow(t.Context(), text, c.sparql, c.terms, "Zoë").Scan(&a, &n); err != nil || a+" "+n != c.want {
			t.Errorf("%s: got %s %s, %v", c.sparql, a, n, err)
		}
	}
	for sparql, code := range map[any]string{"SELECT ?n { ?p :name ?n }": "42804", "SELECT": "42601", nil: "22004"} {
		_, err := conn.Exec(t.Context(), text, sparql, false, "")
		wantCode(t, err, code)
	}
	_, err := conn.Exec(t.Context(), "SELECT * FROM ris_query($1)", "ASK {}")
	if e := wantCode(t, err, "42601"); !strings.Contains(e.Hint, "AS t(") {
		t.Errorf("the hint is %q", e.Hint)
	}
	c := dial(t, f.URL)
	c.expect(`PREPARE p AS SELECT n, pg_typeof(n) FROM ris_query($1) AS t(n int); EXECUTE p('SELECT (COUNT(*) AS ?n) { ?p :name [] }')`, "3|integer")
	c.refused(`SELECT * FROM ris_query($1) AS t(n int)`, "42P02")
}

func testPositions(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	for _, text := range []string{
		`SELECT 'é'; SELECT * FROM ris_query($$SELECT ?é { ?é ⌖no:name ?n }$$)`,
		`SELECT * FROM ris_query('SELECT ?p { ?p :name ''é'' ; ⌖no:name ?n }')`,
		`COPY (SELECT * FROM people, ris_query(E'SELECT ?p {\n ?p ⌖no:name ?n }')) TO STDOUT`,
		`SELECT n FROM ris_query('SELECT ?n { ?p :name ?n }') WHERE ⌖nothing`,
	} {
		before, after, _ := strings.Cut(text, "⌖")
		_, err := c.try(before + after)
		if e, _ := err.(*pgconn.PgError); e == nil || int(e.Position) != len([]rune(before))+1 { //nolint:errorlint // it is not wrapped
			t.Errorf("%s: got %#v", text, err)
		}
	}
}

func testNotices(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	const text = `SELECT * FROM ris_query('SELECT ?p { ?p a :Persn }')`
	c.expect(text, "")
	c.expect(text, "")
	c.expect("SET client_min_messages = warning;"+text, "")
	if len(c.notices) != 2 || !strings.Contains(c.notices[1].Message+c.notices[1].Hint, "Person") {
		t.Errorf("got the notices %+v", c.notices)
	}
}

func testWrites(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	for _, text := range []string{
		"INSERT INTO teams VALUES (3, 'green')", "UPDATE class.person SET name = ''", "DELETE FROM names", "TRUNCATE people",
		"DROP TABLE people", "COPY people FROM STDIN", "WITH d AS (DELETE FROM people RETURNING *) TABLE d",
		"PREPARE p AS DELETE FROM people", "EXPLAIN ANALYZE DELETE FROM people",
	} {
		c.run("BEGIN")
		if e := c.refused(text, "25006"); !strings.Contains(e.Message, "read-only") || c.TxStatus() != 'E' {
			t.Errorf("%s: got %q in the state %c", text, e.Message, c.TxStatus())
		}
		c.run("ROLLBACK")
	}
	// What the session does not see is an error, and never an empty result.
	c.refused("DO $$ BEGIN PERFORM FROM people; END $$", "0A000")
	c.run("PREPARE p AS TABLE people")
	c.refused("DO $$ BEGIN EXECUTE 'EXECUTE p'; END $$", "26000")
}

func testExplain(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	c.run("PREPARE p AS SELECT name FROM people WHERE id = $1")
	for _, text := range []string{"EXPLAIN TABLE people", "EXPLAIN ANALYZE SELECT count(*) FROM people", "EXPLAIN EXECUTE p(1)"} {
		plan := c.run(text)
		if !regexp.MustCompile(`^[^;]*\(cost=[\d.]+\.\.[\d.]+ rows=\d+ width=\d+\)`).MatchString(plan) || !strings.Contains(plan, "stored.person") {
			t.Errorf("%s: got %s", text, plan)
		}
	}
	if plan := c.run("EXPLAIN (FORMAT JSON) TABLE people"); !json.Valid([]byte(plan)) || !strings.Contains(plan, "stored.person") {
		t.Errorf("got %s", plan)
	}
	c.refused("EXPLAIN (FORMAT XML) TABLE people", "0A000")
	c.refused("EXPLAIN (NOTHING) TABLE people", "42601")
	// Neither reads the source, which would take ten minutes.
	c.run("EXPLAIN TABLE mapping.slow")
	if plan := c.run("EXPLAIN SELECT * FROM mapping.slow, pg_am"); !strings.Contains(plan, "pg_am") {
		t.Errorf("got %s", plan)
	}
}

func testActivity(t *testing.T, f *fixture) {
	ann, again, bob := dial(t, f.URL, "user=ann", "application_name=report"), dial(t, f.URL, "user=ann"), dial(t, f.URL, "user=bob")
	ann.expect("SELECT pg_backend_pid()", fmt.Sprint(ann.PID()))
	text := fmt.Sprintf("SELECT * FROM ris.activity WHERE pid = %d", ann.PID())
	for _, query := range []string{"BEGIN; TABLE teams", "TABLE people"} {
		ann.run(query)
		if row := again.run(text); !strings.Contains(row, query) || !strings.Contains(row, "report") || !strings.Contains(row, "idle in transaction") {
			t.Errorf("the same user sees %q", row)
		}
	}
	if row := bob.run(text); strings.Contains(row, "people") || !strings.Contains(row, "ann") {
		t.Errorf("another user sees %q", row)
	}
}

func testStartup(t *testing.T, f *fixture) {
	c := dial(t, f.URL+"&max_protocol_version=3.2", "search_path=mapping", "extra_float_digits=2", "options=-c IntervalStyle=iso_8601", "TimeZone=Asia/Tokyo")
	c.expect("SHOW search_path", "mapping")
	c.expect("SHOW extra_float_digits", "2")
	c.expect("SELECT seen, seen - seen FROM people WHERE id = 1", "2024-01-01 19:00:00+09|PT0S")
	if zone := c.ParameterStatus("TimeZone"); zone != "Asia/Tokyo" {
		t.Errorf("the time zone is reported as %q", zone)
	}
	_, err := pgconn.Connect(t.Context(), f.URL+"&TimeZone=Nowhere")
	wantCode(t, err, "22023")
}

func testNoEngineTrip(t *testing.T, f *fixture) {
	conn, observer := f.Connect(t), dial(t, f.URL)
	lookUp := func(id int, want string) {
		var name, title string
		if err := conn.QueryRow(t.Context(), "SELECT name FROM people WHERE id = $1", id).Scan(&name); err != nil || name != want {
			t.Fatalf("got %q, %v", name, err)
		}
		for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeSimpleProtocol, pgx.QueryExecModeExec} {
			if err := conn.QueryRow(t.Context(), "SELECT min(title) FROM teams", mode).Scan(&title); err != nil || title != "blue" {
				t.Fatalf("got %q, %v", title, err)
			}
		}
	}
	lastChange := fmt.Sprintf("SELECT state_change FROM pg_stat_activity WHERE pid = %d", conn.PgConn().PID())
	lookUp(1, "Ann")
	before := observer.run(lastChange)
	lookUp(3, "Bob")
	if after := observer.run(lastChange); before == "" || after != before {
		t.Errorf("the engine connection last worked at %q, and now at %q", before, after)
	}
}

// testHints reads what the source last ran for statements that the engine finishes.
func testHints(t *testing.T, f *fixture) {
	conn, source := f.Connect(t), dial(t, f.source)
	sent := func(text string, args ...any) string {
		if _, err := conn.Exec(t.Context(), text, args...); err != nil {
			t.Fatal(err)
		}
		return source.run("SELECT query FROM pg_stat_activity WHERE query ~ 'stored.line' AND pid <> pg_backend_pid() ORDER BY query_start DESC LIMIT 1")
	}
	for id := range 10 {
		if query := sent("SELECT id, pg_typeof(id) FROM lines WHERE id = $1", id); !strings.Contains(query, "WHERE") || strings.Contains(query, ".filler") {
			t.Errorf("run %d sent %s", id, query)
		}
	}
	if query := sent("SELECT id, pg_typeof(id) FROM (SELECT id FROM lines LIMIT 7) l"); !strings.Contains(query, "LIMIT") {
		t.Errorf("sent %s", query)
	}
}

func testMalformedMessage(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	c.run("BEGIN")
	c.Frontend().Send(&pgproto3.Describe{ObjectType: 'X'})
	wantCode(t, c.ExecParams(t.Context(), "TABLE teams", nil, nil, nil, nil).Read().Err, "08P01")
	c.refused("TABLE teams", "25P02")
	c.run("ROLLBACK")
	c.refused("SELECT 1"+strings.Repeat("+1", 30000), "54001")
	c.expect("SELECT count(*) FROM teams", "2")
}

func testTooManyRows(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	c.refused("CREATE TEMP TABLE big AS SELECT repeat(filler, 20) FROM lines", "54000")
	c.expect("CREATE TEMP TABLE small AS SELECT sum(length(repeat(filler, 20))) FROM lines WHERE id < 3; TABLE small", "20000")
}

func testNotification(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	c.run("LISTEN news")
	dial(t, f.URL, "user=stranger").run("NOTIFY news, 'foreign'")
	dial(t, f.URL).run("NOTIFY news, 'own'")
	if err := c.WaitForNotification(t.Context()); err != nil || !slices.Equal(c.payloads, []string{"own"}) {
		t.Errorf("got %q, %v", c.payloads, err)
	}
}

func TestReload(t *testing.T) {
	f := start(t)
	c := dial(t, f.URL)
	c.run(`PREPARE star AS SELECT * FROM names; PREPARE one AS SELECT min(name) FROM names;
		DECLARE c CURSOR WITH HOLD FOR SELECT * FROM names ORDER BY 1`)
	c.expect("SELECT * FROM names ORDER BY 1", "Ann;Bob;Zoë")
	c.refused("TABLE titles", "42P01")

	changed := strings.Replace(f.config, "?name { ?who :name ?name }", "?name ?on { ?who :name ?name ; :active ?on }\n  titles: SELECT ?t { [] :title ?t }", 1)
	if err := f.Reload(t, map[string]string{"risgw.yaml": changed}); err != nil {
		t.Fatal(err)
	}
	if e := wantCode(t, c.ExecPrepared(t.Context(), "star", nil, nil, nil).Read().Err, "0A000"); e.Routine != "RevalidateCachedQuery" {
		t.Errorf("the routine is %q", e.Routine)
	}
	c.expect("EXECUTE one", "Ann")
	c.expect("SELECT * FROM names ORDER BY 1", "Ann|t;Zoë|f")
	c.expect("SELECT count(*) FROM titles", "2")
	c.expect("FETCH ALL FROM c", "Ann;Bob;Zoë")
}
