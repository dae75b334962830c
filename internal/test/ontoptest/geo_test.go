package ontoptest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/wkt"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func requirePostGIS(t *testing.T, db string) {
	t.Helper()
	if len(pgtest.Exec(t, db, "SELECT FROM pg_available_extensions WHERE name = 'postgis'")) == 0 {
		testenv.Missing(t, "this test needs PostGIS")
	}
}

// spatialDatabase is pgtest.Database with PostGIS, in a schema that needs quotes.
func spatialDatabase(t *testing.T, script string) string {
	t.Helper()
	db := pgtest.Database(t, "")
	requirePostGIS(t, db)
	pgtest.Exec(t, db, `CREATE SCHEMA "Gis"; CREATE EXTENSION postgis SCHEMA "Gis"; SET search_path = public, "Gis";
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET search_path = public, "Gis"', current_database()); END $$;`+script)
	return db
}

func literal(text string) string { return rdf.Literal(text, wkt.Datatype).String() }

const (
	square = "POLYGON((0 0,4 0,4 4,0 4,0 0))"
	epsg   = "<" + wkt.EPSGNamespace
)

var shapes = map[string]string{
	"same": "POLYGON((4 0,4 4,0 4,0 0,4 0))", "apart": "POLYGON((9 9,10 9,10 10,9 9))", "beside": "POLYGON((4 0,6 0,6 4,4 4,4 0))",
	"across": "POLYGON((2 2,6 2,6 6,2 6,2 2))", "corner": "POLYGON((0 0,1 0,1 1,0 1,0 0))", "inner": "POLYGON((1 1,2 1,2 2,1 1))",
	"cover": "POLYGON((0 0,8 0,8 8,0 8,0 0))", "outer": "POLYGON((-1 -1,8 -1,8 8,-1 8,-1 -1))", "line": "LINESTRING(-1 1,1 1)",
	"bowtie": "POLYGON((0 0,2 2,2 0,0 2,0 0))", "hollow": "GEOMETRYCOLLECTION(POLYGON((0 0,1 0,1 1,0 0)),POINT EMPTY)",
}

// texts holds literals with the dimension of their geometry, or nothing if they are bad.
var texts = map[string]string{
	" point ( 1e1   -.5 )\n": "0", "POINT Z (1 2 3)": "0", "POINTM(1 2 3)": "0", "POINT(1 2 3 4)": "0", "MULTIPOINT((1 2),3 4)": "0", "": "0", "POLYGON EMPTY": "2",
	"MULTIPOLYGON (((0 0,3 0,3 3,0.0 0), (2 1,2.5 1,2.5 2,2 1)), ((5 5,6 5,6 6,5 5)))": "2", "MULTILINESTRING((0 0,1 1),(2 2,3 3))": "1",
	"GEOMETRYCOLLECTION(LINESTRING(0 0,1 1),POLYGON((0 0,1 0,1 1,0 0)),GEOMETRYCOLLECTION(POINT(7 7)))": "2", "POINT EMPTY": "0",
	"GEOMETRYCOLLECTION(POLYGON((0 0,2 0,2 2,0 0)),POLYGON((1 0,3 0,3 3,1 0)))": "2", "LINESTRING(-179 89,179 -89)": "1", "POINT(1e30 0)": "0",
	"GEOMETRYCOLLECTION(POINT(1 1),POINT EMPTY)": "", "LINESTRING(1 1,1 1)": "",
	"<" + wkt.CRS84IRI + "> POINT(1 2)": "0", epsg + "3857>POINT(1 2)": "0", "SRID=4326;POINT(1 2)": "0", "POLYGON Z ((0 0 1,1 0 1,1 1 1,0 0 1))": "2",
	"POINT(1)": "", "POINT(1 2": "", "POINT(1-2)": "", "POINT(1 2) x": "", "POINT Z (1 2)": "", "POINT(1e999 2)": "", "POINT(NaN 1)": "", "POINT(+1 2)": "",
	"LINESTRING(1 2)": "", "LINESTRING(1 2,3 4 5)": "", "POLYGON((0 0,1 0,1 1,0 1))": "", "POLYGON((0 0,1 1,0 0))": "", "POLYGON((0 0,1 0,1 1,-0 0))": "",
	"MULTIPOLYGON(((0 0,1 0,1 1,0 0)),((5 5,6 5,6 6,5 6)))": "", "GEOMETRYCOLLECTION(POINT(1 2),POINT(1 2 3))": "", "<http://e/crs> POINT(1 2)": "", "n": "",
	shapes["bowtie"]: "",
}

