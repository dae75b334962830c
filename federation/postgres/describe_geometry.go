package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// PostGISQuery gives the quoted schema of PostGIS, if the database has it and the user may use it.
const PostGISQuery = `SELECT quote_ident(nspname) FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
WHERE extname = 'postgis' AND has_schema_privilege(n.oid, 'USAGE')`

const geometryTypesQuery = `SELECT t.oid, typname = 'geography', quote_ident(nspname)
FROM pg_type t JOIN pg_extension ON extnamespace = typnamespace AND extname = 'postgis' JOIN pg_namespace n ON n.oid = typnamespace
WHERE t.oid = ANY ($1::oid[]) AND typname IN ('geometry', 'geography')`

// markGeometries notes which of some types that have been loaded are PostGIS's.
func (d *describer) markGeometries(ctx context.Context, oids []uint32) error {
	var oid uint32
	var g schema.Geometry
	rows, _ := d.conn.Query(ctx, geometryTypesQuery, oids)
	_, err := pgx.ForEachRow(rows, []any{&oid, &g.IsGeography, &g.Schema}, func() error {
		d.types[oid] = sourceType{read: readPrinted, geometry: new(g)}
		return nil
	})
	return err
}

// geometryOf returns what a type and its modifier say of a column, or nil if it is not one of PostGIS.
func (t sourceType) geometryOf(modifier int32) *schema.Geometry {
	if t.geometry == nil {
		return nil
	}
	g := *t.geometry
	if modifier >= 0 {
		const point = 1
		g.SRID, g.IsPoint = int(modifier>>8&0xFFFFF), modifier>>2&0x3F == point
	}
	return &g
}

// A geometryTarget is an item of a query's select list that writes a geometry column as text.
type geometryTarget struct {
	output int
	item   *pg.ResTarget
	column *pg.ColumnRef
}

// resolveTarget is resolve for an item of a select list. ST_AsText or ST_AsGeoJSON of a
// column counts as a column too, so that a spatial condition can reach the index beneath it.
func (o *outline) resolveTarget(n *pg.SelectStmt, item *pg.ResTarget, output int, scope fromScope) boundColumn {
	value, text := item.Val, schema.GeometryText{}
	if e := value.GetAExpr(); e.GetKind() == pg.A_Expr_Kind_AEXPR_OP && pgsql.BuiltinName(e.Name) == "||" {
		value, text.Prefix = e.Rexpr, e.Lexpr.GetAConst().GetSval().GetSval()
	}
	call := value.GetFuncCall()
	names := pgsql.Names(call.GetFuncname())
	if len(names) != 2 || len(call.Args) != 1 || value != item.Val && (text.Prefix == "" || strings.Contains(text.Prefix, "$")) {
		return scope.resolve(item.Val)
	}
	text.Format = schema.GeometryFormat(names[1])
	c := scope.resolve(call.Args[0])
	if !c.isStored || !o.Column(c.Ref).IsGeometry() || o.Column(c.Ref).Geometry.Schema != quote.Ident(names[0]) ||
		text.Format != schema.WKT && (text.Format != schema.GeoJSON || text.Prefix != "") {
		return scope.resolve(item.Val)
	}
	read := quote.Ident(names[0]) + "." + names[1] + "($1)"
	if c.name = names[1]; text.Prefix != "" {
		c.name, read = "", quote.Literal(text.Prefix)+" || "+read
	}
	c.Column = o.Tables[c.Table].GeometryText(c.Column, text, read)
	if n == o.query.root {
		o.geometries = append(o.geometries, geometryTarget{output, item, call.Args[0].GetColumnRef()})
	}
	return c
}

// exposeGeometries has the table of a whole query select its geometries as they are stored, and write them as text when it is read.
func (o *outline) exposeGeometries(t *schema.Table) {
	q := o.query
	if n := q.root; len(o.geometries) == 0 || len(n.DistinctClause)+len(n.GroupClause)+len(n.SortClause) > 0 || t.SQL != "("+q.text()+")" {
		return
	}
	var edits []pgsql.Edit
	for _, target := range o.geometries {
		first, name := q.Tokens.Index(target.item.Location), q.Tokens.Index(target.column.Location)
		column, inner := &t.Columns[target.output], o.Column(o.outputs[target.output].Ref)
		edits = append(edits, q.Replace(first, q.Tokens.Find(first, pgsql.Comma, pg.Token_FROM),
			q.Slice(name, q.Tokens.AfterName(name))+" AS "+quote.Ident(column.Name)))
		column.Read, column.Geometry, column.Guarded, column.IsComputed = inner.Read, inner.Geometry, inner.Guarded, inner.IsComputed
	}
	t.SQL = "(" + q.Apply(q.from, q.to, edits).Text + ")"
}

// ownColumns returns the columns of a table that its source knows of.
func ownColumns(t *schema.Table) []schema.Column {
	if added := slices.IndexFunc(t.Columns, func(c schema.Column) bool { return c.Spells != nil }); added >= 0 {
		return t.Columns[:added]
	}
	return t.Columns
}
