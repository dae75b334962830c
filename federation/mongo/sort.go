package mongo

import (
	"strconv"

	"go.mongodb.org/mongo-driver/v2/bson"
)

const (
	// mostSorted is the most documents that a scan holds of one run. If it needs more, it reads the whole run unsorted.
	mostSorted = 20_000
	// windowGrowth is how many times more documents are asked for when duplicates, ties or checks left too few.
	windowGrowth = 16
)

// trySort fetches the first documents of the runs, and leaves all others that may matter to a pass.
func (r *rows) trySort() (bool, error) {
	p := r.plan
	if exact, err := r.comparesExactly(p.top.Column); !exact {
		return false, err
	}
	var settled []run
	wanted := p.top.Rows
	for _, next := range p.runs {
		if wanted > 0 {
			first, err := r.firstOf(next, wanted)
			if err != nil {
				return false, err
			}
			if first == nil {
				continue
			}
			r.held, wanted = append(r.held, first.documents...), wanted-first.rows
		}
		settled = append(settled, next)
	}
	r.passes = []pass{{stages: p.restStages(p.match, settled)}}
	return true, nil
}

// A prefix is the first documents of a run, and how many rows they count for.
type prefix struct {
	documents []bson.Raw
	rows      int64
}

// firstOf returns the documents of a run that matter if some more rows are wanted, or nil if they are too many to hold.
func (r *rows) firstOf(run run, wanted int64) (*prefix, error) {
	p := r.plan
	for window := p.firstWindow(); window <= mostSorted; window *= windowGrowth {
		cursor, err := r.remote.Aggregate(r.ctx, p.runStages(p.match, run, window), r.options())
		var documents []bson.Raw
		if err == nil {
			err = cursor.All(r.ctx, &documents)
		}
		for i := 0; err == nil && i < len(documents); i++ {
			err = documents[i].Validate()
		}
		if err != nil {
			return nil, err
		}
		if first, enough := r.needed(documents, run, wanted); enough || int64(len(documents)) < window {
			return &first, nil
		}
		if run.order == nil && p.top.Ties {
			break // every NULL matters
		}
	}
	return nil, nil //nolint:nilnil // Too many documents are no failure.
}

// needed returns the first documents of a run that matter, and whether it is certain that no later one does.
func (r *rows) needed(documents []bson.Raw, run run, wanted int64) (prefix, bool) {
	top := r.plan.top
	var (
		count int64
		last  string
		seen  = map[string]bool{}
	)
	for i, document := range documents {
		// A value that does not fit is out of its place among the others.
		if !r.convert(r.plan.finderIn(document)) || run.order != nil && !r.cells[top.Column].notNull {
			continue
		}
		value := r.identity(top.Column)
		if count >= wanted && value != last {
			return prefix{documents[:i], count}, true
		}
		if row := r.identity(top.Distinct...); top.Distinct == nil || !seen[row] {
			seen[row] = true
			count++
		}
		if last = value; count >= wanted && !top.Ties {
			return prefix{documents[:i+1], count}, true
		}
	}
	return prefix{documents, count}, false
}

// identity differs for two rows only if PostgreSQL would tell them apart by these columns.
func (r *rows) identity(columns ...int) string {
	var text []byte
	for _, column := range columns {
		c := r.cells[column]
		if value, ok := canonical(r.plan.fields[column].typ, c.text); ok && c.notNull {
			text = strconv.AppendQuote(text, value)
		}
		text = append(text, ',')
	}
	return string(text)
}
