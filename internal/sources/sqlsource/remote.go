package sqlsource

import (
	"context"
	"fmt"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Source offers a Database as a source.Planner, and as the scanning half of a source.Scanner.
type Source struct {
	Name string
	DB   Database
}

// A query is an offer in the dialect's words.
type query struct {
	sql     string
	tables  []*schema.Table
	columns []*plan.Col     // of the offer's node
	stored  []*storedColumn // for each of those that is fetched as it is stored, or else nil
	checks  []check         // whose values follow those of the columns
	kept    []plan.Expr     // the conditions that the site must check
}

// translate fails if the source cannot do the offer, or if its text is too long.
func (s Source) translate(offer source.Offer, keys []source.Keys) (*query, bool) {
	t, q := newTranslator(s.DB, offer.Params), &query{columns: offer.Columns}
	var root plan.Node
	var ok bool
	if j, isJoin := offer.Node.(*plan.Join); isJoin {
		root, q.kept, ok = t.join(j, keys)
	} else {
		root, ok = t.node(offer.Node, keys)
	}
	if !ok {
		return nil, false
	}
	read := plan.ColSet{}
	read.Add(q.kept...)
	for _, col := range plan.Outputs(offer.Node) {
		if read[col] && !slices.Contains(q.columns, col) {
			q.columns = append(slices.Clip(q.columns), col)
		}
	}
	selected := &plan.Query{Branch: plan.Branch{Input: root}}
	for _, col := range q.columns {
		stored, value := t.stored[col], t.computed[col].SQL
		if stored != nil {
			value = stored.Fetch
		}
		q.stored, selected.Exprs = append(q.stored, stored), append(selected.Exprs, value)
	}
	for _, k := range t.checks {
		if !slices.Contains(q.stored, k.column) {
			q.checks, selected.Exprs = append(q.checks, k), append(selected.Exprs, k.isTrue)
		}
	}
	for i := range selected.Exprs {
		selected.Names = append(selected.Names, fmt.Sprint("c", i))
	}
	q.sql, q.tables = selected.SQL(plan.Dialect{Quote: s.DB.Quote}), t.tables
	return q, len(q.sql) <= s.DB.LongestQuery()
}

// Accept implements source.Planner.
func (s Source) Accept(offer source.Offer) (source.Remote, bool) {
	q, ok := s.translate(offer, nil)
	if !ok {
		return nil, false
	}
	return &remote{s, offer, q}, true
}

type remote struct {
	Source
	offer source.Offer
	plain *query
}

func (r *remote) Finish(fetched func([]*plan.Col) plan.Node) plan.Node {
	return plan.Filter(fetched(r.plain.columns), r.plain.kept...)
}

// with gives up the longest lists of keys until the query fits.
func (r *remote) with(keys []source.Keys) *query {
	keys = slices.Clone(keys)
	slices.SortStableFunc(keys, func(a, b source.Keys) int { return len(a.Values) - len(b.Values) })
	for ; len(keys) > 0; keys = keys[:len(keys)-1] {
		if q, fits := r.translate(r.offer, keys); fits {
			return q
		}
	}
	return r.plain
}

func (r *remote) Explain(keys []source.Keys) string { return r.with(keys).sql }

func (r *remote) Open(ctx context.Context, keys []source.Keys) (source.Rows, error) {
	q := r.with(keys)
	all := source.Scan{Table: &schema.Table{Columns: make([]schema.Column, len(q.columns))}}
	for i := range q.columns {
		all.Columns = append(all.Columns, i)
	}
	return r.stream(ctx, q, all, all.Columns), nil
}

// stream runs a query, and puts its columns in the given places of a scan's rows.
func (s Source) stream(ctx context.Context, q *query, scan source.Scan, places []int) source.Rows {
	return source.Stream(ctx, s.Name, scan, func(out *source.Sink) error {
		var fault *sqlerr.Error
		report := func(c *storedColumn) {
			if c.notNull {
				fault = c.Warning
			} else {
				out.Warn(c.Warning)
			}
		}
		err := s.DB.Run(ctx, q.sql, q.tables, func(row [][]byte) bool {
			for i, at := range places {
				var fits bool
				if out.Row[at], fits = q.decode(s.DB, i, row[i]); !fits {
					report(q.stored[i])
				}
			}
			for i, k := range q.checks {
				if flag := row[len(q.columns)+i]; flag != nil && string(s.DB.Decode(schema.Bool, flag)) == "t" {
					report(k.column)
				}
			}
			return fault == nil && out.Emit()
		})
		if fault != nil {
			return fault
		}
		return err
	})
}

// decode returns the value of a column, and whether the reader need not be warned of it.
func (q *query) decode(d Dialect, column int, printed []byte) (value []byte, fits bool) {
	c := q.stored[column]
	switch {
	case printed == nil:
		return nil, true
	case c == nil:
		return d.Decode(q.columns[column].T, printed), true
	}
	value = c.Convert(printed)
	return value, value != nil || !c.notNull && c.IsBlank != nil && c.IsBlank(printed)
}
