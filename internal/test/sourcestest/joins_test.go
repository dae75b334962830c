package sourcestest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// A shop has its offers as documents. Its database holds them too, and so gives the right answers.
type shop struct {
	gateway, oracle *pgx.Conn
	watcher         *mongotest.Watcher
}

// openShop spreads the offers evenly over 100 products and 3 vendors. Only the last 10 are of the one rare brand.
func openShop(t *testing.T, server mongotest.Server, offers int) *shop {
	t.Helper()
	var documents []string
	for i := range offers {
		documents = append(documents, fmt.Sprintf(`{"nr": %d, "product": %d, "vendor": %d, "price": %d, "brand": %d, "open": %t}`,
			i, i%100, i%3, i%7, min(max(i-(offers-11), 0), 1), i%2 == 0))
	}
	db := pgtest.Database(t, fmt.Sprintf(`
		CREATE TABLE products (id int PRIMARY KEY, kind int); INSERT INTO products SELECT i, i / 5 FROM generate_series(0, 999) i;
		CREATE TABLE vendors (id int PRIMARY KEY, name text); INSERT INTO vendors VALUES (0, 'a'), (1, 'b'), (2, 'c');
		CREATE TABLE deals AS SELECT i AS product, i %% 3 AS vendor, i::text AS code FROM generate_series(0, 29) i UNION ALL SELECT 40, NULL, '040';
		CREATE TABLE rare (id int PRIMARY KEY); INSERT INTO rare VALUES (1);
		CREATE TABLE offers AS SELECT i AS nr, i %% 100 AS product, i %% 3 AS vendor, i %% 7 AS price, (i >= %[1]d - 10)::int AS brand, i %% 2 = 0 AS open
			FROM generate_series(0, %[1]d - 1) i;
		ANALYZE`, offers))
	s := &shop{watcher: mongotest.Watch(t, server.Database(t, map[string]string{"offers": "[" + strings.Join(documents, ",") + "]"}))}
	s.gateway = gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + fmt.Sprintf(`sources: {db: %q, docs: %q}
mappings:
  - {name: products, source: db, sql: TABLE products, head: ":product/{id} :kind {kind} ."}
  - {name: vendors, source: db, sql: TABLE vendors, head: ":vendor/{id} :name {name} ."}
  - {name: deals, source: db, sql: TABLE deals, head: ":product/{product} :dealWith :vendor/{vendor} . :product/{code} :codeDealWith :vendor/{vendor} ."}
  - name: keyed
    source: docs
    collection: offers
    pipeline: [{$match: {nr: {$gte: 0}}}]
    columns: {nr: bigint, product: bigint, vendor: bigint}
    unique: [[nr]]
    not_null: [nr]
    head: ":keyed/{nr} :product :product/{product} ; :vendor :vendor/{vendor} ."
  - {name: rare, source: db, sql: TABLE rare, head: ":brand/{id} a :RareBrand ."}
  - name: offers
    source: docs
    collection: offers
    columns: {nr: bigint, product: bigint, vendor: bigint, price: bigint, brand: bigint, open: boolean}
    head: ":offer/{nr} :nr {nr} ; :for :product/{product} ; :by :vendor/{vendor} ; :costs {price} ; :of :brand/{brand} ; :isOpen {open} ."
`, db, s.watcher.URL)}).Connect(t)
	var err error
	if s.oracle, err = pgx.Connect(t.Context(), db); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.oracle.PgConn().Conn().Close() })
	return s
}

// A trip is a statement, with what it may fetch and move. The SQL gives its answer.
type trip struct {
	sparql, sql        string
	fetches, documents int
	unsent             string // is in no fetch
}

func (s *shop) check(t *testing.T, trips map[string]trip) {
	t.Helper()
	for name, c := range trips {
		t.Run(name, func(t *testing.T) {
			want, err := ask(t, s.oracle, c.sql)
			if err != nil || len(want) == 0 {
				t.Fatal(want, err)
			}
			statement := c.sql
			if c.sparql != "" {
				statement = ris(c.sparql)
			}
			s.watcher.Take()
			expect(t, s.gateway, statement, want...)
			traffic := s.watcher.Take()
			fetches := slices.DeleteFunc(traffic.Pipelines, func(p string) bool { return strings.Contains(p, "$count") }) // of samples
			moved := traffic.Documents - (len(traffic.Pipelines) - len(fetches))
			if len(fetches) != c.fetches || moved > c.documents || c.unsent != "" && strings.Contains(strings.Join(fetches, ""), c.unsent) {
				t.Errorf("moved %d documents by %.400q, want %+v", moved, fetches, c)
			}
		})
	}
}

