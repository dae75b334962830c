// Package sqlsource is what the sources share that speak some other SQL than PostgreSQL's.
//
// It translates a sub-plan into a plan whose expressions are all in the dialect's own words, which the
// plan's printer then writes. An expression is sent only if the dialect knows it to give PostgreSQL's
// result. So a source is a Dialect, a way to run a query, and a way to describe its tables.
package sqlsource

import (
	"context"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Dialect is one system's SQL, in which NULL sorts before any value.
// The logic, the comparisons, CASE and COALESCE are the standard's, and are not asked for.
type Dialect interface {
	// Quote writes a name.
	Quote(name string) string
	// From writes a table as an item of FROM, without an alias.
	From(*schema.Table) string
	// Column says how a column of a table is read, given the column as it is stored.
	Column(table *schema.Table, column int, stored plan.Expr) Column
	// Const writes a value that source.Canonical has spelt. Original is its text before that, which shows its scale.
	Const(t schema.Type, canonical, original string) (Value, bool)
	// Call writes a function or an aggregate of the table, or a concatenation.
	Call(call *plan.Call, t Translator) (Value, bool)
	// Decode puts what the server printed for a Value into PostgreSQL's text format.
	Decode(t schema.Type, printed []byte) []byte
	// GroupKeys returns what to group by, so that exactly the equal values fall together. The first is the group's value.
	GroupKeys(Value) []plan.Expr
	// LongestQuery returns the most bytes that the server takes in a query.
	LongestQuery() int
}

// Database is an open source with its dialect.
type Database interface {
	Dialect
	// Run calls each for every row of a query over some tables, until it returns false. A nil value is NULL.
	Run(ctx context.Context, query string, tables []*schema.Table, each func(row [][]byte) bool) error
}

// Translator is what a Dialect may ask about the arguments of a call.
type Translator interface {
	Translate(plan.Expr) (Value, bool)
	// Constant returns the text of a constant or a parameter that is not NULL.
	Constant(plan.Expr) (string, bool)
}

// Value is an expression that the server compares, sorts and computes with as PostgreSQL would.
type Value struct {
	SQL plan.Expr
	// Digits and Scale bound an exact number: all its digits, and those of its fraction, of which each value shows just so many.
	Digits, Scale int
	// IsRecent is set on a time between 1969 and 2106.
	IsRecent bool
	// SortsByPrefix is set if the server may look at only the start of a long value when it sorts.
	SortsByPrefix bool
	// IsOpaque is set if the server holds it in a form that it cannot compare, and only the dialect's functions read.
	IsOpaque bool
}

// Column is a column of a table.
type Column struct {
	// Fetch selects it for Convert, which returns nil for a value that has no form in PostgreSQL.
	Fetch   plan.Expr
	Convert func(printed []byte) []byte
	// IsBlank reports whether such a value is the source's way to say that there is none, and needs no warning. It may be nil.
	IsBlank func(printed []byte) bool

	// Value is the column as Convert would give it. Without one, the server cannot compute with the column.
	Value *Value
	// Misfit, unless it is nil, is true where Value is NULL and the reader should be warned.
	Misfit plan.Expr
	// Warning is that warning, or the error if the table says that the column is never NULL.
	Warning *sqlerr.Error

	// Lookup returns a condition that an index may serve, and that is true wherever the column passes
	// a comparison with canonical values. It may be nil, and may return nil.
	Lookup func(op source.Op, values []string) plan.Expr
	// JoinClass is the same, and not empty, for two columns that are equal as stored wherever their values are.
	JoinClass string
}

// Prefix is a further comparison for Column.Lookup: the text starts with the value.
const Prefix source.Op = "^@"

// SQL returns an expression in a dialect's own words. In format, $1 to $9 stand for the arguments.
func SQL(t schema.Type, format string, args ...plan.Expr) plan.Expr {
	return plan.Flagged(0, t, format, args...)
}

// Verbatim returns SQL that has no arguments, and may hold any character.
func Verbatim(t schema.Type, text string) plan.Expr { return plan.Named(t, text) }

// List returns before, the arguments with a separator between them, and after.
func List(t schema.Type, before, separator, after string, args ...plan.Expr) plan.Expr {
	call := &plan.Call{T: t, Args: args, Parts: make([]string, len(args)+1)}
	for i := range call.Parts {
		call.Parts[i] = separator
	}
	call.Parts[0], call.Parts[len(args)] = before, after
	return call
}
