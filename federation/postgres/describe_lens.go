package postgres

import (
	"context"
	"math"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/lens"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// longestLens bounds the SQL of a lens with those beneath it written out, which can double at each level.
const longestLens = 1 << 20

// lensExpander writes the lenses of one schema into the bodies that read them.
//
// Each lens is described first, as a body of its own. One that only filters and joins then dissolves
// into its tables, and any other is one table that all its readers share, with the keys that it declares.
type lensExpander struct {
	*describer
	schema *lens.Schema
	// relations holds a draft of all the rows of each lens and table, by name. It is nil while a lens is being defined.
	relations map[string]*draft
	// err is the first failure of the connection, after which every draft has a fault.
	err error
}

// expandLenses gives each draft that reads a lens a mapping with the lens written out, or a fault.
func (d *describer) expandLenses(ctx context.Context, drafts []*draft) error {
	expanders := map[*lens.Schema]*lensExpander{}
	reported := map[*config.Fault]bool{}
	for _, dr := range drafts {
		m := *dr.mapping
		if m.Lenses == nil {
			continue
		}
		x := expanders[m.Lenses]
		if x == nil {
			x = &lensExpander{describer: d, schema: m.Lenses, relations: map[string]*draft{}}
			expanders[m.Lenses] = x
			for _, declared := range m.Lenses.Declared {
				x.declare(ctx, x.relation(ctx, declared.Relation, m.At), declared.Constraints)
			}
		}
		var fault *config.Fault
		m.SQL, fault = x.expand(ctx, &m, nil)
		switch {
		case x.err != nil:
			return x.err
		case fault == nil:
			dr.mapping = &m
		case reported[fault]:
			dr.fault = m.At.Faultf("the mapping %q reads a lens that has the fault at %s", m.Name, fault.At)
		default:
			dr.fault, reported[fault] = fault, true
		}
	}
	return nil
}

// expand returns a body with a subquery in place of each lens. In the definition of a lens, its own name is a table's.
func (x *lensExpander) expand(ctx context.Context, m *config.Mapping, own *lens.Lens) (string, *config.Fault) {
	q, err := parseBody(m.SQL)
	if err != nil {
		return "", textFault(m, err)
	}
	var edits []pgsql.Edit
	var fault *config.Fault
	pgsql.Walk(q.root, func(node any) bool {
		switch n := node.(type) {
		case *pg.RangeVar:
			name := lens.Name(slices.DeleteFunc([]string{n.Catalogname, n.Schemaname, n.Relname}, func(part string) bool { return part == "" }))
			first := q.Tokens.Index(n.Location)
			isTable := slices.ContainsFunc(q.mentions, func(m mention) bool { return m.kind == relationKind && m.token == first })
			if l := x.schema.Lens(name); l != nil && l != own && isTable && fault == nil {
				defined := x.relation(ctx, name, m.At)
				fault, edits = defined.fault, append(edits, asSubquery(q, n, defined.mapping.SQL))
			}
		case *pg.ColumnRef: // A subquery has no schema: lenses.staff.id becomes staff.id.
			if names := pgsql.Names(n.Fields); len(names) > 2 && x.schema.Lens(names[:len(names)-1]) != nil {
				first := q.Tokens.Index(n.Location)
				edits = append(edits, q.Replace(first, first+2*(len(names)-2), ""))
			}
		}
		return true
	})
	if fault != nil || len(edits) == 0 {
		return m.SQL, fault
	}
	return q.Apply(q.from, q.to, edits).Text, nil
}

func asSubquery(q *bodyQuery, table *pg.RangeVar, sql string) pgsql.Edit {
	from, to := q.Tokens.Table(table)
	sql = "(" + sql + ")"
	if table.Alias == nil {
		sql += " AS " + quote.Ident(table.Relname)
	}
	return q.Replace(from, to, sql)
}

// relation describes a lens or a table, once. The position is that of what asks for it.
func (x *lensExpander) relation(ctx context.Context, name lens.Name, at config.Position) *draft {
	known, isKnown := x.relations[name.String()]
	l := x.schema.Lens(name)
	switch {
	case isKnown && known == nil:
		return &draft{mapping: &config.Mapping{}, fault: at.Faultf("the lens %s is defined in terms of itself", name)}
	case isKnown:
		return known
	case l == nil:
		x.relations[name.String()] = x.table(ctx, name, at)
		return x.relations[name.String()]
	}
	x.relations[name.String()] = nil
	dr, parents := x.define(ctx, l)
	x.relations[name.String()] = dr
	if dr.fault == nil && l.Position != "" {
		x.declare(ctx, dr, flattenedConstraints(l, parents[0]))
	}
	x.declare(ctx, dr, l.Constraints)
	return dr
}

func (x *lensExpander) table(ctx context.Context, name lens.Name, at config.Position) *draft {
	dr := &draft{mapping: &config.Mapping{At: at, Name: name.String(), Source: x.source, SQL: "SELECT * FROM " + name.String()}}
	x.describeOne(ctx, dr)
	return dr
}

func (x *lensExpander) describeOne(ctx context.Context, dr *draft) {
	if x.err == nil {
		x.err = x.describe(ctx, []*draft{dr})
	}
	if x.err != nil {
		dr.fault = dr.mapping.At.Faultf("%v", x.err)
	}
}

// define returns the draft of a lens, and those of its parents.
func (x *lensExpander) define(ctx context.Context, l *lens.Lens) (dr *draft, parents []*draft) {
	m := &config.Mapping{At: config.Position{File: l.File, Line: l.Line}, Name: l.Name.String(), Source: x.source}
	var columns [][]lens.Column
	for _, name := range l.Parents {
		describe := x.relation
		if slices.Equal(name, l.Name) {
			describe = x.table
		}
		parent := describe(ctx, name, m.At)
		if parent.fault != nil {
			return &draft{mapping: m, fault: asLensFault(parent.fault, parent.mapping, l)}, nil
		}
		parents, columns = append(parents, parent), append(columns, x.columnsOf(ctx, parent.fields))
	}
	dr = &draft{mapping: m}
	var err error
	if m.SQL, err = l.SQL(columns); err != nil {
		dr.fault = m.At.Faultf("the lens %s: %v", l.Name, err)
		return dr, nil
	}
	if m.SQL, dr.fault = x.expand(ctx, m, l); len(m.SQL) > longestLens {
		dr.fault = m.At.Faultf("the lens %s is longer than the limit of %d bytes, with the lenses beneath it", l.Name, longestLens)
	}
	if dr.fault == nil {
		x.describeOne(ctx, dr)
	}
	if dr.fault == nil {
		m.SQL = dr.written.text() // without a comment at its end
	}
	dr.fault = asLensFault(dr.fault, m, l)
	return dr, parents
}

// asLensFault restates the fault in a body that was made up for a lens. Any other fault stays as it is.
func asLensFault(fault *config.Fault, madeUp *config.Mapping, l *lens.Lens) *config.Fault {
	if fault == nil {
		return nil
	}
	start := bodyFault(madeUp, 0, "", "").Cause
	if len(fault.Cause) < len(start) || fault.Cause[:len(start)] != start {
		return fault
	}
	return config.Position{File: l.File, Line: l.Line}.Faultf("the lens %s: %s", l.Name, fault.Cause[len(start):]).WithHint("%s", fault.Hint)
}

const arrayTypesQuery = `SELECT ARRAY(SELECT oid FROM pg_type WHERE oid = ANY ($1::oid[]) AND typcategory = 'A')`

func (x *lensExpander) columnsOf(ctx context.Context, fields []pgconn.FieldDescription) (columns []lens.Column) {
	var types, arrays []uint32
	for _, field := range fields {
		types = append(types, field.DataTypeOID)
	}
	if x.err == nil {
		x.err = x.conn.QueryRow(ctx, arrayTypesQuery, types).Scan(&arrays)
	}
	contents := map[uint32]lens.Content{pgtype.JSONOID: lens.JSON, pgtype.JSONBOID: lens.JSONB}
	for _, oid := range arrays {
		contents[oid] = lens.Array
	}
	for _, field := range fields {
		columns = append(columns, lens.Column{Name: field.Name, Content: contents[field.DataTypeOID]})
	}
	return columns
}

// flattenedConstraints returns what holds of a flatten lens because of its parent.
func flattenedConstraints(l *lens.Lens, parent *draft) lens.Constraints {
	c := lens.Constraints{NotNull: []string{l.Position}}
	if len(parent.body.Tables) != 1 {
		return c
	}
	table, kept := parent.body.Tables[0], map[int]string{}
	for _, output := range parent.body.Columns {
		if slices.Contains(l.Kept, output.Name) && table.Columns[output.Column].NotNull {
			kept[output.Column], c.NotNull = output.Name, append(c.NotNull, output.Name)
		}
	}
	for _, key := range table.Keys {
		names := []string{l.Position}
		for _, column := range key {
			names = append(names, kept[column])
		}
		if !slices.Contains(names, "") {
			c.Unique = append(c.Unique, names)
		}
	}
	return c
}

// declare gives constraints to the table of a relation. They only serve to simplify plans, so
// one is passed over if it names what does not exist, or is about a join or some of a table's rows.
func (x *lensExpander) declare(ctx context.Context, dr *draft, c lens.Constraints) {
	for _, name := range c.NotNull {
		if table, columns := dr.wholeTable([]string{name}); table != nil {
			table.Columns[columns[0]].NotNull = true
		}
	}
	for _, key := range c.Unique {
		table, columns := dr.wholeTable(key)
		if table != nil && !slices.ContainsFunc(columns, func(c int) bool { return !table.Columns[c].NotNull }) {
			addKey(table, columns)
		}
	}
	for _, key := range c.ForeignKeys {
		child, columns := dr.wholeTable(key.Columns)
		if child == nil {
			continue
		}
		parent, parentColumns := x.relation(ctx, key.Parent, dr.mapping.At).wholeTable(key.ParentColumns)
		if parent != nil && slices.EqualFunc(columns, parentColumns, func(c, p int) bool { return areJoinable(child.Columns[c], parent.Columns[p]) }) {
			child.ForeignKeys = append(child.ForeignKeys, schema.ForeignKey{Columns: columns, Parent: parent, ParentColumns: parentColumns})
		}
	}
}

// wholeTable resolves names in a draft's body. The table is nil unless the body is all the rows of one, and has them.
func (dr *draft) wholeTable(names []string) (table *schema.Table, columns []int) {
	b := dr.body
	if dr.fault != nil || len(b.Tables) != 1 || len(b.Joins)+len(b.Equals)+len(b.Where) > 0 {
		return nil, nil
	}
	for _, name := range names {
		at := slices.IndexFunc(b.Columns, func(c schema.Output) bool { return c.Name == name })
		if at < 0 {
			return nil, nil
		}
		columns = append(columns, b.Columns[at].Column)
	}
	return b.Tables[0], columns
}

// describedSubquery returns the table that already stands for a subquery, as one does for a lens, or nil.
func (o *outline) describedSubquery(n *pg.RangeSubselect) *schema.Table {
	if n.Lateral || len(o.describer.opaque) == 0 {
		return nil
	}
	// The tree does not say where a subquery is. It is in the innermost brackets around all its nodes.
	tokens, first, last := o.query.Tokens, math.MaxInt, -1
	pgsql.Walk(n.Subquery, func(node any) bool {
		if placed, ok := node.(interface{ GetLocation() int32 }); ok && placed.GetLocation() > 0 {
			at := tokens.Index(placed.GetLocation())
			first, last = min(first, at), max(last, at)
		}
		return true
	})
	for open := min(first, last) - 1; open >= 0; open-- {
		if tokens.Kind(open) != pgsql.Open {
			continue
		}
		if closing := tokens.Closing(open); closing > last {
			if next := tokens.Kind(closing + 1); next == pg.Token_FETCH || next == pg.Token_LIMIT || next == pg.Token_OFFSET {
				return nil
			}
			return o.describer.opaque[o.query.Slice(open, closing+1)]
		}
	}
	return nil
}
