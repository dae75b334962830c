package session

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// PostgreSQL has no array of arrays, so an array column is staged as text.

func isArray(c schema.Column) bool { return c.Type.IsArray() }

// arraysAsText returns the SQL around a relation that turns its arrays into text, or nil if it has none.
func arraysAsText(columns []schema.Column) func(relations []string) string {
	if !slices.ContainsFunc(columns, isArray) {
		return nil
	}
	return func(relations []string) string {
		return castArrays(columns, relations[0], func(schema.Type) string { return "text" })
	}
}

// withArrays undoes arraysAsText for a parenthesised query.
func withArrays(columns []schema.Column, query string) string {
	if !slices.ContainsFunc(columns, isArray) {
		return query
	}
	return "(" + castArrays(columns, query, schema.Type.String) + ")"
}

func castArrays(columns []schema.Column, query string, target func(schema.Type) string) string {
	return selectList(columns, func(_ int, c schema.Column) string {
		if isArray(c) {
			return quote.Ident(c.Name) + "::" + target(c.Type)
		}
		return quote.Ident(c.Name)
	}) + " FROM " + query + " AS r"
}
