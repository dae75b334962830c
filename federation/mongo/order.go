package mongo

import (
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// A run is the documents that the server can give in the order in which PostgreSQL puts their rows.
// A sorted scan has one run of values, and perhaps one of NULLs. Documents in neither are fetched unsorted.
type run struct {
	filter bson.D
	order  bson.D // nil for the run of NULLs
}

// sortedAs has the filter for the stored values that keep their order as each type, if they fit it.
var sortedAs = map[schema.Type]bson.D{
	schema.Text:        doc("$type", "string"),
	schema.Int:         plainNumbers,
	schema.Numeric:     plainNumbers,
	schema.Float:       plainNumbers,
	schema.Date:        doc("$type", "date"),
	schema.TimestampTZ: doc("$type", "date"),
}

// plainNumbers leaves out decimals, which may fall between a double and its digits, NaN, which
// PostgreSQL puts last, and numbers near or past the ends of 64 bits, which some servers confuse.
var plainNumbers = append(doc("$type", bson.A{"int", "long", "double"}), between(int64(-1<<62), int64(1<<62))...)

func between(low, high any) bson.D {
	return bson.D{{Key: "$gt", Value: low}, {Key: "$lt", Value: high}}
}

// maySort reports whether the first rows can be told from the first documents.
func (p *plan) maySort(scan source.Scan) bool {
	top := scan.Top
	if top == nil || top.Rows > mostSorted/2 || !p.isSimple() || len(p.ids) > 0 || len(p.checks) < len(scan.Conditions) {
		return false
	}
	f := p.fields[top.Column]
	return sortedAs[f.typ] != nil && len(f.path.plain()) == len(f.path)
}

// runsOf returns the runs of a scan that may be sorted, in the order of their rows.
func (p *plan) runsOf(scan source.Scan) []run {
	top, f := scan.Top, p.fields[scan.Top.Column]
	values := run{filter: f.holding(sortedAs[f.typ]), order: doc(f.path.String(), 1)}
	if top.Descending {
		values.order[0].Value = -1
	}
	nulls := run{filter: f.holding(doc("$eq", nil))}
	switch {
	case scan.Table.Columns[top.Column].NotNull || slices.ContainsFunc(p.checks, func(k check) bool { return k.column == top.Column }):
		return []run{values}
	case top.Descending != top.NullIsGreatest:
		return []run{values, nulls}
	}
	// A value that does not fit is NULL and comes first, wherever the server would put it.
	values.filter = f.holding(sortedAs[f.typ], f.fitting()...)
	return []run{nulls, values}
}

// holding returns the filter for a condition on a field that lies in no array and is none, and for some more filters.
func (f field) holding(condition bson.D, more ...bson.D) bson.D {
	filters := []bson.D{doc(f.path.String(), condition)}
	for i := range f.path {
		filters = append(filters, doc(f.path[:i+1].String(), doc("$not", doc("$type", "array"))))
	}
	return combine("$and", append(filters, more...))
}

// fitting returns filters that keep, of the values in sortedAs, only some that fit the field's type.
func (f field) fitting() []bson.D {
	path := f.path.String()
	years := doc(path, between(bson.NewDateTimeFromTime(time.Time{}), bson.NewDateTimeFromTime(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC))))
	switch f.typ {
	case schema.Text: // no pattern matches a string that is not UTF-8
		return []bson.D{doc(path, doc("$regex", `^[^\x00]*$`))}
	case schema.Int: // no test of bits matches a fraction
		return []bson.D{doc(path, doc("$bitsAllClear", 0))}
	case schema.Float:
		return []bson.D{doc(path, between(int64(-1<<53), int64(1<<53)))}
	case schema.TimestampTZ:
		return []bson.D{years}
	case schema.Date:
		// The server may try this on any value, so it must not fail.
		milliseconds := doc("$convert", bson.D{{Key: "input", Value: "$" + path}, {Key: "to", Value: "long"}, {Key: "onError", Value: 1}})
		return []bson.D{years, doc("$expr", doc("$eq", bson.A{doc("$mod", bson.A{milliseconds, (24 * time.Hour).Milliseconds()}), 0}))}
	}
	return nil
}

func (p *plan) firstWindow() int64 { return 2 * p.top.Rows }

// runStages asks for the first documents of a run.
func (p *plan) runStages(match bson.D, r run, window int64) []bson.D {
	if r.order == nil {
		return p.documentStages(both(match, r.filter), doc("$limit", window))
	}
	return p.documentStages(both(match, r.filter), doc("$sort", r.order), doc("$limit", window))
}

// restStages asks for the documents that are in none of some runs.
func (p *plan) restStages(match bson.D, runs []run) []bson.D {
	if len(runs) == 0 {
		return p.documentStages(match)
	}
	var filters bson.A
	for _, r := range runs {
		filters = append(filters, r.filter)
	}
	return p.documentStages(both(match, doc("$nor", filters)))
}
