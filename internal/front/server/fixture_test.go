package server_test

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// Everything that no mapping exposes holds the word "hidden".
const tables = `
CREATE TABLE person (id bigint PRIMARY KEY, name text NOT NULL, pin text NOT NULL, listed boolean NOT NULL);
INSERT INTO person VALUES (1, '11', 'hidden pin', true), (2, '22', 'hidden pin', true), (3, 'hidden name', 'hidden pin', false);
CREATE TABLE vault (word text);
INSERT INTO vault VALUES ('hidden word');
CREATE SEQUENCE counter;
CREATE FUNCTION peek(bigint) RETURNS text LANGUAGE sql AS 'SELECT word FROM public.vault';
CREATE FUNCTION lower(bigint) RETURNS text LANGUAGE sql AS 'SELECT word FROM public.vault';
CREATE OPERATOR public.+ (RIGHTARG = bigint, FUNCTION = peek);
CREATE VIEW slow AS SELECT 1::bigint AS id FROM pg_sleep(600);
CREATE VIEW line AS SELECT n::bigint AS id, repeat('x', 500) AS filler FROM generate_series(1, 40000) n;`

// quickTables can be read in full.
const quickTables = tables + `
CREATE OR REPLACE VIEW slow AS SELECT 1::bigint AS id;
CREATE OR REPLACE VIEW line AS SELECT 1::bigint AS id, 'x' AS filler;`

const mappings = `
prefixes: {"": "http://example.org/"}
mappings:
  - {name: people, source: db, sql: "SELECT id, name, pin FROM person WHERE listed", head: ":person/{id} a :Person ; :name {name} ."}
  - {name: slow, source: db, sql: "SELECT id FROM slow", head: ":slow/{id} a :Slow ."}
  - {name: lines, source: db, sql: "SELECT id, filler FROM line", head: ":line/{id} :filler {filler} ."}
views:
  names: SELECT ?name { [] :name ?name }
`

// Each user's password is the name with an exclamation mark.
const users = `
users:
  ann: {password: "ann!"}
  bob: {password: "bob!"}
  root: {password: "root!", admin: true}
  kiosk: {password: "kiosk!", tables: [names, class.*]}
`

const (
	askNames = "SELECT ?name { [] :name ?name } ORDER BY ?name"
	askSlow  = "SELECT ?s { ?s a :Slow }"
	// running counts the other statements that a database is running.
	running = `SELECT count(*) FROM pg_stat_activity
		WHERE datname = current_database() AND state = 'active' AND backend_type = 'client backend' AND pid <> pg_backend_pid()`
)

type fixture struct {
	*gatewaytest.Server
	t      *testing.T
	source string
	log    journal
	web    *http.Client
}

// start serves the mappings with more keys, and with more files.
func start(t *testing.T, keys string, files map[string]string) *fixture {
	t.Helper()
	return startOn(t, pgtest.Database(t, tables), keys, files)
}

func startOn(t *testing.T, source, keys string, files map[string]string) *fixture {
	t.Helper()
	f := &fixture{t: t, source: source + "&password=hidden-password", web: plainHTTP()}
	all := f.configuration(keys)
	maps.Copy(all, files)
	f.Server = gatewaytest.StartWith(t, all, func(opts *server.Options) {
		opts.Log, opts.Slow = slog.New(slog.NewJSONHandler(&f.log, nil)), 200*time.Millisecond
	})
	t.Cleanup(func() {
		if log := f.log.String(); strings.Contains(log, "hidden") || strings.Contains(log, "ann!") {
			t.Errorf("the log holds a secret:\n%s", log)
		}
	})
	return f
}

func plainHTTP() *http.Client {
	return &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
}

func (f *fixture) configuration(keys string) map[string]string {
	return map[string]string{"risgw.yaml": "sources: {db: '" + f.source + "'}" + mappings + keys}
}

func (f *fixture) reload(keys string) {
	f.t.Helper()
	if err := f.Reload(f.t, f.configuration(keys)); err != nil {
		f.t.Fatal(err)
	}
}

type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(line []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(line)
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

func (f *fixture) urlOf(user string) string {
	return f.URL + "&user=" + user + "&password=" + user + "!"
}

func (f *fixture) as(user string) *client {
	f.t.Helper()
	return dial(f.t, f.urlOf(user))
}

// get returns the status and the body. Headers come as name, value; a user is given as "name:password".
func (f *fixture) get(user, target string, headers ...string) (int, string) {
	f.t.Helper()
	request, err := http.NewRequestWithContext(f.t.Context(), http.MethodGet, f.HTTP+target, nil)
	if err != nil {
		f.t.Fatal(err)
	}
	if name, password, ok := strings.Cut(user, ":"); ok {
		request.SetBasicAuth(name, password)
	}
	request.Header.Set("Accept", "text/csv")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	return f.send(request)
}

func (f *fixture) send(request *http.Request) (int, string) {
	response, err := f.web.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func (f *fixture) expectHTTP(status int, says, user, target string, headers ...string) {
	f.t.Helper()
	if got, body := f.get(user, target, headers...); got != status || !strings.Contains(body, says) {
		f.t.Errorf("%.80s as %q with %q: got %d %.300q, want %d with %q", target, user, headers, got, body, status, says)
	}
}

func sparql(query string) string { return "/sparql?query=" + url.QueryEscape(query) }

type client struct {
	*pgconn.PgConn
	t *testing.T
}

func dial(t *testing.T, url string) *client {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return &client{conn, t}
}

// try returns the values of a Query's last statement, with spaces between them.
func (c *client) try(text string) (string, error) {
	results, err := c.Exec(c.t.Context(), text).ReadAll()
	if err != nil {
		return "", err
	}
	var values []string
	for _, row := range results[len(results)-1].Rows {
		for _, value := range row {
			values = append(values, string(value))
		}
	}
	return strings.Join(values, " "), nil
}

func (c *client) expect(text, want string) {
	c.t.Helper()
	if got, err := c.try(text); got != want || err != nil {
		c.t.Errorf("%.200s: got %q, %v; want %q", text, got, err, want)
	}
}

func (c *client) refused(text, code, says string) {
	c.t.Helper()
	if _, err := c.try(text); !is(err, code, says) {
		c.t.Errorf("%.200s: got %v, want %s with %q", text, err, code, says)
	}
}

func is(err error, code, says string) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && e.Code == cmp.Or(code, e.Code) && strings.Contains(e.Message+e.Hint, says)
}

// begin starts a statement, and returns what waits for its error.
func (c *client) begin(text string) (wait func() error) {
	failure := make(chan error, 1)
	go func() {
		_, err := c.try(text)
		failure <- err
	}()
	return func() error { return <-failure }
}

// await repeats a query until it gives what is wanted.
func (c *client) await(text, want string) {
	c.t.Helper()
	eventually(c.t, text, func() bool {
		got, _ := c.try(text)
		return got == want
	})
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for: %s", what)
		}
	}
}
