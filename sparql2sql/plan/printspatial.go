package plan

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/wkt"
)

// A gisValue is SQL that may stand anywhere without parentheses. If it is a geometry, x is to the east.
type gisValue struct {
	sql string
	// isCheap is set if it may be written more than once.
	isCheap bool
	// crs is the zero value for a geometry whose system is known only from the row.
	crs wkt.CRS
}

func cheap(sql string) gisValue { return gisValue{sql: sql, isCheap: true} }

func pattern(expression string) gisValue { return cheap(literal(expression)) }

// gis fills in a template as a spatialFunction has them. An argument that it repeats is computed once.
func (p *printer) gis(template string, args ...gisValue) gisValue {
	pairs, once := []string{"@", strings.TrimPrefix(protect(p.PostGIS)+".", ".")}, []string(nil)
	result, alias := gisValue{isCheap: true}, ""
	for i, arg := range args {
		place := "$" + strconv.Itoa(i+1)
		if !arg.isCheap && strings.Count(template, place) > 1 {
			if alias == "" {
				alias = p.alias()
			}
			once, arg.sql = append(once, arg.sql+" AS "+columnName(i)), alias+"."+columnName(i)
		}
		pairs, result.isCheap = append(pairs, place, arg.sql), result.isCheap && arg.isCheap
	}
	result.sql = strings.NewReplacer(pairs...).Replace(template)
	switch {
	case once != nil:
		result.sql = fmt.Sprintf("(SELECT %s FROM (SELECT %s OFFSET 0) %s)", result.sql, strings.Join(once, ", "), alias)
	case !isClosed(template):
		result.sql = "(" + result.sql + ")"
	}
	if len(args) > 0 {
		result.crs = args[0].crs
	}
	return result
}

// knownSRID is a number that is NULL unless PostGIS has that system, since PostGIS raises an error for one that it lacks.
func knownSRID(srid int) string {
	if srid == wkt.CRS84.SRID {
		return strconv.Itoa(srid)
	}
	return fmt.Sprintf("(SELECT srid FROM @spatial_ref_sys WHERE srid = %d)", srid)
}

// computedOnce is for a value that is the same in all rows. PostgreSQL would compute it for each of them if it looks up a system.
func computedOnce(v gisValue) gisValue {
	if strings.Contains(v.sql, "spatial_ref_sys") {
		v.sql = "(SELECT " + v.sql + ")"
	}
	return v
}

func readsColumn(e Expr) bool {
	return Has(e, func(e Expr) bool { _, isCol := e.(*Col); return isCol })
}

// spatial writes a call of a spatial function.
func (p *printer) spatial(c *Call) string {
	_, name, _ := SpatialOf(c)
	if name == FromGeoJSON {
		v := p.scalar(c.Args[0])
		for _, step := range wkt.GeoJSONSteps {
			v = p.gis(`regexp_replace($1 COLLATE "C", $2, $3, 'g')`, v, pattern(step.Pattern), pattern(step.Replacement))
		}
		return "(" + v.sql + ` COLLATE "default")`
	}
	v := p.applied(c)
	switch {
	case !spatialFunctions[name].givesGeometry:
		return v.sql
	case v.crs == wkt.CRS84:
		return p.gis("@ST_AsText($1)", v).sql
	case v.crs.SRID != 0:
		return p.gis("$2 || @ST_AsText($1)", p.flipped(v, v.crs.NorthFirst), pattern(v.crs.Prefix())).sql
	}
	return p.gis(wkt.WriteSQL("@", "$1"), v).sql
}

func (p *printer) scalar(e Expr) gisValue {
	_, isCall := e.(*Call)
	return gisValue{sql: p.operand(e, bindsCast), isCheap: !isCall}
}

func (p *printer) flipped(g gisValue, flip bool) gisValue {
	if flip {
		return p.gis("@ST_FlipCoordinates($1)", g)
	}
	return g
}

// metresInUnit is NULL for a system whose unit is no length, or is not known.
const metresInUnit = "(SELECT CASE substring(proj4text, '[+]units=([^ ]+)') WHEN 'm' THEN 1 WHEN 'km' THEN 1000 WHEN 'ft' THEN 0.3048 " +
	"WHEN 'us-ft' THEN 1200 / 3937.0 END::double precision FROM @spatial_ref_sys WHERE srid = @ST_SRID($1))"

