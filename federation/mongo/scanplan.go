package mongo

import (
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
)

const (
	// maxFilterBytes leaves room for the rest of a command within MongoDB's 16 MiB.
	maxFilterBytes = 12 << 20
	// maxLookups is the number of _id values past which FerretDB gets one $in, although it scans for that.
	maxLookups = 1000
)

// scanPlan divides a scan between the server and the gateway.
type scanPlan struct {
	*collection
	scan   source.Scan
	checks []check
	read   []int       // the columns that are returned or checked
	limit  int64       // 0 unless every condition is among the checks
	top    *source.Top // nil unless the server may sort
	runs   []run       // of a scan with top
	// readsOnlyKeys is set for a scan that only asks how often some values occur.
	readsOnlyKeys bool

	match bson.D
	ids   bson.A // when set, every document wanted has one of these strings or ObjectIds as its _id
	tail  []bson.D
	// refinement, unless it is nil, follows the $sort of a run. It drops documents by further conditions, and marks those that it is not sure of.
	refinement []bson.D
}

func newPlan(scan source.Scan) *scanPlan { return scan.Table.Handle.(*collection).planScan(scan) }

func (c *collection) planScan(scan source.Scan) *scanPlan {
	p := &scanPlan{collection: c, scan: scan, read: slices.Clone(scan.Columns), limit: max(scan.Limit, 0)}
	for _, condition := range scan.Conditions {
		k, ok := newCheck(p.collection, condition)
		if !ok {
			p.limit = 0
			continue
		}
		p.checks, p.read = append(p.checks, k), append(p.read, k.column)
	}
	if scan.Top != nil {
		p.read = append(append(p.read, scan.Top.Column), scan.Top.Distinct...)
	}
	slices.Sort(p.read)
	p.read = slices.Compact(p.read)
	p.readsOnlyKeys = p.asksOnlyForKeys(scan.Table)

	if p.ids = p.indexedIDs(); len(p.ids) == 1 {
		p.match = doc("_id", p.ids[0]) // with anything beside it FerretDB would scan
	} else if p.match = p.filterForAny(scan.AnyOf); p.match == nil {
		p.match = p.filter(p.checks, maxFilterBytes)
	}
	if p.maySort(scan) {
		p.top, p.runs = scan.Top, p.runsOf(scan)
	}
	// A filter may let through what a check then drops, and a document may unwind to no row.
	if p.limit > 0 && len(p.checks) == 0 && len(p.unwind) == 0 {
		p.tail = append(p.tail, doc("$limit", p.limit))
	}
	if keepsID(p.pipeline) {
		p.tail = append(p.tail, doc("$project", p.projectionWith()))
	}
	return p
}

// stages returns the mapping's pipeline, a filter unless it is nil, and more stages.
func (p *scanPlan) stages(match bson.D, more ...bson.D) []bson.D {
	stages := append([]bson.D{}, p.pipeline...)
	if match != nil {
		stages = append(stages, doc("$match", match))
	}
	return append(stages, more...)
}

// documentStages is stages for an aggregation that returns the documents themselves.
func (p *scanPlan) documentStages(match bson.D, more ...bson.D) []bson.D {
	return append(p.stages(match, more...), p.tail...)
}

// isSimple reports whether each row is a stored document, so that several aggregations can divide them.
func (c *collection) isSimple() bool {
	return len(c.unwind) == 0 && !slices.ContainsFunc(c.pipeline, func(stage bson.D) bool { return stage[0].Key != "$match" })
}

// isImpossible reports whether no row can meet some checks.
func isImpossible(checks []check) bool {
	return slices.ContainsFunc(checks, func(k check) bool { return k.op == source.In && len(k.values) == 0 })
}

