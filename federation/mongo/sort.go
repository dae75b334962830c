package mongo

import (
	"slices"
	"strconv"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
)

const (
	// mostSorted is the most documents that a scan holds of one run. If it needs more, it reads the whole run unsorted.
	mostSorted = 20_000
	// windowGrowth is how many times more documents are asked for when duplicates, ties or checks left too few.
	windowGrowth = 16
)

// trySort fetches the first documents of a plan's runs, and leaves all others that may matter to a pass.
func (r *rows) trySort(p *scanPlan, index indexUse) (bool, error) {
	if p.fields[p.top.Column].typ == schema.Text {
		if collated, err := r.isCollated(); collated || err != nil {
			return false, err
		}
	}
	var settled []run
	wanted := p.top.Rows
	for _, next := range p.runs {
		if wanted > 0 {
			first, err := r.firstOf(p, next, wanted)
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
	var among bson.D
	if index.hasNoArrays && len(settled) == len(p.runs) {
		among = p.outsideRuns()
	}
	r.passes = append(r.passes, pass{stages: p.restStages(settled, among)})
	return true, nil
}

// A prefix is the first documents of a run, and how many rows they count for.
type prefix struct {
	documents []bson.Raw
	rows      int64
}

// firstOf returns the documents of a run that matter if some more rows are wanted, or nil if they are too many to hold.
func (r *rows) firstOf(p *scanPlan, run run, wanted int64) (*prefix, error) {
	for window := p.firstWindow(); window <= mostSorted; window *= windowGrowth {
		documents, err := r.all(p.runStages(run, window))
		if err != nil {
			return nil, err
		}
		first, enough := r.needed(p, documents, run, wanted)
		if enough && run.order != nil {
			return r.withClose(p, run, first)
		}
		if enough || int64(len(documents)) < window {
			return &first, nil
		}
		if run.order == nil && p.top.Ties {
			break // every NULL matters
		}
	}
	return nil, nil //nolint:nilnil // Too many documents are no failure.
}

// needed returns the first documents of a run that matter, and whether it is certain that no later one does.
func (r *rows) needed(p *scanPlan, documents []bson.Raw, run run, wanted int64) (prefix, bool) {
	var (
		count int64
		end   int
		last  string
		seen  = map[string]bool{}
	)
	for i, document := range documents {
		passes := r.convert(p.finderIn(document))
		if run.order != nil && !r.cells[p.top.Column].notNull {
			continue // a value that does not fit is out of its place among the others
		}
		value := r.identity(p.top.Column)
		if count >= wanted && value != last {
			return prefix{documents: documents[:end], rows: count}, true
		}
		if end = i + 1; !passes || isOdd(document) {
			continue
		}
		if row := r.identity(p.top.Distinct...); p.top.Distinct == nil || !seen[row] {
			seen[row] = true
			count++
		}
		if last = value; count >= wanted && !p.top.Ties {
			return prefix{documents: documents[:end], rows: count}, true
		}
	}
	return prefix{documents: documents, rows: count}, false
}

// withClose minds that a double stands for its shortest digits, so that the numbers which round to one double may sort
// otherwise than on the server. It adds those that round as the last one does. It returns nil if they are too many to hold.
func (r *rows) withClose(p *scanPlan, run run, first prefix) (*prefix, error) {
	f := p.fields[p.top.Column]
	if f.typ != schema.Numeric && f.typ != schema.Float {
		return &first, nil
	}
	stored := func(document bson.Raw) bson.RawValue {
		v, _ := p.finderIn(document)(p.top.Column)
		return v
	}
	last := stored(first.documents[len(first.documents)-1])
	nearest := nearestTo(last)
	isClose := func(document bson.Raw) bool { return nearestTo(stored(document)) == nearest }
	later := between(last, above(nearest))
	if p.top.Descending {
		later = between(below(nearest), last)
	}
	if slices.ContainsFunc(first.documents, func(document bson.Raw) bool { return isClose(document) && !stored(document).Equal(last) }) {
		first.documents, later = slices.DeleteFunc(first.documents, isClose), between(below(nearest), above(nearest))
	}
	more, err := r.all(p.documentStages(both(p.match, both(run.filter, doc(f.path.String(), later))), doc("$limit", mostSorted)))
	if err != nil || len(more) == mostSorted {
		return nil, err
	}
	first.documents = append(first.documents, slices.DeleteFunc(more, func(document bson.Raw) bool { return !isClose(document) })...)
	return &first, nil
}

func nearestTo(number bson.RawValue) float64 {
	digits, _ := toNumeric(number)
	f, _ := nearestFloat(digits)
	return f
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