func TestGeoSPARQL(t *testing.T) {
	script := `CREATE TABLE shape (name text PRIMARY KEY, geom geometry); CREATE TABLE written (id int PRIMARY KEY, wkt text);
		CREATE TABLE spot (id int PRIMARY KEY, geom geometry(Point, 4326), globe geography(Point), utm geometry(Point, 32632), etrs geometry(Point, 4258));
		INSERT INTO spot SELECT i, g, g, ST_Transform(g, 32632), ST_SetSRID(g, 4258)
			FROM generate_series(0, 9999) i, ST_SetSRID(ST_MakePoint(9 + i % 100 / 100.0, 46 + i / 100 / 100.0), 4326) g;
		CREATE INDEX by_geom ON spot USING gist (geom); CREATE INDEX by_globe ON spot USING gist (globe);
		CREATE INDEX by_utm ON spot USING gist (utm); CREATE INDEX by_etrs ON spot USING gist (etrs); ANALYZE spot;
		CREATE TABLE odd AS SELECT 'CIRCULARSTRING(0 0,1 1,2 0)'::geometry AS geom;`
	for name, text := range shapes {
		script += fmt.Sprintf("INSERT INTO shape VALUES ('%s', '%s');", name, text)
	}
	var written []string
	for text := range texts {
		script += fmt.Sprintf("INSERT INTO written VALUES (%d, %s);", len(written), quote.Literal(text))
		written = append(written, text)
	}
	db := spatialDatabase(t, script)
	s := gatewaytest.Start(t, map[string]string{
		"risgw.yaml": prefixes + "sources: {db: \"" + db + "\"}\nfacts: f.ttl\nmappings: [{file: m.obda, source: db}, " +
			`{source: db, sql: "SELECT id, utm FROM spot WHERE id < 200", head: ":{id} :copied {utm}^^geo:wktLiteral .", refresh: 1h}]`,
		"f.ttl": "<http://e/zone> <http://e/area> " + literal("POLYGON((9.005 46.005,9.025 46.005,9.025 46.015,9.005 46.015,9.005 46.005))") + " .",
		"m.obda": obda(
			":{name} :shape {wkt}^^geo:wktLiteral; :json {json}^^geo:geoJSONLiteral .", "SELECT name, ST_AsText(geom) AS wkt, ST_AsGeoJSON(geom) AS json FROM shape",
			":{name} a :Line .", "SELECT * FROM (SELECT name, ST_AsText(geom) AS wkt FROM shape) s WHERE wkt LIKE 'LINE%'",
			":odd :curve {geom}^^geo:wktLiteral .", "SELECT geom FROM odd",
			":w{id} :written {wkt}^^geo:wktLiteral .", "SELECT * FROM written",
			":{id} :text {wkt}^^geo:wktLiteral .", "SELECT id, ST_AsText(geom) AS wkt FROM spot",
			":{id} :computed {wkt}^^geo:wktLiteral; :twice {twice} .", "SELECT id, id * 2 AS twice, ST_AsText(s.geom) wkt FROM spot s WHERE id > 0",
			`:{id} :named "`+epsg+`32632> {wkt}"^^geo:wktLiteral .`, "SELECT id, ST_AsText(utm) AS wkt FROM spot",
			":{id} :raw {geom}^^geo:wktLiteral; :rawJSON {geom}^^geo:geoJSONLiteral; :globe {globe}^^geo:wktLiteral; :utm {utm}^^geo:wktLiteral; :etrs {etrs}^^geo:wktLiteral .",
			"SELECT * FROM spot"),
	})
	t.Run("relations", func(t *testing.T) { testRelations(t, s) })
	t.Run("other functions", func(t *testing.T) { testOtherFunctions(t, s) })
	t.Run("indexes", func(t *testing.T) { testIndexes(t, s, db) })
	t.Run("bad geometries", func(t *testing.T) {
		for i, text := range written {
			expect(t, s, fmt.Sprintf("SELECT (geof:dimension(?g) AS ?stored) (geof:dimension(%s) AS ?constant) { :w%d :written ?g }", literal(text), i),
				texts[text]+" "+texts[text])
		}
		// No pair of them makes a function raise an error.
		for _, functions := range []string{
			"sfEquals sfIntersects sfTouches sfCrosses sfWithin ehCovers relate intersection union difference symDifference metricDistance",
			"boundary envelope convexHull concaveHull centroid boundingCircle isSimple metricArea metricLength asGeoJSON minZ metricBuffer",
		} {
			for _, function := range strings.Fields(functions) {
				call, pattern := function+"(?g)", "?a :written ?g"
				if function == "metricBuffer" {
					call = function + "(?g, 10)"
				} else if strings.HasPrefix(functions, "sfEquals") {
					call, pattern = function+"(?g, ?h)", "?a :written ?g . ?b :written ?h"
				}
				expect(t, s, "SELECT (COUNT(geof:"+call+") > 0 AS ?v) { "+pattern+" }", "true")
			}
		}
	})
}

