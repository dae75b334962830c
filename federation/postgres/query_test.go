package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func openSource(t *testing.T, url string) *postgres.DB {
	t.Helper()
	db, err := postgres.Open("hr", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	return db
}

// drain returns each row as its values joined by "|".
func drain(ctx context.Context, db *postgres.DB, q postgres.Query) ([]string, error) {
	rows, err := db.Query(ctx, q)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		var values []string
		for _, value := range rows.Values() {
			if value == nil {
				value = []byte("NULL")
			}
			values = append(values, string(value))
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	return lines, rows.Err()
}

func expectLines(t *testing.T, db *postgres.DB, q postgres.Query, want ...string) {
	t.Helper()
	if got, err := drain(t.Context(), db, q); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %q, %v; want %q", q.SQL, got, err, want)
	}
}

func expectCode(t *testing.T, err error, code string) sqlerr.Error {
	t.Helper()
	e, ok := errors.AsType[*sqlerr.Error](err)
	if !ok || e.Code != code {
		t.Fatalf("got %#v, want SQLSTATE %s", err, code)
	}
	return *e
}

func plain(sql string) postgres.Query { return postgres.Query{SQL: sql} }

// awaitBackends waits until so many of the gateway's connections meet a condition on pg_stat_activity.
func awaitBackends(t *testing.T, url, condition string, want int) {
	t.Helper()
	sql := "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'risgw' AND " + condition
	for deadline := time.Now().Add(time.Minute); pgtest.Exec(t, url, sql)[0][0] != fmt.Sprint(want); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("there are never %d connections with %s", want, condition)
		}
	}
}

