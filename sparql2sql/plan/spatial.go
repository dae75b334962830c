package plan

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/wkt"
)

// A spatial function takes and gives geometries as the texts of wktLiterals, and is NULL for a text that is no valid
// geometry. So a plan has no type for them, and any part of it can move between sources. Only the printer knows
// that a text comes from a column of PostGIS or from another such function, and then does not parse it.

// A spatialFunction is SQL for PostGIS. In it $1 and so on are the arguments, and @ is the schema.
type spatialFunction struct {
	result     schema.Type
	geometries int // how many of the first arguments are geometries; the second is brought into the system of the first
	sql        string
	// onGlobe, unless it is empty, replaces sql for a system of latitude and longitude. In it #1 and #2 are geographies.
	// In sql, § is then the metres in a unit of the system.
	onGlobe string
	// givesGeometry is set if the SQL gives a geometry in the system of the first argument.
	givesGeometry bool
	// meets is set if it is true only of geometries that have a point in common.
	meets bool
	// readsText is set if it must see a geometry as its text has it, and not with more digits.
	readsText bool
}

func relation(sql string, meets bool) spatialFunction {
	return spatialFunction{result: boolean, geometries: 2, sql: sql, meets: meets}
}

func equality(pattern string) spatialFunction {
	return spatialFunction{result: boolean, geometries: 2, sql: "@ST_Relate($1, $2, '" + pattern + "')", meets: true, readsText: true}
}

func matrix(pattern string) spatialFunction {
	return relation("@ST_Relate($1, $2, '"+pattern+"')", !strings.HasPrefix(pattern, "FF"+pattern[2:3]+"FF"))
}

func construction(geometries int, sql string) spatialFunction {
	return spatialFunction{result: text, geometries: geometries, sql: sql, givesGeometry: true}
}

// overlay drops heights, since PostGIS raises an error if only one geometry has them.
func overlay(function string) spatialFunction {
	return construction(2, "@"+function+"(@ST_Force2D($1), @ST_Force2D($2))")
}

func property(result schema.Type, sql string) spatialFunction {
	return spatialFunction{result: result, geometries: 1, sql: sql}
}

// The spatial functions that the printer treats in ways of their own.
const (
	// Distance takes two geometries and the metres in a unit.
	Distance = "distance"
	// Transform takes a geometry and, as a constant, the prefix of a literal in another system.
	Transform = "transform"
	// FromGeoJSON takes the text of a geoJSONLiteral.
	FromGeoJSON = "fromGeoJSON"
)

