package acceptance

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/oracle"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const ledger = `
	CREATE TABLE owner (id int PRIMARY KEY, name char(5));
	CREATE TABLE entry (id int PRIMARY KEY, owner int NOT NULL REFERENCES owner, amount numeric);
	INSERT INTO owner VALUES (1, 'Ada');
	INSERT INTO entry VALUES (1, 1, 2.50), (2, 1, NULL)`

func ledgerSystem(url, interval, more string) system {
	return system{sources: map[string]string{"books": url}, config: `
mappings:
  - name: entries
    source: books
    sql: SELECT e.id, amount, owner, name FROM entry e JOIN owner o ON o.id = e.owner
    head: ":entry/{id} a :Entry ; :amount {amount} ; :price :eur/{amount} . :owner/{owner} a :Owner ; :name {name} ."
    spelling: source
    refresh: ` + interval + `
  - {name: live, source: books, sql: TABLE entry, head: ":entry/{id} a :Live ."}
views:
  total: {sql: SELECT count(*)::int AS n FROM mapping.live, refresh: ` + interval + `}
  twice: {sql: SELECT 2 * n FROM total}
  listed: {sparql: "SELECT ?e { ?e a :Live }", refresh: ` + interval + `}
` + more}
}

// await repeats a statement until it gives the rows.
func (c *client) await(t *testing.T, sql string, want ...string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if strings.Join(c.rows(t, sql), "\n") == strings.Join(want, "\n") {
			return
		}
	}
	c.expect(t, sql, want...)
}

func TestStoredCopies(t *testing.T) {
	url := pgtest.Database(t, ledger)
	c := serve(t, ledgerSystem(url, "1h", ""))
	const counts = "SELECT (SELECT count(*) FROM entry), (TABLE total), (TABLE twice), (SELECT count(*) FROM listed), (SELECT count(*) FROM live)"
	c.expect(t, "SELECT name, refresh_seconds, rows FROM ris.copies", "mapping.entries 3600 -", "public.total 3600 -", "public.listed 3600 -")
	c.expect(t, counts, "2 2 4 2 2")
	c.expect(t, "TABLE entry", ":entry/1 2.50 :eur/2.50", ":entry/2 - -")
	c.expect(t, "SELECT o.name || '.', e.name || '.' FROM owner o, mapping.entries e WHERE e.id = 1", "Ada  . Ada.")

	pgtest.Exec(t, url, "INSERT INTO entry VALUES (3, 1, 1)")
	c.expect(t, counts, "2 2 4 2 3")
	c.expectAnswers(t, "SELECT (COUNT(*) AS ?n) { ?e a :Entry }", "2")
	c.rows(t, "SELECT ris_refresh('mapping.entries')")
	if result := c.conn.ExecParams(t.Context(), "SELECT ris_refresh($1)", [][]byte{[]byte("total")}, nil, nil, nil).Read(); result.Err != nil {
		t.Error(result.Err)
	}
	c.expect(t, counts, "3 3 6 2 3")
	c.expectFault(t, "SELECT ris_refresh('mapping.live')", "42704", "There are copies of mapping.entries, public.total")

	t.Run("a cursor keeps its rows through a rebuild", func(t *testing.T) {
		reader := c.as(t, "reader", "")
		reader.expect(t, "BEGIN; DECLARE r CURSOR FOR SELECT e.iri FROM entry e, generate_series(1, 100000); MOVE 1 IN r; SELECT 1", "1")
		pgtest.Exec(t, url, "INSERT INTO entry VALUES (4, 1, 1)")
		c.expect(t, "SELECT ris_refresh('entries'); SELECT count(*) FROM entry", "4")
		if result, err := reader.run(t, "MOVE ALL IN r"); err != nil || result.CommandTag.RowsAffected() != 299999 {
			t.Errorf("the cursor moved by %s: %v", result.CommandTag, err)
		}
	})
	t.Run("readers do not wait for a rebuild", func(t *testing.T) {
		locker, err := pgconn.Connect(t.Context(), url)
		if err != nil {
			t.Fatal(err)
		}
		defer locker.Close(context.Background())
		if err := locker.Exec(t.Context(), "BEGIN; LOCK entry; DELETE FROM entry WHERE id = 4").Close(); err != nil {
			t.Fatal(err)
		}
		var refreshing sync.WaitGroup
		admin := c.as(t, "admin", "")
		refreshing.Go(func() { admin.rows(t, "SELECT ris_refresh('entries')") })
		for len(pgtest.Exec(t, url, "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'entry'::regclass")) == 0 {
			time.Sleep(20 * time.Millisecond)
		}
		c.expect(t, "SELECT count(*) FROM entry", "4")
		_ = locker.Exec(t.Context(), "COMMIT").Close()
		refreshing.Wait()
		c.expect(t, "SELECT count(*) FROM entry", "3")
	})
	t.Run("the old copy serves when a rebuild fails", func(t *testing.T) {
		pgtest.Exec(t, url, "ALTER TABLE owner RENAME TO gone")
		_ = c.fault(t, "SELECT ris_refresh('entries')")
		c.expect(t, "SELECT count(*) FROM entry", "3")
		if len(c.notices) != 1 || c.notices[0].Severity != "WARNING" || !strings.Contains(c.notices[0].Message, "the copy of mapping.entries is") {
			t.Errorf("the notices are %v", c.notices)
		}
		c.expect(t, "SELECT rows, failures > 0, error IS NOT NULL, bytes > 0, age_seconds > 0 FROM ris.copies WHERE name = 'mapping.entries'", "3 t t t t")
		if plan := strings.Join(c.rows(t, "EXPLAIN TABLE entry"), "\n"); !strings.Contains(plan, "3 rows") || !strings.Contains(plan, "last build failed") {
			t.Error(plan)
		}
		response, err := http.Get(c.HTTP + "/metrics")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if text, _ := io.ReadAll(response.Body); !regexp.MustCompile(`risgw_copy_failures_total\{copy="mapping.entries"\} [1-9]`).Match(text) {
			t.Error("the metrics lack the failure")
		}
		pgtest.Exec(t, url, "ALTER TABLE gone RENAME TO owner")
		c.await(t, "SELECT count(error) FROM ris.copies", "0")
		if c.expect(t, "SELECT count(*) FROM entry", "3"); len(c.notices) > 0 {
			t.Errorf("the notices are %v", c.notices)
		}
	})
	t.Run("a reload keeps the copies, and sets their interval", func(t *testing.T) {
		pgtest.Exec(t, url, "INSERT INTO entry VALUES (5, 1, 1)")
		c.reload(t, ledgerSystem(url, "2h", "  other: 'ASK {}'").files())
		c.expect(t, counts, "3 3 6 2 4")
		c.reload(t, ledgerSystem(url, "200ms", "").files())
		c.await(t, counts, "4 4 8 4 4")
		pgtest.Exec(t, url, "DELETE FROM entry WHERE id = 5")
		c.await(t, counts, "3 3 6 3 3")
	})
}

func TestCopiesServeThroughAReloadWhileTheirSourceIsDown(t *testing.T) {
	books, url := pgtest.Server(t, ledger)
	s := ledgerSystem(url, "300ms", "")
	c := serve(t, s)
	const counts = "SELECT (SELECT count(amount) FROM entry), (TABLE twice), (SELECT count(*) FROM listed)"
	c.expect(t, counts, "1 4 2")
	books.Halt()
	c.reload(t, s.files())
	c.await(t, "SELECT count(error) FROM ris.copies", "3")
	if c.expect(t, "SELECT (SELECT count(*) FROM mapping.entries), (TABLE twice), (SELECT count(*) FROM listed)", "2 4 2"); len(c.notices) != 3 {
		t.Errorf("the notices are %v", c.notices)
	}
	if err := books.Revive(t.Context()); err != nil {
		t.Fatal(err)
	}
	pgtest.Exec(t, url, "INSERT INTO entry VALUES (3, 1, 1)")
	c.await(t, "SELECT count(error), sum(rows) FROM ris.copies", "0 7")
	c.await(t, counts, "2 6 3")
}

func TestCopiesOutlastARestart(t *testing.T) {
	url := pgtest.Database(t, ledger)
	_, own := pgtest.Server(t, "")
	s := ledgerSystem(url, "1h", "engine: '"+own+"'")
	const counts = "SELECT (SELECT count(*) FROM entry), (TABLE total)"
	t.Run("the first run", func(t *testing.T) { serve(t, s).expect(t, counts, "2 2") })
	pgtest.Exec(t, url, "INSERT INTO entry VALUES (3, 1, 1)")
	t.Run("the second", func(t *testing.T) {
		c := serve(t, s)
		c.expect(t, "SELECT name, rows FROM ris.copies", "mapping.entries 2", "public.total 1", "public.listed -")
		c.expect(t, counts, "2 2")
		for _, name := range c.rows(t, "SELECT schemaname || '.' || tablename FROM pg_tables WHERE schemaname LIKE 'risgw%'") {
			c.expectFault(t, "TABLE "+name, "42501", "permission denied")
		}
	})
	t.Run("with another body beneath the view", func(t *testing.T) {
		s.config = strings.Replace(s.config, "sql: TABLE entry", "sql: SELECT id FROM entry", 1)
		c := serve(t, s)
		c.expect(t, counts, "2 3")
		c.await(t, "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'risgw%'", "2")
	})
}

func TestCopiesAndLineageObeyRoles(t *testing.T) {
	url := pgtest.Database(t, ledger+"; INSERT INTO owner VALUES (2, 'Bo'); INSERT INTO entry VALUES (3, 2, 7)")
	s := ledgerSystem(url, "1h", `  sums: {sql: SELECT sum(amount) FROM entry, refresh: 1h}
