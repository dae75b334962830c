package server_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const (
	halfRead  = "BEGIN; DECLARE lines CURSOR FOR TABLE mapping.lines; FETCH 1 FROM lines"
	connected = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = "
)

func (c *client) must(text string) {
	c.t.Helper()
	if _, err := c.try(text); err != nil {
		c.t.Fatalf("%s: %v", text, err)
	}
}

func TestAGreedyUserLeavesRoomAndCanBeEnded(t *testing.T) {
	f := start(t, users+"limits: {source_connections: 4, queue_time: 100ms}", nil)
	ann, bob, root := f.as("ann"), f.as("bob"), f.as("root")
	for i := range 3 {
		ann.must(fmt.Sprintf("DECLARE c%d CURSOR WITH HOLD FOR TABLE mapping.lines; FETCH 1 FROM c%[1]d", i))
	}
	ann.refused("TABLE mapping.people", "HV00N", "source_connections")
	bob.expect("SELECT count(*) FROM mapping.people", "2")

	end := fmt.Sprintf("SELECT pg_terminate_backend(%d)", ann.PID())
	bob.refused(end, "42501", "")
	bob.must("SET risgw.overseer = on; " + end)
	ann.must("FETCH 1 FROM c0")
	root.expect(end, "t")
	dial(t, f.source).await(running, "0")
	if _, err := ann.try("SELECT 1"); err == nil {
		t.Error("the session lives on")
	}
}

func TestIdleCursorsAndTransactionsTimeOut(t *testing.T) {
	f := start(t, "limits: {idle_cursor_time: 100ms}", nil)
	c, source := dial(t, f.URL), dial(t, f.source)
	c.must(halfRead)
	source.await(running, "0")
	c.refused("FETCH 1 FROM lines", "57014", "idle_cursor_time")
	c.expect("ROLLBACK; SELECT count(*) FROM mapping.people", "2")

	f.reload("limits: {idle_transaction_time: 100ms}")
	c.must("SELECT 1")
	other := dial(t, f.URL)
	other.must(halfRead)
	if _, err := other.ReceiveMessage(t.Context()); !is(err, "25P03", "idle_transaction_time") {
		t.Errorf("got %#v", err)
	}
	source.await(running, "0")
	c.expect("SELECT 1", "1")
}

func TestHeavyStatementsShareOneBudget(t *testing.T) {
	source := pgtest.Database(t, tables)
	f := startOn(t, source, "", nil)
	keys := "sources: {db: '" + f.source + "', other: '" + f.source + "'}\nlimits: {memory: 128MB, queue_time: 100ms}" +
		strings.Replace(mappings, "mappings:\n", "mappings:\n  - {name: more, source: other, sql: TABLE line, head: ':more/{id} :filler {filler} .'}\n", 1)
	if err := f.Reload(t, map[string]string{"risgw.yaml": keys}); err != nil {
		t.Fatal(err)
	}
	const heavy = "SELECT * FROM mapping.lines WHERE id <= 5000 UNION ALL SELECT * FROM mapping.more WHERE id <= 5000"
	holder, c := dial(t, f.URL), dial(t, f.URL)
	holder.must("BEGIN; DECLARE c CURSOR FOR " + heavy + "; FETCH 1 FROM c")
	c.refused(heavy, "53200", "memory and queue_time")
	c.refused("SELECT current_user, * FROM mapping.lines", "53200", "memory and queue_time")
	c.expect("SELECT count(*) FROM mapping.lines JOIN mapping.more USING (id) WHERE id = 7", "1")
	holder.must("COMMIT")
	c.must(heavy)
	c.must("SELECT current_user, * FROM mapping.lines")
}

func TestAClientsMemoryInTheEngineIsCapped(t *testing.T) {
	f := start(t, "limits: {work_mem: 100MB}", nil)
	for _, steps := range [][]string{
		{"SET work_mem = '1TB'"},
		{"SELECT set_config('work' || '_mem', '2GB', false)"},
		{"DO $$ BEGIN SET work_mem = '2GB'; END $$"},
		{"BEGIN", "SET work_mem = '2GB'", "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", "COMMIT"},
		{"BEGIN", "SET LOCAL work_mem = '2GB'"},
	} {
		c := dial(t, f.URL)
		for _, step := range steps {
			c.must(step)
		}
		c.expect("SHOW work_mem", "100MB")
	}
	c := dial(t, f.URL+"&options=-c%20work_mem%3D1GB")
	c.expect("SHOW work_mem", "100MB")
	c.must("DISCARD ALL")
	c.expect("SHOW work_mem", "100MB")
	c.expect("SET temp_buffers = '1GB'; SHOW temp_buffers", "100MB")
	c.expect("SET work_mem = '80MB'; SHOW work_mem", "80MB")
}

func TestAnOldPoolClosesWithItsLastStatement(t *testing.T) {
	f := start(t, "", nil)
	c, waiting, source := dial(t, f.URL), dial(t, f.URL), dial(t, f.source)
	c.must(halfRead)
	waiting.must("BEGIN; DECLARE people CURSOR FOR SELECT count(*) FROM mapping.people")
	f.source += "&application_name=next"
	f.reload("")
	c.expect("MOVE ALL IN lines", "")
	source.await(connected+"'risgw'", "0")
	waiting.expect("FETCH people", "2")
	source.expect(connected+"'next'", "1")
}
