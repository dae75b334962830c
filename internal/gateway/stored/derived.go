package stored

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/sql"
)

// A deriver describes the mappings whose bodies are SQL over the tables of other mappings.
type deriver struct {
	mappings []config.Mapping
	bodies   []*schema.Body
	engine   func(context.Context) (*postgres.DB, error)

	byName map[string]int
	path   []string // the mappings that are being described, each read by the one before it
	done   map[int]bool
	faults []error
}

// errReported is the fault of a mapping that reads a faulty one.
var errReported = errors.New("a mapping that it reads has a fault")

// DescribeDerived fills in the bodies of the mappings without a source, given all others.
func DescribeDerived(ctx context.Context, cfg *config.Config, bodies []*schema.Body, engine func(context.Context) (*postgres.DB, error)) error {
	d := &deriver{mappings: cfg.Mappings, bodies: bodies, engine: engine, byName: map[string]int{}, done: map[int]bool{}}
	for i, m := range cfg.Mappings {
		d.byName[m.Name] = i
	}
	for i := range cfg.Mappings {
		d.describe(ctx, i)
	}
	return errors.Join(d.faults...)
}

func (d *deriver) describe(ctx context.Context, i int) {
	m := &d.mappings[i]
	if m.Source != "" || d.done[i] {
		return
	}
	d.done[i], d.path = true, append(d.path, m.Name)
	body, err := d.body(ctx, m)
	if d.bodies[i], d.path = body, d.path[:len(d.path)-1]; err != nil && !errors.Is(err, errReported) {
		e, at := sqlerr.From(err), m.BodyAt
		line, _ := sparql.LineColumn(m.SQL, max(e.Position, 1))
		at.Line += line - 1
		d.faults = append(d.faults, &config.Fault{At: at, Cause: fmt.Sprintf("mapping %q: %s", m.Name, e.Message), Hint: e.Hint})
	}
}

// resolveDerived finds the tables of mappings in a query.
func resolveDerived(text string) (*sql.Query, error) {
	statements, err := sql.Parse(text)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 || statements[0].Kind != sql.Select {
		return nil, sqlerr.New(sqlerr.SyntaxError, "the body must be one SELECT")
	}
	query, err := statements[0].Resolve(sql.Scope{
		SearchPath: []string{"mapping"}, IsVirtual: func(schemaName, _ string) bool { return schemaName == "mapping" },
	})
	if err == nil && (query == nil || slices.ContainsFunc(query.Relations, func(r *sql.Relation) bool { return r.Table == "" })) {
		err = errBeyondMappings
	}
	return query, err
}

var errBeyondMappings = sqlerr.New(sqlerr.FeatureNotSupported, "a body without a source may use only the tables mapping.NAME, and built-in functions that compute on values").
	WithHint("Classes, properties, views and ris_query depend on all mappings, this one included.")

func (d *deriver) body(ctx context.Context, m *config.Mapping) (*schema.Body, error) {
	query, err := resolveDerived(m.SQL)
	if err != nil {
		return nil, err
	}
	derived := &derivedTable{sql: m.SQL, inputs: map[string][]schema.Column{}}
	stubs := make([]string, len(query.Relations))
	for k, r := range query.Relations {
		i, exists := d.byName[r.Table]
		if at := slices.Index(d.path, r.Table); at >= 0 {
			return nil, sqlerr.New(sqlerr.FeatureNotSupported, "mappings read each other in a cycle: %s", strings.Join(append(d.path[at:], r.Table), " → ")).At(r.Position(0))
		} else if !exists {
			return nil, sqlerr.New(sqlerr.UndefinedTable, "no mapping is named %q", r.Table).At(r.Position(0))
		}
		if d.describe(ctx, i); d.bodies[i] == nil {
			return nil, errReported
		} else if d.bodies[i].Unavailable != nil {
			return d.bodies[i], nil
		}
		if derived.inputs[r.Table], err = d.columnsOf(i); err != nil {
			return nil, err
		}
		var items []string
		for _, column := range derived.inputs[r.Table] {
			items = append(items, fmt.Sprintf("NULL::%s AS %s", column.Type, quote.Ident(column.Name)))
		}
		stubs[k] = "(SELECT " + strings.Join(items, ", ") + " WHERE false)"
	}
	if !query.Shippable(nil) {
		return nil, errBeyondMappings
	}
	fields, err := d.fieldsOf(ctx, query.Splice(stubs))
	if err != nil {
		return nil, err
	}
	return derived.body(m.Name, fields), nil
}

// columnsOf returns the columns of mapping.NAME, which only a catalog knows.
func (d *deriver) columnsOf(i int) ([]schema.Column, error) {
	alone := d.mappings[i]
	alone.Unique, alone.NotNull, alone.References = nil, nil, nil
	c, err := catalog.New(&config.Config{Mappings: []config.Mapping{alone}, Reasoning: config.NoReasoning, Limits: config.DefaultLimits()}, d.bodies[i:i+1])
	if err != nil {
		return nil, errReported
	}
	var columns []schema.Column
	for _, output := range c.Mappings[0].Shown {
		columns = append(columns, schema.Column{Name: output.Name, Type: d.bodies[i].Column(output.Ref).Type})
	}
	return columns, nil
}

func (d *deriver) fieldsOf(ctx context.Context, spliced sql.Spliced) ([]postgres.Field, error) {
	const before = "SELECT * FROM ("
	db, err := d.engine(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := db.Query(ctx, postgres.Query{SQL: before + spliced.Text + "\n) AS body LIMIT 0"})
	if err != nil {
		e := sqlerr.From(err)
		return nil, e.At(spliced.Position(max(e.Position-len(before), 0)))
	}
	defer rows.Close()
	return slices.Clone(rows.Fields()), nil
}

func (t *derivedTable) body(name string, fields []postgres.Field) *schema.Body {
	table := &schema.Table{Source: DerivedSource, Name: name, Handle: t}
	body := &schema.Body{Tables: []*schema.Table{table}}
	for i, field := range fields {
		typ, isAsItIs := typeOfOID(field.OID)
		read := fmt.Sprintf("c%d", i+1)
		if field.OID == pgtype.Float4OID {
			read += "::text" // which keeps 0.1 from becoming 0.10000000149
		}
		if !isAsItIs {
			read += "::" + typ.String()
		}
		t.reads, table.Columns = append(t.reads, read), append(table.Columns, schema.Column{Name: field.Name, Type: typ})
		body.Columns = append(body.Columns, schema.Output{Name: field.Name, Ref: schema.Ref{Column: i}})
	}
	return body
}

// typeOfOID returns the type that a column is read as, and whether it needs no cast for that.
func typeOfOID(oid uint32) (schema.Type, bool) {
	for t := schema.Text; t <= schema.JSON; t++ {
		if t.OID() == oid {
			return t, true
		}
	}
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID:
		return schema.Int, true
	case pgtype.Float4OID:
		return schema.Float, false
	case pgtype.JSONOID:
		return schema.JSON, false
	}
	return schema.Text, false
}