func testRelations(t *testing.T, s *gatewaytest.Server) {
	for function, want := range map[string]string{
		"sfEquals": "same", "sfDisjoint": "apart", "sfIntersects": "across beside corner cover inner line outer same", "sfTouches": "beside",
		"sfCrosses": "line", "sfWithin": "corner inner same", "sfContains": "cover outer same", "sfOverlaps": "across",
		"ehEquals": "same", "ehDisjoint": "apart", "ehMeet": "beside", "ehOverlap": "across line",
		"ehCovers": "cover", "ehCoveredBy": "corner", "ehInside": "inner", "ehContains": "outer",
		"rcc8eq": "same", "rcc8dc": "apart", "rcc8ec": "beside", "rcc8po": "across",
		"rcc8tppi": "cover", "rcc8tpp": "corner", "rcc8ntpp": "inner", "rcc8ntppi": "outer",
	} {
		for _, property := range []string{":shape", ":json"} {
			expect(t, s, "SELECT ?s { ?s "+property+" ?g FILTER geof:"+function+"(?g, "+literal(square)+") }", "<"+strings.ReplaceAll(want, " ", ">; <")+">")
		}
	}
	expect(t, s, "SELECT ?s { ?s :shape ?g FILTER(!geof:sfIntersects(?g, "+literal(square)+")) }", "<apart>")
	expect(t, s, "SELECT ?s { ?s :shape ?g . :corner :shape ?c FILTER geof:relate(?g, ?c, 'FF*F0****') }", "<inner>")
	expect(t, s, "SELECT ?s { ?s a :Line }", "<line>")
}

