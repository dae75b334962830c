// Package source is the contract between the federation and each kind of source.
//
// No error, warning or explanation that crosses it may hold a credential.
package source

import (
	"context"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Source is an open source of any kind. It is safe for concurrent use.
type Source interface {
	// Describe returns the body of each mapping, or in its place the fault that
	// keeps it from having one. The last result is a failure of the source itself.
	Describe(ctx context.Context, mappings []*config.Mapping) (bodies []*schema.Body, faults []error, err error)
	Close()
}

// Scanner is a source that reads one table at a time.
type Scanner interface {
	Source
	// Scan starts to read. It returns every row that meets the conditions, and may return others.
	Scan(ctx context.Context, scan Scan) (Rows, error)
	// Explain returns what Scan would send.
	Explain(scan Scan) string
}

// Estimator is a source that learns the size of a table only when it is asked.
type Estimator interface {
	// Estimate returns roughly how many rows the table has. It is cheap, and the answer may be old.
	Estimate(ctx context.Context, table *schema.Table) (float64, error)
}

// Joiner is a Scanner that can join its own tables.
type Joiner interface {
	// Join returns a table with the columns of left, then those of right. It has a row for each two rows
	// that agree on every pair of columns in on, and perhaps for others. It is nil if the source
	// would gain nothing by the join. The same arguments give the same pointer.
	Join(left, right *schema.Table, on [][2]int) *schema.Table
}

// Disjoiner is a Scanner that uses Scan.AnyOf.
type Disjoiner interface {
	// MostAlternatives returns how long Scan.AnyOf may be.
	MostAlternatives() int
}

// Scan asks for some columns of a table.
type Scan struct {
	Table      *schema.Table
	Columns    []int // may be empty, when only the number of rows matters
	Conditions []Condition
	// Limit, unless it is 0, ends the scan after that many rows that meet the conditions exactly.
	Limit int64
	// Top, unless it is nil, lets the scan leave out rows that sort late. Limit is then 0.
	Top *Top
	// AnyOf, unless it is nil, lets the scan leave out rows that meet none of these lists of conditions.
	// Only a Disjoiner is given any, and never with Limit or Top.
	AnyOf [][]Condition
}

// Top says that only the first rows matter, of those that meet the conditions exactly.
// Text is ordered by code point. The rows may come in any order.
type Top struct {
	Column     int
	Descending bool
	Rows       int64
	// Ties is set if every row that sorts level with the last one matters too.
	Ties bool
	// Distinct, unless it is nil, makes rows that agree on these columns count as one.
	Distinct []int
	// NullIsGreatest is set if NULL is greater than any value. Otherwise it is less.
	NullIsGreatest bool
}

// Condition compares a column with constants of the column's type.
type Condition struct {
	Column int
	Op     Op
	Values []string // any number for In, none for NotNull, otherwise one
}

// Op is the comparison of a Condition. Text is ordered by code point.
type Op string

// The comparisons.
const (
	In           Op = "="
	Less         Op = "<"
	LessEqual    Op = "<="
	Greater      Op = ">"
	GreaterEqual Op = ">="
	NotNull      Op = "IS NOT NULL"
)

// Rows is a stream of rows, read by one goroutine.
type Rows interface {
	Next() bool
	// Values returns the current row, valid until the next call of Next. A nil value is NULL.
	Values() [][]byte
	// Err returns what ended the stream early. It names the source.
	Err() error
	// Warnings returns what the reader should be told. It is complete once Next has returned false.
	Warnings() []*sqlerr.Error
	// Close stops the work on the source. It may be called twice.
	Close()
}

// ReadAll copies the rows that are left. A nil value is NULL. The caller still asks for Err, and closes.
func ReadAll(rows Rows) [][]*string {
	var all [][]*string
	for rows.Next() {
		row := make([]*string, len(rows.Values()))
		for i, value := range rows.Values() {
			if value != nil {
				row[i] = new(string(value))
			}
		}
		all = append(all, row)
	}
	return all
}
