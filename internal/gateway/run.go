package gateway

import (
	"context"
	"time"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/metrics"
)

// Statement is a shippable SELECT over virtual relations.
type Statement struct {
	Relations []*Relation
	// Splice returns the statement with each relation replaced by the given
	// parenthesised query. Nil means all rows and columns of the only relation, in order.
	Splice func(relations []string) string
	// Joins say that a row of the second column's relation matters only if a row
	// of the first's has an equal value. They are hints, like Filters.
	Joins [][2]ColumnRef
	// Equalities are comparisons that the statement could make on further columns of its relations.
	// SpliceKeys, if it is set, is then used for Splice, with two operands or none for each of them.
	Equalities [][2]ColumnRef
	SpliceKeys func(relations []string, operands [][2]string) string
	// CannotRaise is set if nothing that PostgreSQL may apply early to a row can raise an error that shows a value.
	CannotRaise bool

	// The statement's own parameters, $1 to $n. Every OID is known and built in.
	Params        [][]byte
	ParamOIDs     []uint32
	ParamFormats  []int16 // none, one, or one for each
	ResultFormats []int16
	// Settings are the client's TimeZone, DateStyle, IntervalStyle, extra_float_digits and
	// bytea_output, under these names. Nil means UTC and ISO. All text is UTF-8.
	Settings map[string]string

	// MinVersion is the least server_version_num that gives the outer SQL its meaning.
	MinVersion int
	// ChangesCase is set when the outer SQL depends on character classes: upper, ILIKE, ~ and the like.
	ChangesCase bool
	// CollatesOwnText is set when it may order, or change the case of, text that derives from no virtual column.
	CollatesOwnText bool
}

// ColumnRef is a column of one of a Statement's relations.
type ColumnRef struct{ Relation, Column int }

// Rows is the streamed result of a statement.
type Rows interface {
	source.Rows
	// Fields describes the columns.
	Fields() []postgres.Field
}

var utc = map[string]string{"TimeZone": "UTC"}

func (st Statement) federated() federation.Statement {
	result := federation.Statement{
		Splice: st.Splice, CannotRaise: st.CannotRaise,
		Query: postgres.Query{
			Params: st.Params, ParamOIDs: st.ParamOIDs, ParamFormats: st.ParamFormats, ResultFormats: st.ResultFormats, Settings: st.Settings,
		},
		Needs: federation.Needs{Version: st.MinVersion, ChangesCase: st.ChangesCase, CollatesOwnText: st.CollatesOwnText},
	}
	if st.Settings == nil {
		result.Query.Settings = utc
	}
	for _, r := range st.Relations {
		result.Relations = append(result.Relations, r.run)
	}
	return result
}

// Run starts a statement. Cancelling ctx stops the work on every source, also after Run has returned.
// The Position of an error counts characters in the text of the last call of Splice.
func (s *System) Run(ctx context.Context, st Statement) (Rows, error) {
	defer metrics.Execute.Since(time.Now())
	rows, err := s.federation.Run(ctx, s.joined(st))
	if err != nil {
		return nil, err
	}
	return &timedRows{Rows: rows, began: time.Now()}, nil
}

type timedRows struct {
	Rows
	began time.Time // zero once it is closed
}

func (r *timedRows) Close() {
	r.Rows.Close()
	if !r.began.IsZero() {
		metrics.Stream.Since(r.began)
		r.began = time.Time{}
	}
}
