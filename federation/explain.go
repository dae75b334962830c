package federation

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Step is what one database receives for a statement.
type Step struct {
	Source string // catalog.EngineSource for the engine
	Text   string // SQL, or the source's own kind of query
	// MayBind is set if the keys of a join would be sent along, were they few.
	MayBind bool
	// Tables names the tables or collections that a fetch reads.
	Tables []string
	// Estimate guesses the rows that a fetch moves, without any keys. Of a site that has not run, it guesses the result's, or is 0.
	Estimate float64
	// Kept says what the site does of this source's work, and why.
	Kept []string

	// These are known only if the statement has run.
	Keys     int // how many were sent along, or -1
	Rows     int
	Examined int64 // the rows or documents that the source looked at, or -1 if it does not say
	Elapsed  time.Duration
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
	e := f.newExecution(st, site)
	if e.cuts, err = e.cut(ctx); err != nil {
		return nil, err
	}
	// A fragment that may get keys cannot be counted on to bring the rows of another.
	certain := slices.DeleteFunc(slices.Clone(e.fragments), func(f *fragment) bool { return len(f.semiJoins) > 0 })
	e.transfers = e.transfersOf(certain, e.fragments)
	e.transfers = append(e.transfers, e.distinctTransfers(slices.DeleteFunc(slices.Clone(e.fragments), func(f *fragment) bool { return f.transfer != nil }))...)
	for _, f := range e.fragments {
		f.settle()
	}
	for _, t := range e.transfers {
		t.rows = &buffer{width: len(t.types)}
	}
	steps := e.steps(ctx)
	steps[len(steps)-1].Estimate = e.expectedRows(ctx)
	return steps, nil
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
	elapsed := time.Since(start)
	steps := e.steps(ctx)
	steps[len(steps)-1].Rows, steps[len(steps)-1].Elapsed = count, elapsed
	return steps, rows.Err()
}

func (e *execution) steps(ctx context.Context) []Step {
	var steps []Step
	for _, t := range e.transfers {
		steps = append(steps, e.stepOf(ctx, t))
	}
	return append(steps, Step{Source: e.site.name, Text: e.statement.describeCopies() + e.query().SQL, Keys: -1, Examined: -1})
}

func (e *execution) stepOf(ctx context.Context, t *transfer) Step {
	step := Step{Source: t.source, Keys: -1, Rows: t.rows.count, Examined: -1, Elapsed: t.elapsed, MayBind: true}
	switch {
	case t.scan != nil:
		step.Text = e.scanner(t.source).Explain(*t.scan)
	case t.remote != nil:
		step.Text = t.remote.Explain(t.keys)
	default:
		step.Source = e.site.name
		step.Text = fmt.Sprintf("a relation of %d columns, computed on its own with exact floats", len(t.types))
	}
	for _, k := range t.keys {
		step.Keys = max(step.Keys, 0) + len(k.Values)
	}
	if examiner, ok := t.rows.rest.(source.Examiner); ok {
		if examined, known := examiner.Examined(ctx); known {
			step.Examined = examined
		}
	}
	for _, f := range e.fragments {
		if f.transfer != t {
			continue
		}
		step.MayBind = step.MayBind && len(f.semiJoins) > 0
		if f.whole != nil {
			continue
		}
		step.Estimate = max(step.Estimate, e.unboundRows(ctx, f))
		for _, table := range profileOf(f.node).tables {
			step.Tables = withOnce(step.Tables, table.Name)
		}
		for _, reason := range e.keptOf(f) {
			step.Kept = withOnce(step.Kept, reason)
		}
	}
	return step
}

func withOnce(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// keptOf says which conditions on a fragment, and which grouping of its rows, its source is not sent.
func (e *execution) keptOf(f *fragment) (kept []string) {
	_, plans := e.Sources[f.source].(source.Planner)
	_, isSite := e.database(f.source)
	why := func(exprs ...plan.Expr) string {
		switch {
		case !plans && !isSite:
			return "the source only compares columns with constants"
		case !isSite && slices.ContainsFunc(exprs, isOnlyForPostgreSQL):
			return "only PostgreSQL computes it"
		}
		return "the source cannot compute it exactly as PostgreSQL does"
	}
	inputs, conds := plan.Parts(f.node)
	_, rechecked := plan.Parts(f.finished)
	for _, cond := range conds {
		isKept := slices.Contains(rechecked, cond)
		if f.isScan() {
			_, isSent := source.ConditionOf(cond, inputs[0].(*plan.Scan), f.params)
			isKept = !isSent
		}
		if isKept {
			kept = append(kept, "the condition "+plan.Describe(cond)+": "+why(cond))
		}
	}
	if g := e.groupAbove(f); g != nil && !profileOf(f.node).groups {
		reason := why(plan.Exprs(g)...)
		if len(profileOf(g).tables) > 1 && (plans || isSite) {
			reason = "it follows a join with rows from elsewhere, and totals made before that would not be fewer or not be exact"
		}
		kept = append(kept, "the grouping: "+reason)
	}
	return kept
}

func isOnlyForPostgreSQL(e plan.Expr) bool {
	return plan.Has(e, func(part plan.Expr) bool {
		_, isText := plan.As(part, plan.OpSQL)
		return isText
	})
}

// groupAbove returns the nearest grouping with aggregates that the site makes of a fragment's rows, or nil.
func (e *execution) groupAbove(f *fragment) (nearest *plan.Group) {
	for _, q := range e.cuts {
		if q == nil {
			continue
		}
		plan.Walk(q.Root(), func(n plan.Node) {
			if g, ok := n.(*plan.Group); ok && len(g.Aggregates) > 0 && slices.Contains(profileOf(g).tables, f.fetched) {
				nearest = g
			}
		}, nil)
	}
	return nearest
}
