package session_test

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

//go:embed testdata/source.sql
var sourceScript string

const configuration = `
prefixes: {"": "http://example.org/"}
sources: {db: "SOURCE"}
ontology: [ontology.ttl]
mappings:
  - {name: teams, source: db, sql: "SELECT id, title FROM stored.team", head: ":team/{id} a :Team ; :title {title} ."}
  - name: people
    source: db
    sql: SELECT id, name, team, score, born, seen, active FROM stored.person
    head: |
      :person/{id} a :Player ; :name {name} ; :team :team/{team} ; :score {score} ; :born {born} ; :seen {seen} ; :active {active} .
  - {name: notes, source: db, sql: "SELECT id, body FROM stored.note", head: ":note/{id} :body {body} ."}
  - {name: lines, source: db, sql: "SELECT id, filler FROM stored.line", head: ":line/{id} :filler {filler} ."}
  - {name: slow, source: db, sql: "SELECT id FROM stored.slow", head: ":slow/{id} a :Slow ."}
views:
  names: SELECT ?name { ?who :name ?name }
`

const ontology = `
@prefix : <http://example.org/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:Player rdfs:subClassOf :Person .
:Person rdfs:comment "A human being" .
:team rdfs:range :Team .
`

// fixture is a gateway, and the PostgreSQL that is its source.
type fixture struct {
	*gatewaytest.Server
	source string
	config string
}

func start(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{source: pgtest.Database(t, sourceScript)}
	f.config = strings.Replace(configuration, "SOURCE", f.source, 1)
	f.Server = gatewaytest.Start(t, map[string]string{"risgw.yaml": f.config, "ontology.ttl": ontology})
	return f
}

// client is a connection that keeps its notices.
type client struct {
	*pgconn.PgConn
	t        *testing.T
	notices  []*pgconn.Notice
	payloads []string // of notifications
}

// dial connects with start-up parameters given as name=value. The name "user" is the user's.
func dial(t *testing.T, url string, parameters ...string) *client {
	t.Helper()
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	config.RuntimeParams = map[string]string{"TimeZone": "UTC", "DateStyle": "ISO, MDY", "client_encoding": "UTF8"}
	for _, parameter := range parameters {
		name, value, _ := strings.Cut(parameter, "=")
		config.RuntimeParams[name] = value
	}
	config.User = cmp.Or(config.RuntimeParams["user"], config.User)
	c := &client{t: t}
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { c.notices = append(c.notices, notice) }
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) { c.payloads = append(c.payloads, n.Payload) }
	if c.PgConn, err = pgconn.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close(context.Background()) })
	return c
}

// try runs a Query, and returns the rows of its last statement with | between values and ; between rows.
func (c *client) try(text string) (string, error) {
	results, err := c.Exec(c.t.Context(), text).ReadAll()
	if err != nil || len(results) == 0 {
		return "", err
	}
	return show(results[len(results)-1].Rows), nil
}

func show(rows [][][]byte) string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		values := make([]string, len(row))
		for j, value := range row {
			values[j] = string(value)
		}
		lines[i] = strings.Join(values, "|")
	}
	return strings.Join(lines, ";")
}

func (c *client) run(text string) string {
	c.t.Helper()
	got, err := c.try(text)
	if err != nil {
		c.t.Fatalf("%s: %v", text, err)
	}
	return got
}

func (c *client) expect(text, want string) {
	c.t.Helper()
	if got := c.run(text); got != want {
		c.t.Errorf("%s: got %q, want %q", text, got, want)
	}
}

func (c *client) refused(text, code string) pgconn.PgError {
	c.t.Helper()
	_, err := c.try(text)
	return wantCode(c.t, err, code)
}

func wantCode(t *testing.T, err error, code string) pgconn.PgError {
	t.Helper()
	e, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || e.Code != code {
		t.Fatalf("got %v, want SQLSTATE %s", err, code)
	}
	return *e
}

// await repeats a query until it gives the rows wanted.
func (c *client) await(text, want string) {
	c.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); c.run(text) != want; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("%s: got %q, want %q", text, c.run(text), want)
		}
	}
}

// running counts the other statements that a database is running.
const running = `SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND state = 'active' AND backend_type = 'client backend' AND pid <> pg_backend_pid()`