func testOtherFunctions(t *testing.T, s *gatewaytest.Server) {
	same := func(expression, text string) string {
		return "geof:sfEquals(" + expression + ", " + literal(text) + ")"
	}
	near := func(expression string, want, within float64) string {
		return fmt.Sprintf("ABS(%s - %g) < %g", expression, want, within)
	}
	paris, london := literal("POINT(2.2945 48.8584)"), literal(epsg+"4326> POINT(51.5007 -0.1246)")
	origin, utm := literal("POINT(0 0)"), literal(epsg+"32632> LINESTRING(500000 5000000,500300 5000400)")
	for _, test := range []string{
		same("geof:intersection(?g, ?h)", "POLYGON((2 2,4 2,4 4,2 4,2 2))"), same("geof:difference(?g, ?h)", "POLYGON((0 0,4 0,4 2,2 2,2 4,0 4,0 0))"),
		same("geof:envelope(geof:union(?g, ?h))", "POLYGON((0 0,6 0,6 6,0 6,0 0))"), "geof:numGeometries(geof:symDifference(?g, ?h)) = 2",
		same("geof:boundary(?g)", "LINESTRING(0 0,4 0,4 4,0 4,0 0)"), same("geof:centroid(?g)", "POINT(2 2)"), same("geof:convexHull(geof:boundary(?g))", square),
		"geof:sfContains(geof:concaveHull(?g), geof:centroid(?g))", near("geof:maxX(geof:boundingCircle(?g))", 4.83, 0.01),
		same("geof:geometryN("+literal("MULTIPOINT(1 1,2 2)")+", 2)", "POINT(2 2)"), "geof:relate(?g, ?h) = '212101212'",
		"geof:minX(?h) + geof:minY(?h) + geof:maxY(?g) = 8", "geof:maxZ(" + literal("POINT Z (1 2 3)") + ") = geof:minZ(" + literal("POINT(1 2 3)") + ")",
		"geof:dimension(?g) = 2 && geof:coordinateDimension(?g) = 2 && geof:spatialDimension(" + literal("POINT ZM (1 2 3 4)") + ") = 3",
		"geof:isSimple(?g) && !geof:isEmpty(?g) && !geof:is3D(?g) && geof:isMeasured(" + literal("POINT M (1 2 3)") + ")",
		"geof:sfDisjoint(?g, " + literal("") + ")", "STR(geof:geometryType(?g)) = 'http://www.opengis.net/ont/sf#Polygon'",
		"STR(geof:getSRID(?g)) = '" + wkt.CRS84IRI + "' && STR(geof:getSRID(geof:centroid(" + utm + "))) = '" + wkt.EPSGNamespace + "32632'",
		near("geof:distance("+paris+", "+london+", uom:metre)", 340539, 2), near("geof:metricDistance("+london+", "+paris+")", 340539, 2),
		near("geof:distance(?h, "+literal("POINT(2 0)")+", uom:degree)", 2, 1e-6), near("geof:distance("+origin+", "+literal("POINT(90 0)")+", uom:radian)", 1.570796, 1e-6),
		near("geof:distance("+utm+", "+literal(epsg+"32632> POINT(499000 5000000)")+", <http://qudt.org/vocab/unit/KiloM>)", 1, 1e-9),
		near("geof:maxX(geof:buffer(?g, 1, uom:degree))", 5, 1e-9), near("geof:maxY(geof:buffer("+origin+", 110574, uom:metre))", 1, 0.01),
		near("geof:maxX(geof:metricBuffer("+utm+", 10))", 500310, 0.1), near("geof:metricLength("+utm+")", 500, 1e-6), near("geof:length("+utm+", uom:kilometre)", 0.5, 1e-6),
		near("geof:metricPerimeter(?g)", 1774000, 2000), near("geof:perimeter(?g, uom:kilometre)", 1774, 2),
		near("geof:metricArea(geof:envelope("+utm+"))", 120000, 1e-3), near("geof:area(?g, <http://qudt.org/vocab/unit/KiloM2>)", 196870, 100),
		near("geof:minX(geof:transform("+utm+", <"+wkt.CRS84IRI+">))", 9, 1e-6), "geof:sfWithin(" + utm + ", " + literal("POLYGON((8 45,10 45,10 46,8 46,8 45))") + ")",
		"STR(geof:transform(" + paris + ", " + epsg + "4326>)) = '" + epsg + "4326> POINT(48.8584 2.2945)'",
		`STR(geof:centroid(geof:asGeoJSON(?g))) = '{"type":"Point","coordinates":[2,2]}'`,
		`STR(geof:asWKT('{"geometries": [{"coordinates": [1, 2], "type": "Point"}], "type": "GeometryCollection"}'^^geo:geoJSONLiteral)) = 'GEOMETRYCOLLECTION(POINT(1 2))'`,
	} {
		// The second query parses the texts, which the first does not.
		expect(t, s, "SELECT ("+test+" AS ?v) { :same :shape ?g . :across :shape ?h }", "true")
		expect(t, s, "SELECT ("+test+" AS ?v) { :same :shape ?a . :across :shape ?b BIND(STRDT(LCASE(STR(?a)), geo:wktLiteral) AS ?g) BIND(?b AS ?h) }", "true")
	}
	for _, bad := range []string{
		"geof:centroid('POINT(1 2)')", "geof:centroid('POINT(1 2)'^^geo:geoJSONLiteral)", "geof:relate(?g, ?g, 'T')", "geof:buffer(?g, 'NaN'^^xsd:double, uom:metre)",
		"geof:metricDistance(?g, " + literal("POINT(500000 5000000)") + ")", "geof:geometryN(?g, 1e30)",
	} {
		expect(t, s, "SELECT ("+bad+" AS ?v) { :same :shape ?g }", "")
	}
	expect(t, s, "SELECT ?s { ?s :utm ?g; :copied ?g FILTER(geof:metricDistance(?g, "+literal("POINT(9.015 46.01)")+") < 500) }", "<101>; <102>")
	expect(t, s, "SELECT (geof:metricLength(?g) AS ?v) { :odd :curve ?g }", "")
	expect(t, s, "SELECT ?g { :1 :raw ?g } ", `"POINT(9.01 46)"^^<wktLiteral>`)
	expect(t, s, "SELECT ?g { :1 :etrs ?g } ", `"`+epsg+`4258> POINT(46 9.01)"^^<wktLiteral>`)
	expect(t, s, "SELECT (geof:aggBoundingBox(?g) AS ?b) (geof:metricArea(geof:aggUnion(?g)) = geof:metricArea(geof:aggConvexHull(?g)) AS ?u) "+
		"(geof:dimension(geof:aggCentroid(?g)) + geof:dimension(geof:aggBoundingCircle(?g)) AS ?d) { VALUES ?s { :inner :outer } ?s :shape ?g }",
		`"POLYGON((-1 -1,-1 8,8 8,8 -1,-1 -1))"^^<wktLiteral> true 2`)
	expectFailure(t, s, "SELECT (geof:buffer(?g, 1, uom:parsec) AS ?v) { :same :shape ?g }", "unit")
}

