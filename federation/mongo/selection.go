package mongo

import (
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// planRows takes a plan without a grouping. The server only leaves rows out, and the site runs the whole plan on the others.
func (m *remote) planRows(offered plan.Node) bool {
	m.finish = func(fetched func([]*plan.Col) plan.Node) plan.Node {
		return replaced(offered, m.scan, fetched(m.cols()))
	}
	if m.chain.rows > 0 {
		return m.planFirstRows()
	}
	if m.isPlain() {
		return false
	}
	a := m.filtering()
	m.attempts = []attempt{a}
	isNoCheck := func(cond plan.Expr) bool { _, ok := m.conditionOf(cond); return !ok }
	others, _ := plan.Partition(m.chain.conds, isNoCheck)
	return len(a.stages) > 0 || m.narrow(others).filter != nil
}

// filtering returns the attempt that tests the conditions. Arrays are unwound on the server only if a test needs their elements.
func (m *remote) filtering() attempt {
	_, undecided := plan.Partition(m.narrow(m.chain.conds).undecided, func(cond plan.Expr) bool { _, ok := m.checkOf(cond); return ok })
	unwound := plan.ColSet{}
	for _, column := range m.plain.Columns {
		if !m.isSingle(m.fields[column].path) {
			unwound[m.scan.Cols[column]] = true
		}
	}
	a := attempt{when: "otherwise", last: newPlan(m.plain).tail}
	if slices.ContainsFunc(undecided, unwound.Touches) && m.unwindsOnServer(m.plain.Columns) {
		if d := m.documents(undecided, m.plain.Columns); len(d.tests) > 0 {
			a.stages, a.read, a.last = append(slices.Clip(d.stages), m.safeTest(d)), (*rows).readUnwound, m.unwoundProjection(nil)
			return a
		}
	}
	whole := *m.collection
	whole.unwind = nil
	_, undecided = plan.Partition(undecided, unwound.Touches)
	if d := (reading{&whole, m.scan, m.params}).documents(undecided, m.plain.Columns); len(d.tests) > 0 {
		a.stages = []bson.D{m.safeTest(d)}
	}
	return a
}

// safeTest is for results that are streamed, where it is too late for another attempt if the server fails on a document.
// It keeps a string that is not UTF-8 before an expression can search it. The server tries $expr last.
func (m *remote) safeTest(d *documents) bson.D {
	var alternatives []bson.D
	for _, col := range d.Searched() {
		name := m.fields[slices.Index(m.scan.Cols, col)].path.String()
		alternatives = append(alternatives, doc(name, append(doc("$not", bson.Regex{Pattern: translate.NoNUL}), anyString...)))
	}
	test := doc("$expr", translate.If(d.guard(), translate.And(d.tests...), true))
	return doc("$match", combine("$or", append(alternatives, test)))
}

// unwoundProjection keeps what readUnwound and a window read.
func (m *remote) unwoundProjection(w *window) []bson.D {
	whole := *m.collection
	whole.unwind = nil
	var added []string
	for level := range m.unwind {
		added = append(added, indexField(level), blockedField)
	}
	if w != nil {
		added = append(added, oddField)
		for i := 0; i < w.keys && !w.isTotal; i++ {
			added = append(added, sortField(i))
		}
	}
	return []bson.D{doc("$project", whole.planScan(m.plain).projectionWith(added...))}
}

// planFirstRows takes a limit, with or without an order.
func (m *remote) planFirstRows() bool {
	c := m.chain
	if c.rows > mostSorted/2 || m.isPlain() && len(c.order) == 0 || !m.unwindsOnServer(m.plain.Columns) {
		return false
	}
	d := m.documents(c.conds, m.plain.Columns)
	stages, w, ok := d.sortStages(c.order, c.rows, false)
	if !ok || !d.isComplete {
		return false
	}
	if top, ok := m.topOf(); ok {
		m.tops = []sortedScan{{top: top}}
	}
	m.attempts = []attempt{{
		when: "otherwise", stages: stages, read: (*rows).readUnwound,
		window: w, last: m.unwoundProjection(w),
	}}
	if !m.isPlain() {
		all := m.filtering()
		all.when = "or, if too many are odd or level"
		m.attempts = append(m.attempts, all)
	}
	return true
}

// topOf restates the chain's limit for a scan, if the first sort key is one of its columns.
func (m *remote) topOf() (source.Top, bool) {
	c := m.chain
	if len(c.order) == 0 {
		return source.Top{}, false
	}
	first := c.order[0]
	top := source.Top{
		Column: slices.Index(m.scan.Cols, c.origin(first.Expr)), Rows: c.rows,
		Descending: first.Descending, NullIsGreatest: first.NullIsGreatest, Ties: len(c.order) > 1,
	}
	return top, top.Column >= 0
}
