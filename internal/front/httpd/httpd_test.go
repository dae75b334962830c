package httpd_test

import (
	"cmp"
	"encoding/csv"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const tables = `
CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL);
INSERT INTO person VALUES (1, 'Ada'), (2, 'Bo, "B"');
CREATE TABLE note (id int PRIMARY KEY, body text NOT NULL);
INSERT INTO note SELECT i, CASE i WHEN 5000 THEN chr(7) ELSE 'note ' || i END FROM generate_series(1, 5000) AS i;`

const configuration = `
prefixes: {"": "http://example.org/"}
facts: [{file: g.ttl, graph: "http://example.org/g"}]
mappings:
  - {name: people, source: db, sql: "SELECT id, name FROM person", head: ":person/{id} :name {name} ."}
  - {name: notes, source: db, sql: "SELECT id, body FROM note", head: ":note/{id} :number {id} ; :body {body} ."}
  - {name: shares, source: db, sql: "SELECT id, 1 / (5000 - id) AS share FROM note", head: ":note/{id} :share {share} ."}
`

// start returns the root of the service and the URL of its source.
func start(t *testing.T) (root, source string) {
	source = pgtest.Database(t, tables)
	return gatewaytest.Start(t, map[string]string{
		"risgw.yaml": configuration + "sources: {db: '" + source + "'}\n",
		"g.ttl":      `<http://example.org/x> <http://example.org/in> "g" .`,
	}).HTTP, source
}

type request struct{ method, target, contentType, accept, host, body string }

type response struct {
	status int
	header http.Header
	body   string
	broken error // what ended the body early
}

func get(query, accept string) request {
	return request{target: "/sparql?query=" + url.QueryEscape(query), accept: accept}
}

func post(contentType, body string) request {
	return request{method: "POST", target: "/sparql", contentType: contentType, accept: "text/csv", body: body}
}

func (r request) with(parameters string) request {
	r.target += "&" + parameters
	return r
}

func (r request) send(t *testing.T, root string) response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), cmp.Or(r.method, "GET"), root+r.target, strings.NewReader(r.body))
	if err != nil {
		t.Fatal(err)
	}
	req.Host = r.host
	req.Header.Set("Accept", r.accept)
	req.Header.Set("Content-Type", r.contentType)
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	return response{res.StatusCode, res.Header, string(body), err}
}

const (
	form   = "application/x-www-form-urlencoded"
	direct = "application/sparql-query"

	names    = "SELECT ?name { ?p :name ?name ; :name [] } ORDER BY ?name"
	namesCSV = "name\r\nAda\r\n\"Bo, \"\"B\"\"\"\r\n"
	graph    = "CONSTRUCT { ?p :called 'Ada' } { ?p :name 'Ada' }"
)

func TestRequests(t *testing.T) {
	root, _ := start(t)
	for name, c := range map[string]struct {
		request
		status int
		says   string
	}{
		"GET":             {get(names, "text/csv"), 200, namesCSV},
		"form":            {post(form, "query="+url.QueryEscape(names)), 200, namesCSV},
		"unencoded form":  {post(form, "query="+names), 200, namesCSV},
		"direct":          {post(direct+"; charset=UTF-8", "\uFEFF"+names), 200, namesCSV},
		"ASK":             {get("ASK { ?p :name 'Eve' }", ""), 200, `"boolean":false`},
		"HEAD":            {request{method: "HEAD", target: get(names, "").target}, 200, ""},
		"own dataset":     {get("ASK { ?s :in ?o }", ""), 200, "false"},
		"default graph":   {get("ASK { ?s :in ?o }", "").with("default-graph-uri=http://example.org/g"), 200, "true"},
		"replaced FROM":   {get("ASK FROM :g { ?s :in ?o }", "").with("named-graph-uri=http://example.org/g"), 200, "false"},
		"empty graph IRI": {get(names, "text/csv").with("default-graph-uri="), 200, namesCSV},
		"health":          {request{target: "/healthz", host: "localhost:7480"}, 200, "ok"},
		"readiness":       {request{target: "/readyz"}, 200, "ok"},

		"syntax":         {get("SELECT *\n{ ?é ?p }", ""), 400, "line 2, column 9: "},
		"prefix":         {get("ASK { ?s foaf:name ?o }", ""), 400, "hint: Add PREFIX foaf:"},
		"not UTF-8":      {post(direct, "ASK {} #\xff"), 400, "UTF-8"},
		"no query":       {request{target: "/sparql?qeury=ASK%7B%7D"}, 400, "0 queries"},
		"description":    {request{target: "/sparql"}, 200, "sd:supportedLanguage sd:SPARQL11Query"},
		"two queries":    {get(names, "").with("query=ASK%7B%7D"), 400, "2 queries"},
		"bad escape":     {post(form, "query=%zz"), 400, "malformed"},
		"bad graph IRI":  {get(names, "").with("named-graph-uri=g"), 400, "absolute IRI"},
		"bad strategy":   {get(names, "").with("strategy=guess"), 400, "guess"},
		"update as text": {get("DROP ALL", ""), 400, "read-only"},
		"update form":    {post(form, "update=DROP+ALL"), 403, "read-only"},
		"update direct":  {post("application/sparql-update", "DROP ALL"), 403, "read-only"},
		"foreign host":   {request{target: get(names, "").target, host: "example.org"}, 403, "example.org"},
		"unknown path":   {request{target: "/sparkle"}, 404, ""},
		"PUT":            {request{method: "PUT", target: "/sparql"}, 405, ""},
		"unacceptable":   {get(graph, "text/csv"), 406, "text/turtle"},
		"long query":     {post(direct, strings.Repeat(" ", 2<<20+1)), 400, "query_size"},
		"media type":     {post("text/plain", names), 415, direct},
		"charset":        {post(direct+"; charset=latin1", names), 415, "UTF-8"},
	} {
		if got := c.send(t, root); got.status != c.status || !strings.Contains(got.body, c.says) || got.broken != nil {
			t.Errorf("%s: got %d %q (%v), want %d with %q", name, got.status, got.body, got.broken, c.status, c.says)
		}
	}
}

