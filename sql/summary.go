package sql

import "github.com/risgw/risgw/sparql2sql"

// Summary asks a relation for one row for all that agree on Keys, with a further column for each of Totals.
//
// Deprecated: No Reading has one. Lift puts a statement's groups and aggregates into a plan.
type Summary struct {
	Keys   []int
	Totals []Total
}

// Total is an aggregate of a Summary.
type Total = sparql2sql.Total
