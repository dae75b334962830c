package acceptance

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var namesByMAT = query(`SELECT ?n { [] :name ?n }`, by("mat"))

func TestCopyIsBuiltOnFirstUseAndStays(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	s.facts = "[] a :Person ."
	c := serve(t, s)
	c.stages(t, `SELECT ?n { [] :name ?n }`, by("mat"))
	c.expect(t, "SELECT triples FROM ris.copy")
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart")
	c.expect(t, "SELECT triples, age_seconds >= 0, built_at <= now() FROM ris.copy", "12 t t")

	pgtest.Exec(t, s.sources["d"], "INSERT INTO person VALUES (4, 'Lisa', 2)")
	c.expect(t, query(`SELECT ?n { [] :name ?n }`), "Abe", "Homer", "Bart", "Lisa")
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart")

	s.config = "views: {all_names: 'SELECT ?n { [] :name ?n }'}\n" + s.config
	c.reload(t, s.files())
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart")
	c.rows(t, "SELECT ris_refresh()")
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart", "Lisa")

	t.Run("a refresh that fails leaves it", func(t *testing.T) {
		pgtest.Exec(t, s.sources["d"], "ALTER TABLE person RENAME TO gone")
		defer pgtest.Exec(t, s.sources["d"], "ALTER TABLE gone RENAME TO person")
		if fault := c.fault(t, "SELECT ris_refresh()"); !strings.Contains(fault.Message, `"d"`) {
			t.Errorf("got %v; want an error that names the source", fault)
		}
		c.expect(t, namesByMAT, "Abe", "Homer", "Bart", "Lisa")
	})
	t.Run("a change of the mappings replaces it", func(t *testing.T) {
		s.config = strings.Replace(s.config, "FROM person", "FROM person WHERE id > 2", 1)
		c.reload(t, s.files())
		c.expect(t, "SELECT triples FROM ris.copy")
		c.expect(t, namesByMAT, "Bart", "Lisa")
	})
	t.Run("no client can read it", func(t *testing.T) {
		tables := c.rows(t, `SELECT nspname || '.' || relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname LIKE 'risgw\_copy%' AND relkind = 'r'`)
		if len(tables) != 4 {
			t.Fatalf("got the tables %q; want one for each property", tables)
		}
		for _, sql := range []string{
			"SELECT * FROM %s", "COPY %s TO STDOUT", "SELECT table_to_xml('%s', true, true, '')",
			"SELECT * FROM %s, (" + namesByMAT + ") AS names", "SELECT * FROM %s, class.person",
		} {
			if fault := c.fault(t, strings.Replace(sql, "%s", tables[0], 1)); fault.Code != "42501" {
				t.Errorf("%s gave %v; want 42501", sql, fault)
			}
		}
		c.expect(t, `SELECT count(*) FROM pg_stats WHERE schemaname LIKE 'risgw\_copy%'`, "0")
	})
}

func TestCopyHoldsTheAliasesToo(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	s.config = strings.Replace(s.config, ` ."}]`, ` . :p/{id} <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> :{name} ."}]`, 1)
	c := serve(t, s)
	father := query(`SELECT ?f { :Bart :father ?f }`, by("mat"))
	c.expect(t, father, ":p/2")
	pgtest.Exec(t, s.sources["d"], "DROP TABLE person")
	c.expect(t, father, ":p/2")
}

func TestReadersKeepTheOldCopyDuringARefresh(t *testing.T) {
	t.Parallel()
	s := familySystem(t)
	c := serve(t, s)
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart")

	source := serverConnection(t, s.sources["d"])
	source("BEGIN; LOCK person; UPDATE person SET name = upper(name)")
	refresher, refreshed := c.Connect(t), make(chan error, 1)
	go func() {
		_, err := refresher.Exec(t.Context(), "SELECT ris_refresh()")
		refreshed <- err
	}()
	for pgtest.Exec(t, s.sources["d"], "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")[0][0] == "0" {
		select {
		case err := <-refreshed:
			t.Fatalf("the refresh did not wait for the source: %v", err)
		case <-time.After(10 * time.Millisecond):
		}
	}
	c.expect(t, namesByMAT, "Abe", "Homer", "Bart")

	// This statement is too long to be sent at once, so it is still running when the copy is swapped.
	running, err := c.Connect(t).Query(t.Context(), "SELECT n, repeat('x', 10000 + i) FROM ("+namesByMAT+") AS names, generate_series(1, 1000) AS i")
	if err != nil || !running.Next() {
		t.Fatal(err, running.Err())
	}
	source("COMMIT")
	if err := <-refreshed; err != nil {
		t.Fatal(err)
	}
	c.expect(t, namesByMAT, "ABE", "HOMER", "BART")
	rows := 1
	for ; running.Next(); rows++ {
		if name := string(running.RawValues()[0]); name == strings.ToUpper(name) {
			t.Fatalf("a statement that began before the refresh read %s", name)
		}
	}
	if running.Err() != nil || rows != 3000 {
		t.Errorf("got %d rows and %v; want 3000", rows, running.Err())
	}
}

// serverConnection returns a function that runs scripts on one connection to a source.
func serverConnection(t *testing.T, url string) func(script string) {
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return func(script string) {
		if err := conn.Exec(t.Context(), script).Close(); err != nil {
			t.Fatal(err)
		}
	}
}
