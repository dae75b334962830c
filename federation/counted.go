package federation

import (
	"context"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/metrics"
)

// openCounted calls open, and adds the query and its rows to a source's metrics.
func openCounted(ctx context.Context, name string, open func() (source.Rows, error)) (source.Rows, error) {
	began, counter := time.Now(), metrics.Source(name)
	rows, err := open()
	if err != nil {
		counter.Query(ctx, began, 0, err)
		return nil, err
	}
	return &countedRows{Rows: rows, report: func(n int64) { counter.Query(ctx, began, n, rows.Err()) }}, nil
}

type countedRows struct {
	source.Rows
	read   int64
	report func(rows int64) // nil once it has been called
}

func (r *countedRows) Next() bool {
	if !r.Rows.Next() {
		r.end()
		return false
	}
	r.read++
	return true
}

// Examined implements source.Examiner.
func (r *countedRows) Examined(ctx context.Context) (int64, bool) {
	if examiner, ok := r.Rows.(source.Examiner); ok {
		return examiner.Examined(ctx)
	}
	return 0, false
}

func (r *countedRows) Close() {
	r.end()
	r.Rows.Close()
}

func (r *countedRows) end() {
	if r.report != nil {
		r.report(r.read)
		r.report = nil
	}
}
