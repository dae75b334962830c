package schema

import "slices"

// Geometry describes a column of PostGIS, or the text that is read from one.
type Geometry struct {
	Schema      string // PostGIS's, quoted
	SRID        int    // that the column declares, or 0
	IsGeography bool
	IsPoint     bool // the column holds nothing else
	GeometryText
}

// GeometryText says how a geometry is written. The zero value stands for the column itself.
type GeometryText struct {
	Format    GeometryFormat
	Prefix    string // that WKT starts with
	IsPrecise bool   // GeoJSON has as many decimals as WKT does
	Flipped   bool   // the two coordinates have changed places
	// ByOwnSRID is set if each value is read in the system of its own SRID, because the column declares none.
	ByOwnSRID bool
}

// GeometryFormat is the name of the function of PostGIS that writes a format.
type GeometryFormat string

// The formats of geometry literals.
const (
	WKT     GeometryFormat = "st_astext"
	GeoJSON GeometryFormat = "st_asgeojson"
)

// IsGeometry reports whether a column is one of PostGIS as it is stored.
func (c Column) IsGeometry() bool { return c.Geometry != nil && c.Geometry.Format == "" }

// IsGeometryText reports whether a column is the text of one of PostGIS, under that one's name.
func (c Column) IsGeometryText() bool { return c.Geometry != nil && c.Geometry.Format != "" }

// GeometryText returns the column that holds a geometry column as text, which it adds to the table if need be.
// Read is the SQL that writes the text.
func (t *Table) GeometryText(column int, text GeometryText, read string) int {
	holdsText := func(c Column) bool { return c.Spells != nil && *c.Spells == column && c.Geometry.GeometryText == text }
	if at := slices.IndexFunc(t.Columns, holdsText); at >= 0 {
		return at
	}
	stored := t.Columns[column]
	geometry := *stored.Geometry
	geometry.GeometryText = text
	t.Columns = append(t.Columns, Column{
		Name: stored.Name, NotNull: stored.NotNull, Guarded: stored.Guarded, IsComputed: stored.IsComputed,
		Spells: new(column), Read: read, Geometry: &geometry,
	})
	return len(t.Columns) - 1
}
