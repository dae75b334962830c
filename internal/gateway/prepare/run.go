package prepare

import (
	"context"
	"time"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/sparql2sql"
)

// Statement is a shippable SELECT over virtual relations.
type Statement struct {
	Relations []*Relation
	// Outer is a client's SQL around the relations. Splice is for the gateway's own: it is given a
	// parenthesised query for each. With neither, the statement is all of the only relation, in order.
	Outer  *Outer
	Splice func(relations []string) string

	// The statement's own parameters, $1 to $n. Every OID is known and built in.
	Params        [][]byte
	ParamOIDs     []uint32
	ParamFormats  []int16 // none, one, or one for each
	ResultFormats []int16
	// Settings are the client's TimeZone, DateStyle, IntervalStyle, extra_float_digits and
	// bytea_output, under these names. Nil means UTC and ISO. All text is UTF-8.
	Settings map[string]string
}

// Rows is the streamed result of a statement.
type Rows interface {
	source.Rows
	// Fields describes the columns.
	Fields() []postgres.Field
}

var utc = map[string]string{"TimeZone": "UTC"}

func (s *System) federated(st Statement) federation.Statement {
	result := federation.Statement{
		Relations: make([]federation.Relation, len(st.Relations)), Splice: st.Splice,
		Query: postgres.Query{
			Params: st.Params, ParamOIDs: st.ParamOIDs, ParamFormats: st.ParamFormats, ResultFormats: st.ResultFormats, Settings: st.Settings,
		},
	}
	if st.Settings == nil {
		result.Query.Settings = utc
	}
	for i, r := range st.Relations {
		result.Relations[i] = federation.Relation{Plan: r.plan, Params: r.params}
	}
	if st.Outer != nil {
		st.Outer.surround(s, st.Relations, &result)
	}
	return result
}

// Run starts a statement. Cancelling ctx stops the work on every source, also after Run has returned.
// The Position of an error counts characters in the text that was run.
func (s *System) Run(ctx context.Context, st Statement) (Rows, error) {
	defer metrics.Execute.Since(time.Now())
	rows, err := s.run(withSettings(ctx, st.Settings), st)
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

// ReadAll starts to read a relation that no client asked for. Its plan is not kept.
func (s *System) ReadAll(ctx context.Context, relation *sparql2sql.Relation) (Rows, error) {
	return s.run(ctx, Statement{Relations: []*Relation{s.whole(relation)}})
}
