// Package pgtest gives tests databases on a real PostgreSQL.
//
// One server is started for each test binary, on first use, and ends with it. No TestMain is needed.
package pgtest

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/embedded/pgserver"
	"github.com/risgw/risgw/internal/test/testenv"
)

var server = sync.OnceValues(func() (*pgserver.Server, error) {
	return pgserver.Start(context.Background(), pgserver.Options{Progress: os.Stderr})
})

var databases atomic.Int64

// Database creates a database, runs the script in it, and returns a superuser's URL.
// The default collation sorts by code point and changes case as Unicode says.
func Database(t testing.TB, script string) string {
	t.Helper()
	return DatabaseWith(t, "", script)
}

// DatabaseWith is Database with options of CREATE DATABASE, such as
// "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'".
func DatabaseWith(t testing.TB, options, script string) string {
	t.Helper()
	s, err := server()
	if err != nil {
		testenv.Missing(t, "this test needs PostgreSQL: %v", err)
	}
	name := fmt.Sprintf("test%d", databases.Add(1))
	Exec(t, s.URL("postgres", "postgres"), "CREATE DATABASE "+name+" "+options)
	t.Cleanup(func() { Exec(t, s.URL("postgres", "postgres"), "DROP DATABASE "+name+" WITH (FORCE)") })
	url := s.URL("postgres", name)
	if script != "" {
		Exec(t, url, script)
	}
	return url
}

// Server starts a server for one test alone, which may halt and revive it. It runs
// the script in the database postgres, and returns a superuser's URL of that too.
func Server(t testing.TB, script string) (*pgserver.Server, string) {
	t.Helper()
	return serverWith(t, pgserver.Options{Progress: os.Stderr}, script)
}

func serverWith(t testing.TB, opts pgserver.Options, script string) (*pgserver.Server, string) {
	t.Helper()
	s, err := pgserver.Start(t.Context(), opts)
	if err != nil {
		testenv.Missing(t, "this test needs PostgreSQL: %v", err)
	}
	t.Cleanup(s.Close)
	url := s.URL("postgres", "postgres")
	Exec(t, url, script)
	return s, url
}

// Exec runs a script on a connection of its own, and returns the rows
// of the last statement in text format. NULL is the empty string.
func Exec(t testing.TB, url, script string) [][]string {
	t.Helper()
	ctx := context.Background() // the test's own has ended when clean-up runs
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	results, err := conn.Exec(ctx, script).ReadAll()
	if err != nil {
		t.Fatalf("%v\nin: %.500s", err, script)
	}
	if len(results) == 0 {
		return nil
	}
	var rows [][]string
	for _, values := range results[len(results)-1].Rows {
		row := make([]string, len(values))
		for i, value := range values {
			row[i] = string(value)
		}
		rows = append(rows, row)
	}
	return rows
}