// filter returns the server's share of some checks, in at most room bytes.
func (c *collection) filter(checks []check, room int) bson.D {
	var filters []bson.D
	compared, bracketed := map[int]bool{}, map[int]bool{}
	// Comparisons come first, since each makes a NotNull on its column needless.
	for _, notNull := range []bool{false, true} {
		for _, k := range checks {
			if (k.op == source.NotNull) != notNull || (notNull && compared[k.column]) {
				continue
			}
			var filter bson.D
			if !k.isBracketed() {
				filter = c.filterFor(k)
			} else if !bracketed[k.column] {
				bracketed[k.column], filter = true, c.bracketFilter(bracketedOn(k.column, checks))
			}
			if filter == nil {
				continue
			}
			if encoded, err := bson.Marshal(filter); err == nil && len(encoded) <= room {
				filters, compared[k.column], room = append(filters, filter), true, room-len(encoded)
			}
		}
	}
	// One document is easier to read than $and, but it cannot have a key twice.
	merged, keys := slices.Concat(filters...), map[string]bool{}
	for _, e := range merged {
		if keys[e.Key] {
			return combine("$and", filters)
		}
		keys[e.Key] = true
	}
	return merged
}

func bracketedOn(column int, checks []check) []check {
	return slices.DeleteFunc(slices.Clone(checks), func(k check) bool { return k.column != column || !k.isBracketed() })
}

func (p *scanPlan) indexedIDs() bson.A {
	if len(p.pipeline) > 0 {
		return nil
	}
	for _, k := range p.checks {
		if k.op != source.In || len(k.values) > maxLookups || !slices.Equal(k.field.path, path{"_id"}) {
			continue
		}
		s := storedAs(k)
		if !s.unknown && len(s.near) == 0 && !slices.ContainsFunc(s.exact, isUnindexed) {
			return s.exact
		}
	}
	return nil
}

func isUnindexed(id any) bool {
	switch id.(type) {
	case string, bson.ObjectID:
		return false
	}
	return true
}

// projectionWith includes some more fields, what is read, and all of each unwound array: a projection
// into an array drops its elements that are not documents, and with them their rows.
func (p *scanPlan) projectionWith(more ...string) bson.D {
	paths := slices.Clone(p.unwind)
	for _, name := range more {
		paths = append(paths, path{name})
	}
	for _, column := range p.read {
		paths = append(paths, p.fields[column].path)
	}
	for i := range paths {
		if paths[i] = paths[i].plain(); paths[i][0] == "_id" {
			paths[i] = paths[i][:1] // FerretDB loses the fields of a compound _id
		}
	}
	// A path sorts right before those that it covers, which MongoDB refuses beside it.
	slices.SortFunc(paths, slices.Compare)
	var (
		included bson.D
		last     path
	)
	for _, next := range paths {
		if last == nil || !next.startsWith(last) {
			included, last = append(included, bson.E{Key: next.String(), Value: 1}), next
		}
	}
	switch {
	case len(included) == 0:
		return doc("_id", 1)
	case slices.ContainsFunc(included, func(e bson.E) bool { return e.Key == "_id" }):
		return included
	}
	return append(doc("_id", 0), included...)
}

// Explain implements source.Scanner. It returns the aggregations as Extended JSON, with long lists of keys cut short.
func (db *DB) Explain(scan source.Scan) string {
	p := newPlan(scan)
	match := p.match
	plain := explainStages(p.documentStages(match))
	switch {
	case p.onlyCounts():
		return explainStages(p.countStages())
	case p.top != nil:
		return p.explainSort()
	case p.mayGroup():
		return plain + "\nor, if a sample shows that values repeat:\n" + explainStages(p.stages(match, p.groupStage()))
	}
	return plain
}

func (p *scanPlan) explainSort() string {
	var runs []string
	for _, r := range p.runs {
		runs = append(runs, explainStages(p.runStages(r, p.firstWindow())))
	}
	return strings.Join(runs, "\nthen, if those are too few:\n") + "\nand, for other values:\n" + explainStages(p.restStages(p.runs, nil))
}
