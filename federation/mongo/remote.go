package mongo

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A remote is an accepted plan over one collection.
//
// Its rows begin with the columns that the plan reads, and the site can make the whole answer from those alone.
// So a server that cannot run any of the attempts, which is learnt only when it is asked, is simply scanned.
type remote struct {
	reading
	db    *DB
	chain *chain
	// plain is the scan that brings every row that matters.
	plain source.Scan
	// filter is the first $match, without the keys of a join.
	filter bson.D
	// tops, unless it is nil, holds sorted scans that together bring enough rows. They are taken if indexes serve them.
	tops     []sortedScan
	attempts []attempt
	// more holds the types of the values that follow the columns.
	more   []schema.Type
	finish func(fetched func([]*plan.Col) plan.Node) plan.Node
}

// firstGroups is the size of the first batch of finished groups.
const firstGroups = 20

type sortedScan struct {
	top source.Top
	// skipsNull is set for the least or the greatest value.
	skipsNull bool
}

// An attempt is what may follow the first $match.
type attempt struct {
	when   string // for an explanation
	stages []bson.D
	// read converts a result, and returns how many rows it stands for. If it is nil, results are documents to unwind.
	read func(*rows, bson.Raw) int64
	// isSpoiltByOdd is set if the attempt is of no use once it finds anything odd, which it then gives first.
	isSpoiltByOdd bool
	// isFinal is set if it does all of a chain that has levels.
	isFinal bool
	// window, unless it is nil, has the results cut at a length, which may prove too short. Then come the last stages.
	window *window
	last   []bson.D
}

// Accept implements source.Planner.
func (db *DB) Accept(offer source.Offer) (source.Remote, bool) {
	if _, onlyComputes := offer.Node.(*plan.Extend); onlyComputes {
		return nil, false
	}
	c, ok := chainOf(offer.Node)
	if !ok {
		return nil, false
	}
	m, ok := db.newRemote(c, offer)
	if ok && len(c.levels) > 0 {
		ok = m.planTotals(offer)
	} else if ok {
		ok = m.planRows(offer.Node)
	}
	return m, ok
}

func (db *DB) newRemote(c *chain, offer source.Offer) (*remote, bool) {
	handle, ok := c.scan.Table.Handle.(*collection)
	if !ok {
		return nil, false
	}
	m := &remote{reading: reading{handle, c.scan, offer.Params}, db: db, chain: c}
	m.plain, m.filter = m.plainScan(offer, c.scanConds()), m.narrow(c.scanConds()).filter
	return m, true
}

// plainScan has the columns that an offer reads, and those of some conditions that a scan can say.
func (r reading) plainScan(offer source.Offer, conds []plan.Expr) source.Scan {
	scan := source.Scan{Table: r.scan.Table}
	uses := plan.UsesIn(offer.Node)
	for column, col := range r.scan.Cols {
		if uses[col] > 0 || slices.Contains(offer.Columns, col) {
			scan.Columns = append(scan.Columns, column)
		}
	}
	for _, cond := range conds {
		if condition, ok := r.conditionOf(withoutNot(cond)); ok {
			scan.Conditions = append(scan.Conditions, condition)
		}
	}
	return scan
}

// isPlain reports whether a scan can say all the conditions.
func (m *remote) isPlain() bool { return len(m.plain.Conditions) == len(m.chain.scanConds()) }

// cols returns the columns with which the rows begin.
func (m *remote) cols() []*plan.Col { return m.colsOf(m.plain) }

func (r reading) colsOf(scan source.Scan) []*plan.Col {
	var cols []*plan.Col
	for _, column := range scan.Columns {
		cols = append(cols, r.scan.Cols[column])
	}
	return cols
}

// Finish implements source.Remote.
func (m *remote) Finish(fetched func([]*plan.Col) plan.Node) plan.Node { return m.finish(fetched) }

