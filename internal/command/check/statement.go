package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/sql"
)

// A view is the table of a mapping.
type view struct{ *prepare.Relation }

func viewOf(ctx context.Context, system *gateway.System, mappingName string, limit int64) (view, error) {
	relation, err := system.Relation(ctx, prepare.Request{Schema: "mapping", Table: mappingName, Reading: sql.Reading{Limit: limit}})
	return view{relation}, err
}

// column finds the column that a placeholder stands for, which the catalog has shown to exist.
func (v view) column(placeholder string) schema.Column {
	name, quoted := mapping.Unquote(placeholder)
	spellings := []string{name}
	if unqualified, _ := mapping.Unquote(name[strings.LastIndexByte(name, '.')+1:]); !quoted {
		spellings = []string{strings.ToLower(name), name, strings.ToLower(unqualified), unqualified}
	}
	for _, spelling := range spellings {
		if at := slices.IndexFunc(v.Columns, func(c schema.Column) bool { return c.Name == spelling }); at >= 0 {
			return v.Columns[at]
		}
	}
	return schema.Column{Name: name}
}

// names returns the SQL for some columns of the view under an alias.
func (v view) names(alias string, placeholders []string) []string {
	names := make([]string, len(placeholders))
	for i, placeholder := range placeholders {
		names[i] = alias + "." + quote.Ident(v.column(placeholder).Name)
	}
	return names
}

// selectRows runs the SQL that splice makes of some views, and returns its few rows. A nil value is NULL.
func selectRows(ctx context.Context, system *gateway.System, splice func([]string) string, views ...view) ([][]*string, []*sqlerr.Error, error) {
	statement := prepare.Statement{Splice: splice}
	for _, v := range views {
		statement.Relations = append(statement.Relations, v.Relation)
	}
	rows, err := system.Run(ctx, statement)
	if err != nil {
		return nil, nil, err
	}
	defer rows.Close()
	all := source.ReadAll(rows)
	return all, rows.Warnings(), rows.Err()
}

// solutions calls use with the solutions of a query until it returns false. Invented nodes are blank nodes.
func solutions(ctx context.Context, system *gateway.System, query string, use func([]rdf.Term) bool) error {
	relation, err := system.Relation(ctx, prepare.Request{SPARQL: query, Terms: true, Invented: true})
	if err != nil {
		return err
	}
	rows, err := system.Run(ctx, prepare.Statement{Relations: []*prepare.Relation{relation}})
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		terms := make([]rdf.Term, len(rows.Values()))
		for i, value := range rows.Values() {
			if terms[i], err = rdfsyntax.ParseTerm(string(value)); err != nil {
				return fmt.Errorf("%.80q is not an RDF term: %w", value, err)
			}
		}
		if !use(terms) {
			return nil
		}
	}
	return rows.Err()
}

// describeRow writes the columns of a row for people.
func describeRow(names []string, values []*string) string {
	pairs := make([]string, len(names))
	for i, name := range names {
		if pairs[i] = name + " = NULL"; values[i] != nil {
			pairs[i] = fmt.Sprintf("%s = %.60q", name, *values[i])
		}
	}
	return strings.Join(pairs, ", ")
}
