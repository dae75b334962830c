package ontoptest

import (
	"fmt"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

func TestReferenceSystems(t *testing.T) {
	db := spatialDatabase(t, `CREATE TABLE mixed (id int PRIMARY KEY, geom geometry);
		INSERT INTO mixed SELECT srid, ST_Transform('SRID=4326;POINT(10 52)'::geometry, srid) FROM unnest('{3035,4258,4326,32632}'::int[]) srid;
		INSERT INTO mixed VALUES (0, 'POINT(10 52)');
		CREATE TABLE lost AS SELECT 'SRID=99999;POINT(10 52)'::geometry AS geom;
		CREATE TABLE fixed AS SELECT 'SRID=6318;POINT(-100 40)'::geometry(Point, 6318) AS nad, 'SRID=3035;POINT(4321000 3210000)'::geometry(Point, 3035) AS laea,
			ST_MakeEnvelope(499990, 4999990, 500010, 5000010, 32632)::geometry(Polygon, 32632) AS utm;`)
	s := gatewaytest.Start(t, map[string]string{
		"risgw.yaml": prefixes + "sources: {db: \"" + db + "\"}\nmappings: [{file: m.obda, source: db}, " +
			`{source: db, sql: "SELECT * FROM mixed", head: ":{id} :copied {geom}^^geo:wktLiteral .", refresh: 1h}]`,
		"m.obda": obda(
			":{id} :at {geom}^^geo:wktLiteral; :json {geom}^^geo:geoJSONLiteral .", "SELECT * FROM mixed",
			":a :lost {geom}^^geo:wktLiteral .", "SELECT * FROM lost",
			":a :nad {nad}^^geo:wktLiteral; :laea {laea}^^geo:wktLiteral .", "SELECT * FROM fixed",
			":a :centre {c}^^geo:wktLiteral .", "SELECT ST_Centroid(utm) AS c FROM fixed"),
	})
	box, place := literal("POLYGON((9.9 51.9,10.1 51.9,10.1 52.1,9.9 52.1,9.9 51.9))"), literal("POINT(10 52)")
	for _, property := range []string{":at", ":json", ":copied"} {
		for _, filter := range []string{"geof:sfWithin(?g, " + box + ")", "geof:sfContains(" + box + ", ?g)", "geof:metricDistance(?g, " + place + ") < 1"} {
			expect(t, s, "SELECT ?s { ?s "+property+" ?g FILTER("+filter+") }", "<0>; <3035>; <32632>; <4258>; <4326>")
		}
	}
	for pattern, want := range map[string]string{
		":0 :at": "POINT(10 52)", ":4258 :at": epsg + "4258> POINT(52 10)", ":a :centre": epsg + "32632> POINT(500000 5000000)",
		":a :nad": epsg + "6318> POINT(40 -100)", ":a :laea": epsg + "3035> POINT(3210000 4321000)",
	} {
		expect(t, s, "SELECT (STR(?g) AS ?v) (STR(geof:centroid(?g)) AS ?w) { "+pattern+" ?g }", `"`+want+`" "`+want+`"`)
	}
	expect(t, s, "SELECT ?s { ?s :centre ?g FILTER geof:sfWithin(?g, "+literal("POLYGON((8 45,10 45,10 46,8 46,8 45))")+") }", "<a>")
	expect(t, s, "SELECT ?s { ?s :nad ?g FILTER(ABS(geof:metricDistance(?g, "+literal("POINT(-100 41)")+") - 111195) < 5) }", "<a>")

	// Each text is read as a constant, and from a row.
	for srid, position := range map[int]string{6318: "52 10", 4759: "52 10", 4937: "52 10", 6706: "52 10", 4312: "52 10", 4149: "52 10", 3035: "3210000 4321000"} {
		g := literal(fmt.Sprintf("%s%d> POINT(%s)", epsg, srid, position))
		expect(t, s, "SELECT (geof:metricDistance("+g+", "+place+") < 500 AS ?v) {}", "true")
		expect(t, s, "SELECT ?g { VALUES ?g { "+g+" "+place+" } FILTER(!COALESCE(geof:sfWithin(?g, "+box+"), false)) }", "")
	}

	unknown := literal(epsg + "99999> POINT(52 10)")
	for _, call := range []string{
		"metricDistance(?g, " + unknown + ")", "metricDistance(" + unknown + ", ?g)", "sfIntersects(" + unknown + ", " + place + ")",
		"asGeoJSON(" + unknown + ")", "transform(?g, " + epsg + "99999>)", "transform(" + place + ", " + epsg + "99999>)", "metricDistance(?lost, ?g)",
	} {
		expect(t, s, "SELECT ?s (geof:"+call+" AS ?v) { ?s :nad ?g; :lost ?lost }", "<a> ")
	}
	expect(t, s, "SELECT ?s { ?s :laea ?g FILTER geof:sfIntersects(?g, "+unknown+") }", "")
}
