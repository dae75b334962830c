package ontoptest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestPointsInMongoDB(t *testing.T) {
	requirePostGIS(t, pgtest.Database(t, ""))
	// What is no plain point must still be found.
	documents := []string{`{"_id": "odd", "at": {"type": "LineString", "coordinates": [[-50, 2], [50, 2]]}, "pair": ["2", "2"], "x": "2", "y": 2}`}
	for i := range 900 {
		documents = append(documents, fmt.Sprintf(`{"_id": "%d", "at": {"type": "Point", "coordinates": [%d, %d]}, "pair": [%[2]d, %[3]d], "x": %[2]d, "y": %[3]d}`, i, i%30, i/30))
	}
	db := mongotest.Real.Database(t, map[string]string{"spot": "[" + strings.Join(documents, ",") + "]"})
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + "sources: {m: \"" + db + `"}
mappings:
  - {source: m, collection: spot, columns: {at: jsonb}, head: ":{_id} :json {at}^^geo:geoJSONLiteral ."}
  - {source: m, collection: spot, columns: {x: {path: pair.0}, y: {path: pair.1}}, head: ':{_id} :pair "POINT({x} {y})"^^geo:wktLiteral .'}
  - {source: m, collection: spot, columns: {y: double precision}, head: ':{_id} :fields "POINT({x} {y})"^^geo:wktLiteral .'}`})
	for _, filter := range []string{
		"geof:sfIntersects(?g, " + literal("POLYGON((2 2,3 2,3 2.5,2 2))") + ")",
		"geof:sfIntersects(geof:buffer(" + literal("POINT(2.5 2)") + ", 60, uom:kilometre), ?g)",
		"geof:distance(?g, " + literal("POINT(2.5 2)") + ", uom:kilometre) < 130 && geof:minY(?g) = 2 && geof:sfIntersects(?g, geof:envelope(" + literal("LINESTRING(2 1,3 3)") + "))",
	} {
		for property, operator := range map[string]string{":json": "$geoWithin", ":pair": "$geoWithin", ":fields": "$gte"} {
			query := "SELECT ?s { ?s " + property + " ?g FILTER(" + filter + ") }"
			expect(t, s, query, "<62>; <63>; <odd>")
			plan := strings.Join(slices.Concat(pgtest.Exec(t, s.URL, "EXPLAIN ANALYZE SELECT * FROM ris_query("+quote.Literal(query)+")")...), "\n")
			// The site and the fetch each give their rows.
			steps, few := strings.Count(plan, "(actual time="), len(regexp.MustCompile(`\(actual time=.* rows=\d\d?\b`).FindAllString(plan, -1))
			if !strings.Contains(plan, operator) || steps < 2 || few < steps {
				t.Errorf("%s is not narrowed by %s:\n%s", query, operator, plan[strings.LastIndex(plan, "(actual time="):])
			}
		}
	}
}