// withKeys returns the plain scan and the first $match, each narrowed by the keys of a join.
func (m *remote) withKeys(keys []source.Keys) (source.Scan, bson.D) {
	scan := m.plain
	var checks []check
	for _, k := range keys {
		column := slices.Index(m.scan.Cols, m.chain.keyed(k.Col))
		if column < 0 {
			continue
		}
		condition := source.Condition{Column: column, Op: source.In, Values: k.Values}
		if k, ok := newCheck(m.collection, condition); ok {
			scan.Conditions, checks = append(slices.Clip(scan.Conditions), condition), append(checks, k)
		}
	}
	if len(m.tops) == 1 && m.isPlain() {
		scan = m.tops[0].of(scan)
	}
	return scan, both(m.filter, m.collection.filter(checks, maxFilterBytes/2))
}

func (s sortedScan) of(scan source.Scan) source.Scan {
	if scan.Top = &s.top; s.skipsNull {
		scan.Conditions = append(slices.Clip(scan.Conditions), source.Condition{Column: s.top.Column, Op: source.NotNull})
	}
	return scan
}

// sortedPlans returns nil unless the server may sort for each of the tops.
func (m *remote) sortedPlans(scan source.Scan, filter bson.D) []*scanPlan {
	var plans []*scanPlan
	for _, s := range m.tops {
		p := newPlan(s.of(scan))
		if p.top == nil {
			return nil
		}
		if !m.isPlain() {
			d := m.documents(m.chain.scanConds(), scan.Columns)
			p.match = filter
			p.refinement, _, _ = d.sortStages(nil, 0, false)
		}
		plans = append(plans, p)
	}
	return plans
}

// Explain implements source.Remote.
func (m *remote) Explain(keys []source.Keys) string {
	scan, filter := m.withKeys(keys)
	var parts []string
	for _, p := range m.sortedPlans(scan, filter) {
		parts = append(parts, "if an index gives the order:\n"+p.explainSort())
	}
	p := newPlan(scan)
	for i, a := range m.attempts {
		text := explainStages(p.stages(filter, a.widened(1)...))
		if i > 0 || len(parts) > 0 {
			text = a.when + ":\n" + text
		}
		parts = append(parts, text)
	}
	if l := m.chain.lookup; l != nil {
		own := newPlan(l.plain)
		parts = append(parts, fmt.Sprintf("and then of %s, with the keys:\n%s", l.name, explainStages(own.documentStages(l.narrow(l.conds).filter))))
	}
	// These are decided in the gateway, and a pipeline need not show them.
	for _, k := range p.checks {
		if p.filterFor(k) == nil {
			parts = append(parts, fmt.Sprintf("checked on arrival: %s %s", m.scan.Table.Columns[k.column].Name, k.op))
		}
	}
	var names []string
	for _, col := range m.cols() {
		names = append(names, col.Name)
	}
	return strings.Join(append(parts, "columns: "+strings.Join(names, ", ")), "\n")
}

// widened returns the stages, with a window so many times as long as at first.
func (a attempt) widened(times int64) []bson.D {
	if a.window == nil {
		return slices.Concat(a.stages, a.last)
	}
	return slices.Concat(a.stages, []bson.D{doc("$limit", times*a.window.length())}, a.last)
}