func TestJoinsMoveFewDocuments(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		openShop(t, server, 600).check(t, map[string]trip{
			"the keys of every neighbour are sent": {
				sql:     "SELECT nr FROM offers JOIN products p ON p.id = product JOIN vendors v ON v.id = vendor WHERE kind = 3 AND name = 'b'",
				fetches: 1, documents: 10,
			},
			"two lists for one column leave what is in both": {
				sql:     "SELECT nr FROM offers JOIN products p ON p.id = product JOIN vendors v ON v.id = product WHERE kind = 0 AND name > 'a'",
				fetches: 1, documents: 12,
			},
			"keys that occur together are sent together": {
				sparql:  "SELECT ?o { ?o :product ?p ; :vendor ?v . ?p :dealWith ?v }",
				sql:     "SELECT ':keyed/' || nr FROM offers JOIN deals USING (product, vendor)",
				fetches: 1, documents: 60,
			},
			"pairs are sent also where a key is text": {
				sparql:  "SELECT ?o { ?o :product ?p ; :vendor ?v . ?p :codeDealWith ?v }",
				sql:     "SELECT ':keyed/' || nr FROM offers JOIN deals USING (product, vendor)",
				fetches: 1, documents: 60,
			},
			"keys from two rows of one table are no pair": {
				sparql:  "SELECT DISTINCT ?o { ?o :product ?p ; :vendor ?v . ?p :dealWith [] . [] :dealWith ?v }",
				sql:     "SELECT ':keyed/' || nr FROM offers WHERE product < 30",
				fetches: 1, documents: 180, unsent: "$or",
			},
			"a scan for pairs serves no other": {
				sparql: "SELECT ?o { { ?o :product ?p ; :vendor ?v . ?p :dealWith ?v } UNION { ?o :product ?p ; :vendor ?v . ?p :dealWith [] . [] :dealWith ?v } }",
				sql: `SELECT ':keyed/' || nr FROM offers JOIN deals USING (product, vendor)
					UNION ALL SELECT ':keyed/' || nr FROM offers o JOIN deals d ON d.vendor = o.vendor WHERE o.product < 30`,
				fetches: 1, documents: 180,
			},
			"one empty list saves the fetch": {
				sql: "SELECT count(*) FROM offers JOIN products p ON p.id = product JOIN vendors v ON v.id = vendor WHERE kind = -1",
			},
			"all of a small table may be few keys": {
				sql:     "SELECT nr FROM offers JOIN rare ON id = brand",
				fetches: 1, documents: 10,
			},
			"a fragment with every vendor's key waits for a smaller one": {
				sparql:  "SELECT ?o ?n { ?o :for [ :kind 3 ] ; :by [ :name ?n ] }",
				sql:     "SELECT ':offer/' || nr, name FROM offers JOIN products p ON p.id = product JOIN vendors v ON v.id = vendor WHERE kind = 3",
				fetches: 2, documents: 60,
			},
			"the same keys with one more condition share a fetch": {
				sparql:  "SELECT ?o ?v { ?o :for :product\\/7 ; :by ?v ; :costs ?c FILTER (?c < 2) }",
				sql:     "SELECT ':offer/' || nr, ':vendor/' || vendor FROM offers WHERE product = 7 AND price < 2",
				fetches: 2, documents: 12,
			},
			"a fragment that is used twice is fetched once": {
				sql:     "SELECT nr FROM offers WHERE product = 7 UNION ALL SELECT price FROM offers WHERE product = 7",
				fetches: 1, documents: 6,
			},
			"a whole scan serves a range": {
				sql:     "SELECT nr FROM offers UNION ALL SELECT product FROM offers WHERE price > 4",
				fetches: 1, documents: 600,
			},
			"a whole scan serves a fragment that waits for keys": {
				sql:     "SELECT a.nr, b.vendor FROM offers a LEFT JOIN offers b ON b.nr = a.product AND b.price > 4",
				fetches: 1, documents: 600,
			},
			"a lookup does not widen a grouped scan": {
				sql:     "SELECT DISTINCT vendor FROM offers UNION ALL SELECT nr FROM offers WHERE product = 7",
				fetches: 2, documents: 3 + 6,
			},
			"ranges that differ are fetched apart": {
				sql:     "SELECT nr FROM offers WHERE nr < 5 UNION ALL SELECT nr FROM offers WHERE nr < 10 AND price > 5 UNION ALL SELECT nr FROM offers WHERE nr < 2",
				fetches: 3, documents: 5 + 1 + 2,
			},
		})
	})
}

