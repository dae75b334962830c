package mongo

import (
	"slices"
	"strconv"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/schema"
)

// The server sorts only the documents whose value it orders as PostgreSQL orders the converted one.
// All the others are fetched unsorted.

const (
	// mostSorted is the most documents that a sorted scan holds. If it needs more, it reads them all unsorted.
	mostSorted = 20_000
	// windowGrowth is how many times more documents are asked for when duplicates, ties or checks left too few.
	windowGrowth = 16
)

// sortedAs has the filter for the stored values that keep their order as each type.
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
var plainNumbers = bson.D{
	{Key: "$type", Value: bson.A{"int", "long", "double"}}, {Key: "$gt", Value: int64(-1 << 62)}, {Key: "$lt", Value: int64(1 << 62)},
}

// maySort reports whether the first rows can be told from the first documents.
func (p *plan) maySort(scan source.Scan) bool {
	top := scan.Top
	if top == nil || top.Rows > mostSorted/2 || !p.isSimple() || len(p.ids) > 0 || len(p.checks) < len(scan.Conditions) {
		return false
	}
	// A value that does not fit may lie anywhere in the server's order, so NULL must come last or not at all.
	noNullFirst := top.Descending != top.NullIsGreatest || scan.Table.Columns[top.Column].NotNull ||
		slices.ContainsFunc(p.checks, func(k check) bool { return k.column == top.Column })
	f := p.fields[top.Column]
	return noNullFirst && sortedAs[f.typ] != nil && len(f.path.plain()) == len(f.path)
}

// sortable returns the filter for the documents that the server sorts.
func (p *plan) sortable() bson.D {
	f := p.fields[p.top.Column]
	filters := []bson.D{doc(f.path.String(), sortedAs[f.typ])}
	for i := range f.path {
		filters = append(filters, doc(f.path[:i+1].String(), doc("$not", doc("$type", "array"))))
	}
	return combine("$and", filters)
}

func (p *plan) firstWindow() int64 { return 2 * p.top.Rows }

func (p *plan) sortedStages(match bson.D, window int64) []bson.D {
	direction := 1
	if p.top.Descending {
		direction = -1
	}
	order := doc(p.fields[p.top.Column].path.String(), direction)
	return p.documentStages(both(match, p.sortable()), doc("$sort", order), doc("$limit", window))
}

func (p *plan) unsortedStages(match bson.D) []bson.D {
	return p.documentStages(both(match, doc("$nor", bson.A{p.sortable()})))
}

// trySort fetches the first documents, and leaves those that the server cannot sort to a pass.
func (r *rows) trySort() (bool, error) {
	p := r.plan
	if exact, err := r.comparesExactly(p.top.Column); !exact {
		return false, err
	}
	for window := p.firstWindow(); window <= mostSorted; window *= windowGrowth {
		cursor, err := r.remote.Aggregate(r.ctx, p.sortedStages(p.match, window), r.options())
		var documents []bson.Raw
		if err == nil {
			err = cursor.All(r.ctx, &documents)
		}
		for i := 0; err == nil && i < len(documents); i++ {
			err = documents[i].Validate()
		}
		if err != nil {
			return false, err
		}
		if needed, enough := r.needed(documents); enough || int64(len(documents)) < window {
			r.held, r.passes = documents[:needed], []pass{{stages: p.unsortedStages(p.match)}}
			return true, nil
		}
	}
	return false, nil
}

// needed returns how many of the sorted documents matter, and whether it is certain that no later one does.
func (r *rows) needed(documents []bson.Raw) (int, bool) {
	top := r.plan.top
	var (
		count int64
		last  string
		seen  = map[string]bool{}
	)
	for i, document := range documents {
		if !r.convert(r.plan.finderIn(document)) || !r.cells[top.Column].notNull {
			continue
		}
		value := r.identity(top.Column)
		if count >= top.Rows && value != last {
			return i, true
		}
		if row := r.identity(top.Distinct...); top.Distinct == nil || !seen[row] {
			seen[row] = true
			count++
		}
		if last = value; count >= top.Rows && !top.Ties {
			return i + 1, true
		}
	}
	return len(documents), false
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