func TestQueryTakesArraysAndFormats(t *testing.T) {
	db := openSource(t, pgtest.Database(t, ""))
	q := postgres.Query{
		SQL:       "SELECT * FROM unnest($1, $2) AS t(n, s)",
		Params:    [][]byte{[]byte("{1,NULL,3}"), []byte(`{"", "a\"'é", NULL}`)},
		ParamOIDs: []uint32{schema.Int.ArrayOID(), schema.Text.ArrayOID()},
	}
	// The statement is prepared once, and must be described anew for each format.
	for _, format := range []int16{0, 1, 0} {
		q.ResultFormats = []int16{format}
		if format == 0 {
			expectLines(t, db, q, "1|", `NULL|a"'é`, "3|NULL")
		} else {
			expectLines(t, db, q, "\x00\x00\x00\x00\x00\x00\x00\x01|", `NULL|a"'é`, "\x00\x00\x00\x00\x00\x00\x00\x03|NULL")
		}
		rows, err := db.Query(t.Context(), q)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := rows.Fields()[0], (postgres.Field{Name: "n", OID: 20, Size: 8, TypeModifier: -1, Format: format}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		rows.Close()
	}
	long := postgres.Query{SQL: "SELECT cardinality($1::int8[])", Params: [][]byte{[]byte("{" + strings.Repeat("7,", 199_999) + "7}")}}
	expectLines(t, db, long, "200000")
}

func TestQueryPreparesOnceAndFollowsAChangedTable(t *testing.T) {
	url := pgtest.Database(t, "CREATE TABLE t AS SELECT 1 AS a")
	db := openSource(t, url)
	for range 3 {
		expectLines(t, db, plain("SELECT * FROM public.t"), "1")
	}
	expectLines(t, db, plain("SELECT generic_plans + custom_plans FROM pg_prepared_statements WHERE statement = 'SELECT * FROM public.t'"), "3")
	pgtest.Exec(t, url, "ALTER TABLE t ADD b text DEFAULT 'x'")
	expectLines(t, db, plain("SELECT * FROM public.t"), "1|x")

	for i := range 400 {
		expectLines(t, db, plain(fmt.Sprint("SELECT ", i)), fmt.Sprint(i))
	}
	expectLines(t, db, plain("SELECT count(*) < 300 FROM pg_prepared_statements"), "t")
}

func TestQueryCannotWrite(t *testing.T) {
	url := pgtest.Database(t, `CREATE TABLE t AS SELECT 1 AS a; CREATE SEQUENCE s;
		CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM public.t'`)
	db := openSource(t, url)
	expectLines(t, db, plain("SELECT set_config('default_transaction_read_only', 'off', false)"), "off")
	for _, sql := range []string{
		"WITH gone AS (DELETE FROM public.t RETURNING a) SELECT * FROM gone",
		"SELECT public.wipe()", "SELECT nextval('public.s')", "SELECT * FROM public.t FOR UPDATE",
	} {
		_, err := drain(t.Context(), db, plain(sql))
		expectCode(t, err, sqlerr.ReadOnlySQLTransaction)
	}
	expectLines(t, db, plain("SELECT a FROM public.t"), "1")
}

func TestQuerySettingsLastForOneQuery(t *testing.T) {
	db := openSource(t, pgtest.Database(t, ""))
	const sql = "SELECT timestamptz '2020-02-01 00:00+00', extract(epoch FROM timestamptz '1970-01-01 09:00')::int"
	const usual = "2020-02-01 00:00:00+00|32400"
	tokyo := map[string]string{"TimeZone": "Asia/Tokyo", "DateStyle": "German"}
	for range 2 {
		expectLines(t, db, postgres.Query{SQL: sql, Settings: tokyo}, "01.02.2020 09:00:00 JST|0")
		expectLines(t, db, plain(sql), usual)
	}
	_, err := drain(t.Context(), db, postgres.Query{SQL: "SELECT 1/0", Settings: tokyo})
	expectCode(t, err, "22012")
	expectLines(t, db, postgres.Query{SQL: sql, Settings: tokyo}, "01.02.2020 09:00:00 JST|0")

	wrong := maps.Clone(tokyo)
	wrong["TimeZone"] = "Nowhere'; --"
	_, err = drain(t.Context(), db, postgres.Query{SQL: sql, Settings: wrong})
	expectCode(t, err, sqlerr.InvalidParameterValue)
	_, err = drain(t.Context(), db, postgres.Query{SQL: sql, Settings: map[string]string{"role": "postgres"}})
	expectCode(t, err, sqlerr.InternalError)
	expectLines(t, db, plain(sql), usual)
}

func TestQueryErrors(t *testing.T) {
	db := openSource(t, pgtest.Database(t, "CREATE TABLE t ()"))
	_, err := drain(t.Context(), db, plain("SELECT * FROM t")) // only pg_catalog is on the search path
	if e := expectCode(t, err, sqlerr.UndefinedTable); e.Position != 15 || !strings.HasPrefix(e.Message, `source "hr": `) {
		t.Errorf("got %+v", e)
	}
	lines, err := drain(t.Context(), db, plain("SELECT 6 / (3 - n) FROM generate_series(1, 5) n"))
	if e := expectCode(t, err, "22012"); e.Message != "division by zero" || len(lines) != 2 {
		t.Errorf("got %q and %+v", lines, e)
	}
	expectLines(t, db, plain("SELECT 1"), "1")
}

func TestQueryStopsOnTheServer(t *testing.T) {
	url := pgtest.Database(t, "")
	db := openSource(t, url)
	// It sends more than a buffer of rows, and then none for an hour.
	stalling := plain("SELECT repeat('x', 1000), pg_sleep(CASE WHEN n < 20 THEN 0 ELSE 3600 END) FROM generate_series(1, 20) n")

	t.Run("cancelled before the first row", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		failed := make(chan error, 1)
		go func() {
			_, err := drain(ctx, db, plain("SELECT pg_sleep(3600)"))
			failed <- err
		}()
		awaitBackends(t, url, "wait_event = 'PgSleep'", 1)
		cancel()
		expectCode(t, <-failed, sqlerr.QueryCanceled)
		awaitBackends(t, url, "state = 'active'", 0)
	})
	t.Run("cancelled while nobody reads", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		rows, err := db.Query(ctx, stalling)
		if err != nil {
			t.Fatal(err)
		}
		defer rows.Close()
		cancel()
		awaitBackends(t, url, "state = 'active'", 0)
		if rows.Next() {
			t.Error("there is a row after the cancel")
		}
		expectCode(t, rows.Err(), sqlerr.QueryCanceled)
	})
	t.Run("closed early", func(t *testing.T) {
		rows, err := db.Query(t.Context(), stalling)
		if err != nil || !rows.Next() {
			t.Fatal(err)
		}
		rows.Close()
		rows.Close()
		awaitBackends(t, url, "state = 'active'", 0)
	})
	expectLines(t, db, plain("SELECT 1"), "1")
}