// The site reads more rows for keys than it usually would, because the other source is large.
func TestKeysThatRepeatAreStillFound(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE visits AS SELECT i AS id, i % 5 AS page FROM generate_series(1, 100000) i; ANALYZE")
	pages := pgtest.Database(t, "CREATE TABLE pages AS SELECT i AS id, i * 2 AS size FROM generate_series(0, 69999) i; ANALYZE")
	conn := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + fmt.Sprintf(`sources: {db: %q, site: %q}
mappings:
  - {name: visits, source: db, sql: TABLE visits, head: ":visit/{id} :of :page/{page} ."}
  - {name: pages, source: site, sql: TABLE pages, head: ":page/{id} :size {size} ."}
`, db, pages)}).Connect(t)
	const sum = "SELECT sum(size) FROM visits JOIN pages ON pages.id = page"
	expect(t, conn, sum, "400000")
	if plan, err := ask(t, conn, "EXPLAIN ANALYZE "+sum); !strings.Contains(strings.Join(plan, "\n"), "Fetch from source site by 5 keys") {
		t.Errorf("got %q, %v", plan, err)
	}
}

// FerretDB 1 has no $sample.
func TestSamplesGuideJoins(t *testing.T) {
	openShop(t, mongotest.Real, 6000).check(t, map[string]trip{
		"keys that keep every document are not sent": {
			sql:     "SELECT nr, name FROM offers JOIN vendors ON id = vendor",
			fetches: 1, documents: 6000, unsent: "$in",
		},
		"all of a small table is sent if it keeps few": {
			sql:     "SELECT nr FROM offers JOIN rare ON id = brand",
			fetches: 1, documents: 10,
		},
		"a join that only asks which keys occur moves each once": {
			sql:     "SELECT DISTINCT id FROM products JOIN offers ON id = product WHERE kind < 4",
			fetches: 1, documents: 20,
		},
		"a count for some keys moves each once": {
			sql:     "SELECT count(*) FROM offers WHERE nr IN (5, 6, 7) AND product = 6 UNION ALL SELECT count(*) FROM offers WHERE product = 7",
			fetches: 2, documents: 2,
		},
		"an equality that keeps half does not rule keys out": {
			sql:     "SELECT nr FROM offers JOIN products ON id = nr WHERE open AND kind < 40",
			fetches: 1, documents: 100,
		},
		"a selective condition goes before keys that keep much": {
			sparql:  "SELECT ?o { ?o :nr ?nr ; :by [ :name 'b' ] FILTER (?nr < 30) }",
			sql:     "SELECT ':offer/' || nr FROM offers WHERE nr < 30 AND vendor = 1",
			fetches: 2, documents: 30 + 10,
		},
	})
}

// Each read would wait a second for its estimate, and so the statement would be cancelled.
func TestASourceThatIsDownIsWaitedForOnce(t *testing.T) {
	watcher := mongotest.Watch(t, mongotest.Database(t, nil))
	conn := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + fmt.Sprintf(`sources: {docs: %q}
mappings:
  - {name: links, source: docs, collection: links, head: ":page/{a} :to :page/{b} ."}
`, watcher.URL+"&serverSelectionTimeoutMS=1000")}).Connect(t)
	watcher.Stop()
	expect(t, conn, "SET statement_timeout = '30s'")
	expectError(t, conn, strings.Repeat("SELECT x.a FROM links x JOIN links y ON x.b = y.a UNION ALL ", 40)+"SELECT ''", `source "docs": cannot connect`)
}
