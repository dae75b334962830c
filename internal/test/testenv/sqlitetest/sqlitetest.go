// Package sqlitetest gives tests SQLite files.
package sqlitetest

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "modernc.org/sqlite" // the driver
)

// File returns the path of a new file in which a script has run.
func File(t testing.TB, script string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my shop #1.sqlite")
	Exec(t, path, script)
	return path
}

// Exec runs a script in a file, which need not exist.
func Exec(t testing.TB, path, script string) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	if err == nil {
		defer db.Close()
		_, err = db.Exec(script)
	}
	if err != nil {
		t.Fatal(err)
	}
}
