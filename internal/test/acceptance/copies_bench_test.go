package acceptance

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var copiedDocuments = flag.Int("copied-documents", 1_000_000, "how many documents the view of BenchmarkCopiedView has")

const copiedOrders = `
mappings:
  - name: documents
    source: app
    collection: orders
    columns: {id: {path: _id, type: bigint}, customer: {type: bigint}, region: {type: text}, cents: {type: bigint}}
    head: ":order/{id} :customer {customer} ; :region {region} ; :cents {cents} ."
views:
  orders: {sql: "SELECT id, customer, region, cents FROM mapping.documents", key: [id], refresh: 1d}
limits: {statement_time: 1h}
`

// plainOrders has the rows of orderDocuments, and the indexes that their copy gets.
const plainOrders = `
	CREATE TABLE orders AS SELECT i AS id, i %% 5000 AS customer, 'region ' || i %% 12 AS region, i * 7919 %% 100000 AS cents
		FROM generate_series(1::bigint, %d) i;
	ALTER TABLE orders ADD PRIMARY KEY (id);
	CREATE INDEX ON orders (customer); CREATE INDEX ON orders (region); CREATE INDEX ON orders (cents)`

// orderDocuments returns the URL of a database on MongoDB.
func orderDocuments(b *testing.B, n int) string {
	url := mongotest.Real.Database(b, nil)
	orders := mongotest.Connect(b, url).Collection("orders")
	var batch []any
	for i := int64(1); i <= int64(n); i++ {
		batch = append(batch, map[string]any{"_id": i, "customer": i % 5000, "region": fmt.Sprint("region ", i%12), "cents": i * 7919 % 100000})
		if len(batch) == 10000 || i == int64(n) {
			if _, err := orders.InsertMany(b.Context(), batch); err != nil {
				b.Fatal(err)
			}
			batch = nil
		}
	}
	return url
}

// timer returns a function that runs a statement on one connection, and gives its rows and its time.
func timer(b *testing.B, url string) func(*testing.B, string) ([]string, time.Duration) {
	conn, err := pgconn.Connect(b.Context(), url)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = conn.Close(context.Background()) })
	return func(b *testing.B, sql string) ([]string, time.Duration) {
		began := time.Now()
		results, err := conn.Exec(b.Context(), sql).ReadAll()
		took := time.Since(began)
		if err != nil {
			b.Fatalf("%s: %v", sql, err)
		}
		return linesOf(results[0]), took
	}
}

// BenchmarkCopiedView compares a dashboard on a copied view of documents with the same on a plain table of PostgreSQL.
// The two take turns, so that other load on the machine falls on both.
func BenchmarkCopiedView(b *testing.B) {
	s := system{sources: map[string]string{"app": orderDocuments(b, *copiedDocuments)}, config: copiedOrders}
	copied := timer(b, gatewaytest.Start(b, s.files()).URL)
	plain := timer(b, pgtest.Database(b, fmt.Sprintf(plainOrders, *copiedDocuments)))
	plain(b, "VACUUM ANALYZE orders")
	_, build := copied(b, "SELECT ris_refresh('orders')")
	b.Logf("the copy of %d documents was built in %s", *copiedDocuments, build)
	for _, tile := range []struct{ name, sql string }{
		{"regions", "SELECT region, count(*), sum(cents) FROM orders GROUP BY region ORDER BY region"},
		{"best", "SELECT customer, sum(cents) FROM orders WHERE region = 'region 3' GROUP BY customer ORDER BY 2 DESC, 1 LIMIT 10"},
		{"customer", "SELECT id, region, cents FROM orders WHERE customer = 42 ORDER BY id DESC LIMIT 50"},
	} {
		b.Run(tile.name, func(b *testing.B) {
			got, _ := copied(b, tile.sql)
			if want, _ := plain(b, tile.sql); len(want) == 0 || !slices.Equal(got, want) {
				b.Fatalf("the copy gives %v, and the table %v", got, want)
			}
			var onCopy, onTable time.Duration
			for b.Loop() {
				_, first := copied(b, tile.sql)
				_, second := plain(b, tile.sql)
				onCopy, onTable = onCopy+first, onTable+second
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(onCopy.Seconds()*1000/float64(b.N), "copy-ms/op")
			b.ReportMetric(onTable.Seconds()*1000/float64(b.N), "table-ms/op")
			b.ReportMetric(float64(onCopy)/float64(onTable), "copy/table")
		})
	}
}
