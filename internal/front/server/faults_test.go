package server_test

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/front/httpd"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestASourceThatComesAndGoes(t *testing.T) {
	source, url := pgtest.Server(t, tables)
	revive := func() {
		if err := source.Revive(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	source.Halt()
	f := startOn(t, url, "facts: [facts.ttl]", map[string]string{"facts.ttl": "<urn:s> <urn:p> 'fact' ; <http://example.org/name> '33' ."})
	c := f.as("ann")

	// Down at the start: the one name among the facts must not pass for the whole answer.
	c.expect("SELECT * FROM ris_query('SELECT ?o { ?s <urn:p> ?o }')", "fact")
	for _, text := range []string{
		"TABLE names", "TABLE people", "TABLE class.person", "TABLE property.name",
		"SELECT * FROM ris_query('" + askNames + "')", "SELECT * FROM ris_query('SELECT * { ?s ?p ?o }')",
		"SELECT * FROM ris_query('ASK { FILTER NOT EXISTS { ?s a :Person } }')",
	} {
		c.refused(text, "HV00N", `source "db"`)
	}
	f.expectHTTP(502, `source "db"`, "", sparql(askNames))
	f.expectHTTP(200, "ok", "", "/readyz")
	f.expectHTTP(200, `risgw_source_loaded{source="db"} 0`, "", "/metrics")
	revive()
	c.await("SELECT count(*) FROM names", "3")

	// Restarted between two statements.
	source.Halt()
	revive()
	c.expect("SELECT count(*) FROM names", "3")

	// Gone in the middle of a result.
	c.expect("DECLARE c CURSOR WITH HOLD FOR TABLE lines; MOVE c", "")
	source.Halt()
	c.refused("MOVE ALL c", "HV000", `source "db"`)
	c.expect("SELECT 1", "1")

	// A reload can change users meanwhile, but cannot bring an address that does not work.
	f.reload(users)
	f.as("ann").refused("TABLE names", "HV00N", `source "db"`)
	f.source += "&application_name=another"
	if err := f.Reload(t, f.configuration("")); !strings.Contains(fmt.Sprint(err), "cannot connect") {
		t.Errorf("got %v", err)
	}
}

func TestASilentSourceDoesNotHoldUpTheStart(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	f := startOn(t, "postgres://me@"+silent.Addr().String()+"/db?connect_timeout=3600", "", nil)
	f.as("ann").refused("TABLE names", "HV00N", `source "db": it did not answer in time`)
}

func TestAPanicFailsOnlyItsRequest(t *testing.T) {
	f := start(t, "", nil)
	var log journal
	routes := httpd.New(f.Gateway, slog.New(slog.NewTextHandler(&log, nil)))
	routes.Mount("/", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("private matter") }))
	web := httptest.NewServer(routes)
	defer web.Close()
	f.HTTP = web.URL
	if status, body := f.get("", "/"); status != 500 || !strings.Contains(body, "XX000") || strings.Contains(body, "private") {
		t.Errorf("got %d %s", status, body)
	}
	if !strings.Contains(log.String(), "private matter") {
		t.Errorf("the log has %q", log.String())
	}
	f.expectHTTP(200, "11", "", sparql(askNames))
}

func TestASlowReaderSlowsOnlyItself(t *testing.T) {
	f := start(t, "", nil)
	slow, source := f.as("ann"), dial(t, f.source)
	unread := slow.Exec(t.Context(), "TABLE lines")
	source.await("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'ClientWrite'", "1")
	f.reload("")
	f.as("ann").expect("SELECT count(*) FROM lines", "40000")
	if results, err := unread.ReadAll(); err != nil || len(results[0].Rows) != 40000 {
		t.Errorf("the slow reader got %v", err)
	}
}

func TestTwoGatewaysShareSourcesAndAnEngineServer(t *testing.T) {
	source := pgtest.Database(t, tables)
	var gateways [2]*fixture
	engines := [2]string{pgtest.Database(t, ""), pgtest.Database(t, "")}
	for i := range gateways {
		gateways[i] = startOn(t, source, users+"engine: '"+engines[i]+"'\nfacts: [facts.ttl]", map[string]string{
			"facts.ttl": "<urn:s> <http://example.org/name> '33' .",
		})
	}
	a, b := gateways[0].as("ann"), gateways[1].as("ann")
	pgtest.Exec(t, source, "INSERT INTO person VALUES (4, '44', '', true)")
	for _, c := range []*client{a, b} {
		c.expect("SELECT * FROM names ORDER BY 1", "11 22 33 44")
		c.expect("CREATE TEMP TABLE copied AS TABLE people; SELECT count(*) FROM copied JOIN names USING (name)", "3")
	}
	b.refused(fmt.Sprintf("SELECT pg_terminate_backend(%d)", a.PID()), "42501", "")

	gateways[0].reload(users + "engine: '" + engines[0] + "'")
	a.expect("SELECT count(*) FROM names", "3")
	b.expect("SELECT count(*) FROM names", "4")
}

func TestMetrics(t *testing.T) {
	f := start(t, "", nil)
	c := f.as("ann")
	c.expect("SELECT count(*) FROM names", "2")
	c.refused("SELECT 1 / (id - 1) FROM people", "22012", "")
	f.expectHTTP(200, "11", "", sparql(askNames))
	for _, series := range []string{
		`risgw_statement_seconds_count{front="sql"}`, `risgw_statement_seconds_count{front="http"}`,
		`risgw_statement_errors_total{class="22",front="sql"}`, `risgw_clients{front="sql"} 1`,
		`risgw_stage_seconds_count{stage="parse"}`, `risgw_stage_seconds_count{stage="compile"}`,
		`risgw_stage_seconds_count{stage="execute"}`, `risgw_stage_seconds_count{stage="stream"}`,
		`risgw_source_query_seconds_count{source="db"}`, `risgw_source_rows_total{source="db"}`, `risgw_source_errors_total{source="db"}`,
		`risgw_source_loaded{source="db"} 1`, "go_goroutines",
	} {
		f.expectHTTP(200, series, "", "/metrics")
	}
}
