package pgsql_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// deepShapes each give a text whose tree is about n deep: a start, what is repeated, a middle, and what closes each repeat.
var deepShapes = [][4]string{
	{"SELECT 1", "+1", "", ""},
	{"SELECT 1", "::int", "", ""},
	{"SELECT 1", " IS NULL", "", ""},
	{"SELECT 'a'", ` COLLATE "C"`, "", ""},
	{"SELECT x", " AT TIME ZONE y", "", ""},
	{"SELECT x", " OPERATOR(a.+) y", "", ""},
	{"SELECT x", " IN (1, 2)", "", ""},
	{"SELECT x", "+t.and+t.or", "", ""},
	{"SELECT x", "+CASE WHEN a AND b THEN 1 END", "", ""},
	{"SELECT x", " BETWEEN 1 AND 2 IS NULL", "", ""},
	{"SELECT ", "NOT ", "x", ""},
	{"SELECT ", "- ", "x", ""},
	{"SELECT ", "f(1, ", "1", ")"},
	{"SELECT ", "(a OR b AND ", "c", ")"},
	{"SELECT ", "(SELECT ", "1", ")"},
	{"SELECT ARRAY", "[", "1", "]"},
	{"SELECT ", "CASE WHEN a THEN ", "1", " END"},
	{"SELECT 1, 2", " UNION SELECT 1, 2", "", ""},
	{"SELECT 1", " UNION SELECT 1 AS case", "", ""},
	{"SELECT FROM t", " JOIN t ON a AND b", "", ""},
	{"", "WITH c AS (", "SELECT", ") SELECT"},
	{"", "SELECT FROM (", "SELECT", ") t"},
}

func deep(shape [4]string, n int) string {
	return shape[0] + strings.Repeat(shape[1], n) + shape[2] + strings.Repeat(shape[3], n)
}

// Without the guard, these would end the process. So would the deepest text that passes it, if the limit were too high.
func TestParseRefusesDeepTrees(t *testing.T) {
	for _, shape := range deepShapes {
		if _, err := pgsql.Parse(deep(shape, 30000)); err == nil || sqlerr.From(err).Code != sqlerr.StatementTooComplex {
			t.Errorf("%q: got %v", shape[1], err)
		}
		n := pgsql.MaxDepth
		for ; n > 0; n = n * 9 / 10 {
			_, err := pgsql.Parse(deep(shape, n))
			if err == nil {
				break
			}
			if sqlerr.From(err).Code != sqlerr.StatementTooComplex {
				t.Fatalf("%q %d times: %v (%v)", shape[1], n, err, sqlerr.From(err).Cause)
			}
		}
		if n < 200 {
			t.Errorf("%q can be repeated only %d times", shape[1], n)
		}
	}
}

func TestParseTakesLongLists(t *testing.T) {
	for _, shape := range [][4]string{
		{"SELECT 1 IN (0", ", -1", ")"}, {"SELECT x = 0", " OR x = 1 AND y < 2"}, {"VALUES (0)", ", (1 + 1)"},
		{"SELECT CASE", " WHEN x = 1 THEN 2", " END"}, {"", "SELECT 1 + 1;"},
	} {
		if _, err := pgsql.Parse(deep(shape, 5000)); err != nil {
			t.Errorf("%q: %v", shape[1], err)
		}
	}
}

func TestParseRefusesBadText(t *testing.T) {
	for text, code := range map[string]string{
		"SELECT 1\x00; SELECT 2": sqlerr.CharacterNotInRepertoire, "SELECT '\xff'": sqlerr.CharacterNotInRepertoire,
		`SELECT E'\xff'`: sqlerr.SyntaxError, "SELECT /* open": sqlerr.SyntaxError, "SELECT 1)": sqlerr.SyntaxError,
		strings.Repeat(" ", pgsql.MaxBytes+1): sqlerr.ProgramLimitExceeded,
	} {
		if _, err := pgsql.Parse(text); err == nil || sqlerr.From(err).Code != code {
			t.Errorf("%.30q: got %v, want %s", text, err, code)
		}
	}
}

func TestScanLeavesOutComments(t *testing.T) {
	script, err := pgsql.Scan(`SELECT /* a /* b */ */ U&'!0061' UESCAPE '!', U&"x" . from -- c`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for i := range script.Tokens {
		got = append(got, script.Slice(i, i+1))
	}
	if want := []string{"SELECT", `U&'!0061' UESCAPE '!'`, ",", `U&"x"`, ".", "from"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
