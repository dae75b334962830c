package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const largeKey = "9007199254740993" // no double holds it

func TestDocuments(t *testing.T) {
	t.Parallel()
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		orders := []string{`{"no": {"$numberLong": "` + largeKey + `"}, "buyer": {"id": 7}, "state": "lost", "paid": false, "weight": "12"}`}
		for i := range 1500 {
			orders = append(orders, fmt.Sprintf(`{"no": %d, "buyer": {"id": %d}, "state": "sent", "paid": true}`, i, 100+i%500))
		}
		store := server.Database(t, map[string]string{"orders": "[" + strings.Join(orders, ",") + "]"})
		watcher := mongotest.Watch(t, store)
		c := serve(t, system{
			sources: map[string]string{"shop": watcher.URL, "db": pgtest.Database(t, `
			CREATE TABLE person (id int PRIMARY KEY, name text, favourite bigint);
			INSERT INTO person SELECT i, 'p' || i FROM generate_series(100, 5000) i;
			INSERT INTO person VALUES (7, 'Ada', `+largeKey+`), (8, 'Bo', NULL);
			ANALYZE person`)},
			config: `
mappings:
  - {name: people, source: db, sql: TABLE person, head: ":person/{id} :name {name} ; :favourite {favourite} ."}
  - name: orders
    source: shop
    collection: orders
    columns: {no: bigint, buyer: {path: buyer.id, type: bigint}, paid: boolean}
    head: ":order/{no} :number {no} ; :buyer :person/{buyer} ; :state {state} ; :paid {paid} ; :weight {weight} ."
  - {name: notes, source: shop, collection: notes, head: ":note/{_id} :says {text} ."}`,
		})
		// expectFew also checks that at most twice the needed documents are moved.
		expectFew := func(t *testing.T, needed int, sql string, want ...string) {
			t.Helper()
			watcher.Take()
			c.expect(t, sql, want...)
			if traffic := watcher.Take(); traffic.Documents > 2*needed {
				t.Errorf("%s\nmoved %d documents and needs %d: %.600q", sql, traffic.Documents, needed, traffic.Pipelines)
			}
		}
		t.Run("a left join on a nested field, both ways round", func(t *testing.T) {
			for _, on := range []string{"o.buyer = p.id", "p.id = o.buyer"} {
				expectFew(t, 1, "SELECT name, state FROM mapping.people p LEFT JOIN mapping.orders o ON "+on+" WHERE p.id IN (7, 8)", "Ada lost", "Bo -")
				expectFew(t, 1, "SELECT name, state FROM mapping.orders o RIGHT JOIN mapping.people p ON "+on+" WHERE p.id IN (7, 8)", "Ada lost", "Bo -")
			}
		})
		t.Run("a 64-bit key", func(t *testing.T) {
			expectFew(t, 1, "SELECT state FROM mapping.orders WHERE no = "+largeKey, "lost")
			c.expect(t, "SELECT state FROM mapping.orders WHERE no = (SELECT favourite FROM mapping.people WHERE id = 7)", "lost")
			c.expect(t, "SELECT state FROM mapping.orders WHERE no = "+largeKey+" - 1")
		})
		t.Run("a field that only a cast reads", func(t *testing.T) {
			c.expect(t, "SELECT sum(weight::int) FROM mapping.orders", "12")
			c.expect(t, query("SELECT (xsd:integer(?w) + 1 AS ?n) { [] :weight ?w }"), "13")
		})
		t.Run("equalities reach the server", func(t *testing.T) {
			for _, pattern := range []string{`?o :state "lost"`, `?o :buyer :person\/7`, "?o :paid false", `?o :state ?s FILTER(?s = "lost")`, "?o :paid ?p FILTER(!?p)"} {
				expectFew(t, 1, query("SELECT ?o { "+pattern+" }"), ":order/"+largeKey)
			}
			for _, condition := range []string{"state = 'lost'", "buyer = 7", "paid = false", "NOT paid"} {
				expectFew(t, 1, "SELECT no FROM mapping.orders WHERE "+condition, largeKey)
			}
		})
		t.Run("a prepared lookup sends its filter every time", func(t *testing.T) {
			c.rows(t, "PREPARE lookup(bigint) AS SELECT buyer FROM mapping.orders WHERE no = $1")
			for i := range 10 {
				expectFew(t, 1, fmt.Sprintf("EXECUTE lookup(%d)", i), fmt.Sprint(100+i))
			}
		})
		t.Run("a selective join across sources", func(t *testing.T) {
			expectFew(t, 3, query(`SELECT ?o { ?o :buyer [ :name "p101" ] }`), ":order/1", ":order/501", ":order/1001")
			expectFew(t, 3, query(`SELECT ?n ?s { ?o :buyer [ :name "p101" ] ; :number ?n ; :state ?s }`), "1 sent", "501 sent", "1001 sent")
			expectFew(t, 1, query(`SELECT ?n { [] :state "lost" ; :buyer/:name ?n }`), "Ada")
			expectFew(t, 3, "SELECT no FROM mapping.orders JOIN mapping.people ON id = buyer WHERE name = 'p101'", "1", "501", "1001")
		})
		t.Run("a collection that was empty", func(t *testing.T) {
			c.expect(t, query("SELECT ?t { [] :says ?t }"))
			mongotest.Insert(t, store, map[string]string{"notes": `[{"text": "hello"}]`})
			c.expect(t, query("SELECT ?t { [] :says ?t }"), "hello")
		})
	})
}
