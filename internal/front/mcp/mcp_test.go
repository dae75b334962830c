package mcp_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const script = `
CREATE TABLE firm (id integer PRIMARY KEY, name text);
CREATE TABLE person (id integer PRIMARY KEY, name text, firm integer REFERENCES firm, pay integer);
INSERT INTO firm VALUES (1, 'Acme');
INSERT INTO person SELECT i, 'P' || i, 1, 1000 * i FROM generate_series(1, 150) AS i;
CREATE VIEW slow AS SELECT 1 AS id FROM pg_sleep(600);
ANALYZE`

const configuration = `
prefixes: {"": "http://example.org/"}
sources: {db: %q, badges: badges.csv}
ontology: [ontology.ttl]
mappings:
  - {name: people, source: db, sql: "SELECT id, name, firm FROM person", head: ":person/{id} a :Employee ; :name {name} ; :worksFor :firm/{firm} ."}
  - {name: firms, source: db, sql: "SELECT id, name FROM firm", head: ":firm/{id} :title {name} ."}
  - {name: pay, source: db, sql: "SELECT id, pay FROM person", head: ":person/{id} :pay {pay} ."}
  - {name: slow, source: db, sql: "SELECT id FROM slow", head: ":slow/{id} :late true ."}
  - {name: badges, source: badges, head: ":badge/{badge} :holder {name} ."}
queries:
  - {name: Headcount, comment: How many work for each firm, sparql: "SELECT ?firm (COUNT(*) AS ?n) { [] :worksFor ?firm } GROUP BY ?firm"}
limits: {query_size: 200kB}
audit: audit.jsonl
roles:
  clerk: {"*": all, pay: none, people: {rows: "id <= 3"}}
users:
  clerk: {password: secret, role: clerk}
  ada: {password: secret}
  kiosk: {password: secret, tables: [class.firm]}
`

const ontology = `@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:Employee rdfs:subClassOf :Person . :FormerEmployee rdfs:subClassOf :Person .
:worksFor rdfs:domain :Person ; rdfs:range :Firm . :Firm rdfs:comment "A company that employs people" .`

type basicAuth string

func (user basicAuth) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.SetBasicAuth(string(user), "secret")
	return http.DefaultTransport.RoundTrip(r)
}

func connect(t *testing.T, transport sdk.Transport) *sdk.ClientSession {
	t.Helper()
	session, err := sdk.NewClient(&sdk.Implementation{Name: "test"}, nil).Connect(t.Context(), transport, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	return session
}

func overHTTP(t *testing.T, s *gatewaytest.Server, user string) *sdk.ClientSession {
	t.Helper()
	return connect(t, &sdk.StreamableClientTransport{Endpoint: s.HTTP + "/mcp", HTTPClient: &http.Client{Transport: basicAuth(user)}})
}

type args = map[string]any

// A call expects the text of a tool's result to match a regular expression. That of a failure starts with "error: ".
type call struct {
	tool string
	args args
	want string
}

func expect(t *testing.T, session *sdk.ClientSession, calls ...call) {
	t.Helper()
	for _, c := range calls {
		result, err := session.CallTool(t.Context(), &sdk.CallToolParams{Name: c.tool, Arguments: c.args})
		if err != nil {
			t.Fatalf("%s %.200v: %v", c.tool, c.args, err)
		}
		got := result.Content[0].(*sdk.TextContent).Text
		if result.IsError {
			got = "error: " + got
		}
		if !regexp.MustCompile("(?s)" + c.want).MatchString(got) {
			t.Errorf("%s %.200v does not match %s:\n%.1500s", c.tool, c.args, c.want, got)
		}
	}
}

func TestMCP(t *testing.T) {
	source := pgtest.Database(t, script)
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(configuration, source), "ontology.ttl": ontology, "badges.csv": "name,badge\nP1,gold\n"})
	ada := overHTTP(t, s, "ada")
	t.Run("tools", func(t *testing.T) { tools(t, ada) })
	t.Run("search", func(t *testing.T) { expect(t, ada, searches...) })
	t.Run("describe", func(t *testing.T) { expect(t, ada, descriptions...) })
	t.Run("explain", func(t *testing.T) { expect(t, ada, explanations...) })
	t.Run("query", func(t *testing.T) { expect(t, ada, queries...) })
	t.Run("limited user", func(t *testing.T) { expect(t, overHTTP(t, s, "kiosk"), limited...) })
	t.Run("role", func(t *testing.T) { role(t, s) })
	t.Run("guards", func(t *testing.T) { guards(t, s) })
	t.Run("cancel", func(t *testing.T) { cancel(t, ada, source) })
	t.Run("standard input", func(t *testing.T) { standardInput(t, s) })
	t.Run("python", func(t *testing.T) { python(t, s) })
}

