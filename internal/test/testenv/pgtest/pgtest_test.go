package pgtest

import "testing"

func TestEachDatabaseIsFresh(t *testing.T) {
	first := Database(t, "CREATE TABLE t AS SELECT 1 AS n")
	second := Database(t, "CREATE TABLE t AS SELECT 2 AS n")
	if a, b := Exec(t, first, "TABLE t"), Exec(t, second, "TABLE t"); a[0][0] != "1" || b[0][0] != "2" {
		t.Errorf("got %v and %v", a, b)
	}
}