// testIndexes has the source plan the SQL that the gateway sends it.
func testIndexes(t *testing.T, s *gatewaytest.Server, db string) {
	const within = "geof:sfWithin(?g, 'POLYGON((9.005 46.005,9.025 46.005,9.025 46.015,9.005 46.015,9.005 46.005))'^^geo:wktLiteral)"
	const near = "geof:distance(?g, 'POINT(9.015 46.01)'^^geo:wktLiteral, uom:metre) < 500"
	for pattern, index := range map[string]string{
		":text ?g FILTER " + within: "by_geom", ":raw ?g FILTER " + within: "by_geom", ":rawJSON ?g FILTER " + within: "by_geom", ":computed ?g FILTER " + within: "by_geom",
		":globe ?g FILTER " + within: "by_globe", ":utm ?g FILTER " + within: "by_utm", ":named ?g FILTER " + within: "by_utm", ":etrs ?g FILTER " + within: "by_etrs",
		":text ?g FILTER(" + near + ")": "by_geom", ":globe ?g FILTER(" + near + ")": "by_globe",
		":text ?g . :zone :area ?z FILTER geof:sfContains(?z, ?g)":                                                            "by_geom",
		":text ?g BIND(geof:buffer('POINT(9.015 46.01)'^^geo:wktLiteral, 500, uom:metre) AS ?z) FILTER geof:sfWithin(?g, ?z)": "by_geom",
		":utm ?g . :101 :utm ?h FILTER(geof:metricDistance(?g, ?h) < 800 && ?s != :100)":                                      "by_utm",
	} {
		query := "SELECT ?s { ?s " + pattern + " }"
		expect(t, s, query, "<101>; <102>")
		plan := explain(t, s, query)
		sql := plan[strings.LastIndex(plan, "\nSELECT ")+1:]
		if steps := strings.Join(slices.Concat(pgtest.Exec(t, db, "EXPLAIN "+sql)...), "\n"); !strings.Contains(steps, index) {
			t.Errorf("%s does not use %s:\n%.3000s", pattern, index, steps)
		}
	}
}

func TestGeoSPARQLInTheEngine(t *testing.T) {
	requirePostGIS(t, pgtest.Database(t, ""))
	files := map[string]string{
		"risgw.yaml": prefixes + "sources: {f: spots.csv}\nmappings: [{source: f, head: ':{id} :at \"POINT({x} {y})\"^^geo:wktLiteral .'}]",
		"spots.csv":  "id,x,y\n1,1,1\n2,9,9\n3,east,1\n",
	}
	query := "SELECT ?s { ?s :at ?g FILTER geof:sfWithin(?g, " + literal(square) + ") }"
	expect(t, gatewaytest.Start(t, files), query, "<1>")

	files["risgw.yaml"] += "\nengine: \"" + pgtest.Database(t, "") + `"`
	expectFailure(t, gatewaytest.Start(t, files), query, "Install PostGIS")
}
