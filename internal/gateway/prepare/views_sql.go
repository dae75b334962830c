package prepare

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sql"
)

// loadSQL has the engine check a view and give its columns, with a stub in the place of each relation.
func (l *viewLoader) loadSQL(ctx context.Context, v *view) error {
	statements, err := sql.Parse(v.SQL)
	if err != nil {
		return err
	}
	if len(statements) != 1 || statements[0].Kind != sql.Select || statements[0].Params > 0 {
		return sqlerr.New(sqlerr.SyntaxError, "it must be one SELECT, without parameters")
	}
	st := statements[0]
	query, err := st.Resolve(l.viewScope())
	if err != nil {
		return err
	}
	stubbed, position := st.Text, st.Position
	v.definition = st.Text
	var inputs []engine.Column
	if query != nil {
		stubs, columns, err := l.stubs(ctx, v, query)
		if err != nil {
			return err
		}
		inputs = columns
		spliced := query.Splice(stubs)
		stubbed, position, v.definition = spliced.Text, spliced.Position, query.Definition(l.viewScope())
	}
	if v.table.Columns, err = l.describe(ctx, stubbed); err != nil {
		e := sqlerr.From(err)
		if e = e.At(position(e.Position)); st.CastHint(e.Message, e.Position) != "" {
			e.Hint = st.CastHint(e.Message, e.Position)
		}
		return e
	}
	if err := l.checkAllowed(v.definition); err != nil {
		return err
	}
	v.live, v.readsZone = v.scan(), v.mayReadZone(st, inputs)
	return nil
}

// scan returns the relation that runs the view as a statement of its own.
func (v *view) scan() *sparql2sql.Relation {
	scanned := &schema.Table{Source: ViewSource, Name: v.Name, Handle: v}
	for _, column := range v.table.Columns {
		scanned.Columns = append(scanned.Columns, schema.Column{Name: column.Name, Type: column.Type})
	}
	return sparql2sql.Scan(scanned)
}

func requestFor(r *sql.Relation) Request {
	request := Request{Schema: r.Schema, Table: r.Table, SPARQL: r.SPARQL.Text, Terms: r.Terms.Text == "true", Strategy: r.Strategy.Text}
	if r.Lineage {
		request.Lineage = &Lineage{Subject: r.Subject.Text, Property: r.Property.Text}
	}
	return request
}

// stubs returns an empty query with the columns of each of a view's relations, and all those columns. It loads those that are views.
func (l *viewLoader) stubs(ctx context.Context, v *view, query *sql.Query) (stubs []string, all []engine.Column, err error) {
	stubs = make([]string, len(query.Relations))
	for i, r := range query.Relations {
		columns, err := l.columnsOf(ctx, r)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, columns...)
		items := make([]string, len(columns))
		for k, column := range columns {
			items[k] = "NULL::" + column.TypeName() + " AS " + quote.Ident(column.Name)
		}
		stubs[i], v.reads = "(SELECT "+strings.Join(items, ", ")+" WHERE false)", append(v.reads, requestFor(r))
	}
	return stubs, all, nil
}

func (l *viewLoader) columnsOf(ctx context.Context, r *sql.Relation) ([]engine.Column, error) {
	if r.Explain || r.Schema == "ris" && r.Table == "activity" {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "ris_explain and ris.activity cannot be used in a view").At(r.Position(0))
	}
	if r.Schema == "public" {
		if at := slices.Index(l.path, r.Table); at >= 0 {
			cycle := strings.Join(append(slices.Clone(l.path[at:]), r.Table), " → ")
			return nil, sqlerr.New(pgerrcode.InvalidObjectDefinition, "views read each other in a cycle: %s", cycle).At(r.Position(0)).
				WithHint("A name without a schema is a view's first. For a class of that name, write class.%s.", r.Table)
		}
		inner := l.views[r.Table]
		l.load(ctx, inner)
		return inner.table.Columns, inner.err
	}
	columns, err := l.Columns(ctx, requestFor(r))
	if err != nil && !l.isOutage(err) {
		e := sqlerr.From(err)
		return nil, e.At(r.Position(e.Position))
	}
	if err != nil {
		return nil, err
	}
	return newTable("", "", columns, nil).Columns, r.Check(columns)
}

// checkAllowed holds a view to what a client's statement may do under the gateway's credentials.
func (s *System) checkAllowed(definition string) error {
	// The second relation makes it a Query, should the view have none.
	query, err := s.resolve("SELECT FROM ("+definition+") AS v, ris.sources", func(string, string) sql.View { return sql.View{} })
	if err == nil && !query.Shippable(nil) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "a view cannot use %s", query.Obstacle()).
			WithHint("It may use only virtual relations, and the built-in functions, types and collations that mean the same on every connection and database.")
	}
	return err
}

// resolve takes one statement of the gateway's own.
func (s *System) resolve(text string, views sql.Views) (*sql.Query, error) {
	statements, err := sql.Parse(text)
	if err != nil {
		return nil, err
	}
	return statements[0].ResolveViews(s.viewScope(), views)
}

// describe returns the columns of a query. The position of an error counts in its text.
func (s *System) describe(ctx context.Context, text string) ([]engine.Column, error) {
	const before = "SELECT * FROM ("
	db, err := s.federation.Engine(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := db.Query(ctx, postgres.Query{SQL: before + text + "\n) AS v LIMIT 0"})
	if err != nil {
		e := sqlerr.From(err)
		return nil, e.At(max(e.Position-len(before), 0))
	}
	fields := slices.Clone(rows.Fields())
	rows.Close()
	var columns []engine.Column
	for _, field := range fields {
		if slices.ContainsFunc(columns, func(c engine.Column) bool { return c.Name == field.Name }) {
			return nil, sqlerr.New(pgerrcode.DuplicateColumn, "two columns are called %q", field.Name).WithHint("Give one of them another name with AS.")
		}
		column, err := columnFor(ctx, db, field)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// columnFor gives a column whose type no plan has one that can carry its values: bigint or text.
func columnFor(ctx context.Context, db *postgres.DB, field postgres.Field) (engine.Column, error) {
	column := engine.Column{Name: field.Name}
	for t := schema.Text; t <= schema.JSON; t++ {
		if t.OID() == field.OID {
			column.Type = t
			return column, nil
		}
	}
	switch field.OID {
	case pgtype.Int2OID, pgtype.Int4OID:
		column.Type = schema.Int
	case pgtype.RecordOID, pgtype.RecordArrayOID:
		return column, sqlerr.New(sqlerr.FeatureNotSupported, "the column %q holds rows", field.Name).WithHint("Select their fields, or use to_jsonb.")
	}
	rows, err := db.Query(ctx, postgres.Query{SQL: fmt.Sprintf("SELECT format_type(%d, %d)", field.OID, field.TypeModifier)})
	if err != nil {
		return column, err
	}
	defer rows.Close()
	for _, row := range source.ReadAll(rows) {
		column.SQLType = *row[0]
	}
	return column, rows.Err()
}
