package catalog

import (
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/wkt"
)

// asGeometryLiteral returns the column that writes r in a term's datatype, if
// r is a column of PostGIS and that datatype is one of GeoSPARQL's. Otherwise it returns r.
func (h *head) asGeometryLiteral(t mapping.Term, r schema.Ref) schema.Ref {
	column := h.View.Column(r)
	if !column.IsGeometry() || t.Datatype != wkt.Datatype && t.Datatype != wkt.GeoJSONDatatype {
		return r
	}
	g, text := column.Geometry, schema.GeometryText{Format: schema.WKT}
	function, value := g.Schema+".", g.Schema+".geometry($1)"
	isOtherSystem := g.SRID != 0 && g.SRID != wkt.CRS84.SRID
	namesSystem := t.Kind != mapping.LiteralTemplate && !h.SourceSpelling // A template names the system itself, and Ontop names none.
	var read string
	switch {
	case t.Datatype == wkt.GeoJSONDatatype:
		text.Format, text.IsPrecise = schema.GeoJSON, true
		if isOtherSystem {
			value = function + "st_transform(" + value + ", 4326)"
		} else if g.SRID == 0 {
			text.ByOwnSRID = true
			value = "CASE WHEN " + function + "st_srid(" + value + ") = 0 THEN " + value + " ELSE " + function + "st_transform(" + value + ", 4326) END"
		}
		read = function + "st_asgeojson(" + value + ", 15, 0)"
	case g.SRID == 0 && namesSystem:
		text.ByOwnSRID, read = true, wkt.WriteSQL(function, value)
	case isOtherSystem && namesSystem:
		crs := wkt.EPSG(g.SRID)
		text.Prefix, text.Flipped = crs.Prefix(), crs.NorthFirst
		if text.Flipped {
			value = function + "st_flipcoordinates(" + value + ")"
		}
		read = quote.Literal(text.Prefix) + " || " + function + "st_astext(" + value + ")"
	default:
		read = function + "st_astext($1)"
	}
	return schema.Ref{Table: r.Table, Column: h.View.Tables[r.Table].GeometryText(r.Column, text, read)}
}
