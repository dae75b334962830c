package sparql_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// checkError checks what every error promises.
func checkError(t *testing.T, text string, err error) *sqlerr.Error {
	t.Helper()
	e, ok := errors.AsType[*sqlerr.Error](err)
	if !ok {
		t.Fatalf("%.200q: got %v, want a *sqlerr.Error", text, err)
	}
	if e.Position < 1 || e.Position > utf8.RuneCountInString(text)+1 || e.Hint == "" ||
		!utf8.ValidString(e.Message+e.Hint) || strings.ContainsRune(e.Message+e.Hint, 0) {
		t.Errorf("%.200q: %#v lacks a position or a hint, or is not text", text, e)
	}
	return e
}

// In each text, § stands before the character that the error points at.
var faults = []struct{ text, code, says string }{
	{`§`, sqlerr.SyntaxError, "end of input"},
	{`§SELCT * {}`, sqlerr.SyntaxError, "Did you mean SELECT?"},
	{`§@prefix : <x:> . ASK {}`, sqlerr.SyntaxError, "as PREFIX"},
	{`SELECT * { ?s ?p ?o§`, sqlerr.SyntaxError, "end of input"},
	{`SELECT * { ?s ?p "é😀" §?s ?p ?o }`, sqlerr.SyntaxError, `"." between`},
	{`SELECT * { ?s ?p "\u00E9" §?s }`, sqlerr.SyntaxError, `near "?s"`},
	{"ASK {\r\n # é\r\n ?s ?p §}", sqlerr.SyntaxError, `near "}"`},
	{`ASK { ?s ?p §"open }`, sqlerr.SyntaxError, "string"},
	{`ASK { ?s ?p §<a b> }`, sqlerr.SyntaxError, "no space"},
	{`ASK { :a§/a ?p ?o }`, sqlerr.SyntaxError, `write / as \/`},
	{`ASK { FILTER(?a §AND ?b) }`, sqlerr.SyntaxError, "&&"},
	{`ASK { _:a :p 1 OPTIONAL { §_:a :q 2 } }`, sqlerr.SyntaxError, "two basic graph patterns"},
	{`ASK { VALUES (?a ?b) { §(1) } }`, sqlerr.SyntaxError, "length 1, not 2"},
	{`SELECT §COUNT(*) {}`, sqlerr.SyntaxError, "AS ?variable"},
	{`SELECT * {} LIMIT §-1`, sqlerr.SyntaxError, "without a sign"},
	{`SELECT * {} LIMIT 1 §ORDER BY ?x`, sqlerr.SyntaxError, "in that order"},
	{`ASK { ?s §rdsf:label ?o }`, sqlerr.UndefinedObject, `"rdsf:" is not declared`},
	{`ASK { FILTER §CONTAIN(?a, ?b) }`, sqlerr.UndefinedFunction, "Did you mean CONTAINS?"},
	{`ASK { FILTER §STRLEN(?a, ?b) }`, sqlerr.UndefinedFunction, "1 argument, not 2"},
	{`ASK { FILTER §<STR>() }`, sqlerr.UndefinedFunction, "absolute"},
	{`ASK { ?s :p ?o BIND(1 AS §?o) }`, sqlerr.DuplicateAlias, "already in scope"},
	{`SELECT (1 AS ?a) (2 AS §?a) {}`, sqlerr.DuplicateAlias, "already in scope"},
	{`SELECT §?o (COUNT(*) AS ?n) { ?s :p ?o }`, sqlerr.GroupingError, "SAMPLE(?o)"},
	{`SELECT §* { ?s :p ?o } GROUP BY ?s`, sqlerr.GroupingError, "SELECT *"},
	{`SELECT (SUM(§MAX(?o)) AS ?n) {}`, sqlerr.GroupingError, "not allowed here"},
	{`ASK { FILTER(§COUNT(*) > 1) }`, sqlerr.GroupingError, "not allowed here"},
	{"ASK { ?s ?p 'é§\xff' }", sqlerr.CharacterNotInRepertoire, "UTF-8"},
	{`ASK { ?s ?p '§\u0000' }`, sqlerr.CharacterNotInRepertoire, "U+0000"},
	{`PREFIX a: <a:> §INSERT DATA { a:s a:p a:o }`, sqlerr.ReadOnlySQLTransaction, "read-only"},
	{`§delete where { ?s ?p ?o }`, sqlerr.ReadOnlySQLTransaction, "read-only"},
	{`§WITH :g DELETE { ?s ?p ?o } WHERE {}`, sqlerr.ReadOnlySQLTransaction, "read-only"},
	{`§LOAD :g`, sqlerr.ReadOnlySQLTransaction, "read-only"},
	{`§DROP ALL`, sqlerr.ReadOnlySQLTransaction, "read-only"},
}