// spatialFunctions has GeoSPARQL's names for the functions that it defines in just this way.
var spatialFunctions = map[string]spatialFunction{
	"sfEquals": equality("T*F**FFF*"), "sfDisjoint": relation("NOT @ST_Intersects($1, $2)", false),
	"sfIntersects": relation("@ST_Intersects($1, $2)", true), "sfTouches": relation("@ST_Touches($1, $2)", true),
	"sfCrosses": relation("@ST_Crosses($1, $2)", true), "sfOverlaps": relation("@ST_Overlaps($1, $2)", true),
	"sfWithin": relation("@ST_Within($1, $2)", true), "sfContains": relation("@ST_Contains($1, $2)", true),

	"ehEquals": equality("T*F**FFF*"), "ehDisjoint": matrix("FF*FF****"), "ehMeet": relation("@ST_Touches($1, $2)", true),
	"ehOverlap": matrix("T*T***T**"), "ehCovers": matrix("T*TFT*FF*"), "ehCoveredBy": matrix("TFF*TFT**"),
	"ehInside": matrix("TFF*FFT**"), "ehContains": matrix("T*TFF*FF*"),

	"rcc8eq": equality("TFFFTFFFT"), "rcc8dc": matrix("FFTFFTTTT"), "rcc8ec": matrix("FFTFTTTTT"), "rcc8po": matrix("TTTTTTTTT"),
	"rcc8tppi": matrix("TTTFTTFFT"), "rcc8tpp": matrix("TFFTTFTTT"), "rcc8ntpp": matrix("TFFTFFTTT"), "rcc8ntppi": matrix("TTTFFTFFT"),

	"relate":       relation(`CASE WHEN $3 COLLATE "C" ~ '^[TFtf012*]{9}$' THEN @ST_RelateMatch(@ST_Relate($1, $2), upper($3 COLLATE "C")) END`, false),
	"relateMatrix": {result: text, geometries: 2, sql: "@ST_Relate($1, $2)"},

	"intersection": overlay("ST_Intersection"), "union": overlay("ST_Union"),
	"difference": overlay("ST_Difference"), "symDifference": overlay("ST_SymDifference"),
	"boundary": construction(1, "@ST_Boundary($1)"), "envelope": construction(1, "@ST_Envelope($1)"),
	"convexHull": construction(1, "@ST_ConvexHull($1)"), "concaveHull": construction(1, "@ST_ConcaveHull($1, 0.5)"),
	"centroid": construction(1, "@ST_Centroid($1)"),
	// PostGIS does not quite close its circle.
	"boundingCircle": construction(1, "@ST_ConvexHull(@ST_Points(@ST_MinimumBoundingCircle($1)))"),
	"flat":           construction(1, "@ST_Force2D($1)"), "unionOfParts": construction(1, "@ST_UnaryUnion($1)"), "asWKT": construction(1, "$1"), Transform: construction(1, "$1"),
	"geometryN": construction(1, "CASE WHEN $2 BETWEEN 1 AND 2e9 THEN @ST_GeometryN($1, $2::numeric::integer) END"),
	FromGeoJSON: construction(0, ""),

	"metricBuffer": {
		result: text, geometries: 1, givesGeometry: true, sql: "CASE WHEN abs($2) < 1e9 THEN @ST_Buffer($1, $2 / §) END",
		onGlobe: "CASE WHEN abs($2) < 1e9 THEN @ST_Transform(@geometry(@ST_Buffer(#1, $2)), @ST_SRID($1)) END",
	},
	"bufferInDegrees": {
		result: text, geometries: 1, givesGeometry: true, sql: "CASE WHEN abs($2) < 1e4 THEN @ST_Buffer($1, $2 * " + metresInDegree + " / §) END",
		onGlobe: "CASE WHEN abs($2) < 1e4 THEN @ST_Buffer($1, $2) END",
	},
	Distance:     {result: float, geometries: 2, sql: "@ST_Distance($1, $2) * § / $3", onGlobe: "@ST_Distance(#1, #2, false) / $3"},
	"metricArea": {result: float, geometries: 1, sql: "@ST_Area($1) * § ^ 2", onGlobe: "@ST_Area(#1)"},
	"metricLength": {
		result: float, geometries: 1, sql: "(@ST_Length($1) + @ST_Perimeter($1)) * §", onGlobe: "@ST_Length(#1) + @ST_Perimeter(#1)",
	},

	"asGeoJSON":    property(text, "@ST_AsGeoJSON(@ST_Transform(CASE WHEN "+isNested+" THEN @ST_CollectionHomogenize($1) ELSE $1 END, 4326), 15, 0)"),
	"geometryType": property(text, "'http://www.opengis.net/ont/sf#' || substr(@ST_GeometryType($1), 4)"),
	"dimension":    property(integer, "@ST_Dimension($1)::bigint"), "coordinateDimension": property(integer, "@ST_NDims($1)::bigint"),
	"spatialDimension": property(integer, "(2 + @ST_Zmflag($1) / 2)::bigint"), "numGeometries": property(integer, "@ST_NumGeometries($1)::bigint"),
	"isEmpty": property(boolean, "@ST_IsEmpty($1)"), "isSimple": property(boolean, "@ST_IsSimple($1)"),
	"is3D": property(boolean, "@ST_Zmflag($1) >= 2"), "isMeasured": property(boolean, "@ST_Zmflag($1) IN (1, 3)"),
	"minX": property(float, "@ST_XMin($1)"), "maxX": property(float, "@ST_XMax($1)"),
	"minY": property(float, "@ST_YMin($1)"), "maxY": property(float, "@ST_YMax($1)"),
	"minZ": property(float, "CASE WHEN @ST_Zmflag($1) >= 2 THEN @ST_ZMin($1) END"),
	"maxZ": property(float, "CASE WHEN @ST_Zmflag($1) >= 2 THEN @ST_ZMax($1) END"),
}

// isNested finds a collection within a collection, which PostGIS does not write as GeoJSON.
const isNested = "@ST_GeometryType($1) = 'ST_GeometryCollection' AND @ST_AsText($1) LIKE '%(%COLLECTION%'"

// MetresInDegree is the length of a degree on the sphere on which distances are measured, whose radius is WGS 84's mean one.
const (
	MetresInDegree = 111195.07973436874
	metresInDegree = "111195.07973436874"
)

// Spatial applies a spatial function, which must exist.
func Spatial(name string, args ...Expr) Expr {
	f := spatialFunctions[name]
	if c, isConst := args[0].(Const); isConst && !c.Null && name == FromGeoJSON {
		return Text(wkt.FromGeoJSON(c.Value))
	}
	parts := slices.Concat([]string{name + "("}, slices.Repeat([]string{", "}, len(args)-1), []string{")"})
	return (&Call{T: f.result, Flags: Strict | NeedsPostGIS, Parts: parts}).with(args)
}

// SpatialOf returns e and the name of its function, if that is a spatial one.
func SpatialOf(e Expr) (call *Call, name string, ok bool) {
	if call, ok = e.(*Call); !ok || call.Flags&NeedsPostGIS == 0 {
		return nil, "", false
	}
	return call, strings.TrimSuffix(call.Parts[0], "("), true
}

// Meeting returns two geometries that have a point in common wherever a condition is true.
func Meeting(cond Expr) (geometries []Expr, ok bool) {
	if call, name, ok := SpatialOf(cond); ok && spatialFunctions[name].meets {
		return call.Args[:2], true
	}
	return nil, false
}

// Near returns a call of Distance that is at most a constant or a parameter wherever a condition is true.
func Near(cond Expr) (distance *Call, most Expr, ok bool) {
	comparison, ok := cond.(*Call)
	if !ok || comparison.Op != OpLess && comparison.Op != OpLessEqual {
		return nil, nil, false
	}
	distance, name, _ := SpatialOf(comparison.Args[0])
	switch most := comparison.Args[1].(type) {
	case Const, Param:
		return distance, most, name == Distance
	}
	return nil, nil, false
}
