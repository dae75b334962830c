package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

func TestDocumentsAreSortedCountedAndGroupedByTheirServer(t *testing.T) {
	t.Parallel()
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		// The dearest item is stored three times, and one name is a boolean, which the server is not asked to sort.
		items := []string{`{"no": 599, "price": 599, "name": "n599"}`, `{"no": 599, "price": 599.0, "name": "n599"}`, `{"no": 900, "name": true}`}
		for i := range 600 {
			items = append(items, fmt.Sprintf(`{"no": %d, "price": %[1]d, "name": "n%03[1]d", "shelf": %d}`, i, i%3))
		}
		all := "[" + strings.Join(items, ",") + "]"
		watcher := mongotest.Watch(t, server.Database(t, map[string]string{"items": all, "stock": "[" + strings.Join(items[3:], ",") + "]"}))
		c := serve(t, system{
			sources: map[string]string{"shop": watcher.URL},
			config: `
mappings:
  - name: items
    source: shop
    collection: items
    columns: {no: bigint, price: bigint, shelf: bigint}
    head: ":item/{no} :price {price} ; :name {name} ; :shelf {shelf} ."
  - name: stock
    source: shop
    collection: stock
    columns: {no: bigint, shelf: bigint}
    unique: [[no]]
    not_null: [no]
    head: ":stock/{no} a :Stock ; :on {shelf} ."`,
		})
		for _, test := range []struct {
			sql   string
			moved int
			want  []string
		}{
			{query("SELECT ?i { ?i :price ?p } ORDER BY DESC(?p) LIMIT 3"), 6, []string{":item/599", ":item/598", ":item/597"}},
			{query("SELECT ?p { ?i :price ?p FILTER(?p > 100) } ORDER BY ?p OFFSET 2 LIMIT 1"), 6, []string{"103"}},
			{query("SELECT ?n { ?i :name ?n } ORDER BY DESC(?n) LIMIT 1"), 40, []string{"true"}},
			{query("SELECT ?n { ?i :name ?n } ORDER BY ?n LIMIT 2"), 7, []string{"n000", "n001"}},
			{query("SELECT ?i { ?i :shelf ?s } ORDER BY ?s DESC(?i) LIMIT 1"), 1200, []string{":item/99"}},
			{query("SELECT (SUM(?p) AS ?n) { SELECT ?p { ?i :price ?p } ORDER BY ?p LIMIT 4 }"), 8, []string{"6"}},
			{query("SELECT ?p { ?i :price ?p FILTER(?p * 2 > 100) } ORDER BY ?p LIMIT 1"), 603, []string{"51"}},
			{query("SELECT DISTINCT ?s { ?i :on ?s }"), 4, []string{"0", "1", "2"}},
			{query("SELECT (COUNT(*) AS ?n) { ?s a :Stock }"), 1, []string{"600"}},
			{query("SELECT ?s (COUNT(*) AS ?n) { [] :on ?s } GROUP BY ?s"), 4, []string{"0 200", "1 200", "2 200"}},
			{"SELECT count(*) FROM mapping.stock", 1, []string{"600"}},
			{"SELECT shelf, count(*) FROM mapping.stock GROUP BY 1", 4, []string{"0 200", "1 200", "2 200"}},
		} {
			watcher.Take()
			c.expect(t, test.sql, test.want...)
			if traffic := watcher.Take(); traffic.Documents > test.moved {
				t.Errorf("%s\nmoved %d documents, want at most %d: %.900q", test.sql, traffic.Documents, test.moved, traffic.Pipelines)
			}
		}
	})
}
