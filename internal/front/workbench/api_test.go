package workbench_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const apiConfig = `
prefixes: {"": "http://example.org/"}
sources: {db: %q}
facts: [facts.ttl]
mappings: [{name: people, source: db, sql: "SELECT id, name FROM person", head: ":person/{id} :name {name} ."}]
views: {shouted: {sql: "SELECT upper(name) AS name FROM mapping.people"}}
limits: {query_size: 4kB}
users:
  ada: {password: secret}
  kiosk: {password: secret, tables: [mapping.people]}
`

func queryJSON(language, text string) string {
	body, _ := json.Marshal(map[string]string{"language": language, "text": text})
	return string(body)
}

func TestAPI(t *testing.T) {
	source := pgtest.Database(t, `CREATE TABLE person (id integer PRIMARY KEY, name text, pay integer); INSERT INTO person VALUES (1, 'Ann', 9)`)
	facts := ""
	for i := range 50 {
		facts += fmt.Sprintf("<http://example.org/person/%d> <http://example.org/rank> %d .\n", i, i)
	}
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(apiConfig, source), "facts.ttl": facts})
	send := func(t *testing.T, user, path, body string, header ...string) (http.Header, string) {
		t.Helper()
		method := http.MethodPost
		if body == "" {
			method = http.MethodGet
		}
		request, _ := http.NewRequestWithContext(t.Context(), method, s.HTTP+path, strings.NewReader(body))
		request.SetBasicAuth(user, "secret")
		request.Header.Set("Content-Type", "application/json")
		if header != nil {
			request.Header.Set(header[0], header[1])
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		if err != nil {
			t.Fatal(err)
		}
		return response.Header, fmt.Sprint(response.StatusCode, " ", string(text))
	}

	names := queryJSON("sparql", "SELECT ?name { [] :name ?name }")
	for _, c := range []struct {
		name, path, body string
		header           []string
		want             string
	}{
		{"an answer", "/api/run", names, nil, `^200 {"columns":\[{"name":"name","type":"text"}\]}\n{"rows":\[\["Ann"\]\]}\n{"done":`},
		{"SPARQL that holds its own quotes", "/api/run", queryJSON("sparql", `SELECT ("$q$); $qqqqqq$" AS ?x) {} #$q`), nil, `"rows":\[\["\$q\$\); \$qqqqqq\$"\]\]`},
		{"a strategy that is SQL", "/api/run", `{"language":"sparql","text":"ASK {}","strategy":"'); SELECT 1 --"}`, nil, `there is no strategy`},
		{"a source's table", "/api/run", queryJSON("sql", "SELECT pay FROM person"), nil, `^200 {"error":{"code":"42P01".*"position":17}`},
		{"a write", "/api/run", queryJSON("sql", "DELETE FROM mapping.people"), nil, `^200 {"error":{"code":"(25006|42501)"`},
		{"a function for superusers", "/api/run", queryJSON("sql", "SELECT pg_read_file('PG_VERSION') FROM mapping.people"), nil, `{"error":{"code":"42501"`},
		{"several statements", "/api/run", queryJSON("sql", "SET TimeZone = 'Asia/Tokyo'; SELECT to_timestamp(0)"), nil, `1970-01-01 09:00:00\+09`},
		{"no columns", "/api/run", queryJSON("sql", "SELECT"), nil, `^200 {"columns":\[\]}\n{"rows":\[\[\]\]}`},
		{"COPY", "/api/run", queryJSON("sql", "COPY mapping.people TO STDOUT"), nil, `^422 .*does not run COPY`},
		{"a zero byte", "/api/run", queryJSON("sql", "SELECT 1\x00 + 1"), nil, `^422 .*"position":9`},
		{"a long query", "/api/steps", queryJSON("sparql", "ASK {}"+strings.Repeat(" ", 5000)), nil, `^422 .*query_size`},
		{"a large union", "/api/steps", queryJSON("sparql", "SELECT * { ?p :rank ?rank ; :name ?name }"), nil, `"size":50,"partial":true`},
		{"a plan of two statements", "/api/plan", queryJSON("sql", "SELECT 1; SELECT 2"), nil, `^422 .*single SELECT`},
		{"a check runs nothing", "/api/check", queryJSON("sql", "SELECT 1 / (id - 1) FROM mapping.people"), nil, `^200 \[\]`},
		{"the steps of a view in SQL", "/api/steps", queryJSON("sql", "TABLE shouted"), nil, `^200 \[{"table":"mapping.people"`},
		{"the steps of a lineage", "/api/steps", queryJSON("sql", "SELECT * FROM ris_lineage(':person/1')"), nil, `^200 \[\]`},
		{"a cell outside its row", "/api/lineage", `{"query":{"language":"sql"},"column":3}`, nil, `^400 `},
		{"a page past the end", "/api/mappings?offset=9", "", nil, `^200 {"total":1,"shown":\[\]}`},
		{"another language", "/api/run", queryJSON("cypher", "x"), nil, `^400 `},
		{"broken JSON", "/api/run", "{", nil, `^400 `},
		{"a form", "/api/run", names, []string{"Content-Type", "text/plain"}, `^400 `},
		{"another site", "/api/run", names, []string{"Sec-Fetch-Site", "cross-site"}, `^403 `},
		{"reading files outside the demo", "/api/files", "", nil, `^404 `},
		{"an edit outside the demo", "/api/files", `[{"name":"risgw.yaml","text":""}]`, nil, `^404 `},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, got := send(t, "ada", c.path, c.body, c.header...); !regexp.MustCompile(c.want).MatchString(got) {
				t.Errorf("%s does not match\n%s", c.want, got)
			}
		})
	}

	t.Run("users", func(t *testing.T) {
		routes := map[string]string{"/": "", "/api/catalog": "", "/api/mappings": "", "/api/run": names, "/api/check": names, "/api/steps": names, "/api/plan": names, "/api/why": names, "/api/status": ""}
		for path, body := range routes {
			for user, status := range map[string]string{"ada": "200", "kiosk": "403", "nobody": "401"} {
				if _, got := send(t, user, path, body); !strings.HasPrefix(got, status) || strings.Contains(got, "postgres://") {
					t.Errorf("%s asks for %s and gets %.200s, want %s and no source's address", user, path, got, status)
				}
			}
		}
	})
	t.Run("policy", func(t *testing.T) {
		header, text := send(t, "ada", "/", "")
		again, _ := send(t, "ada", "/", "")
		policy := header.Get("Content-Security-Policy")
		nonce := regexp.MustCompile(`^default-src 'none'; script-src 'self';.* 'nonce-(\w+)'$`).FindStringSubmatch(policy)
		if nonce == nil || !strings.Contains(text, nonce[1]) || strings.Contains(policy, "unsafe") || policy == again.Get("Content-Security-Policy") {
			t.Errorf("the policy is %s", policy)
		}
	})
	t.Run("cached files", func(t *testing.T) {
		header, _ := send(t, "ada", "/workbench.js", "")
		if _, got := send(t, "ada", "/workbench.js", "", "If-None-Match", header.Get("ETag")); got != "304 " {
			t.Errorf("got %.100s", got)
		}
	})
}
