package main

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestCommandsShowWhatAUserWouldGet(t *testing.T) {
	source := pgtest.Database(t, `CREATE TABLE pilot (id int PRIMARY KEY, name text, base text, pay int);
		INSERT INTO pilot VALUES (1, 'Ada', 'Hoth', 4711), (2, 'Bo', 'Endor', 4712)`)
	t.Chdir(t.TempDir())
	writeTexts(t, map[string]string{
		"facts.nt": `<e:pilot/3> <e:name> "Bodhi" .`,
		"risgw.yaml": `
prefixes: {"": "e:"}
sources: {db: '` + source + `'}
facts: facts.nt
mappings: [{name: pilots, source: db, sql: SELECT * FROM pilot, head: ":pilot/{id} :name {name} ; :pay {pay} ."}]
roles: {local: {pilots: {rows: "base = ANY (ris_attribute('base'))", columns: {pay: null}}}}
users:
  ann: {password: x, role: local, attributes: {base: Hoth}}
  kiosk: {password: x, tables: []}`,
	})
	const all = "SELECT ?o { ?s ?p ?o }"
	for _, c := range []struct {
		args         []string
		status       int
		shows, hides string
	}{
		{[]string{"query", all}, 0, "Bodhi", "none"},
		{[]string{"query", "--user", "ann", all}, 0, "(1 row)", "Bo"},
		{[]string{"explain", "--user", "ann", all}, 0, "base = $1", "Bo"},
		{[]string{"materialize", "--user", "ann"}, 0, "Ada", "Bo"},
		{[]string{"materialize", "--user", "ann", "--saturate"}, 0, "Ada", "471"},
		{[]string{"query", "--user", "ann", "--strategy", "mat", all}, 1, "permission denied", "Ada"},
		{[]string{"materialize", "--user", "kiosk"}, 1, "permission denied", "Ada"},
		{[]string{"query", "--user", "eve", all}, 1, `no user "eve"`, "Ada"},
		{[]string{"query", "--user", "", all}, 1, `no user ""`, "Ada"},
	} {
		if status, output := runTool(t, c.args...); status != c.status || !strings.Contains(output, c.shows) || strings.Contains(output, c.hides) {
			t.Errorf("%q: got %d\n%s", c.args, status, output)
		}
	}
}
