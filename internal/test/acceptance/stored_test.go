package acceptance

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// These columns are read through an expression. Comparing them as stored lets an index serve, and must keep the rows.
func TestColumnsAreComparedAsStored(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `
			CREATE TYPE "Mood's" AS ENUM ('ok', 'sad');
			CREATE TABLE land (code char(3) PRIMARY KEY, name text COLLATE "C", mood "Mood's");
			CREATE TABLE town (id int PRIMARY KEY, land char(3) REFERENCES land, short char(2), name varchar(9) COLLATE "C", mood "Mood's");
			INSERT INTO land VALUES ('ab', 'Ab', 'ok'), ('abc', 'ab', 'sad'), ('', NULL, NULL);
			INSERT INTO town VALUES (1, 'ab', 'ab', 'ab', 'sad'), (2, 'abc', NULL, NULL, NULL)`)},
		config: `
mappings:
  - {name: lands, source: db, sql: TABLE land, head: ":land/{code} a :Land ; :code {code} ; :name {name} ; :mood {mood} ."}
  - name: towns
    source: db
    sql: SELECT *, id + 1 AS next FROM town
    head: ":town/{id} a :Town ; :in :land/{land} ; :short {short} ; :called {name} ; :feels {mood} ; :next {next} ."`,
	})
	const many = "'1', '2', '3', '4', '5', '6', '7', '8', '9', "
	for _, r := range []struct {
		sql, sign string
		want      []string
	}{
		{"SELECT name FROM class.land WHERE code = 'ab '", "t1.code = (CASE", []string{"Ab"}},
		{"SELECT name FROM class.land WHERE code = 'ab'", "t1.code = (CASE", nil},
		{"SELECT name FROM class.land WHERE code = 'abc '", "t1.code = (CASE", nil},
		{"SELECT name FROM class.land WHERE code IN ('ab', 'abc', 'abcd')", "t1.code IN (CASE", []string{"ab"}},
		{"SELECT name FROM class.land WHERE code IN (" + many + "'ab', 'abc')", "t1.code IN (SELECT", []string{"ab"}},
		{"SELECT name FROM class.land WHERE name = 'ab'", "t1.name = $1", []string{"ab"}},
		{"SELECT name FROM class.land WHERE mood = 'ok'", "t1.mood = (SELECT", []string{"Ab"}},
		{"SELECT name FROM class.land WHERE mood = 'glad'", "t1.mood = (SELECT", nil},
		{"SELECT name FROM class.land WHERE mood IN ('glad', 'sad')", "t1.mood IN ((SELECT", []string{"ab"}},
		{"SELECT name FROM class.land WHERE mood IN (" + many + "'sad')", "t1.mood IN (SELECT", []string{"ab"}},
		{query(`SELECT ?n { ?l :name ?n ; :mood ?m FILTER(?m IN ("glad", "sad")) }`), "t1.mood", []string{"ab"}},
		{query(`SELECT ?n { ?l :name ?n ; :mood ?m FILTER(?m != "glad" && ?m != "sad") }`), "NOT", []string{"Ab"}},
		{query(`SELECT ?n { ?t :next 2 ; :in/:name ?n }`), "t1.land = t2.code", []string{"Ab"}},
		{query(`SELECT ?c { ?t :called ?n . ?l :name ?n ; :code ?c }`), "t1.name = t2.name", []string{"abc"}},
		{query(`SELECT ?c { ?t :feels ?m . ?l :mood ?m ; :code ?c }`), "t1.mood = t2.mood", []string{"abc"}},
		// The two lengths pad differently.
		{query(`SELECT ?l { ?t :short ?c . ?l :code ?c }`), "bpcharout(t1.short)", nil},
	} {
		c.expect(t, r.sql, r.want...)
		if plan := strings.Join(c.rows(t, "EXPLAIN "+r.sql), "\n"); !strings.Contains(plan, r.sign) {
			t.Errorf("%s\nshould have %s\n%s", r.sql, r.sign, plan)
		}
	}
}
