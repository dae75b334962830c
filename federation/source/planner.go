package source

import (
	"context"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// Planner is a source that can do more than scan. It is offered the parts of a plan that read nothing
// else, from the largest down, until it accepts one. If it is a Scanner too, it may decline any.
type Planner interface {
	// Accept does no I/O.
	Accept(Offer) (Remote, bool)
}

// Offer is a part of a plan. It reads no column from outside itself.
type Offer struct {
	Node plan.Node
	// Columns are those of Node that the rest of the plan reads. There may be none.
	Columns []*plan.Col
	// Params holds the values of each plan.Param, by its Index: one, or those of an array.
	Params [][]string
}

// Remote is an accepted Offer: a query for the source, and what is left for the site to do with its rows.
type Remote interface {
	// Finish returns the plan with which the site makes exactly the offered rows, in the offered columns, from the
	// fetched ones. That is where it checks again what the source could only narrow, or combines partial totals.
	// Each call of fetched reads all the rows, into one column for each of their values; no column may be given twice.
	Finish(fetched func(cols []*plan.Col) plan.Node) plan.Node
	// Explain returns what Open would send. Two that are explained alike have the same rows.
	Explain(keys []Keys) string
	// Open starts the query. Each value is in PostgreSQL's text format, and an instant has its zone.
	Open(ctx context.Context, keys []Keys) (Rows, error)
}

// Keys says that an offered row matters only if one of the offered columns holds one of some values.
// They are the keys of a join, and known only when the statement runs. A source may ignore them.
type Keys struct {
	Col    *plan.Col
	Values []string
}

// Examiner is Rows that can tell what they cost the source. Only EXPLAIN ANALYZE asks, once they are closed.
type Examiner interface {
	// Examined returns how many rows or documents the source looked at. It may run the query again to learn that.
	Examined(ctx context.Context) (int64, bool)
}
