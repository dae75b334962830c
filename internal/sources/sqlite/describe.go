package sqlite

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlsource"
)

// sampledRows is how many rows are read for the type of a column that declares none.
const sampledRows = 10_000

// A relation is the Handle of a table: a stored table or a query.
type relation struct {
	from       string // a FROM item without an alias
	isDeclared []bool // for each column, whether the schema gives its type
	isUTF8     bool   // otherwise bytes do not sort as code points do
	mappings   []string
}

// A describer holds the tables of one load, by their FROM item.
type describer struct {
	*DB
	isUTF8 bool
	tables map[string]*schema.Table
}

// Describe implements source.Source. Bodies that only pick columns of one stored table share it.
func (db *DB) Describe(ctx context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	facts, err := db.Select(ctx, "SELECT encoding, (SELECT count(*) FROM sqlite_schema) FROM pragma_encoding")
	if err != nil {
		return nil, nil, err
	}
	d := &describer{DB: db, isUTF8: *facts[0][0] == "UTF-8", tables: map[string]*schema.Table{}}
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	for i, m := range mappings {
		body, err := d.body(ctx, m)
		if ctx.Err() != nil {
			return nil, nil, source.Interrupted(ctx, db.Name)
		}
		if err != nil {
			faults[i] = m.BodyAt.Faultf("mapping %q: source %q: %v", m.Name, db.Name, err)
			continue
		}
		r := body.Tables[0].Handle.(*relation)
		bodies[i], r.mappings = body, append(r.mappings, m.Name)
	}
	return bodies, faults, nil
}

func (d *describer) body(ctx context.Context, m *config.Mapping) (*schema.Body, error) {
	own, _, err := d.table(ctx, m.Name, "("+m.SQL+"\n)")
	if err != nil {
		return nil, err
	}
	outline, ok := sqlsource.OutlineOf(m.SQL, `"`+"`")
	if !ok || outline.Database != "" {
		return sqlsource.BodyOf(own), nil
	}
	stored, isNew, err := d.table(ctx, outline.Table, Quote(outline.Table))
	if err == nil && isNew {
		err = d.readKeys(ctx, stored)
	}
	if err != nil {
		return nil, err
	}
	return outline.Body(own, stored), nil
}

func (d *describer) table(ctx context.Context, name, from string) (t *schema.Table, isNew bool, err error) {
	if known := d.tables[from]; known != nil {
		return known, false, nil
	}
	described, err := d.query(ctx, "SELECT * FROM "+from+" LIMIT 0", func([]any) bool { return true })
	if err != nil {
		return nil, false, err
	}
	r := &relation{from: from, isUTF8: d.isUTF8}
	t = &schema.Table{Source: d.Name, Name: name, Handle: r}
	for _, c := range described {
		typ, isDeclared := TypeOf(c.DatabaseTypeName())
		if !isDeclared {
			if typ, err = d.sampledType(ctx, from, c.Name()); err != nil {
				return nil, false, err
			}
		}
		t.Columns, r.isDeclared = append(t.Columns, schema.Column{Name: c.Name(), Type: typ}), append(r.isDeclared, isDeclared)
	}
	d.tables[from] = t
	return t, true, nil
}

// declaredTypes is searched in order. As in SQLite, a part of a type's name decides.
var declaredTypes = []struct {
	parts string
	typ   schema.Type
}{
	{"INT", schema.Int}, {"CHAR CLOB TEXT", schema.Text}, {"BLOB", schema.Bytes}, {"REAL FLOA DOUB", schema.Float}, {"BOOL", schema.Bool},
	{"DATETIME TIMESTAMP", schema.TimestampTZ}, {"DATE", schema.Date}, {"DEC NUM MONEY", schema.Numeric}, {"JSON", schema.JSON},
}

// TypeOf returns the type that a column is read as, if its declared type settles that.
func TypeOf(declared string) (schema.Type, bool) {
	declared = strings.ToUpper(declared)
	for _, candidate := range declaredTypes {
		if slices.ContainsFunc(strings.Fields(candidate.parts), func(part string) bool { return strings.Contains(declared, part) }) {
			return candidate.typ, true
		}
	}
	return schema.Text, false
}

// sampledType returns the narrowest type that holds a column's first values.
func (d *describer) sampledType(ctx context.Context, from, column string) (schema.Type, error) {
	classes := map[any]bool{}
	query := fmt.Sprintf("SELECT DISTINCT typeof(v) FROM (SELECT %s AS v FROM %s LIMIT %d) WHERE v IS NOT NULL", Quote(column), from, sampledRows)
	_, err := d.query(ctx, query, func(row []any) bool {
		classes[row[0]] = true
		return true
	})
	switch {
	case len(classes) == 0 || classes["text"] || classes["blob"]:
		return schema.Text, err
	case classes["real"]:
		return schema.Numeric, err
	}
	return schema.Int, err
}

// readKeys takes the primary key of a stored table if it is made of integers and texts, whose values stay distinct when they are read.
func (d *describer) readKeys(ctx context.Context, t *schema.Table) error {
	var key []int
	mayBeNull := false
	_, err := d.query(ctx, "SELECT name, \"notnull\" FROM pragma_table_info("+Literal(t.Name)+") WHERE pk > 0", func(row []any) bool {
		key = append(key, slices.IndexFunc(t.Columns, func(c schema.Column) bool { return c.Name == row[0] }))
		mayBeNull = mayBeNull || row[1] == int64(0)
		return true
	})
	if err != nil || len(key) == 0 {
		return err
	}
	// A primary key has an index of its own unless it is the row's number, which is never NULL.
	facts, err := d.Select(ctx, fmt.Sprintf("SELECT count(*), (SELECT count(*) FROM pragma_index_list(%s) WHERE origin = 'pk') FROM %s", Literal(t.Name), Quote(t.Name)))
	if err != nil {
		return err
	}
	t.Rows, _ = strconv.ParseFloat(*facts[0][0], 64)
	isLoose := func(at int) bool {
		return at < 0 || !t.Handle.(*relation).isDeclared[at] || t.Columns[at].Type != schema.Int && t.Columns[at].Type != schema.Text
	}
	if mayBeNull && *facts[0][1] != "0" || slices.ContainsFunc(key, isLoose) {
		return nil
	}
	for _, at := range key {
		t.Columns[at].NotNull = true
	}
	t.Keys = [][]int{key}
	return nil
}
