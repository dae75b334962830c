package postgres

import (
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
)

// opaqueTable returns the table that stands for a whole body. Its outline may be nil.
func (d *describer) opaqueTable(dr *draft, o *outline) *schema.Table {
	sql := "(" + dr.qualified.text() + ")"
	if known := d.opaque[sql]; known != nil {
		return known
	}
	t := &schema.Table{Source: d.source, Name: dr.mapping.Name, SQL: sql, Rows: dr.rows, Handle: d.marksOf(d.relationsOf(dr.qualified))}
	d.opaque[sql] = t

	mayCollate, guarded := d.mayCollate(dr.qualified), d.guardedColumns(dr)
	var names []string
	for i, field := range dr.fields {
		column := d.types[field.DataTypeOID].column(field.Name, mayCollate)
		if r, c := d.origin(field); r != nil {
			column = d.types[field.DataTypeOID].column(field.Name, r.Attributes[c].IsCollated)
			column.Lookup, column.StoredAs = r.table.Columns[c].Lookup, r.table.Columns[c].StoredAs
			column.Spelling = r.table.Columns[c].Spelling
		}
		column.Guarded, column.IsComputed = guarded[i], d.isComputed(field)
		column.Geometry = d.types[field.DataTypeOID].geometryOf(field.TypeModifier)
		t.Columns, names = append(t.Columns, column), append(names, field.Name)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		for i := range names {
			names[i] = "c" + strconv.Itoa(i+1)
			t.Columns[i].Name = names[i]
		}
		t.SQL = "(SELECT * FROM " + sql + " AS q (" + strings.Join(names, ", ") + "))"
	}
	if o != nil {
		o.deriveKeys(t)
		o.deriveForeignKeys(t)
		o.exposeGeometries(t)
	}
	return t
}

// origin returns the relation and the column that a field passes on unchanged, or nil.
func (d *describer) origin(field pgconn.FieldDescription) (*relation, int) {
	if r := d.relations[field.TableOID]; r != nil {
		if c := r.indexes([]int16{int16(field.TableAttributeNumber)})[0]; c >= 0 {
			return r, c
		}
	}
	return nil, 0
}

// isComputed reports whether a field is anything but a stored column.
func (d *describer) isComputed(field pgconn.FieldDescription) bool {
	r, c := d.origin(field)
	return r == nil || r.table.Columns[c].IsComputed || r.table.Columns[c].Guarded
}

// mayCollate reports whether text that a query computes could have another collation than the default.
func (d *describer) mayCollate(q *bodyQuery) bool {
	return slices.ContainsFunc(q.mentions, func(m mention) bool {
		if r := d.relationOf(m.objectName); r != nil {
			return slices.ContainsFunc(r.Attributes, func(a attribute) bool { return a.IsCollated })
		}
		return m.kind == collationKind || m.schema != "" && m.schema != catalogSchema
	})
}

// guardedColumns says for each field of a query whether it may be computed for a row that the query leaves out.
func (d *describer) guardedColumns(dr *draft) []bool {
	excludes := containsNode(dr.qualified.root, func(node any) bool {
		n, ok := node.(*pg.SelectStmt)
		return isNode[*pg.JoinExpr](node) || ok && (n.WhereClause != nil || n.HavingClause != nil || len(n.FromClause) > 1 ||
			len(n.DistinctClause) > 0 || n.Op == pg.SetOperation_SETOP_INTERSECT || n.Op == pg.SetOperation_SETOP_EXCEPT)
	}) || slices.ContainsFunc(d.relationsOf(dr.qualified), func(r *relation) bool { return r.Kind == "v" })
	guarded := make([]bool, len(dr.fields))
	for i, field := range dr.fields {
		r, c := d.origin(field)
		guarded[i] = excludes && (r == nil || r.table.Columns[c].Guarded)
	}
	return guarded
}

// deriveKeys gives the table of a query's rows its NOT NULL columns and its keys.
func (o *outline) deriveKeys(t *schema.Table) {
	var candidates []int
	for i, c := range o.outputs {
		if t.Columns[i].NotNull = c.isStored && t.Columns[i].Read != readJSON && (o.Column(c.Ref).NotNull || slices.Contains(o.notNull, c.Ref)); t.Columns[i].NotNull {
			candidates = append(candidates, i)
		}
	}
	if !o.multiplies && o.identifies(candidates) {
		for _, c := range candidates {
			if o.identifies([]int{c}) {
				addKey(t, []int{c})
			}
		}
		for i := len(candidates) - 1; i >= 0; i-- {
			if fewer := slices.Delete(slices.Clone(candidates), i, i+1); o.identifies(fewer) {
				candidates = fewer
			}
		}
		addKey(t, candidates)
	}
	for _, columns := range o.distinct {
		addKey(t, columns)
	}
}

// identifies reports whether the values of some outputs, with the conditions, leave one row of each table.
func (o *outline) identifies(outputs []int) bool {
	fixed, found := map[schema.Ref]bool{}, map[int]bool{}
	for _, i := range outputs {
		fixed[o.outputs[i].Ref] = true
	}
	for _, equal := range o.Equals {
		fixed[equal.Ref] = true
	}
	isFixed := func(r schema.Ref) bool { return fixed[r] || found[r.Table] }
	for before := -1; before < len(fixed)+len(found); {
		before = len(fixed) + len(found)
		for _, join := range o.Joins {
			if isFixed(join[0]) || isFixed(join[1]) {
				fixed[join[0]], fixed[join[1]] = true, true
			}
		}
		for i, table := range o.Tables {
			for _, key := range table.Keys {
				if !slices.ContainsFunc(key, func(c int) bool { return !isFixed(schema.Ref{Table: i, Column: c}) }) {
					found[i] = true
				}
			}
		}
	}
	return len(found) == len(o.Tables)
}

// deriveForeignKeys passes on the tables' foreign keys. A table's key also refers to that table.
func (o *outline) deriveForeignKeys(t *schema.Table) {
	for i, table := range o.Tables {
		links := slices.Clone(table.ForeignKeys)
		for _, key := range table.Keys {
			links = append(links, schema.ForeignKey{Columns: key, Parent: table, ParentColumns: key})
		}
		for _, link := range links {
			var outputs []int
			for _, c := range link.Columns {
				if output := o.outputOf(schema.Ref{Table: i, Column: c}); output >= 0 && t.Columns[output].Read == "" {
					outputs = append(outputs, output)
				}
			}
			if len(outputs) == len(link.Columns) {
				t.ForeignKeys = append(t.ForeignKeys, schema.ForeignKey{Columns: outputs, Parent: link.Parent, ParentColumns: link.ParentColumns})
			}
		}
	}
}
