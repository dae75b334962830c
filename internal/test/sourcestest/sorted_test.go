package sourcestest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

// items has 700 documents with every field, 100 with none, and some whose values do not fit or are of another type.
func items() string {
	documents := []string{
		`{"nr": 1001, "stock": 350.5, "price": "dear", "name": ["n350"], "weight": {"$numberLong": "9007199254740993"}, "seen": 3, "shelf": "low"}`,
		`{"nr": 1002, "stock": 900.0, "price": 0.001, "name": true, "seen": "2031-01-01T00:00:00Z", "made": {"$date": "2020-06-01T12:00:00Z"}}`,
		`{"nr": 1003, "stock": [999], "price": null, "name": "n350\u0000", "seen": {"$date": {"$numberLong": "253402300800000"}}, "made": "1999-01-01"}`,
	}
	for i := range 700 {
		day := fmt.Sprintf(`{"$date": {"$numberLong": "%d"}}`, (18_000+int64(i))*86_400_000)
		documents = append(documents, fmt.Sprintf(
			`{"nr": %d, "stock": %[1]d, "price": %[1]d.25, "weight": %[1]d.5, "name": "n%03[1]d", "seen": %[2]s, "made": %[2]s, "shelf": %d}`, i, day, i%3))
	}
	for i := range 100 {
		documents = append(documents, fmt.Sprintf(`{"nr": %d}`, 700+i))
	}
	return "[" + strings.Join(documents, ",") + "]"
}

// The oracle is the same statement over a copy of the whole table.
func TestAClientsSortsAndCountsMoveFewDocuments(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		watcher := mongotest.Watch(t, server.Database(t, map[string]string{"items": items()}))
		conn := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + fmt.Sprintf(`sources: {docs: %q}
mappings:
  - name: items
    source: docs
    collection: items
    columns: {nr: bigint, stock: bigint, price: numeric, weight: double precision, seen: timestamptz, made: date, shelf: bigint}
    unique: [[nr]]
    not_null: [nr]
    head: >
      :item/{nr} a :Item ; :nr {nr} ; :stock {stock} ; :price {price} ; :weight {weight} ; :name {name} ;
        :seen {seen} ; :made {made} ; :shelf {shelf} .
`, watcher.URL)}).Connect(t)
		expect(t, conn, "CREATE TEMPORARY TABLE whole AS SELECT * FROM class.item")
		check := func(statement string, most int) {
			t.Helper()
			want, err := ask(t, conn, strings.ReplaceAll(statement, "class.item", "whole"))
			watcher.Take()
			got, failure := ask(t, conn, statement)
			if err != nil || failure != nil || len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%s\ngot %q, %v\nwant %q, %v", statement, got, failure, want, err)
			}
			if traffic := watcher.Take(); traffic.Documents > most {
				t.Errorf("%s\nmoved %d documents, want at most %d: %.900q", statement, traffic.Documents, most, traffic.Pipelines)
			}
		}
		const odd, empty = 3, 100
		columns := []string{"stock", "name", "price", "weight", "seen", "made"}
		if server == mongotest.Embedded {
			columns = columns[:1] // it is slow, and federation/mongo tries each type on it
		}
		for _, column := range columns {
			for _, order := range []string{"", "DESC NULLS LAST"} {
				check(fmt.Sprintf("SELECT iri, %s FROM class.item ORDER BY 2 %s LIMIT 5", column, order), 2*5+odd)
			}
			for _, order := range []string{"DESC", "NULLS FIRST"} {
				check(fmt.Sprintf("SELECT %s FROM class.item ORDER BY 1 %s LIMIT 5", column, order), 2*5+odd)
				check(fmt.Sprintf("SELECT %s FROM class.item ORDER BY 1 %s LIMIT 8 OFFSET 98", column, order), empty+2*106+odd)
				check(fmt.Sprintf("SELECT iri, %s FROM class.item ORDER BY 2 %s, nr DESC LIMIT 5", column, order), empty+4*5+odd)
			}
		}
		check("SELECT * FROM class.item WHERE shelf = 1 ORDER BY price DESC LIMIT 5", 2*5)
		check("SELECT * FROM class.item ORDER BY nr DESC LIMIT 5", 2*5)
		check("SELECT count(*) FROM class.item", 1)
		check("SELECT count(*) FROM class.item WHERE shelf = 1", 2)
		check("SELECT shelf, count(*) FROM class.item GROUP BY 1", 6)
	})
}
