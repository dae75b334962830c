package postgres_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const items = "CREATE TABLE item (id int PRIMARY KEY, price int); INSERT INTO item VALUES (1, 3)"

func TestQueriesThroughAPoolerGetTheirOwnAnswers(t *testing.T) {
	db := openSource(t, pgtest.Pooler(t, pgtest.Database(t, items), 2))
	var clients sync.WaitGroup
	for client := range 6 {
		clients.Go(func() {
			for k := client; k < client+60; k++ {
				hours := k % 5
				expectLines(t, db, postgres.Query{
					SQL:      fmt.Sprintf("SELECT price + %d, extract(hour FROM timestamptz '2020-01-01 00:00Z')::int FROM public.item", k%7),
					Settings: map[string]string{"TimeZone": "Etc/GMT-" + strconv.Itoa(hours)},
				}, fmt.Sprintf("%d|%d", 3+k%7, hours))
			}
		})
	}
	clients.Wait()
}

func TestNothingIsLeftOnAPooledConnection(t *testing.T) {
	url := pgtest.Pooler(t, pgtest.Database(t, items), 1)
	const state = `SELECT pg_backend_pid(), (SELECT count(*) FROM pg_prepared_statements),
		string_agg(name || '=' || setting, ' ' ORDER BY name) FROM pg_settings WHERE name <> 'application_name'`
	before := pgtest.Exec(t, url, state)[0]

	db := openSource(t, url)
	bodies, faults, err := db.Describe(t.Context(), []*config.Mapping{
		{Name: "broken", Source: "hr", SQL: "SELECT nothing FROM item"}, {Name: "item", Source: "hr", SQL: "SELECT * FROM item"},
	})
	if err != nil || faults[0] == nil || faults[1] != nil || len(bodies[1].Columns) != 2 {
		t.Fatalf("Describe: %v, %v", faults, err)
	}
	expectLines(t, db, postgres.Query{SQL: "SELECT set_config('work_mem', '7MB', false)", Settings: map[string]string{"TimeZone": "Asia/Tokyo"}}, "7MB")
	_, err = drain(t.Context(), db, plain("DELETE FROM public.item"))
	expectCode(t, err, "25006")
	_, err = drain(t.Context(), db, postgres.Query{SQL: "SELECT 1", Settings: map[string]string{"TimeZone": "Nowhere"}})
	expectCode(t, err, "22023")
	expectLines(t, db, plain("SELECT price FROM public.item"), "3")

	if after := pgtest.Exec(t, url, state)[0]; !slices.Equal(after, before) {
		t.Errorf("the session was\n%q\nand is\n%q", before, after)
	}
}

func TestWhatOthersLeaveOnAPooledConnectionChangesNoAnswer(t *testing.T) {
	url := pgtest.Pooler(t, pgtest.Database(t, items), 1)
	db := openSource(t, url)
	expectLines(t, db, plain("SELECT 1"), "1")
	pgtest.Exec(t, url, `CREATE FUNCTION public.abs(int) RETURNS int LANGUAGE sql AS 'SELECT 0';
		SET search_path = public, pg_catalog; SET extra_float_digits = -10; SET bytea_output = escape`)
	expectLines(t, db, plain(`SELECT abs(-2), 1.23456789::float8, 'a'::bytea`), `2|1.23456789|\x61`)
}

func TestCancellingReachesTheServerThroughAPooler(t *testing.T) {
	direct := pgtest.Database(t, "")
	db := openSource(t, pgtest.Pooler(t, direct, 2))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _, _ = drain(ctx, db, plain("SELECT pg_sleep(600)")) })
	awaitBackends(t, direct, "wait_event = 'PgSleep'", 1)
	cancel()
	running.Wait()
	awaitBackends(t, direct, "wait_event = 'PgSleep'", 0)
}