func tools(t *testing.T, session *sdk.ClientSession) {
	listed, err := session.ListTools(t.Context(), nil)
	if err != nil || len(listed.Tools) != 4 {
		t.Fatalf("got %v, %v", listed, err)
	}
	for _, tool := range listed.Tools {
		if !tool.Annotations.ReadOnlyHint || tool.OutputSchema == nil {
			t.Errorf("%s is not marked as read-only, or has no output schema", tool.Name)
		}
	}
}

var searches = []call{
	{"search", args{"text": "employee "}, `^{"matches":\[{"kind":"class","name":"class.employee".*"class.former_employee","no_data":true`},
	{"search", args{"text": "http://example.org/worksFor"}, `^{"matches":\[{"kind":"property","name":"property.works_for","term":":worksFor"`},
	{"search", args{"text": "which company", "kind": "class"}, `^{"matches":\[{[^}]*"class.firm"[^}]*}\],"total":1}`},
	{"search", args{"text": "firms", "kind": "query"}, `"name":"Headcount"`},
	{"search", args{"kind": "class", "limit": 1}, `^{"matches":\[{[^}]*}\],"total":4}`},
	{"search", args{"text": "zebra"}, `^{"matches":\[\],"total":0}`},
	{"search", args{"kind": "table"}, `^error: .*hint: Use one of: class`},
}

var descriptions = []call{
	{"describe", args{"name": ":Employee"}, `"columns":\[{"name":"iri".*"property.works_for.subject = class.employee.iri".*"parents":\["class.person"\].*"sample":\[\["http://example.org/person/`},
	{"describe", args{"name": "property.works_for"}, `"property.works_for.object = class.firm.iri"`},
	{"describe", args{"name": "Person"}, `"children":\["class.employee","class.former_employee"\]`},
	{"describe", args{"name": "class.former_employee"}, `It has no rows`},
	{"describe", args{"name": "headcount"}, `"sparql":"SELECT \?firm`},
	{"describe", args{"name": "pay"}, `^error: .*Use one of: mapping.pay, property.pay`},
	{"describe", args{"name": ":Emplyee"}, `^error: .*hint: Did you mean :Employee\?`},
}

var explanations = []call{
	{"explain", args{"sql": "SELECT * FROM class.employee"}, `^{"estimated_rows":150,"steps":\[{.*public.person.*"source":"db"}\]}`},
	{"explain", args{"sql": "SELECT * FROM mapping.people JOIN mapping.badges USING (name) WHERE length(badge) = 4"}, `^{"steps":\[{"estimated_rows":\d+,.*"source":"badges"},{.*"source":"db"}\]}`},
	{"explain", args{"sql": "SELECT current_user, id FROM mapping.slow"}, `"not_pushed_down":\["the statement: it uses current_user`},
	{"explain", args{"sparql": "SELECT * { ?s :name ?n ; :title ?t }"}, `"why_empty":"\?s cannot be both`},
	{"explain", args{"sparql": "SELECT ?nme { ?s :name ?name }"}, `line 1, column 8: \?nme is returned, but the pattern never binds it\\nhint: Did you mean \?name`},
	{"explain", args{"sparql": "SELECT * { ?s :late true }"}, `"steps":`},
	{"explain", args{"sql": "SELECT\n  nme FROM mapping.people"}, `^error: line 2, column 3: column "nme" does not exist\nhint: .*name.*\nsqlstate: 42703`},
}