roles:
  clerk: {entries: {rows: "owner::text = ANY (ris_attribute('owners'))", columns: {name: "'hidden'"}}, summed: all}
  counter: {live: all}
users:
  root: {password: secret}
  ann: {password: secret, role: clerk, attributes: {owners: ["2"]}}
  bob: {password: secret, role: counter}`)
	s.config = strings.Replace(s.config, "views:", `  - {name: summed, sql: SELECT sum(amount) AS n FROM mapping.entries, head: ":all :sum {n} .", refresh: 1h}
views:`, 1)
	c := serve(t, system{})
	c.reload(t, s.files())
	root, ann, bob := c.as(t, "root", "secret"), c.as(t, "ann", "secret"), c.as(t, "bob", "secret")
	const figures = "SELECT (SELECT count(*) FROM entry), (TABLE total), (TABLE sums), (SELECT object FROM property.sum)"
	root.expect(t, figures, "3 3 9.50 9.50")
	pgtest.Exec(t, url, "INSERT INTO entry VALUES (4, 2, 1)")
	ann.expect(t, figures, "1 0 7 7")
	bob.expect(t, figures, "0 3 - -")
	bob.expect(t, "SELECT count(*) FROM live", "4")
	ann.expect(t, "TABLE ris.copies")

	ann.expect(t, "SELECT value FROM ris_lineage(':owner/2', ':name')", "hidden")
	ann.expect(t, "SELECT count(*) FROM ris_lineage(':owner/2') WHERE row_key::text LIKE '%Bo%'", "0")
	ann.expect(t, "SELECT * FROM ris_lineage(':entry/1')")
	bob.expect(t, "SELECT DISTINCT mapping FROM ris_lineage(':entry/1')", "live")
	bob.expect(t, "SELECT DISTINCT mapping FROM ris.columns", "live")
}

func TestAFreshCopyChangesNoAnswer(t *testing.T) {
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	for seed := *firstSeed + 1000; seed < *firstSeed+1000+*systems/4; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			s := g.System()
			graph := c.load(t, s, urls)
			tables := c.rows(t, "SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname IN ('class', 'property', 'mapping')")
			files, views := s.Files(urls), "views:\n"
			live := map[string][]string{}
			for i, table := range tables {
				live["TABLE "+table], live[columnsOf(table)] = c.rows(t, "TABLE "+table), c.rows(t, columnsOf(table))
				if i%4 == 0 {
					sql := "SELECT *, count(*) OVER ()::int AS n FROM " + table
					views += fmt.Sprintf("  v%d: {sql: %q, refresh: 1h}\n", i, sql)
					live[fmt.Sprint("TABLE v", i)] = c.rows(t, sql)
				}
			}
			for i, m := range s.Mappings {
				if i == 0 || g.IntN(3) > 0 {
					files["risgw.yaml"] = strings.Replace(files["risgw.yaml"], "{name: "+m.Name+",", "{refresh: 1h, name: "+m.Name+",", 1)
				}
			}
			files["risgw.yaml"] += views
			c.reload(t, files)
			for _, sql := range slices.Sorted(maps.Keys(live)) {
				c.expect(t, sql, live[sql]...)
			}
			for i := range queriesPerSystem {
				c.agrees(t, graph, g.Query(graph, i%3), strategies[i%3])
			}
			c.expect(t, "SELECT bool_or(rows IS NOT NULL) FROM ris.copies WHERE name LIKE 'mapping.%'", "t")
		})
	}
}
