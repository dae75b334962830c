package plan

import (
	"fmt"
	"strconv"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/wkt"
)

// A storedGeometry is the column of PostGIS from which a geometry's text is read.
type storedGeometry struct {
	*schema.Geometry
	column string
	crs    wkt.CRS // that the text has, or the zero value if each row has its own
	// isFlipped is set if the column's x is to the north in that system.
	isFlipped bool
}

// storedGeometry returns the column that a text is written from, if it is still read from its table.
func (p *printer) storedGeometry(e Expr) (storedGeometry, bool) {
	prefix, format := "", schema.WKT
	if call, name, ok := SpatialOf(e); ok && name == FromGeoJSON {
		e, format = call.Args[0], schema.GeoJSON
	} else if call, ok := As(e, OpConcat); ok && len(call.Args) == 2 {
		if c, isConst := call.Args[0].(Const); isConst {
			e, prefix = call.Args[1], c.Value
		}
	}
	stored, ok := p.storedOf(e)
	if !ok || stored.Geometry == nil || stored.Geometry.Format != format {
		return storedGeometry{}, false
	}
	g := stored.Geometry
	if g.ByOwnSRID {
		return storedGeometry{Geometry: g, column: stored.name}, prefix == "" && format == schema.WKT
	}
	crs, rest, isKnown := wkt.CutCRS(prefix + g.Prefix)
	isTransformed := format == schema.GeoJSON && g.SRID != 0 && g.SRID != crs.SRID
	return storedGeometry{g, stored.name, crs, crs.NorthFirst != g.Flipped}, isKnown && (rest == "" || rest == " ") && !isTransformed
}

// geometryOf returns a stored geometry in the system that its text has, whatever the column says.
func (p *printer) geometryOf(s storedGeometry) gisValue {
	g := gisValue{sql: s.column, isCheap: true, crs: s.crs}
	if s.IsGeography {
		g = p.gis("@geometry($1)", g)
	}
	if s.ByOwnSRID {
		return p.gis("CASE WHEN @ST_SRID($1) IN (0, 4326) THEN @ST_SetSRID($1, 4326) "+
			"WHEN @ST_SRID($1) IN (SELECT known.srid FROM @spatial_ref_sys AS known) THEN $1 END", g)
	}
	if s.SRID != s.crs.SRID {
		g = p.gis("@ST_SetSRID($1, "+knownSRID(s.crs.SRID)+")", g)
	}
	return p.flipped(g, s.isFlipped)
}

// spatialBounds returns conditions that a spatial index can answer, and that are true wherever cond is.
func (p *printer) spatialBounds(cond Expr) (bounds []Expr) {
	pair, meets := Meeting(cond)
	metres := cheap("0")
	if distance, most, isNear := Near(cond); isNear {
		pair = distance.Args[:2]
		metres = p.gis("least(greatest($1, 0), 1e9) * $2 * 1.001 + 0.01", p.scalar(most), p.scalar(distance.Args[2]))
	}
	for i, e := range pair {
		stored, ok := p.storedGeometry(e)
		if !ok {
			continue
		}
		other := p.outlined(pair[1-i])
		if sql := p.spatialBound(stored, other, metres, meets); sql != "" {
			bounds = append(bounds, Named(schema.Bool, sql))
		}
	}
	return bounds
}

// outlined is geometry where only the extent matters, and so a stored one need not be valid.
func (p *printer) outlined(e Expr) gisValue {
	if stored, ok := p.storedGeometry(e); ok {
		return p.geometryOf(stored)
	}
	return p.geometry(e, spatialFunction{})
}

