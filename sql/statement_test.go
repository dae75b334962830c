package sql

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

func parseOne(t testing.TB, text string) *Statement {
	t.Helper()
	statements, err := Parse(text)
	if err != nil || len(statements) != 1 {
		t.Fatalf("%s: %d statements, %v", text, len(statements), err)
	}
	return statements[0]
}

// from returns the text from a position on.
func from(text string, position int) string {
	if position == 0 {
		return "no position"
	}
	return string([]rune(text)[position-1:])
}

func expectError(t *testing.T, text string, err error, code, at string) {
	t.Helper()
	e, ok := errors.AsType[*sqlerr.Error](err)
	if !ok || e.Code != code || !strings.HasPrefix(from(text, e.Position), at) {
		t.Errorf("%s: got %#v, want %s at %q", text, err, code, at)
	}
}

func TestParseSplits(t *testing.T) {
	for text, want := range map[string][]string{
		"": nil, ";": nil, " -- only\n/* comments */": nil,
		"SELECT ';' /* ; */;; -- é\n (SELECT $$;$$) ; ":                   {"SELECT ';'", "(SELECT $$;$$)"},
		"RELEASE s; SAVEPOINT s; SELECT 1 -- end":                         {"RELEASE s", "SAVEPOINT s", "SELECT 1"},
		"CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END; END": {"CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END", "END"},
	} {
		statements, err := Parse(text)
		var got []string
		for _, s := range statements {
			got = append(got, s.Text)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	text := "SELECT 'é'; SELECT 1 FROM FROM t"
	_, err := Parse(text)
	expectError(t, text, err, sqlerr.SyntaxError, "FROM t")
}

func TestParseClassifies(t *testing.T) {
	for _, c := range []struct {
		text, inner string
		want        Statement
	}{
		{"VALUES ($2)", "", Statement{Kind: Select, Params: 2}},
		{"SELECT 1 INTO TEMP x", "", Statement{Kind: Write}},
		{"WITH d AS (DELETE FROM t RETURNING 1) TABLE d", "", Statement{Kind: Write}},
		{"CREATE TEMP TABLE x (a) AS (SELECT 1 AS b) WITH NO DATA", "(SELECT 1 AS b)", Statement{Kind: CreateTableAs}},
		{"CREATE TEMP TABLE x AS TABLE t WITH DATA", "TABLE t", Statement{Kind: CreateTableAs}},
		{`DECLARE "C" BINARY NO SCROLL CURSOR WITH HOLD FOR SELECT $1`, "SELECT $1",
			Statement{Kind: Declare, Name: "C", Params: 1, Cursor: CursorOptions{Binary: true, NoScroll: true, Hold: true}}},
		{"DECLARE c SCROLL CURSOR FOR TABLE t", "TABLE t", Statement{Kind: Declare, Name: "c", Cursor: CursorOptions{Scroll: true}}},
		{"FETCH ALL c", "", Statement{Kind: Fetch, Name: "c", Count: All}},
		{"FETCH PRIOR c", "", Statement{Kind: Fetch, Name: "c", Direction: Backward, Count: 1}},
		{"MOVE LAST IN c", "", Statement{Kind: Move, Name: "c", Direction: Absolute, Count: -1}},
		{"CLOSE ALL", "", Statement{Kind: Close}},
		{"COPY (SELECT (1)) TO STDOUT", "SELECT (1)", Statement{Kind: CopyTo, Copy: CopyOptions{Format: "text", Delimiter: "\t", Null: `\N`}}},
		{`COPY s.t (a, "B") TO STDOUT CSV HEADER QUOTE '''' FORCE QUOTE a`, `SELECT a, "B" FROM s.t`, Statement{Kind: CopyTo,
			Copy: CopyOptions{Format: "csv", Delimiter: ",", Quote: "'", Escape: "'", Header: true, ForceQuote: []string{"a"}}}},
		{"COPY t FROM STDIN", "", Statement{Kind: CopyFrom}},
		{"COPY t TO 'file'", "", Statement{}},
		{"PREPARE p (numeric(5, 2), text) AS SELECT $1", "SELECT $1", Statement{Kind: Prepare, Name: "p", Args: []string{"numeric(5, 2)", "text"}}},
		{"EXECUTE p (ARRAY[1, 2], ',')", "", Statement{Kind: Execute, Name: "p", Args: []string{"ARRAY[1, 2]", "','"}}},
		{"DEALLOCATE PREPARE p", "", Statement{Kind: Deallocate, Name: "p"}},
		{"EXPLAIN (SELECT 1)", "(SELECT 1)", Statement{Kind: Explain, Explain: ExplainOptions{Format: "text"}}},
		{"EXPLAIN ANALYZE VERBOSE (SELECT 1)", "(SELECT 1)", Statement{Kind: Explain, Explain: ExplainOptions{true, "text"}}},
		{"EXPLAIN ANALYZE (SELECT 1)", "(SELECT 1)", Statement{Kind: Explain, Explain: ExplainOptions{true, "text"}}},
		{"EXPLAIN (ANALYZE off, FORMAT JSON) SELECT 1", "SELECT 1", Statement{Kind: Explain, Explain: ExplainOptions{false, "json"}}},
		{"START TRANSACTION READ ONLY", "", Statement{Kind: Begin}},
		{"END AND CHAIN", "", Statement{Kind: Commit, Chain: true}},
		{"ROLLBACK TO s", "", Statement{Kind: RollbackTo, Name: "s"}},
		{"SET TIME ZONE 'UTC'", "", Statement{Kind: Set, Name: "timezone"}},
		{`SHOW "DateStyle"`, "", Statement{Kind: Show, Name: "datestyle"}},
		{"DISCARD TEMPORARY", "", Statement{Kind: Discard, Name: "temp"}},
	} {
		s := parseOne(t, c.text)
		got := Statement{
			Kind: s.Kind, Name: s.Name, Args: s.Args, Cursor: s.Cursor, Direction: s.Direction,
			Count: s.Count, Copy: s.Copy, Explain: s.Explain, Chain: s.Chain, Params: s.Params,
		}
		if !reflect.DeepEqual(got, c.want) || (s.Inner == nil) != (c.inner == "") || s.Inner != nil && s.Inner.Text != c.inner {
			t.Errorf("%s: got %+v around %+v", c.text, got, s.Inner)
		}
	}
}

func TestParseTellsWhatMayChange(t *testing.T) {
	for text, want := range map[string][2]bool{
		"SELECT upper('a')":                           {false, false},
		"SELECT set_config('TimeZone', 'UTC', false)": {true, false},
		"SELECT pg_temp.f()":                          {true, true},
		"RESET ALL":                                   {true, false},
		"CREATE TEMP TABLE x AS SELECT 1":             {false, true},
		`DROP TABLE "#probe"`:                         {true, true},
	} {
		if s := parseOne(t, text); [2]bool{s.MayChangeSettings, s.MayChangeTemp} != want {
			t.Errorf("%s: settings %v, temporary tables %v", text, s.MayChangeSettings, s.MayChangeTemp)
		}
	}
}
