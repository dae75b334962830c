package sparql2sql

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/wkt"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	geofNamespace = "http://www.opengis.net/def/function/geosparql/"
	anyURI        = rdf.XSD + "anyURI"
)

// The functions of GeoSPARQL 1.1 that take only geometries, and that the plan has under the same name.
var (
	geoRelations = strings.Fields(`sfEquals sfDisjoint sfIntersects sfTouches sfCrosses sfWithin sfContains sfOverlaps
		ehEquals ehDisjoint ehMeet ehOverlap ehCovers ehCoveredBy ehInside ehContains
		rcc8eq rcc8dc rcc8ec rcc8po rcc8tppi rcc8tpp rcc8ntpp rcc8ntppi`)
	geoOverlays      = strings.Fields(`intersection union difference symDifference`)
	geoConstructions = strings.Fields(`boundary envelope convexHull concaveHull centroid boundingCircle`)
	geoProperties    = strings.Fields(`dimension coordinateDimension spatialDimension numGeometries isEmpty isSimple is3D isMeasured
		minX maxX minY maxY minZ maxZ metricArea metricLength`)
)

// ofDatatype returns the lexical form of a value where it has a datatype.
func ofDatatype(v value, datatype string) plan.Expr {
	return v.keep(isLiteral).first(schema.Text, func(a alt) plan.Expr {
		return plan.When(plan.Equal(a.datatype(), plan.Text(datatype)), a.form())
	})
}

// geometry returns a geometry literal as the text of a wktLiteral.
func geometry(v value) plan.Expr {
	return plan.Coalesce(ofDatatype(v, wkt.Datatype), plan.Spatial(plan.FromGeoJSON, ofDatatype(v, wkt.GeoJSONDatatype)))
}

func literalOf(datatype string, text plan.Expr) value {
	return newValue(false, newAlt(shape.Typed(datatype, schema.Text, false), text))
}

func natural(e plan.Expr) value { return newValue(false, newAlt(shape.Natural(e.Type()), e)) }

// writtenLike returns a geometry in the datatype of the one that it was made from.
func writtenLike(source value, result plan.Expr) value {
	asWKT, asJSON := literalOf(wkt.Datatype, result), literalOf(wkt.GeoJSONDatatype, plan.Spatial("asGeoJSON", result))
	switch json := ofDatatype(source, wkt.GeoJSONDatatype); {
	case plan.IsNull(json):
		return asWKT
	case plan.IsNull(ofDatatype(source, wkt.Datatype)):
		return asJSON
	default:
		return newValue(false, slices.Concat(asWKT.when(plan.Not(plan.NotNull(json))).alts, asJSON.when(plan.NotNull(json)).alts)...)
	}
}

// geoFunction applies a function of GeoSPARQL 1.1.
func (e *evaluator) geoFunction(call *algebra.Call, name string, args []value) (value, bool) {
	switch len(args) {
	case 1:
		return unaryGeoFunction(name, args[0])
	case 2:
		return e.binaryGeoFunction(call, name, args[0], args[1])
	case 3:
		return e.ternaryGeoFunction(call, name, args)
	}
	return value{}, false
}

func unaryGeoFunction(name string, v value) (value, bool) {
	switch g := geometry(v); {
	case slices.Contains(geoConstructions, name):
		return writtenLike(v, plan.Spatial(name, g)), true
	case slices.Contains(geoProperties, name):
		return natural(plan.Spatial(name, g)), true
	case name == "metricPerimeter":
		return natural(plan.Spatial("metricLength", g)), true
	case name == "asWKT":
		return literalOf(wkt.Datatype, plan.Spatial(name, g)), true
	case name == "asGeoJSON":
		return literalOf(wkt.GeoJSONDatatype, plan.Spatial(name, g)), true
	case name == "geometryType":
		return literalOf(anyURI, plan.Spatial(name, g)), true
	case name == "getSRID":
		part := func(pattern string) plan.Expr {
			return plan.Flagged(plan.Strict, schema.Text, "substring($1, $2)", g, plan.Text(pattern))
		}
		iri := plan.Coalesce(part(`^[ \t\r\n]*<([^>]*)>`), plan.Concat(plan.Text(wkt.EPSGNamespace), part(wkt.SRIDPrefix)), plan.Text(wkt.CRS84IRI))
		return literalOf(anyURI, plan.When(plan.NotNull(plan.Spatial("isEmpty", g)), iri)), true
	}
	return value{}, false
}

func (e *evaluator) binaryGeoFunction(call *algebra.Call, name string, v, w value) (value, bool) {
	switch g := geometry(v); {
	case slices.Contains(geoRelations, name):
		return boolean(plan.Spatial(name, g, geometry(w))), true
	case slices.Contains(geoOverlays, name):
		return writtenLike(v, plan.Spatial(name, g, geometry(w))), true
	case name == "relate":
		return simple(plan.Spatial("relateMatrix", g, geometry(w))), true
	case name == "metricDistance":
		return natural(plan.Spatial(plan.Distance, g, geometry(w), float(1))), true
	case name == "metricBuffer", name == "geometryN":
		return writtenLike(v, plan.Spatial(name, g, anyFloat(w))), true
	case name == "length", name == "perimeter":
		return natural(floatArithmetic("/", plan.Spatial("metricLength", g), float(e.unit(call, w, lengthUnits)))), true
	case name == "area":
		return natural(floatArithmetic("/", plan.Spatial("metricArea", g), float(e.unit(call, w, areaUnits)))), true
	case name == "transform":
		iri, _ := constantText(str(w))
		crs, _, isKnown := wkt.CutCRS("<" + iri + ">")
		if !isKnown {
			e.fail(sqlerr.New(sqlerr.InvalidParameterValue, "geof:transform needs the IRI of a known reference system, as a constant").At(call.Position).
				WithHint("Use <%s>, or <%s> followed by a number.", wkt.CRS84IRI, wkt.EPSGNamespace))
		}
		return literalOf(wkt.Datatype, plan.Spatial(plan.Transform, g, plan.Text(crs.Prefix()))), true
	}
	return value{}, false
}