const (
	everywhere = "@ST_MakeEnvelope(-1e30, -1e30, 1e30, 1e30)"
	// slack covers the digits that a geometry's text leaves out.
	slack = "1e-8"
	// aroundPoint is a box with every place within $2 degrees of arc from $1, unless that crosses a pole or the date line.
	aroundPoint = "CASE WHEN @ST_GeometryType($1) = 'ST_Point' AND abs(@ST_YMax($1)) + $2 < 89 " +
		"AND abs(@ST_XMax($1)) + $2 / cos(radians(least(abs(@ST_YMax($1)) + $2, 89))) < 180 " +
		"THEN @ST_Expand($1, $2 / cos(radians(least(abs(@ST_YMax($1)) + $2, 89))), $2) ELSE " + everywhere + " END"
)

// spatialBound returns a condition on a column whose geometry meets another or lies within some metres of it. It is empty if there is none.
func (p *printer) spatialBound(s storedGeometry, other, metres gisValue, meets bool) string {
	if s.ByOwnSRID { // An index of coordinates in several systems says nothing of places.
		return ""
	}
	if s.IsGeography {
		return p.geographyBound(s, other, metres, meets)
	}
	var box string
	switch {
	case other.crs.SRID != 0 && other.crs.SRID != s.crs.SRID:
		// Straight edges bend in another system, so the box gets a wide margin.
		if !meets {
			return ""
		}
		other = p.gis("@ST_Segmentize(@ST_Envelope($1), @ST_Perimeter(@ST_Envelope($1)) / 256 + 1e-9)", other)
		srid := strconv.Itoa(s.SRID)
		if s.SRID != s.crs.SRID {
			srid = knownSRID(s.crs.SRID)
		}
		other = p.gis("COALESCE("+inSystem("$1", srid)+", "+everywhere+")", other)
		return p.overlapping(s, p.gis("@ST_Expand($1, @ST_Perimeter(@ST_Envelope($1)) / 50 + "+slack+")", other), s.IsPoint)
	case meets:
		box = "@ST_Expand($1, " + slack + ")"
	case !s.crs.IsGeographic():
		box = measures.Replace("@ST_Expand($1, $2 / §)")
	case s.IsPoint: // The edges of other shapes are arcs, which leave their boxes.
		box, metres = aroundPoint, p.gis("$1 / "+metresInDegree, metres)
	default:
		return ""
	}
	if other.crs.SRID == 0 {
		box = fmt.Sprintf("CASE WHEN @ST_SRID($1) = %d THEN %s ELSE %s END", s.crs.SRID, box, everywhere)
	}
	return p.overlapping(s, p.gis(box, other, metres), true)
}

// overlapping returns the condition that a column's box overlaps another, or nothing unless that is sound.
func (p *printer) overlapping(s storedGeometry, box gisValue, isSound bool) string {
	if !isSound {
		return ""
	}
	return p.gis("$1 OPERATOR(@&&) $2", cheap(s.column), p.flipped(box, s.isFlipped)).sql
}

// geographyBound is spatialBound for a geography, whose index knows distances on the globe.
func (p *printer) geographyBound(s storedGeometry, other, metres gisValue, meets bool) string {
	switch {
	case s.isFlipped || s.crs.SRID != wkt.CRS84.SRID || s.SRID != 0 && s.SRID != s.crs.SRID || other.crs.SRID != s.crs.SRID:
		return ""
	case !meets:
		return p.gis("@ST_DWithin($1, "+asGeography("$2")+", $3, false)", cheap(s.column), other, metres).sql
	case s.IsPoint: // No way on the globe is longer than it is on a flat map of degrees.
		const south, north = "greatest(@ST_YMin($1), -90)", "least(@ST_YMax($1), 90)"
		centre := p.gis("@geography(@ST_MakePoint((@ST_XMin($1) + @ST_XMax($1)) / 2, ("+south+" + "+north+") / 2))", other)
		radius := p.gis("(@ST_XMax($1) - @ST_XMin($1) + "+north+" - "+south+") * "+metresInDegree+" * 0.501 + 0.01", other)
		return p.gis("@ST_DWithin($1, $2, greatest($3, 0), false)", cheap(s.column), centre, radius).sql
	}
	return ""
}