func TestErrors(t *testing.T) {
	for _, f := range faults {
		before, after, _ := strings.Cut(f.text, "§")
		_, err := sparql.Parse(before+after, options)
		e, position := checkError(t, before+after, err), utf8.RuneCountInString(before)+1
		if e.Code != f.code || e.Position != position || !strings.Contains(e.Message+" "+e.Hint, f.says) {
			t.Errorf("%s\n got %s at %d: %s. %s\nwant %s at %d: %s", f.text, e.Code, e.Position, e.Message, e.Hint, f.code, position, f.says)
		}
	}
}

func TestLocate(t *testing.T) {
	const text = "aé\nb\r\nc\rd"
	for position, want := range map[int]string{
		0: "m", 1: "line 1, column 1: m", 3: "line 1, column 3: m", 4: "line 2, column 1: m",
		7: "line 3, column 1: m", 9: "line 4, column 1: m", 10: "line 4, column 2: m",
	} {
		if got := sparql.Locate(text, &sqlerr.Error{Message: "m", Position: position}); got != want {
			t.Errorf("position %d: %q, want %q", position, got, want)
		}
	}
}

// numbered repeats a text with each # replaced by a count.
func numbered(text string, n int) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(i)))
	}
	return b.String()
}

func TestLimits(t *testing.T) {
	for _, c := range []struct{ before, open, middle, close, after string }{
		{"ASK", "{", "", "}", ""},
		{"ASK {", "OPTIONAL {", "", "}", "}"},
		{"ASK {", "SELECT * {", "", "}", "}"},
		{"ASK {", "FILTER EXISTS {", "", "}", "}"},
		{"ASK { FILTER", "(", "1", ")", "}"},
		{"ASK { FILTER ", "STR(", "1", ")", "}"},
		{"ASK { ?s ", "(", ":p", ")*", " ?o }"},
		{"ASK { ?s :p ", "[ :p ", "1", "]", "}"},
		{"ASK { ?s :p ", "(", "1", ")", "}"},
		{"ASK { FILTER(1", " + 1", "", "", ") }"},
		{"ASK { FILTER(1", " -1", "", "", ") }"},
		{"ASK { FILTER(1", " * 1", "", "", ") }"},
		{"ASK { ?s :p", "/:p", "", "", " ?o }"},
		{"ASK { ?s :p", "|:p", "", "", " ?o }"},
		{"ASK { ?s :p (", " 1", "", "", ") }"},
		{"ASK {", "?s :p #. ", "", "", "}"},
		{"ASK {", "?s :p* #. ", "", "", "}"},
		{"ASK {", "OPTIONAL {} ", "", "", "}"},
		{"ASK {", "BIND(1 AS ?v#) ", "", "", "}"},
		{"SELECT", " (1 AS ?v#)", "", "", "{}"},
		{"ASK {} ORDER BY", " ?v#", "", "", ""},
		{"ASK {} GROUP BY", " STR(?v#)", "", "", ""},
		{"ASK", " FROM :g#", "", "", " {}"},
	} {
		text := func(n int) string { return c.before + numbered(c.open, n) + c.middle + numbered(c.close, n) + c.after }
		parse(t, text(100))
		checkTooComplex(t, text(30_000))
	}
	// No chain and no nesting is too long here, but the tree is too high.
	checkTooComplex(t, "ASK { FILTER"+numbered("(", 10)+"1"+numbered(numbered(" + 1", 900)+")", 10)+"}")
	checkTooComplex(t, "ASK {}"+strings.Repeat(" ", sparql.MaxBytes))
}

func checkTooComplex(t *testing.T, text string) {
	t.Helper()
	_, err := sparql.Parse(text, options)
	if e := checkError(t, text, err); e.Code != sqlerr.StatementTooComplex {
		t.Errorf("%.60s: got %s: %v", text, e.Code, e)
	}
}

func TestFlatListsHaveNoLimit(t *testing.T) {
	const n = 30_000
	parse(t, "ASK { VALUES ?x {"+numbered(" #", n)+"} }")
	parse(t, "ASK { FILTER(?x IN (0"+numbered(", #", n)+")) }")
	parse(t, "ASK { FILTER(false"+numbered(" || ?x = #", n)+") }")
	parse(t, "ASK { {}"+numbered(" UNION { ?s :p # }", n)+"}")
}

func FuzzParse(f *testing.F) {
	for _, s := range patternShapes {
		f.Add("SELECT * {" + s.text + "}")
	}
	for _, s := range expressionShapes {
		f.Add("ASK { FILTER(" + s.text + ") }")
	}
	for _, s := range queryShapes {
		f.Add(s.text)
	}
	for _, fault := range faults {
		f.Add(strings.ReplaceAll(fault.text, "§", ""))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := sparql.Parse(text, options); err != nil {
			_ = checkError(t, text, err)
		} else if got := format(q.Select); !strings.HasPrefix(got, "(select") {
			t.Errorf("%q became %s", text, got)
		}
	})
}
