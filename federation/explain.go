package federation

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Step is what one database receives for a statement.
type Step struct {
	Source string // catalog.EngineSource for the engine
	Text   string // SQL, or the source's own kind of query
	// MayBind is set if the keys of a join would be sent along, were they few.
	MayBind bool

	// These are known only if the statement has run.
	Keys    int // how many were sent along, or -1
	Rows    int
	Elapsed time.Duration
}

// Explain returns the steps of a statement, the site's last. With analyze it runs the statement and discards the result.
func (f *Federation) Explain(ctx context.Context, st Statement, analyze bool) ([]Step, error) {
	if analyze {
		return f.analyze(ctx, st)
	}
	site, err := f.place(ctx, st)
	if err != nil {
		return nil, err
	}
	e := &execution{Federation: f, statement: st, site: site}
	if e.cuts, err = e.cut(ctx); err != nil {
		return nil, err
	}
	// A fragment that may get keys cannot be counted on to bring the rows of another.
	certain := slices.DeleteFunc(slices.Clone(e.fragments), func(f *fragment) bool { return len(f.demands) > 0 })
	e.transfers = e.transfersOf(certain, e.fragments)
	e.transfers = append(e.transfers, e.distinctTransfers(slices.DeleteFunc(slices.Clone(e.fragments), func(f *fragment) bool { return f.transfer != nil }))...)
	for _, f := range e.fragments {
		f.settle()
	}
	for _, t := range e.transfers {
		t.rows = &buffer{width: len(t.types)}
	}
	return e.steps(), nil
}

func (f *Federation) analyze(ctx context.Context, st Statement) ([]Step, error) {
	start := time.Now()
	rows, e, err := f.run(ctx, st)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	count := 0
	for rows.Next() {
		count++
	}
	steps := e.steps()
	steps[len(steps)-1].Rows, steps[len(steps)-1].Elapsed = count, time.Since(start)
	return steps, rows.Err()
}

func (e *execution) steps() []Step {
	var steps []Step
	for _, t := range e.transfers {
		step := Step{Source: t.source, Keys: -1, Rows: t.rows.count, Elapsed: t.elapsed}
		switch {
		case t.scan != nil:
			step.Text = e.scanner(t.source).Explain(*t.scan)
		case t.query != nil:
			step.Text = t.query.SQL
		default:
			step.Source = e.site.name
			step.Text = fmt.Sprintf("a relation of %d columns, computed on its own with exact floats", len(t.types))
		}
		for _, k := range t.keys {
			step.Keys = max(step.Keys, 0) + len(k.values)
		}
		step.MayBind = !slices.ContainsFunc(e.fragments, func(f *fragment) bool { return f.transfer == t && len(f.demands) == 0 })
		steps = append(steps, step)
	}
	return append(steps, Step{Source: e.site.name, Text: e.query().SQL, Keys: -1})
}
