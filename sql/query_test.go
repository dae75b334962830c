package sql

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// testColumns are those of every relation in these tests.
var testColumns = []schema.Column{{Name: "k", Type: schema.Int}, {Name: "n", Type: schema.Int}, {Name: "s", Type: schema.Text}}

var testScope = Scope{
	SearchPath: SplitSearchPath(`"$user", PUBLIC, class,"mapping"`),
	IsVirtual: func(schemaName, name string) bool {
		return slices.Contains([]string{"class.a", "class.b", "mapping.a", "class.pg_class", "class.scratch"}, schemaName+"."+name)
	},
	IsTemporary: func(name string) bool { return name == "scratch" },
}

func resolve(t testing.TB, text string) *Query {
	t.Helper()
	q, err := parseOne(t, text).Resolve(testScope)
	if err != nil || q == nil {
		t.Fatalf("%s: no virtual relation, %v", text, err)
	}
	return q
}

func analyze(q *Query) *Analysis {
	return q.Analyze(slices.Repeat([][]schema.Column{testColumns}, len(q.Relations)))
}

func TestResolveFindsRelations(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT * FROM a, mapping.a x, other.a":                          "class.a mapping.a",
		"SELECT (SELECT 1 FROM b) FROM A WHERE EXISTS (TABLE a)":         "class.b class.a class.a",
		"WITH a AS (TABLE a), c AS (TABLE a) TABLE a":                    "class.a",
		"WITH c AS (TABLE a), a AS (SELECT 1) TABLE class.a":             "class.a class.a",
		"WITH RECURSIVE c AS (TABLE a), a AS (TABLE a) TABLE c":          "",
		"SELECT * FROM (WITH a AS (SELECT 1) TABLE a) x, a":              "class.a",
		"SELECT * FROM pg_class, scratch":                                "",
		"SELECT * FROM class.pg_class, class.scratch":                    "class.pg_class class.scratch",
		"INSERT INTO scratch TABLE a":                                    "class.a",
		"EXPLAIN DECLARE c CURSOR FOR SELECT * FROM ris_explain('q'), b": ". class.b",
		"COPY b TO STDOUT":                           "class.b",
		"SELECT 'a'::regclass, other.ris_query('q')": "",
		"CREATE TEMP TABLE a (LIKE class.a)":         "",
	} {
		s := parseOne(t, text)
		q, err := s.Resolve(testScope)
		var got []string
		if q != nil {
			for _, r := range q.Relations {
				got = append(got, r.Schema+"."+r.Table)
			}
		}
		if err != nil || strings.Join(got, " ") != want || q != nil && !s.Mentions(testScope.IsVirtual) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestResolveReadsArguments(t *testing.T) {
	r := resolve(t, "SELECT * FROM public.ris_query(strategy => $2::text, sparql := 'it''s', terms => 'yes')").Relations[0]
	if r.SPARQL.Text != "it's" || r.Terms.Text != "true" || r.Strategy.Param != 2 || r.Declared() != 0 {
		t.Errorf("got %+v", r)
	}
	text := "SELECT * FROM ris_query($1) AS t(a text, n bigint)"
	if r = resolve(t, text).Relations[0]; r.SPARQL.Param != 1 || r.Declared() != 2 || r.Check(testColumns[:2]) != nil {
		t.Errorf("got %+v", r)
	}
	expectError(t, text, r.Check(testColumns), sqlerr.DatatypeMismatch, "ris_query")
}

func TestResolveRefuses(t *testing.T) {
	for _, c := range [][3]string{
		{"INSERT INTO a VALUES (1)", sqlerr.ReadOnlySQLTransaction, "a VALUES"},
		{"WITH d AS (DELETE FROM class.b) SELECT 1", sqlerr.ReadOnlySQLTransaction, "class.b"},
		{"TRUNCATE scratch, b", sqlerr.ReadOnlySQLTransaction, "b"},
		{"DROP TABLE class.a", sqlerr.ReadOnlySQLTransaction, "no position"},
		{"COPY a FROM STDIN", sqlerr.ReadOnlySQLTransaction, "a FROM"},
		{"SELECT * FROM a FOR UPDATE", sqlerr.ReadOnlySQLTransaction, "a FOR"},
		{"SELECT * FROM a TABLESAMPLE SYSTEM (1)", sqlerr.FeatureNotSupported, "a TABLE"},
		{"CREATE VIEW w AS TABLE b", sqlerr.FeatureNotSupported, "TABLE b"},
		{"SELECT ris_query('q')", sqlerr.FeatureNotSupported, "ris_query"},
		{"SELECT * FROM ris_query('a' || 'b')", sqlerr.FeatureNotSupported, "ris_query"},
		{"SELECT * FROM ris_query(NULL)", sqlerr.FeatureNotSupported, "ris_query"},
		{"SELECT * FROM ris_query($1)", sqlerr.SyntaxError, "ris_query"},
		{"SELECT * FROM ris_query()", sqlerr.UndefinedFunction, "ris_query"},
		{"SELECT * FROM ris_explain('q', terms => true)", sqlerr.UndefinedFunction, "ris_explain"},
		{"SELECT * FROM ris_query('q', sparql => 'q')", sqlerr.SyntaxError, "ris_query"},
	} {
		_, err := parseOne(t, c[0]).Resolve(testScope)
		expectError(t, c[0], err, c[1], c[2])
	}
}

func TestWholeAndReadsClock(t *testing.T) {
	for text, want := range map[string][2]bool{
		"TABLE a": {true, false}, "SELECT * FROM ris_query('q') t": {true, false},
		"SELECT DISTINCT * FROM a": {}, "SELECT * FROM a t(x)": {}, "TABLE a LIMIT 1": {}, "SELECT k FROM a": {},
		"SELECT * FROM ris_query('q') WITH ORDINALITY": {}, "SELECT now() FROM a": {false, true}, "SELECT current_date FROM a": {false, true},
	} {
		if q := resolve(t, text); [2]bool{q.Whole, q.ReadsClock} != want {
			t.Errorf("%s: whole %v, reads the clock %v", text, q.Whole, q.ReadsClock)
		}
	}
}

func TestPositionsInSPARQL(t *testing.T) {
	for _, literal := range []string{
		`'é''é HERE'`, `$q$é'é HERE$q$`, `E'\u00e9\'\303\251 HERE'`, `U&'\00e9''\+0000e9 HERE'`, `U&'!00e9''é HERE' UESCAPE '!'`,
		"'é'\n  '''é HERE'",
	} {
		text := "SELECT 'ü'; SELECT * FROM ris_query(" + literal + ")"
		statements, err := Parse(text)
		if err != nil {
			t.Errorf("%s: %v", literal, err)
			continue
		}
		q, err := statements[1].Resolve(testScope)
		if err != nil {
			t.Fatal(err)
		}
		if r := q.Relations[0]; r.SPARQL.Text != "é'é HERE" || !strings.HasPrefix(from(text, r.Position(5)), "HERE") {
			t.Errorf("%s: the fifth character of %q is at %q", literal, r.SPARQL.Text, from(text, r.Position(5)))
		}
	}
}

func TestPositionsInSplicedText(t *testing.T) {
	text := `SELECT 'é'; SELECT class.a.k, 'é\', wrong FROM class.a, ris_query('q') WHERE bad`
	statements, _ := Parse(text)
	q, _ := statements[1].Resolve(testScope)
	spliced := q.Splice([]string{"(SELECT 'üü')", "(SELECT inside)"})
	for word, want := range map[string]string{"wrong": "wrong", "bad": "bad", "inside": "ris_query"} {
		before, _, _ := strings.Cut(spliced.Text, word)
		if got := from(text, spliced.Position(len([]rune(before))+1)); !strings.HasPrefix(got, want) {
			t.Errorf("%s is at %q", word, got)
		}
	}
	if got := from(text, statements[1].Position(8)); !strings.HasPrefix(got, "class.a.k") {
		t.Errorf("the statement's eighth character is at %q", got)
	}
}

func TestSpliceWithinOtherStatements(t *testing.T) {
	for text, want := range map[string]string{
		"COPY a (k) TO STDOUT CSV":                     "COPY (SELECT k FROM (R) AS a ) TO STDOUT CSV",
		"CREATE TEMP TABLE x AS TABLE a WITH NO DATA":  "CREATE TEMP TABLE x AS SELECT * FROM (R) AS a WITH NO DATA",
		"DECLARE c CURSOR FOR SELECT 1 FROM ONLY (a)t": "DECLARE c CURSOR FOR SELECT 1 FROM (R) t",
	} {
		if got := strings.Join(strings.Fields(resolve(t, text).Splice([]string{"(R)"}).Text), " "); got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}