var queries = []call{
	{"query", args{"sql": "SELECT name, NULL AS nothing FROM mapping.people ORDER BY id LIMIT 2;"}, `"rows":\[\["P1",null\],\["P2",null\]\],"truncated":false`},
	{"query", args{"sql": "SELECT id FROM mapping.people ORDER BY id"}, `cut at the limit of 100 rows.*\["100"\]\],"truncated":true`},
	{"query", args{"sql": "SELECT id FROM mapping.people ORDER BY id", "limit": 150}, `\["150"\]\],"truncated":false`},
	{"query", args{"sparql": "SELECT ?pay { [] :pay ?pay } ORDER BY DESC(?pay)", "limit": 2}, `"rows":\[\["150000"\],\["149000"\]\],"truncated":true`},
	{"query", args{"sparql": "SELECT ?name { :person/7 :name ?name }"}, `"rows":\[\["P7"\]\]`},
	{"query", args{"sql": "SELECT repeat('x', 100000) FROM mapping.people"}, `cut after 2 rows.*"truncated":true`},
	{"query", args{"sql": "SELECT * FROM mapping.people WHERE name = 'p1'"}, `"why_empty":"The filter matched nothing`},
	{"query", args{"sparql": "SELECT * { ?s :nmae ?o }"}, `Did you mean :name`},
	{"query", args{"sparql": "SELECT * { ?s no:p ?o }"}, `^error: line 1, column 15: .*hint: `},
	{"query", args{"sql": "SELECT 1 / (id - 3) FROM mapping.people ORDER BY id"}, `^error: division by zero\nsqlstate: 22012`},
	{"query", args{"sql": "SELECT nope /*" + strings.Repeat("x", 150_000) + "*/ + 1"}, `^error: .*"nope" does not exist`},
	{"query", args{"sql": "SELECT 1" + strings.Repeat(" ", 300_000)}, `^error: .*query_size`},
	{"query", args{"sql": "SELECT 1", "limit": 10_001}, `^error: the limit must be`},
	{"query", args{"sql": "SELECT 1", "sparql": "ASK {}"}, `^error: give either`},
	{"query", args{"sql": "CREATE TEMP TABLE t (a int)"}, `^error: this server is read-only`},
	{"query", args{"sql": "SELECT 1 INTO TEMP t"}, `^error: this server is read-only`},
	{"query", args{"sql": "SELECT 1; SELECT 2"}, `^error: this server is read-only`},
	{"query", args{"sql": "SELECT ris_refresh()"}, `^error: this server is read-only`},
	{"query", args{"sparql": "INSERT DATA { :a :b :c }"}, `^error: `},
	{"query", args{"sql": "SELECT user_name, application FROM ris.activity WHERE state = 'active'"}, `\["ada","mcp"\]`},
}

var limited = []call{
	{"search", nil, `^{"matches":\[{[^}]*"class.firm"[^}]*}\],"total":1}`},
	{"describe", args{"name": "class.firm"}, `"kind":"class","name":"class.firm",.*firm/1`},
	{"describe", args{"name": "property.pay"}, `^error: there is no`},
	{"describe", args{"name": "Headcount"}, `^error: there is no`},
	{"explain", args{"sql": "SELECT * FROM class.firm"}, `^{"note":"[^"]*not shown to a user with limited rights."}`},
	{"explain", args{"sparql": "SELECT * { ?s :name ?n ; :title ?t }"}, `^error: .*permission denied`},
	{"query", args{"sql": "SELECT * FROM property.pay"}, `^error: .*permission denied`},
	{"query", args{"sparql": "SELECT * { ?s :pay ?pay }"}, `^error: .*permission denied.*hint: `},
}

