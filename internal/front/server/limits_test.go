package server_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestLimitsOnText(t *testing.T) {
	f := start(t, "", nil)
	c, repeat := f.as("ann"), strings.Repeat
	nested := func(n int) string { return repeat("(", n) + "1" + repeat(")", n) }
	c.refused("SELECT 1"+repeat("+1", 30_000), "54001", "")
	c.refused("SELECT "+nested(30_000), "54001", "")
	f.expectHTTP(400, "54001", "", sparql("ASK { FILTER "+nested(30_000)+" }"))
	c.expect("SELECT "+nested(5), "1") // and is in the cache from now on

	f.reload("limits: {message_size: 2kB, query_size: 1kB, nesting: 4, chain_length: 5, staged_size: 1kB}")
	c.expect("SELECT "+nested(4)+repeat("+1", 5), "6")
	c.refused("SELECT "+nested(5), "54001", "nesting")
	c.refused("SELECT 1"+repeat("+1", 6), "54001", "chain_length")
	c.refused("SELECT 1"+repeat(" UNION SELECT 1", 6), "54001", "chain_length")
	c.refused("SELECT 1"+repeat(" ", 1024), "54000", "query_size")
	c.refused("CREATE TEMP TABLE t AS SELECT * FROM lines LIMIT 3", "54000", "1024 bytes")
	long := "ASK {}" + repeat(" ", 1024)
	if err := c.ExecParams(t.Context(), "SELECT * FROM ris_query($1) AS t(a bool)", [][]byte{[]byte(long)}, nil, nil, nil).Read().Err; !is(err, "54000", "query_size") {
		t.Errorf("a long query in a parameter: got %v", err)
	}
	c.refused("SELECT 1"+repeat(" ", 2048), "54000", "2048 bytes")

	f.expectHTTP(400, "query_size", "", sparql(long))
	f.expectHTTP(400, "4 levels", "", sparql("ASK { FILTER "+nested(5)+" }"))
	f.expectHTTP(400, "more than 5", "", sparql("ASK { FILTER (1"+repeat("+1", 6)+") }"))
	request, _ := http.NewRequest(http.MethodPost, f.HTTP+"/sparql", strings.NewReader(long+long))
	request.Header.Set("Content-Type", "application/sparql-query")
	if status, body := f.send(request); status != 413 || !strings.Contains(body, "message_size") {
		t.Errorf("a long body: got %d %s", status, body)
	}
}

func TestLimitsOnPlans(t *testing.T) {
	source := pgtest.Database(t, tables)
	f := &fixture{t: t, Server: gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(`
sources: {a: %q, b: %[1]q}
limits: {rewriting_size: 2, staged_size: 1kB}
mappings:
  - {name: a, source: a, sql: "SELECT id, filler FROM line", head: "<urn:{id}> <urn:p> {filler} ; <urn:q> {id} ."}
  - {name: b, source: b, sql: "SELECT id, filler FROM line", head: "<urn:{id}> <urn:p> {filler} ; <urn:r> {id} ."}`, source)})}
	c := f.as("ann")
	c.refused("SELECT * FROM ris_query('SELECT * { ?s ?p ?o ; ?q ?r }')", "54001", "rewriting_size")
	c.refused("SELECT max(a.filler || b.filler) FROM a JOIN b USING (id)", "54000", "staged_size")
}

func TestStatementTimeCannotBeLifted(t *testing.T) {
	f := start(t, "limits: {statement_time: 400ms}", nil)
	c, source := f.as("ann"), dial(t, f.source)
	for _, text := range []string{"TABLE mapping.slow", "SELECT pg_sleep(600)", "SELECT pg_sleep(600) FROM people"} {
		c.refused("SET statement_timeout = 0; "+text, "57014", "statement_time,")
	}
	f.expectHTTP(503, `source "db"`, "", sparql(askSlow))
	source.await(running, "0")

	c.refused("DO $$ BEGIN LOOP BEGIN PERFORM pg_sleep(600); EXCEPTION WHEN query_canceled THEN END; END LOOP; END $$", "57014", "statement_time,")
	// A cancellation that falls outside the inner block stops the loop and leaves the connection open.
	f.as("ann").await(fmt.Sprint("SELECT count(*) FROM pg_stat_activity WHERE state IS DISTINCT FROM 'idle' AND pid = ", c.PID()), "0")

	for _, line := range []string{`"msg":"slow statement","front":"sql","user":"ann"`, `"sqlstate":"57014","query":"` + askSlow} {
		if !strings.Contains(f.log.String(), line) {
			t.Errorf("the log lacks %s:\n%s", line, f.log.String())
		}
	}
}

func TestLimitOnConnections(t *testing.T) {
	f := start(t, users+"limits: {connections: 1}", nil)
	ann, source := f.as("ann"), dial(t, f.source)
	if _, err := pgconn.Connect(t.Context(), f.urlOf("bob")); !is(err, "53300", "too many clients") {
		t.Errorf("got %v", err)
	}
	root := f.as("root")
	wait := ann.begin("TABLE mapping.slow")
	source.await(running, "1")
	_ = ann.CancelRequest(t.Context())
	if err := wait(); !is(err, "57014", "") {
		t.Errorf("a request to cancel needs no room, but got %v", err)
	}
	_, _ = ann.Close(t.Context()), root.Close(t.Context())
	eventually(t, "room for another client", func() bool {
		conn, err := pgconn.Connect(t.Context(), f.urlOf("bob"))
		return err == nil && conn.Close(t.Context()) == nil
	})

	source.await(running, "0")
	slow, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, f.HTTP+sparql(askSlow), nil)
	slow.SetBasicAuth("ann", "ann!")
	go f.send(slow)
	source.await(running, "1")
	f.expectHTTP(503, "53300", "bob:bob!", sparql(askNames))
	f.expectHTTP(200, `risgw_clients{front="http"} 1`, "bob:bob!", "/metrics")
}

func TestLimitOnTheTimeToAuthenticate(t *testing.T) {
	f := start(t, users+"limits: {authentication_time: 100ms}", nil)
	for address, want := range map[string]string{f.URL: "authentication_time", f.HTTP: ""} {
		u, _ := url.Parse(address)
		socket, err := net.Dial("tcp", u.Host)
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		if said, _ := io.ReadAll(socket); !strings.Contains(string(said), want) {
			t.Errorf("%s: got %q", address, said)
		}
	}
}

func TestLimitsOnWhatAConnectionHolds(t *testing.T) {
	f := start(t, "", nil)
	c := f.as("ann")
	open := func(i int) string {
		return fmt.Sprintf("DECLARE c%d CURSOR WITH HOLD FOR SELECT id FROM people ORDER BY id; FETCH c%[1]d", i)
	}
	for i := range 32 {
		c.expect(open(i), "1")
	}
	c.refused(open(32), "54000", "Close some cursors")
	c.expect("CLOSE c0; "+open(32), "1")

	var err error
	for i := 0; err == nil && i < 40; i++ {
		_, err = c.Prepare(t.Context(), fmt.Sprint("s", i), "SELECT 1"+strings.Repeat(" ", 2<<20-10), nil)
	}
	if !is(err, "54000", "Deallocate") {
		t.Errorf("got %v", err)
	}
}
