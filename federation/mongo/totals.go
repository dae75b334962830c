package mongo

import (
	"fmt"
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A plan with a grouping has three kinds of rows. After the columns of the scan comes the kind,
// then the outputs of the first grouping's partial form, and then those of the last grouping.
// A row of the scan has no kind.
const (
	// partialKind is the totals of some regular documents.
	partialKind = "1"
	// finalKind is a finished group. These are sent only if no document is odd, and then nothing else is.
	finalKind = "2"
)

func (m *remote) planTotals(offer source.Offer) bool {
	c, first := m.chain, m.chain.levels[0]
	partial, final, ok := plan.Split(&plan.Group{Input: first.group.Input, Keys: first.keys, Aggregates: first.aggregates})
	hasNoExpression := func(column int) bool { return m.expression(column) == nil }
	if !ok || len(plan.Outputs(partial)) == 0 || !m.unwindsOnServer(m.plain.Columns) || slices.ContainsFunc(m.plain.Columns, hasNoExpression) {
		return false
	}
	m.more = append([]schema.Type{schema.Int}, typesOf(plan.Outputs(partial))...)
	parts, ok := m.partialAttempt(partial)
	if !ok || c.lookup != nil && !m.planLookup(offer, partial) {
		return false
	}
	var last *plan.Group
	isMore := len(c.levels) > 1 || len(c.conds) > 0 || c.rows > 0
	if isMore || len(partial.Keys) > len(first.keys) {
		if whole, ok := m.finalAttempt(); ok {
			last = c.levels[len(c.levels)-1].group
			m.attempts, m.more = append(m.attempts, whole), append(m.more, typesOf(plan.Outputs(last))...)
		} else if isMore {
			return false
		}
	}
	// Groups by _id would only be the documents again, and a sorted scan finds the first distinct rows without the others.
	m.tops = m.sortedScans()
	isSortedScan := m.tops != nil && c.rows > 0 && m.isPlain()
	if !isSortedScan && !slices.ContainsFunc(partial.Keys, func(key plan.Def) bool { return m.isID(key.Expr) }) {
		m.attempts = append(m.attempts, parts)
	} else if last != nil && !m.isPlain() {
		m.attempts = append(m.attempts, m.filtering())
	}
	if c.lookup != nil {
		c.lookup.start = len(m.plain.Columns) + len(m.more)
		m.more = append(m.more, typesOf(c.lookup.colsOf(c.lookup.plain))...)
	}
	m.finish = func(fetched func([]*plan.Col) plan.Node) plan.Node {
		return m.finishTotals(fetched, offer.Node, partial, final, last)
	}
	return len(m.attempts) > 0
}

func typesOf(cols []*plan.Col) []schema.Type {
	types := make([]schema.Type, len(cols))
	for i, col := range cols {
		types[i] = col.T
	}
	return types
}

// columnOf returns the column of the table that e is, or -1.
func (r reading) columnOf(e plan.Expr) int {
	col, _ := e.(*plan.Col)
	return slices.Index(r.scan.Cols, col)
}

func (r reading) isID(e plan.Expr) bool {
	column := r.columnOf(e)
	return column >= 0 && len(r.unwind) == 0 && slices.Equal(r.fields[column].path, path{"_id"})
}

// partialAttempt totals the regular documents, and returns the odd ones in the same pass.
// A key that is a column needs no guard: the server groups by what is stored, and the gateway converts and checks that.
func (m *remote) partialAttempt(partial *plan.Group) (attempt, bool) {
	columns := make([]int, len(partial.Keys))
	for i, key := range partial.Keys {
		columns[i] = m.columnOf(key.Expr)
	}
	_, conds := plan.Partition(m.chain.scanConds(), func(cond plan.Expr) bool {
		k, ok := m.checkOf(withoutNot(cond))
		return ok && slices.Contains(columns, k.column) && m.isSingle(k.field.path)
	})
	g := &grouping{documents: m.documents(conds, m.plain.Columns)}
	for i, key := range partial.Keys {
		if columns[i] < 0 {
			if !g.computeKey(key.Expr) {
				return attempt{}, false
			}
			continue
		}
		g.outputs = append(g.outputs, g.addKey(m.expression(columns[i])))
		if m.showsSpelling(columns[i]) {
			g.addKey(spelling(m.expression(columns[i])))
		}
	}
	if !g.isComplete || !g.aggregate(partial.Aggregates) {
		return attempt{}, false
	}
	a := attempt{when: "otherwise", stages: g.groupStages(m.storedValues()), isSpoiltByOdd: g.mayBeInexact()}
	if a.isSpoiltByOdd {
		a.stages = append(a.stages, doc("$sort", doc(oddField, -1)))
	}
	types := typesOf(plan.Outputs(partial))
	a.read = func(r *rows, group bson.Raw) int64 { return r.readPartial(group, columns, types) }
	return a, true
}

func (c *collection) showsSpelling(column int) bool {
	typ := c.fields[column].typ
	return typ == schema.Text || typ == schema.Numeric || typ == schema.Float
}

// storedValues returns all that the gateway reads of an odd document.
func (m *remote) storedValues() bson.D {
	stored := bson.D{}
	for _, column := range m.plain.Columns {
		stored = append(stored, bson.E{Key: valueField(column), Value: m.expression(column)})
		if m.showsSpelling(column) {
			stored = append(stored, bson.E{Key: fmt.Sprint("s", column), Value: spelling(m.expression(column))})
		}
	}
	if m.mayBlock() {
		stored = append(stored, bson.E{Key: blockedField, Value: "$" + blockedField})
	}
	return stored
}

// readPartial takes the column of each key that is one, and the types of the outputs.
func (r *rows) readPartial(group bson.Raw, columns []int, types []schema.Type) int64 {
	if stored, ok := group.Lookup(storedField).DocumentOK(); ok {
		if r.isBlocked(stored) {
			return 0
		}
		return r.repeat(group, func(column int) (bson.RawValue, bool) { return stored.Lookup(valueField(column)), true })
	}
	r.clearValues()
	r.setValue(len(r.columns), cell{partialKind, true})
	for i, typ := range types {
		at, v := len(r.columns)+1+i, group.Lookup(outputField(i))
		if i < len(columns) && columns[i] >= 0 {
			r.convertCell(columns[i], v, true)
			r.setValue(at, r.cells[columns[i]])
		} else {
			r.setComputed(at, v, typ)
		}
	}
	for i := range r.plan.checks {
		if k := &r.plan.checks[i]; slices.Contains(columns, k.column) && !r.meets(k) {
			return 0
		}
	}
	return 1
}

func (r *rows) setComputed(at int, v bson.RawValue, typ schema.Type) {
	if isNull(v) {
		return
	}
	var c cell
	if typ == schema.Timestamp {
		t, ok := instant(v)
		c = cell{t.Format(time.DateTime + ".999"), ok}
	} else {
		c.text, c.notNull = converters[typ](v)
	}
	if r.setValue(at, c); !c.notNull {
		r.err = sqlerr.New(sqlerr.FDWError, "source %q: collection %q: the server computed a value of the BSON type %s where %s was expected",
			r.db.name, r.plan.name, v.Type, typ)
	}
}

// finalAttempt has the server do all of the chain, which is right only if no document is odd.
func (m *remote) finalAttempt() (attempt, bool) {
	c := m.chain
	var levels []level
	for _, l := range c.levels {
		levels = append(levels, l.countingDistinct()...)
	}
	d := m.documents(levels[0].conds, m.plain.Columns)
	unchecked := m.trustKeys(d, levels[0])
	for i, l := range levels {
		g := &grouping{documents: d}
		isLast, isKeyless := i == len(levels)-1, len(l.keys) == 0 // so that the site would make a row even of none
		if isKeyless && !isLast || !d.isComplete || !g.computeKeys(l.keys) || !g.aggregate(l.aggregates) {
			return attempt{}, false
		}
		d = m.groupsOf(l, g.groupStages(nil))
		for _, col := range unchecked {
			d.Require(col, translate.Fits)
		}
		unchecked = nil
		if !isLast {
			d.test(levels[i+1].conds)
		}
	}
	return m.lastStages(d, levels[len(levels)-1])
}

// groupsOf returns the groups of a level as the documents of the next, with the lookup if it joins them.
func (m *remote) groupsOf(l level, stages []bson.D) *documents {
	fields := map[*plan.Col]any{}
	for i, def := range slices.Concat(l.keys, l.aggregates) {
		fields[def.Col] = "$" + outputField(i)
	}
	d := newDocuments(m.params, fields, translate.Not("$"+oddField))
	d.stages = stages
	if lookup := m.chain.lookup; lookup != nil && fields[lookup.local] != nil {
		lookup.addFields(fields)
		lookup.join(d, fields[lookup.local])
	}
	return d
}

// lastStages adds the conditions on the last groups, and their limit.
func (m *remote) lastStages(d *documents, last level) (attempt, bool) {
	c := m.chain
	if len(last.keys) == 0 && (len(c.conds) > 0 || c.rows > 0) {
		return attempt{}, false
	}
	d.test(c.conds)
	stages, w, ok := d.sortStages(c.order, c.rows, true)
	if !ok || !d.isComplete && (c.rows > 0 || len(d.tests) == 0) || !w.isTotal && c.rows > mostSorted/2 {
		return attempt{}, false
	}
	a := attempt{when: "otherwise", stages: stages, isSpoiltByOdd: true, isFinal: true}
	if !w.isTotal {
		a.window = w
	} else if c.rows > 0 {
		a.last = []bson.D{doc("$limit", c.rows)}
	}
	types, start := typesOf(plan.Outputs(c.levels[len(c.levels)-1].group)), len(m.plain.Columns)+len(m.more)
	a.read = func(r *rows, group bson.Raw) int64 {
		r.clearValues()
		r.setValue(len(r.columns), cell{finalKind, true})
		for i, typ := range types {
			r.setComputed(start+i, group.Lookup(outputField(i)), typ)
		}
		return 1
	}
	return a, true
}

// trustKeys has the strings of a key checked once for each group instead of for each document. It returns those keys.
func (m *remote) trustKeys(d *documents, l level) []*plan.Col {
	computedWith := plan.ColSet{}
	computedWith.Add(plan.ExprsOf(l.aggregates)...)
	computedWith.Add(m.narrow(l.conds).undecided...)
	for _, key := range l.keys {
		if m.columnOf(key.Expr) < 0 {
			computedWith.Add(key.Expr)
		}
	}
	var keys []*plan.Col
	for _, key := range l.keys {
		if col, ok := key.Expr.(*plan.Col); ok && col.T == schema.Text && !computedWith[col] {
			d.Trust(col)
			keys = append(keys, key.Col)
		}
	}
	return keys
}

// countingDistinct counts the distinct values of one expression by grouping twice, since a set of them may not fit in memory.
func (l level) countingDistinct() []level {
	partial, final, ok := plan.Split(&plan.Group{Keys: l.keys, Aggregates: l.aggregates})
	if !ok || len(partial.Keys) != len(l.keys)+1 {
		return []level{l}
	}
	for i, def := range final.Aggregates {
		if distinct, ok := plan.CallOf(def.Expr, plan.CountDistinct); ok && distinct.Args[0] == plan.Expr(partial.Keys[len(l.keys)].Col) {
			final.Aggregates[i].Expr = plan.Count.Of(distinct.Args[0])
		}
	}
	return []level{{conds: l.conds, keys: partial.Keys, aggregates: partial.Aggregates}, {keys: final.Keys, aggregates: final.Aggregates}}
}

// sortedScans recognises the least and greatest values of columns, and the first of their distinct rows.
func (m *remote) sortedScans() []sortedScan {
	c, first := m.chain, m.chain.levels[0]
	if len(c.levels) > 1 || len(c.conds) > 0 || !m.documents(first.conds, m.plain.Columns).isComplete {
		return nil
	}
	if top, ok := m.topOf(); ok && len(first.aggregates) == 0 {
		for _, key := range first.keys {
			if column := m.columnOf(key.Expr); column >= 0 { // leaving out a computed key can only make fewer rows count
				top.Distinct = append(top.Distinct, column)
			}
		}
		return []sortedScan{{top: top}}
	}
	var scans []sortedScan
	for _, def := range first.aggregates {
		call, _ := def.Expr.(*plan.Call)
		if len(first.keys) > 0 || call.Func != plan.Min && call.Func != plan.Max || m.columnOf(call.Args[0]) < 0 {
			return nil
		}
		scans = append(scans, sortedScan{source.Top{Column: m.columnOf(call.Args[0]), Descending: call.Func == plan.Max, Rows: 1}, true})
	}
	return scans
}
