package mongo

import (
	"fmt"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The fields that a pipeline adds to documents.
const (
	// oddField is true of a document that is not regular, and of a group whose totals cannot be relied on.
	oddField = "_risgw_odd"
	// blockedField holds the level at which a path to unwind ran into an array.
	blockedField = "_risgw_blocked"
)

func indexField(level int) string { return fmt.Sprint("_risgw_index", level) }

func isOdd(document bson.Raw) bool { return isSet(document, oddField) }

// unwindsOnServer reports whether $unwind leaves some columns the values that the gateway finds.
func (c *collection) unwindsOnServer(columns []int) bool {
	for i, p := range c.unwind {
		isAbove := func(other path) bool { return len(other) < len(p) && p.startsWith(other) }
		if len(p.plain()) < len(p) || slices.ContainsFunc(c.unwind[i+1:], isAbove) ||
			slices.ContainsFunc(columns, func(column int) bool { return isAbove(c.fields[column].path) }) {
			return false
		}
	}
	return true
}

// indexLevel returns the level of the array whose positions a column holds, or -1.
func (c *collection) indexLevel(column int) int {
	p := c.fields[column].path
	return slices.IndexFunc(c.unwind, func(unwound path) bool { return slices.Equal(append(slices.Clip(unwound), indexStep), p) })
}

// expression reads a column of an unwound document. It is nil for a path that the server would not follow as the gateway does.
func (c *collection) expression(column int) any {
	f := c.fields[column]
	if level := c.indexLevel(column); level >= 0 {
		return translate.Op("$ifNull", "$"+indexField(level), 0)
	}
	if len(f.path.plain()) < len(f.path) || !translate.Reads(f.typ) {
		return nil
	}
	return "$" + f.path.String()
}

// mayBlock reports whether a path to unwind may run into an array.
func (c *collection) mayBlock() bool {
	return slices.ContainsFunc(c.unwind, func(p path) bool { return len(p) > 1 })
}

// unwindStages puts a marked document in the place of one whose path runs into an array, which $unwind would drop without a word.
func (c *collection) unwindStages(columns []int) []bson.D {
	var stages []bson.D
	for level, p := range c.unwind {
		if len(p) > 1 {
			marked := append(skeleton(c.unwind), bson.E{Key: blockedField, Value: level})
			isBlocked := translate.Op("$isArray", "$"+p[:len(p)-1].String())
			stages = append(stages, doc("$replaceWith", translate.If(isBlocked, doc("$literal", marked), "$$ROOT")))
		}
		if slices.ContainsFunc(columns, func(column int) bool { return c.indexLevel(column) == level }) {
			stages = append(stages, doc("$unwind", bson.D{{Key: "path", Value: "$" + p.String()}, {Key: "includeArrayIndex", Value: indexField(level)}}))
		} else {
			stages = append(stages, doc("$unwind", "$"+p.String()))
		}
	}
	return stages
}

// skeleton returns a document that has an empty one at each path.
func skeleton(paths []path) bson.D {
	result := bson.D{}
	for _, p := range paths {
		if slices.ContainsFunc(result, func(e bson.E) bool { return e.Key == p[0] }) {
			continue
		}
		var below []path
		for _, other := range paths {
			if len(other) > 1 && other[0] == p[0] {
				below = append(below, other[1:])
			}
		}
		result = append(result, bson.E{Key: p[0], Value: skeleton(below)})
	}
	return result
}

// documents is the rows of a scan as the server sees them after the first $match, and the conditions that are left to test.
type documents struct {
	*translate.Scope
	stages []bson.D
	// precondition is a part of the guard.
	precondition any
	// tests are what the conditions say of a regular document. They say all of it if isComplete is set.
	tests      []any
	isComplete bool
}

func newDocuments(params [][]string, fields map[*plan.Col]any, precondition any) *documents {
	return &documents{Scope: translate.NewScope(params, fields), precondition: precondition, isComplete: true}
}

func (d *documents) guard() any { return translate.And(d.precondition, d.Guard()) }

func (d *documents) test(conds []plan.Expr) {
	for _, cond := range conds {
		if test, ok := d.Condition(cond); ok {
			d.tests = append(d.tests, test)
		} else {
			d.isComplete = false
		}
	}
}

// testStages drops the regular documents that fail a test.
func (d *documents) testStages(isRegular any) []bson.D {
	if len(d.tests) == 0 {
		return nil
	}
	return []bson.D{doc("$match", doc("$expr", translate.If(isRegular, translate.And(d.tests...), true)))}
}

// documents unwinds on the server, which must be able to. The first $match is taken to hold the filter of the conditions.
func (r reading) documents(conds []plan.Expr, columns []int) *documents {
	fields := map[*plan.Col]any{}
	for _, column := range columns {
		fields[r.scan.Cols[column]] = r.expression(column)
	}
	d := newDocuments(r.params, fields, true)
	d.stages = r.unwindStages(columns)
	n := r.narrow(conds)
	r.relyOn(n, d)
	if len(r.unwind) > 0 {
		unwound := *r.collection
		unwound.unwind = nil
		n = reading{&unwound, r.scan, r.params}.narrow(n.undecided)
		r.relyOn(n, d)
		if r.mayBlock() {
			d.precondition = translate.Not(translate.HasValue("$" + blockedField))
		}
		if n.filter != nil && r.mayBlock() {
			n.filter = combine("$or", []bson.D{n.filter, doc(blockedField, doc("$exists", true))})
		}
		if n.filter != nil {
			d.stages = append(d.stages, doc("$match", n.filter))
		}
	}
	d.test(n.undecided)
	return d
}

func (r reading) relyOn(n narrowing, d *documents) {
	for column, col := range r.scan.Cols {
		if n.needs[col] == 0 {
			continue
		}
		d.Require(col, n.needs[col])
		if r.fields[column].isTime() && r.isSingle(r.fields[column].path) {
			from, to := timeRange(bracketedOn(column, n.checks))
			d.Bound(col, from, to)
		}
	}
}

// readUnwound reads a document that the server has unwound.
func (r *rows) readUnwound(document bson.Raw) int64 {
	if r.isBlocked(document) {
		return 0
	}
	find := r.plan.finderIn(document)
	if r.convert(func(column int) (bson.RawValue, bool) {
		level := r.plan.indexLevel(column)
		if level < 0 {
			return find(column)
		}
		if position := document.Lookup(indexField(level)); !isNull(position) {
			return position, true
		}
		return bson.RawValue{Type: bson.TypeInt32, Value: make([]byte, 4)}, true
	}) {
		return 1
	}
	return 0
}

func (r *rows) isBlocked(document bson.Raw) bool {
	if len(r.plan.unwind) == 0 {
		return false
	}
	level, ok := document.Lookup(blockedField).AsInt64OK()
	if ok && level >= 0 && int(level) < len(r.plan.unwind) {
		r.warnOfUnwind(int(level))
	}
	return ok
}
