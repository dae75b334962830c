package sql

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
)

// Analysis is what a statement lets a plan leave out. A plan may use any part of this, or
// none: the statement still does all its work itself, but for the Changes that Rewrite is given.
type Analysis struct {
	Needs      []Need // one for each of the Query's Relations
	Joins      []Join
	Equalities []Equality
	Groupings  []Grouping
	// Probed lists the relations that a correlated subquery reads again for each row around it.
	Probed []int
	// CannotRaise is set if nothing that PostgreSQL may apply to a row before its
	// relation's own conditions can raise an error that shows a value.
	CannotRaise bool
	// raisesOnlyForFloats is set if the same holds as long as no parameter is a float.
	raisesOnlyForFloats bool

	// ChangesCase is set when the statement depends on character classes: upper, ILIKE, ~ and the like.
	ChangesCase bool
	// CollatesOwnText is set when it may order, or change the case of, text that derives from no virtual column.
	CollatesOwnText bool

	stars      []star
	groupedToo []insertion
	usings     []using
	merged     []replacement // the references to their columns
	// lists holds, for each relation, the token after each select list that can pass its hidden columns outwards.
	lists [][]int
}

// Need is what a statement needs of one relation.
type Need struct {
	// Columns lists the columns whose values matter, in order. The others may be NULL in every row. It is never nil.
	Columns []int

	conditions []condition
	limits     []limit
	conjuncts  []span // that say no more than conditions do
	isPadded   bool   // an outer join, of those bound so far, may put NULL in its columns
	top        *top
}

// Reading is a Need whose parameters are known.
type Reading struct {
	Columns []int // unless nil, the others may be NULL
	Filters []Filter
	Limit   int64 // unless 0, any that many rows will do

	// IsComplete is set if no condition has been left out of Filters. Only then, and only if
	// the relation has no row that fails one of them, does Top hold. It may be nil, and Summary always is.
	IsComplete bool
	Top        *Top
	Summary    *Summary
}

// Top says that only the first rows in an order make a difference, whichever way ties are broken.
type Top struct {
	Order []SortKey
	Rows  int64
}

// SortKey is an item of ORDER BY. Text sorts by code point.
type SortKey = sparql2sql.SortKey

// Reading fills in the parameters.
func (n Need) Reading(params Params) Reading {
	r := Reading{Columns: n.Columns, Filters: n.Filters(params)}
	r.IsComplete = len(r.Filters) == len(n.conditions)
	if rows, ok := n.Limit(params); ok {
		r.Limit = max(rows, 1)
	}
	if n.top != nil {
		if rows, ok := n.top.rows(params); ok {
			r.Top = &Top{n.top.order, max(rows, 1)}
		}
	}
	return r
}

// Filter says that the rows whose column fails a comparison make no difference.
type Filter struct {
	Column int
	Op     source.Op
	Values []Constant
}

// Constant is a value in text format, never NULL.
type Constant struct {
	Text string
	OID  uint32 // 0 for a quoted literal, which takes the column's type
}

// Join says that a row of Right's relation makes no difference unless some row of Left's has an
// equal value, and unless Outer is set the same the other way round. The two columns have one type.
type Join struct {
	Left, Right ColumnRef
	Outer       bool
}

// ColumnRef is a column of one of a Query's Relations.
type ColumnRef struct{ Relation, Column int }

// Params are the values of a statement's parameters, as the protocol's Bind has them, with text in UTF-8.
type Params struct {
	Values  [][]byte
	OIDs    []uint32
	Formats []int16 // none, one, or one for each
}

// Analyze takes the columns of each of Relations, of which it reads the names and the types.
// The result holds for any values of the parameters.
func (q *Query) Analyze(columns [][]schema.Column) *Analysis {
	if q.Whole {
		need := Need{Columns: make([]int, len(columns[0]))}
		for i := range need.Columns {
			need.Columns[i] = i
		}
		return &Analysis{Needs: []Need{need}, CannotRaise: true}
	}
	b := newBinder(q, columns)
	b.statement()
	return b.result()
}

// Filters returns the conditions on the relation's rows, given the parameters.
// No constant in them has a meaning that depends on TimeZone, DateStyle or the clock.
func (n Need) Filters(params Params) []Filter {
	var filters []Filter
	for _, c := range n.conditions {
		if values, ok := c.constants(params); ok {
			filters = append(filters, Filter{c.column, c.op, values})
		}
	}
	return filters
}

// Limit returns a number of rows, which may be 0, after which the relation's rows make no difference.
func (n Need) Limit(params Params) (rows int64, ok bool) {
	for _, l := range n.limits {
		if count, known := l.rows(params); known && (!ok || count < rows) {
			rows, ok = count, true
		}
	}
	return rows, ok
}

// condition is a Filter before its parameters are known.
type condition struct {
	column int
	as     schema.Type // the column's
	op     source.Op
	values []*pg.Node
	array  *pg.Node // of = ANY, in the place of values
}