// isOffGlobe is true of an argument whose coordinates are no latitudes and longitudes.
func isOffGlobe(place string) string {
	return strings.ReplaceAll("(greatest(-@ST_YMin($1), @ST_YMax($1)) > 90 OR greatest(-@ST_XMin($1), @ST_XMax($1)) > 360)", "$1", place)
}

// asGeography is NULL for coordinates that are not on the globe.
func asGeography(place string) string {
	return "@geography(CASE WHEN " + isOffGlobe(place) + " IS NOT TRUE THEN @ST_Transform(" + place + ", 4326) END)"
}

// inSystem transforms an argument. It is NULL where that would have to read coordinates that are not on the globe as degrees.
func inSystem(place, srid string) string {
	return fmt.Sprintf("CASE WHEN @ST_SRID(%[1]s) = %[2]s THEN %[1]s WHEN (%[3]s AND %[4]s) IS NOT TRUE THEN @ST_Transform(%[1]s, %[2]s) END",
		place, srid, wkt.Geographic.HasSQL("@ST_SRID("+place+")"), isOffGlobe(place))
}

var measures = strings.NewReplacer("#1", asGeography("$1"), "#2", asGeography("$2"), "§", metresInUnit)

// applied returns the value of a spatial function, which is a geometry if it gives one.
func (p *printer) applied(c *Call) gisValue {
	_, name, _ := SpatialOf(c)
	f, args := spatialFunctions[name], make([]gisValue, len(c.Args))
	isFixed := true // PostgreSQL computes it once
	for i, arg := range c.Args {
		if i < f.geometries {
			args[i] = p.geometry(arg, f)
		} else {
			args[i] = p.scalar(arg)
		}
		isFixed = isFixed && !readsColumn(arg)
	}
	template, crs := f.sql, args[0].crs
	switch {
	case name == Transform:
		crs, _, _ = wkt.CutCRS(c.Args[1].(Const).Value)
		template = inSystem("$1", knownSRID(crs.SRID))
	case f.onGlobe != "" && crs.SRID == 0:
		template = "CASE WHEN " + wkt.Geographic.HasSQL("@ST_SRID($1)") + " THEN " + f.onGlobe + " ELSE " + f.sql + " END"
	case f.onGlobe != "" && crs.IsGeographic():
		template = f.onGlobe
	}
	template = measures.Replace(template)
	if f.geometries == 2 && crs.SRID == 0 {
		template = strings.ReplaceAll(template, "$2", inSystem("$2", "@ST_SRID($1)"))
	} else if f.geometries == 2 && crs.SRID != args[1].crs.SRID {
		args[1] = p.gis(inSystem("$1", knownSRID(crs.SRID)), args[1])
		if !readsColumn(c.Args[1]) {
			args[1] = computedOnce(args[1])
		}
	}
	v := p.gis(template, args...)
	if isFixed {
		v = computedOnce(v)
	}
	const longestRepeated = 20_000
	v.crs, v.isCheap = crs, isFixed && len(v.sql) < longestRepeated
	return v
}

// isBeyondText finds a stored geometry whose text wkt.Skeleton would refuse: a curve, a surface, or one with an empty part.
const isBeyondText = "@ST_GeometryType($1) NOT IN ('ST_LineString', 'ST_Polygon', 'ST_MultiLineString', 'ST_MultiPolygon') AND " +
	"@ST_AsText($1) ~ 'CIRC|CURVE|SURFACE|TIN|TRIANGLE|[(].*EMPTY'"

// geometry returns the geometry that a text stands for, as an argument of f. It is NULL unless that is valid.
func (p *printer) geometry(e Expr, f spatialFunction) gisValue {
	if call, name, ok := SpatialOf(e); ok && name != FromGeoJSON && spatialFunctions[name].givesGeometry && !f.readsText {
		return p.applied(call)
	}
	// GEOS cannot relate a collection whose members overlap.
	whole := "$1"
	if f.geometries == 2 {
		whole = "CASE WHEN @ST_GeometryType($1) = 'ST_GeometryCollection' THEN @ST_UnaryUnion($1) ELSE $1 END"
	}
	var g gisValue
	valid := "@ST_Dimension($1) = 0 THEN $1 WHEN (@ST_IsValidDetail($1, 0)).valid THEN " + whole
	stored, isStored := p.storedGeometry(e)
	switch c, isConst := e.(Const); {
	case isConst:
		return p.constantGeometry(c, whole)
	case isStored && stored.Format == schema.WKT && !f.readsText:
		if g = p.geometryOf(stored); stored.IsPoint {
			return g
		}
		valid = "@ST_GeometryType($1) = 'ST_Point' THEN $1 WHEN " + isBeyondText + " THEN NULL WHEN " + valid
	default:
		g = p.parsed(p.scalar(e))
	}
	g = p.gis("CASE WHEN "+valid+" END", g)
	g.isCheap = false
	return g
}