func role(t *testing.T, s *gatewaytest.Server) {
	expect(t, overHTTP(t, s, "clerk"),
		call{"query", args{"sparql": "SELECT (COUNT(*) AS ?n) { [] :name [] }"}, `"rows":\[\["3"\]\]`},
		call{"query", args{"sparql": "SELECT * { [] :pay ?pay }"}, `"rows":\[\],"truncated":false}`},
		call{"describe", args{"name": "property.pay"}, `It has no rows`},
		call{"describe", args{"name": "property.name"}, `"sample":\[(\["[^"]*","P[123]"\],?){3}\]`},
		call{"explain", args{"sparql": "SELECT * { [] :name ?name }"}, `^{"note":"[^"]*not shown`},
		call{"query", args{"sql": "DELETE FROM mapping.people"}, `^error: this server is read-only`},
		call{"query", args{"sql": "SELECT name FROM mapping.people", "limit": 1}, `"truncated":true`},
	)
	line := regexp.MustCompile(`"statement":"DELETE FROM mapping.people".*\n.*"user":"clerk".*"statement":"SELECT name FROM mapping.people".*"mappings":\["people"\].*"sqlstate":"00000"`)
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		log, _ := os.ReadFile(filepath.Join(s.Dir, "audit.jsonl"))
		if line.Match(log) {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("the audit log ends with\n%s", log[max(len(log)-1000, 0):])
		}
	}
}

func guards(t *testing.T, s *gatewaytest.Server) {
	for _, c := range []struct {
		user, origin string
		want         int
	}{{"ada", "", 200}, {"nobody", "", 401}, {"ada", "https://elsewhere.example.org", 403}} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, s.HTTP+"/mcp", strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"tools/list"}`))
		request.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"}}
		if c.origin != "" {
			request.Header.Set("Origin", c.origin)
		}
		response, err := basicAuth(c.user).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if response.StatusCode != c.want {
			t.Errorf("%s from %q gets %d, want %d", c.user, c.origin, response.StatusCode, c.want)
		}
	}
}

func cancel(t *testing.T, session *sdk.ClientSession, source string) {
	awaitSleepers := func(want string) {
		t.Helper()
		const count = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
		for deadline := time.Now().Add(time.Minute); pgtest.Exec(t, source, count)[0][0] != want; time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("the source never had %s statements", want)
			}
		}
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() {
		_, _ = session.CallTool(ctx, &sdk.CallToolParams{Name: "query", Arguments: args{"sparql": "SELECT * { ?s :late true }"}})
	}()
	awaitSleepers("1")
	stop()
	awaitSleepers("0")
}

func standardInput(t *testing.T, s *gatewaytest.Server) {
	opts := server.Options{Load: func() (*config.Config, error) { return config.Load(filepath.Join(s.Dir, "risgw.yaml")) }}
	if err := server.RunMCP(t.Context(), opts, "", strings.NewReader(""), io.Discard); err == nil || !strings.Contains(err.Error(), "has users") {
		t.Errorf("without a user's name: %v", err)
	}
	in, requests := io.Pipe()
	responses, out := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		ended <- server.RunMCP(t.Context(), opts, "kiosk", in, out)
		_ = out.Close()
	}()
	session := connect(t, &sdk.IOTransport{Reader: responses, Writer: requests})
	expect(t, session, limited...)
	_ = session.Close()
	if err := <-ended; err != nil {
		t.Errorf("at the end of its input: %v", err)
	}
}

func python(t *testing.T, s *gatewaytest.Server) {
	cache, _ := os.UserCacheDir()
	interpreter := filepath.Join(cache, "risgw", "clients", "python", "bin", "python")
	if found, _ := filepath.Glob(filepath.Join(interpreter, "..", "..", "lib", "*", "site-packages", "mcp")); found == nil {
		testenv.Missing(t, "this test needs Python's mcp, which .ci/clients installs")
	}
	credentials := "Basic " + base64.StdEncoding.EncodeToString([]byte("ada:secret"))
	got, err := exec.CommandContext(t.Context(), interpreter, "testdata/agent.py", s.HTTP+"/mcp", credentials).CombinedOutput()
	const want = "describe explain query search\nclass.firm\n[['http://example.org/firm/1', '150']] False\nTrue hint: Did you mean :Firm?\n"
	if err != nil || string(got) != want {
		t.Errorf("%v:\n%s", err, got)
	}
}
