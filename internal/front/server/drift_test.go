package server_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const shopTables = `
CREATE TABLE "Maker" (id int PRIMARY KEY); INSERT INTO "Maker" VALUES (1);
CREATE TABLE item (id int PRIMARY KEY, price int, maker int NOT NULL REFERENCES "Maker"); INSERT INTO item VALUES (1, 2, 1), (2, 2, 1);
CREATE TABLE stock (n int); INSERT INTO stock VALUES (1); CREATE VIEW held AS SELECT n FROM stock;
CREATE TABLE tax (rate int); INSERT INTO tax VALUES (1);`

const shopMappings = `
prefixes: {"": "http://example.org/"}
mappings:
  - {name: item, source: db, sql: SELECT * FROM item, head: ":item/{id} a :Item ; :price {price} ; :by :maker/{maker} ."}
  - {name: maker, source: db, sql: 'SELECT id FROM "Maker"', head: ":maker/{id} a :Maker ."}
  - {name: held, source: db, sql: SELECT n FROM held, head: ":all :held {n} ."}
  - {name: tax, source: db, sql: "SELECT rate + rate AS twice\nFROM TAX", head: ":all :tax {twice} ."}
`

func shop(t *testing.T, url string, adjust func(*server.Options)) *fixture {
	t.Helper()
	f := &fixture{t: t, source: url, web: plainHTTP()}
	f.Server = gatewaytest.StartWith(t, map[string]string{"risgw.yaml": "sources: {db: '" + url + "'}" + shopMappings}, func(opts *server.Options) {
		opts.Log = slog.New(slog.NewJSONHandler(&f.log, nil))
		adjust(opts)
	})
	return f
}

func TestAStatementGoesOnAfterItsSourceHasChanged(t *testing.T) {
	for _, route := range []string{"direct", "pooled"} {
		t.Run(route, func(t *testing.T) {
			url := pgtest.Database(t, shopTables)
			through := url
			if route == "pooled" {
				through = pgtest.Pooler(t, url, 2)
			}
			f := shop(t, through, func(*server.Options) {})
			c := dial(t, f.URL)
			for i, step := range []struct{ query, before, change, after string }{
				{"SELECT sum(price) FROM mapping.item", "4", "ALTER TABLE item ALTER price TYPE numeric(9, 2); UPDATE item SET price = 2.6", "5.20"},
				{"SELECT max(price) FROM mapping.item WHERE current_user <> ''", "2.60", "ALTER TABLE item ALTER price TYPE text USING 'dear'", "dear"},
				{
					"SELECT count(*) FROM ris_query('SELECT ?i { ?i :by [ a :Maker ] }')", "2",
					"ALTER TABLE item DROP CONSTRAINT item_maker_fkey; UPDATE item SET maker = id", "1",
				},
				{"SELECT count(*) FROM ris_query('SELECT ?i { ?i a :Item }')", "2", "ALTER TABLE item DROP CONSTRAINT item_pkey; INSERT INTO item TABLE item", "2"},
				{"SELECT n FROM mapping.held", "1", "DROP VIEW held; CREATE VIEW held AS SELECT n / 2.0::float8 AS n FROM stock", "0.5"},
				{"SELECT twice FROM mapping.tax", "2", "ALTER TABLE tax RENAME TO old; CREATE TABLE tax AS SELECT 0.2 AS rate", "0.4"},
			} {
				for range 4 { // prepared, and with its sentinel
					c.expect(step.query, step.before)
				}
				pgtest.Exec(t, url, "ANALYZE; TRUNCATE stock; INSERT INTO stock VALUES (1)") // which is no change
				for range 3 {
					c.expect(step.query, step.before)
				}
				pgtest.Exec(t, url, step.change)
				c.expect(step.query, step.after)
				if reloads := strings.Count(f.log.String(), "have changed"); reloads != i+1 {
					t.Fatalf("%d reloads after %d changes:\n%s", reloads, i+1, f.log.String())
				}
			}
		})
	}
}

