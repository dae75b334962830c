// Package mysqltest gives tests databases on a real MariaDB.
//
// One server is started for each test binary, on first use, and ends with it. No TestMain is needed.
// RISGW_TEST_MYSQL may hold the host:port of another server instead, on which root needs no password.
package mysqltest

import (
	"crypto/rand"
	"database/sql"
	"os"
	"strings"
	"sync"
	"testing"

	_ "github.com/go-sql-driver/mysql" // the driver

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

var server = sync.OnceValues(func() (*daemon.Server, error) {
	return daemon.Start("mariadbd", func(folder, port string) []string {
		return []string{
			"--no-defaults", "--datadir=" + folder, "--socket=" + folder + "/socket", "--bind-address=127.0.0.1", "--port=" + port,
			"--user=root", "--skip-grant-tables", "--innodb-log-file-size=4M", "--innodb-flush-log-at-trx-commit=0",
			"--character-set-server=utf8mb4", "--default-time-zone=+05:30",
		}
	})
})

// Database creates a database, runs the script in it, and returns its URL.
// The default collation ignores case and accents, and the server's time zone is not UTC.
func Database(t testing.TB, script string) string {
	t.Helper()
	address := os.Getenv("RISGW_TEST_MYSQL")
	if address == "" {
		s, err := server()
		if err != nil {
			testenv.Missing(t, "this test needs MariaDB: %v", err)
		}
		address = s.Address
	}
	name, root := "test_"+strings.ToLower(rand.Text()), "mysql://root@"+address+"/"
	Exec(t, root, "CREATE DATABASE "+name)
	if script != "" {
		Exec(t, root+name, script)
	}
	return root + name
}

// Exec runs a script on a connection of its own, and returns the rows of its last query. NULL is the empty string.
func Exec(t testing.TB, url, script string) [][]string {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%v\nin: %.500s", err, script)
		}
	}
	address, name, _ := strings.Cut(strings.TrimPrefix(url, "mysql://root@"), "/")
	db, err := sql.Open("mysql", "root@tcp("+address+")/"+name+"?multiStatements=true")
	check(err)
	defer db.Close()
	rows, err := db.Query(script)
	check(err)
	defer rows.Close()
	var result [][]string
	for more := true; more; more = rows.NextResultSet() {
		names, _ := rows.Columns()
		for result = nil; rows.Next(); {
			row, places := make([]string, len(names)), make([]any, len(names))
			for i := range places {
				places[i] = new(sql.NullString)
			}
			check(rows.Scan(places...))
			for i, place := range places {
				row[i] = place.(*sql.NullString).String
			}
			result = append(result, row)
		}
		check(rows.Err())
	}
	check(rows.Err())
	return result
}