func TestNegotiation(t *testing.T) {
	root, _ := start(t)
	for _, c := range []struct{ query, accept, mediaType, says string }{
		{names, "", "application/sparql-results+json", `"value":"Ada"`},
		{names, "text/html, *; q=.2, */*; q=.2", "application/sparql-results+json", `"value":"Ada"`},
		{names, "application/json", "application/json", `"value":"Ada"`},
		{names, "text/csv;q=0.5, application/sparql-results+xml", "application/sparql-results+xml", "<literal>Ada</literal>"},
		{names, "*/*, TEXT/CSV", "text/csv", namesCSV},
		{names, "text/*", "text/tab-separated-values", "?name\n\"Ada\"\n"},
		{names, "text/*, text/tab-separated-values;q=0", "text/csv", namesCSV},
		{graph, "*/*", "text/turtle", `:called "Ada" .`},
		{graph, "application/n-triples", "application/n-triples", `<http://example.org/person/1> <http://example.org/called> "Ada" .`},
	} {
		got := get(c.query, c.accept).send(t, root)
		if mediaType := got.header.Get("Content-Type"); mediaType != c.mediaType+"; charset=utf-8" || !strings.Contains(got.body, c.says) {
			t.Errorf("Accept %q: got %s %q, want %s with %q", c.accept, mediaType, got.body, c.mediaType, c.says)
		}
	}
}

func TestNoticesAreHeaders(t *testing.T) {
	root, _ := start(t)
	got := get("SELECT * { ?p :nãme ?n }", "").send(t, root)
	if notice := got.header.Get("Risgw-Notice"); got.status != 200 || !strings.Contains(notice, `n\u00e3me`) || !strings.Contains(notice, "name") {
		t.Errorf("got %d with the notice %s", got.status, notice)
	}
}

func TestAFailureNeverLooksComplete(t *testing.T) {
	root, source := start(t)
	const notes = "SELECT ?body { ?n :number ?i ; :body ?body } ORDER BY ?i"
	if got := get(notes, "text/csv").send(t, root); got.broken != nil || strings.Count(got.body, "\n") != 5001 {
		t.Errorf("a whole answer has %d lines (%v)", strings.Count(got.body, "\n"), got.broken)
	}

	// Only the last note has a character that XML cannot hold.
	got := get(notes, "application/sparql-results+xml").send(t, root)
	if got.status != 200 || got.broken == nil || !strings.Contains(got.body, "incomplete") || strings.Contains(got.body, "</results>") {
		t.Errorf("a late failure gave %d and ended in %q (%v)", got.status, got.body[max(len(got.body)-200, 0):], got.broken)
	}

	// The source fails at its last row. The plan decides whether other rows have left by then.
	got = get("SELECT * { ?n :share ?share }", "text/csv").send(t, root)
	_, unreadable := csv.NewReader(strings.NewReader(got.body)).ReadAll()
	if got.status < 500 && (got.broken == nil || unreadable == nil) {
		t.Errorf("a failing source gave %d, broken: %v, unreadable: %v", got.status, got.broken, unreadable)
	}

	pgtest.Exec(t, source, "DROP TABLE person")
	if got := get(names, "text/csv").send(t, root); got.status < 500 || !strings.HasPrefix(got.header.Get("Content-Type"), "text/plain") {
		t.Errorf("an early failure gave %d: %s", got.status, got.body)
	}
}