// Open implements source.Remote.
func (m *remote) Open(ctx context.Context, keys []source.Keys) (source.Rows, error) {
	if m.chain.lookup != nil {
		return m.openJoined(ctx, keys)
	}
	r, err := m.open(ctx, keys, m.attempts)
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (m *remote) open(ctx context.Context, keys []source.Keys, attempts []attempt) (*rows, error) {
	scan, filter := m.withKeys(keys)
	r := m.db.newRows(ctx, scan, len(m.more))
	return r, r.start(func() (bool, error) { return m.start(r, filter, attempts) })
}

func (m *remote) start(r *rows, filter bson.D, attempts []attempt) (bool, error) {
	// FerretDB 1 lacks most operators, and is silently wrong on others.
	if isFerret, err := m.db.isFerretV1(r.ctx, r.remote.Database()); isFerret || err != nil {
		return false, err
	}
	if exact, err := r.setCollationAside(); !exact {
		return false, err
	}
	if started, err := r.try(func() (bool, error) { return r.tryIndexes(m.sortedPlans(r.plan.scan, filter)) }); started || err != nil {
		return started, err
	}
	for _, a := range attempts {
		if started, err := r.try(func() (bool, error) { return r.tryAttempt(a, filter) }); started || err != nil {
			r.isFinal = a.isFinal
			return started, err
		}
	}
	return false, nil
}

// setCollationAside sees to it that the server compares strings by their bytes. It reports false if that would
// change the meaning of the mapping's own stages, or lose an index of strings that a plain scan can use.
func (r *rows) setCollationAside() (bool, error) {
	p := r.plan
	if !p.holdsStrings(p.read) {
		return true, nil
	}
	if collated, err := r.isCollated(); !collated || len(p.pipeline) > 0 {
		return !collated && err == nil, err
	}
	indexed, err := r.indexedPaths()
	if err != nil && !isRefusal(err) {
		return false, err
	}
	r.isBinary = !slices.ContainsFunc(p.checks, func(k check) bool {
		return k.op == source.In && k.field.typ == schema.Text && slices.Contains(indexed, k.field.path.String())
	})
	return r.isBinary, nil
}

// tryIndexes takes the first documents of sorted scans, if an index serves each.
func (r *rows) tryIndexes(plans []*scanPlan) (bool, error) {
	indexes := make([]indexUse, len(plans))
	for i, p := range plans {
		var err error
		if indexes[i], err = r.indexFor(p); !indexes[i].sorts {
			return false, err
		}
	}
	for i, p := range plans {
		if sorted, err := r.trySort(p, indexes[i]); !sorted {
			return false, err
		}
	}
	return len(plans) > 0, nil
}

func (r *rows) tryAttempt(a attempt, filter bson.D) (bool, error) {
	id := sha256.Sum256([]byte(r.plan.name + formatStages(r.plan.stages(nil, a.stages...), true)))
	if spoilt, _ := r.db.doubted.Get(id); time.Since(spoilt) <= estimateLifetime {
		return false, nil
	}
	if a.read != nil {
		r.current.read = func(result bson.Raw) int64 { return a.read(r, result) }
	}
	for times := int64(1); ; times *= windowGrowth {
		if err := r.begin(a, r.plan.stages(filter, a.widened(times)...)); err != nil {
			return false, err
		}
		if a.isSpoilt(r.held) {
			r.db.doubted.Add(id, time.Now())
			return false, nil
		}
		if a.window == nil || int64(len(r.held)) < times*a.window.length() || a.window.suffices(r.held) {
			return true, nil
		}
		if times*a.window.length()*windowGrowth > mostSorted {
			return false, nil
		}
	}
}

func (a attempt) isSpoilt(results []bson.Raw) bool {
	return a.isSpoiltByOdd && len(results) > 0 && isOdd(results[0])
}

// begin holds the first of an attempt's results, and of a window as many more as it needs.
func (r *rows) begin(a attempt, stages []bson.D) (err error) {
	defer func(usual int32) { r.batch = usual }(r.batch)
	if a.window != nil {
		r.batch = int32(2 * a.window.rows) //nolint:gosec // A window is short.
	} else if a.isFinal {
		r.batch = firstGroups // which is all that is lost if it is spoilt
	}
	r.held = nil
	if r.cursor, err = r.open(stages); err != nil {
		return err
	}
	for r.cursor.Next(r.ctx) {
		if err := r.cursor.Current.Validate(); err != nil {
			return err
		}
		r.held = append(r.held, slices.Clone(r.cursor.Current))
		if a.window == nil {
			r.cursor.SetBatchSize(lookupBatch)
			return nil
		}
		if r.cursor.RemainingBatchLength() == 0 && (a.isSpoilt(r.held) || a.window.suffices(r.held)) {
			break
		}
		r.cursor.SetBatchSize(int32(len(r.held))) //nolint:gosec // A window is short.
	}
	err = r.cursor.Err()
	r.closeCursor()
	return err
}
