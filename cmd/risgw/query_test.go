package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestQueryAndExplain(t *testing.T) {
	const names = "SELECT ?name { ?p a :Person ; :name ?name } ORDER BY ?name"
	source := pgtest.Database(t, "CREATE TABLE pilot (id int PRIMARY KEY, name text); INSERT INTO pilot VALUES (1, 'Ada'), (2, 'Bo')")
	dir := t.TempDir()
	for name, text := range map[string]string{
		"risgw.yaml": `
prefixes: {"": "http://example.org/"}
ontology: [ontology.ttl]
sources: {db: '` + source + `'}
mappings:
  - {name: pilots, source: db, sql: "SELECT id, name FROM pilot", head: ":pilot/{id} a :Pilot ; :name {name} ."}`,
		"ontology.ttl": "<http://example.org/Pilot> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://example.org/Person> .",
		"names.rq":     "\uFEFF" + names,
		"broken.rq":    "SELECT *\r\n{ ?s ?p }",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)

	for _, c := range []struct {
		args           []string
		status         int
		stdout, stderr string // a part of each, or "" if it must be empty
	}{
		{[]string{"query", names}, 0, "name\n-----\n\"Ada\"\n\"Bo\"\n(2 rows)\n", ""},
		{[]string{"query", "--file", "names.rq", "--format", "csv"}, 0, "name\r\nAda\r\nBo\r\n", ""},
		{[]string{"query", "--file", "-", "--format", "tsv", "--strategy", "rew-c"}, 0, "?name\n\"Ada\"\n\"Bo\"\n", ""},
		{[]string{"query", "ASK { ?p a :Person }"}, 0, "true\n", ""},
		{[]string{"query", "--format", "turtle", "CONSTRUCT WHERE { ?p :name 'Bo' }"}, 0, `<http://example.org/pilot/2> :name "Bo" .`, ""},
		{[]string{"query", "SELECT * { ?p a :Persn }"}, 0, "(0 rows)", ":Person"},
		{[]string{"explain", names}, 0, "\n  SELECT", ""},

		{[]string{"query", "--file", "broken.rq"}, 1, "", "broken.rq, line 2, column 9: "},
		{[]string{"explain", "ASK {"}, 1, "", "line 1, column 6: "},
		{[]string{"query", "--file", "absent.rq"}, 1, "", "absent.rq"},
		{[]string{"query", "--config", "absent.yaml", names}, 1, "", "absent.yaml"},
		{[]string{"query", "--format", "turtle", names}, 1, "", "CONSTRUCT"},
		{[]string{"query", "--strategy", "guess", names}, 1, "", "guess"},
		{[]string{"query", "DROP ALL"}, 1, "", "read-only"},
		{[]string{"query", "--format", "yaml", names}, 2, "", "ntriples"},
		{[]string{"query"}, 2, "", "one query"},
		{[]string{"query", "ASK", "{}"}, 2, "", "in quotes"},
		{[]string{"explain", "--file", "names.rq", names}, 2, "", "one query"},
	} {
		var stdout, stderr strings.Builder
		status := run(t.Context(), c.args, strings.NewReader(names), &stdout, &stderr)
		fits := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if status != c.status || !fits(stdout.String(), c.stdout) || !fits(stderr.String(), c.stderr) {
			t.Errorf("%q\n got %d, %q, %q\nwant %d, %q, %q", c.args, status, &stdout, &stderr, c.status, c.stdout, c.stderr)
		}
	}
}