func (p *printer) constantGeometry(c Const, whole string) gisValue {
	l, isWellFormed := wkt.Parse(c.Value)
	if c.Null || !isWellFormed {
		return p.gis("NULL::@geometry", gisValue{isCheap: true, crs: wkt.CRS84})
	}
	g := p.flipped(p.gis(fmt.Sprintf("@ST_GeomFromText($1, %d)", l.CRS.SRID), pattern(l.Text)), l.CRS.NorthFirst)
	g.crs = l.CRS
	switch {
	case strings.HasPrefix(l.Text, "GEOMETRYCOLLECTION"):
		g = p.gis("CASE WHEN (@ST_IsValidDetail($1, 0)).valid THEN "+whole+" END", g)
	case !strings.Contains(l.Text, "POINT"):
		g = p.gis("CASE WHEN (@ST_IsValidDetail($1, 0)).valid THEN $1 END", g)
	}
	if l.CRS.SRID != wkt.CRS84.SRID { // It is NULL in a system that PostGIS lacks.
		g = p.gis(fmt.Sprintf("(SELECT $1 FROM @spatial_ref_sys WHERE srid = %d)", l.CRS.SRID), g)
	}
	return g
}

// parsed does in SQL what wkt.Parse does. The rings of polygons are closed if they are as lines.
func (p *printer) parsed(text gisValue) gisValue {
	const read = `(SELECT CASE WHEN north_first THEN @ST_FlipCoordinates(shape) ELSE shape END FROM (SELECT north_first, CASE ` +
		`WHEN body ~ $2 THEN @ST_GeomFromText(body, srid) WHEN body ~ $3 OR regexp_replace(body, $4, 'n', 'g') !~ $5 THEN NULL ` +
		`WHEN NOT EXISTS (SELECT FROM regexp_matches(body, $6, 'g') AS rings WHERE NOT @ST_IsClosed(@ST_GeomFromText(` +
		`'MULTILINESTRING((' || regexp_replace(regexp_replace(btrim(rings[1], '() '), '[)][ ,()]*', '|', 'g'), '[|]', '),(', 'g') || '))'))) ` +
		`THEN @ST_GeomFromText(body, srid) END AS shape FROM $1 OFFSET 0) AS checked)`
	split := `(SELECT body, CASE WHEN prefix ~ $4 THEN 4326 ELSE (SELECT known.srid FROM @spatial_ref_sys AS known ` +
		`WHERE known.srid = COALESCE(substring(prefix, $5), substring(prefix, $6))::integer) END AS srid, ` +
		wkt.NorthFirst.HasSQL("substring(prefix, $5)::integer") + ` AS north_first FROM (SELECT substring(lexical, $2) AS prefix, ` +
		`COALESCE(NULLIF(btrim(regexp_replace(upper(regexp_replace(lexical, $2, '')), $3, ' ', 'g')), ''), '` + wkt.Empty + `') AS body ` +
		`FROM (SELECT $1 COLLATE "C" AS lexical OFFSET 0) AS given WHERE lexical IS NOT NULL OFFSET 0) AS halves OFFSET 0) AS split`
	parts := p.gis("("+split+")", text, pattern(wkt.Prefix), pattern(wkt.Spaces), pattern(wkt.CRS84Prefix), pattern(wkt.EPSGPrefix), pattern(wkt.SRIDPrefix))
	parts.sql = parts.sql[1 : len(parts.sql)-1]
	g := p.gis(read, parts, pattern(wkt.PlainPoint), pattern(wkt.Huge), pattern(wkt.Number), pattern(wkt.Skeleton), pattern(wkt.Rings))
	return gisValue{sql: g.sql}
}