func (e *evaluator) ternaryGeoFunction(call *algebra.Call, name string, args []value) (value, bool) {
	switch g := geometry(args[0]); name {
	case "relate":
		return boolean(plan.Spatial(name, g, geometry(args[1]), plainText(args[2]))), true
	case "distance":
		return natural(plan.Spatial(plan.Distance, g, geometry(args[1]), float(e.unit(call, args[2], lengthUnits)))), true
	case "buffer":
		function, scale := "metricBuffer", e.unit(call, args[2], lengthUnits)
		if scale == metresInRadian || scale == plan.MetresInDegree {
			function, scale = "bufferInDegrees", scale/plan.MetresInDegree
		}
		return writtenLike(args[0], plan.Spatial(function, g, scaled(anyFloat(args[1]), scale))), true
	}
	return value{}, false
}

func float(f float64) plan.Expr {
	return parse(rdf.XSDDouble, shape.Double, plan.Text(strconv.FormatFloat(f, 'g', -1, 64)))
}

// scaled keeps a constant one, so that a source can tell which region a buffer covers.
func scaled(n plan.Expr, factor float64) plan.Expr {
	c, _ := n.(plan.Const)
	if value, err := strconv.ParseFloat(c.Value, 64); err == nil {
		return float(value * factor)
	}
	return floatArithmetic("*", n, float(factor))
}

func anyFloat(v value) plan.Expr {
	floats := []plan.Expr{plan.Null(schema.Float)}
	for _, n := range numbersOf(v) {
		floats = append(floats, toFloat(n.expr))
	}
	return plan.Coalesce(floats...)
}

const metresInRadian = plan.MetresInDegree * 180 / math.Pi

// The units of the OGC and of QUDT, by their local names in lower case, in metres and in square metres.
var (
	unitNamespaces = []string{"http://www.opengis.net/def/uom/OGC/1.0/", "http://qudt.org/vocab/unit/", "https://qudt.org/vocab/unit/"}

	lengthUnits = map[string]float64{
		"metre": 1, "meter": 1, "m": 1, "kilometre": 1000, "kilometer": 1000, "kilom": 1000,
		"centimetre": 0.01, "centimeter": 0.01, "centim": 0.01, "millimetre": 0.001, "millimeter": 0.001, "millim": 0.001,
		"mile": 1609.344, "statutemile": 1609.344, "mi": 1609.344, "nauticalmile": 1852, "mi_n": 1852,
		"yard": 0.9144, "yd": 0.9144, "foot": 0.3048, "ft": 0.3048,
		"degree": plan.MetresInDegree, "deg": plan.MetresInDegree, "radian": metresInRadian, "rad": metresInRadian,
	}
	areaUnits = map[string]float64{
		"squaremetre": 1, "metre": 1, "meter": 1, "m2": 1, "squarekilometre": 1e6, "kilometre": 1e6, "kilometer": 1e6, "kilom2": 1e6,
		"hectare": 1e4, "ha": 1e4, "acre": 4046.8564224, "ac": 4046.8564224, "mi2": 2589988.110336, "ft2": 0.09290304,
	}
)

// unit returns the size of a unit that is named by an IRI or an xsd:anyURI.
func (e *evaluator) unit(call *algebra.Call, v value, sizes map[string]float64) float64 {
	iri, _ := constantText(str(v))
	for _, namespace := range unitNamespaces {
		if name, ok := strings.CutPrefix(iri, namespace); ok && sizes[strings.ToLower(name)] != 0 {
			return sizes[strings.ToLower(name)]
		}
	}
	e.fail(sqlerr.New(sqlerr.InvalidParameterValue, "the unit of <%s> must be a constant that names a known one", call.Func).At(call.Position).
		WithHint("Use <%smetre>, or another unit of the OGC or of QUDT.", unitNamespaces[0]))
	return 1
}

// geoAggregates holds the function that each aggregate applies to the collection of its geometries.
var geoAggregates = map[string]string{
	"aggBoundingBox": "envelope", "aggBoundingCircle": "boundingCircle", "aggCentroid": "centroid", "aggConvexHull": "convexHull", "aggUnion": "unionOfParts",
}

// geoAggregate gives a wktLiteral in CRS84. It is an error if any row has no geometry.
func (g grouping) geoAggregate(name string, v value, rows plan.Expr) value {
	member := g.once(plan.Spatial("flat", plan.Spatial(plan.Transform, geometry(v), plan.Text(""))))
	counts := plan.And(rows, plan.Not(plan.EndsWith.Of(member, plan.Text("EMPTY"))))
	members := g.aggregate(plan.Flagged(0, schema.Text, `string_agg($1, ',')`, plan.When(counts, member)))
	collection := plan.Coalesce(plan.Concat(plan.Text("GEOMETRYCOLLECTION("), members, plan.Text(")")), plan.Text(wkt.Empty))
	sound := plan.Equal(g.count(plan.Not(plan.NotNull(member))), integer(0))
	return literalOf(wkt.Datatype, plan.When(sound, plan.Spatial(geoAggregates[name], collection)))
}
