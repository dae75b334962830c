package mongo

import (
	"math"
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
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
	schema.Text:        anyString,
	schema.Int:         plainNumbers,
	schema.Numeric:     plainNumbers,
	schema.Float:       plainNumbers,
	schema.Date:        doc("$type", "date"),
	schema.TimestampTZ: doc("$type", "date"),
}

// plainNumbers leaves out NaN, which PostgreSQL puts last, and numbers near or past the ends of 64 bits, which some servers confuse.
var plainNumbers = between(-largestSorted, largestSorted)

const (
	largestSorted int64 = 1 << 62
	largestFloat  int64 = 1 << 53 // up to which a double holds every integer
)

var yearOne, yearTenThousand = bson.NewDateTimeFromTime(time.Time{}), bson.NewDateTimeFromTime(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC))

func between(low, high any) bson.D {
	return bson.D{{Key: "$gt", Value: low}, {Key: "$lt", Value: high}}
}

// maySort reports whether the first rows can be told from the first documents.
func (p *scanPlan) maySort(scan source.Scan) bool {
	top := scan.Top
	if top == nil || top.Rows > mostSorted/2 || !p.isSimple() || len(p.ids) > 0 || len(p.checks) < len(scan.Conditions) {
		return false
	}
	f := p.fields[top.Column]
	return sortedAs[f.typ] != nil && len(f.path.plain()) == len(f.path)
}

// runsOf returns the runs of a scan that may be sorted, in the order of their rows.
func (p *scanPlan) runsOf(scan source.Scan) []run {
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
	years := doc(path, between(yearOne, yearTenThousand))
	switch f.typ {
	case schema.Text: // no pattern matches a string that is not UTF-8
		return []bson.D{doc(path, doc("$regex", translate.NoNUL))}
	case schema.Int: // no test of bits matches a fraction
		return []bson.D{doc(path, doc("$bitsAllClear", 0))}
	case schema.Float:
		return []bson.D{doc(path, between(-largestFloat, largestFloat)), doc(path, doc("$type", bson.A{"int", "long", "double"}))}
	case schema.TimestampTZ:
		return []bson.D{years}
	case schema.Date:
		// The server may try this on any value, so it must not fail.
		milliseconds := doc("$convert", bson.D{{Key: "input", Value: "$" + path}, {Key: "to", Value: "long"}, {Key: "onError", Value: 1}})
		return []bson.D{years, doc("$expr", doc("$eq", bson.A{doc("$mod", bson.A{milliseconds, (24 * time.Hour).Milliseconds()}), 0}))}
	}
	return nil
}

func (p *scanPlan) firstWindow() int64 { return 2 * p.top.Rows }

// runStages asks for the first documents of a run.
func (p *scanPlan) runStages(r run, window int64) []bson.D {
	var stages []bson.D
	if r.order != nil {
		stages = append(stages, doc("$sort", r.order))
	}
	stages = append(append(stages, p.refinement...), doc("$limit", window))
	if p.refinement != nil {
		return p.stages(both(p.match, r.filter), append(stages, doc("$project", p.projectionWith(oddField)))...)
	}
	return p.documentStages(both(p.match, r.filter), stages...)
}

// restStages asks for the documents that are in none of some runs. Unless it is nil, among keeps all of those.
func (p *scanPlan) restStages(runs []run, among bson.D) []bson.D {
	if len(runs) == 0 {
		return p.documentStages(p.match)
	}
	var filters bson.A
	for _, r := range runs {
		filters = append(filters, r.filter)
	}
	return p.documentStages(both(both(p.match, among), doc("$nor", filters)))
}

var scalarTypeNames = []string{
	"minKey", "undefined", "number", "string", "symbol", "object", "binData", "objectId", "bool", "date", "timestamp",
	"regex", "dbPointer", "javascript", "javascriptWithScope", "maxKey",
}

// outsideRuns returns a filter that an index serves, and that keeps every document
// in none of the runs, if no array lies on the sorted path. It is nil if there is none.
func (p *scanPlan) outsideRuns() bson.D {
	f := p.fields[p.top.Column]
	own, conditions := []string{"number"}, []any{doc("$lte", -largestSorted), doc("$gte", largestSorted), math.NaN()}
	if f.typ == schema.Text {
		own, conditions = []string{"string", "symbol"}, nil
	} else if f.isTime() {
		own, conditions = []string{"date"}, nil
	}
	others := slices.DeleteFunc(slices.Clone(scalarTypeNames), func(name string) bool { return slices.Contains(own, name) })
	conditions = append(conditions, doc("$type", others))
	if len(p.runs) == 1 {
		conditions = append(conditions, nil)
	}
	if p.runs[0].order == nil { // then the run of values holds only those that fit
		switch f.typ {
		case schema.Text:
			conditions = append(conditions, append(doc("$not", bson.Regex{Pattern: translate.NoNUL}), anyString...))
		case schema.Int:
			conditions = append(conditions, doc("$type", bson.A{"double", "decimal"}))
		case schema.Float:
			conditions = append(conditions, doc("$type", "decimal"), doc("$lte", -largestFloat), doc("$gte", largestFloat))
		case schema.TimestampTZ:
			conditions = append(conditions, doc("$lte", yearOne), doc("$gte", yearTenThousand))
		case schema.Date:
			return nil
		default:
		}
	}
	filters := make([]bson.D, len(conditions))
	for i, condition := range conditions {
		filters[i] = doc(f.path.String(), condition)
	}
	return combine("$or", filters)
}