func TestEachProtocolFollowsAChangedColumn(t *testing.T) {
	url := pgtest.Database(t, shopTables)
	f := shop(t, url, func(*server.Options) {})
	c, ctx := dial(t, f.URL), t.Context()
	retype := func(to string) { pgtest.Exec(t, url, "ALTER TABLE item ALTER price TYPE "+to) }
	const price = "SELECT price FROM mapping.item WHERE id = 1"

	retype("numeric USING 2.5")
	if r := c.ExecParams(ctx, price, nil, nil, nil, nil).Read(); r.Err != nil || string(r.Rows[0][0]) != "2.5" || r.FieldDescriptions[0].DataTypeOID != 1700 {
		t.Errorf("an unnamed statement: got %+v", r)
	}
	if _, err := c.Prepare(ctx, "named", price, nil); err != nil {
		t.Fatal(err)
	}
	retype("numeric(5, 2)")
	if r := c.ExecPrepared(ctx, "named", nil, nil, nil).Read(); r.Err != nil || string(r.Rows[0][0]) != "2.50" {
		t.Errorf("a prepared statement whose columns stay: got %+v", r)
	}
	retype("text")
	if r := c.ExecPrepared(ctx, "named", nil, nil, nil).Read(); !strings.Contains(fmt.Sprint(r.Err), "must not change result type") {
		t.Errorf("a prepared statement whose columns change: got %+v", r)
	}
	c.expect("BEGIN; DECLARE prices CURSOR FOR "+price, "")
	retype("varchar(9) USING 'low'")
	c.expect("FETCH prices", "low")
	retype("boolean USING true")
	f.expectHTTP(200, "true", "", sparql("SELECT ?p { ?i :price ?p }"))
}

func TestABrokenMappingFailsOnlyWhatNeedsIt(t *testing.T) {
	url := pgtest.Database(t, shopTables+"ALTER TABLE item RENAME price TO cost")
	path := filepath.Join(t.TempDir(), "risgw.yaml")
	if err := os.WriteFile(path, []byte("sources: {db: '"+url+"'}"+shopMappings), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	err := server.Run(ctx, server.Options{
		Load: func() (*config.Config, error) { return config.Load(path) }, Listen: "127.0.0.1:0", Ready: func(*server.Server) { stop() },
	})
	if err == nil || !strings.Contains(err.Error(), "{price}") || !strings.Contains(err.Error(), "--degraded") {
		t.Errorf("without the flag: got %v", err)
	}

	f := shop(t, url, func(opts *server.Options) { opts.Degraded = true })
	c := dial(t, f.URL)
	const broken = "SELECT string_agg(name, ',') FROM ris.mappings WHERE error IS NOT NULL"
	c.expect("SELECT count(*) FROM class.maker", "1")
	c.refused("SELECT * FROM ris_query('SELECT * { ?i :price ?p }')", "55000", `mapping "item" does not fit`)
	c.expect("SELECT name FROM ris.mappings WHERE error LIKE '%has no column {price}%'", "item")
	f.expectHTTP(200, "degraded: 1 of 4 mappings", "", "/readyz")
	f.expectHTTP(200, "risgw_unloaded_mappings 1", "", "/metrics")
	if err := f.Reload(t, nil); err != nil {
		t.Errorf("a reload of the same files: %v", err)
	}
	if err := f.Reload(t, map[string]string{"risgw.yaml": "sources: {db: '" + url + "'}" + strings.Replace(shopMappings, "SELECT n ", "SELECT m ", 1)}); err == nil {
		t.Error("a reload brought a broken mapping")
	}

	pgtest.Exec(t, url, "ALTER TABLE item RENAME cost TO price")
	c.await("SELECT sum(price) FROM mapping.item", "4")
	pgtest.Exec(t, url, "ALTER TABLE tax RENAME rate TO percent")
	c.refused("TABLE mapping.tax", "55000", `mapping "tax" does not fit`)
	c.expect(broken, "tax")
	c.expect("SELECT sum(price) FROM mapping.item", "4")
}

func TestCopiesOutlastABrokenMapping(t *testing.T) {
	url := pgtest.Database(t, shopTables)
	f := shop(t, url, func(*server.Options) {})
	stored := strings.Replace(shopMappings, "name: held,", "name: held, refresh: 1h,", 1) + "views: {prices: {sparql: 'SELECT ?p { ?i :price ?p }', refresh: 1h}}"
	if err := f.Reload(t, map[string]string{"risgw.yaml": "sources: {db: '" + url + "'}" + stored}); err != nil {
		t.Fatal(err)
	}
	c := dial(t, f.URL)
	const fromCopies = "SELECT sum(p), min(n) FROM prices, mapping.held"
	c.expect(fromCopies, "4 1")
	pgtest.Exec(t, url, "DROP TABLE item, stock CASCADE")
	c.refused("SELECT sum(price) FROM class.item", "55000", `mapping "item" does not fit source "db"`)
	c.expect(fromCopies, "4 1")
	c.refused("SELECT ris_refresh('mapping.held')", "", `mapping "held" does not fit`)
	c.expect(fromCopies, "4 1")
	c.expect("SELECT name FROM ris.mappings WHERE error IS NOT NULL ORDER BY 1", "held item")
}