func TestQuerySurvivesARestartButAStreamDoesNot(t *testing.T) {
	url := pgtest.Database(t, "")
	db := openSource(t, url)
	stream, err := db.Query(t.Context(), plain("SELECT generate_series(1, 1000000000)"))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	expectLines(t, db, plain("SELECT 1"), "1") // on a second connection, which is then idle

	pgtest.Exec(t, url, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'risgw'")
	awaitBackends(t, url, "true", 0)
	expectLines(t, db, plain("SELECT 2"), "2")
	for stream.Next() {
		continue
	}
	if e := expectCode(t, stream.Err(), sqlerr.FDWError); !strings.Contains(e.Message, `source "hr"`) {
		t.Errorf("got %v", e)
	}
}

func TestQueryWaitsForAFreeConnection(t *testing.T) {
	db := openSource(t, pgtest.Database(t, "")+"&pool_max_conns=1")
	backends := make(chan string)
	for range 8 {
		go func() {
			backends <- fmt.Sprint(drain(t.Context(), db, plain("SELECT pg_backend_pid(), pg_sleep(0.01)")))
		}()
	}
	first := <-backends
	for range 7 {
		if other := <-backends; other != first || !strings.HasSuffix(other, "<nil>") {
			t.Errorf("got %s after %s", other, first)
		}
	}
}

func TestConnectionErrorsHoldNoSecret(t *testing.T) {
	stranger := strings.Replace(pgtest.Database(t, ""), "postgres@", "stranger:hunter2@", 1)
	empty, err := os.MkdirTemp("/tmp", "") // t.TempDir may be too long for a socket's address
	if err != nil {
		t.Fatal(err)
	}
	defer os.Remove(empty)
	for url, want := range map[string]string{
		stranger: "refused the user name or password",
		"postgres://stranger:hunter2@/hr?host=" + empty:                      "no server listens",
		"postgres://stranger:hunter2%zz@/hr?host=" + empty:                   "not a valid PostgreSQL URL",
		"postgres://stranger:hunter2@/hr?pool_max_conns=none&host=" + empty:  "not a positive number",
		"postgres://stranger:hunter2@/hr?connect_timeout=soon&host=" + empty: "not a valid PostgreSQL URL",
	} {
		db, err := postgres.Open("hr", url)
		if err == nil {
			_, err = drain(t.Context(), db, plain("SELECT 1"))
			db.Close()
		}
		text := fmt.Sprintf("%#v", err)
		if !strings.Contains(text, want) || !strings.Contains(err.Error(), `source "hr"`) || strings.Contains(text, "hunter2") || strings.Contains(text, "stranger") {
			t.Errorf("%s: got %s", url, text)
		}
	}
}

func TestTraitsTellTheCollation(t *testing.T) {
	for options, want := range map[string][3]bool{
		"": {true, true, true},
		"TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'":               {true, false, false},
		"TEMPLATE template0 ENCODING 'LATIN1' LOCALE_PROVIDER libc LOCALE 'C'": {false, false, false},
	} {
		traits, err := openSource(t, pgtest.DatabaseWith(t, options, "")).Traits(t.Context())
		if got := [3]bool{traits.UTF8, traits.CodePointOrder, traits.UnicodeCase}; err != nil || got != want {
			t.Errorf("%q: got %+v, %v", options, traits, err)
		}
	}
}
