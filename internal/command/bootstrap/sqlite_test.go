package bootstrap_test

import (
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/test/testenv/sqlitetest"
)

func TestSQLite(t *testing.T) {
	s := serve(t, bootstrap.Options{Sources: []string{"app=" + sqlitetest.File(t, `
		CREATE TABLE Author (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE);
		CREATE TABLE book (isbn TEXT PRIMARY KEY, title TEXT, price DECIMAL(5,2), writer INT REFERENCES author);
		CREATE TABLE remark (body TEXT);
		INSERT INTO Author VALUES (1, 'Ann'); INSERT INTO book VALUES ('a-1', 'Tea', 2.5, 1); INSERT INTO remark VALUES ('twice'), ('twice')`)}})
	s.answers(t, map[string]string{
		"SELECT ?b ?price { ?b :price ?price ; ?p [ :name 'Ann' ] }": "e:book/a-1 2.5",
		"SELECT (COUNT(*) AS ?n) { ?r :body 'twice' }":               "2",
	})
	s.passesCheck(t)
}
