package mongo

import (
	"context"
	"fmt"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// maxBatch is the most documents that a scan with a limit asks for at once.
	maxBatch = 1024
	// lookupBatch spares a scan by keys the second trip that the server's first batch of 101 would cost.
	lookupBatch = 20_000
	// binaryLocale is the collation that compares strings by their bytes.
	binaryLocale = "simple"
)

// Scan implements source.Scanner. Cancelling ctx closes the connection that is
// waiting for the server, which ends the operation; Close drops the cursor.
func (db *DB) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	r := db.newRows(ctx, scan, 0)
	if err := r.start(nil); err != nil {
		return nil, err
	}
	return r, nil
}

// newRows leaves room in each row for some values after the scan's columns.
func (db *DB) newRows(ctx context.Context, scan source.Scan, more int) *rows {
	p := newPlan(scan)
	r := &rows{
		ctx: ctx, db: db, plan: p, columns: scan.Columns,
		batch:  int32(min(p.limit, maxBatch)),
		cells:  make([]cell, len(p.fields)),
		values: make([][]byte, len(scan.Columns)+more),
		warned: map[int]bool{},
	}
	r.unwinder = unwinder{paths: p.unwind, blocked: r.warnOfUnwind}
	return r
}

// rows turns the documents of one or more aggregations into rows.
type rows struct {
	ctx     context.Context
	db      *DB
	plan    *scanPlan
	columns []int

	remote   *driver.Collection
	collated *bool // nil until the server has been asked
	isBinary bool  // the aggregations set aside the collection's collation
	isFinal  bool  // the results are finished groups
	sent     [][]bson.D
	held     []bson.Raw // results of the current pass that come before those of the cursor
	passes   []pass     // not yet started
	current  pass
	cursor   *driver.Cursor
	repeats  int64 // how many more times the current row is to be given
	batch    int32 // 0 leaves it to the server
	unwinder unwinder

	cells    []cell // by column of the table
	buffer   []byte
	values   [][]byte
	placed   [][]byte // unless nil, a wider row that ends in the values
	returned int64
	closed   bool
	err      error
	warned   map[int]bool // by column, and by -1 - level of unwinding
	warnings []*sqlerr.Error
}

// A pass is one aggregation of a scan.
type pass struct {
	stages []bson.D
	// read converts a result, and returns how many rows it stands for. If it is nil, results are documents to unwind.
	read func(bson.Raw) int64
}

// A finder returns a column's stored value in one row, as unwinder.find does.
type finder func(column int) (bson.RawValue, bool)

// finderIn is for a collection that unwinds nothing.
func (c *collection) finderIn(document bson.Raw) finder {
	u := &unwinder{doc: document}
	return func(column int) (bson.RawValue, bool) { return u.find(c.fields[column].path) }
}

// cell is a converted value.
type cell struct {
	text    string
	notNull bool
}

// start begins with the first way that the server takes, the last of which is to send the documents.
// A way sets what is held and the passes, or the cursor too. It may be nil.
func (r *rows) start(way func() (bool, error)) error {
	if isImpossible(r.plan.checks) {
		return nil
	}
	if err := r.connect(); err != nil {
		return r.db.failure(r.ctx, r.plan.collection, err)
	}
	started, err := false, r.warnOfDots()
	if way != nil && err == nil {
		started, err = r.try(way)
	}
	if !started && err == nil {
		r.isBinary = false
		err = r.mindCollation()
	}
	if !started && err == nil {
		started, err = r.try(r.tryShortcut)
	}
	if !started && err == nil {
		r.passes = []pass{{stages: r.plan.documentStages(r.plan.match)}}
		err = r.aggregate()
	}
	if err != nil {
		return r.db.failure(r.ctx, r.plan.collection, err)
	}
	return nil
}

func (r *rows) connect() error {
	database, err := r.db.connect()
	if err == nil {
		r.remote = database.Collection(r.plan.name)
	}
	return err
}

// try leaves nothing behind of a way that does not apply, or that the server refuses.
func (r *rows) try(way func() (bool, error)) (bool, error) {
	started, err := way()
	if started && err == nil && r.cursor == nil && len(r.passes) > 0 {
		err = r.aggregate()
	}
	if started && err == nil {
		return true, nil
	}
	r.closeCursor()
	r.held, r.passes, r.current = nil, nil, pass{}
	if err != nil && leavesPlainScan(err) {
		return false, nil
	}
	return false, err
}

func (r *rows) tryShortcut() (bool, error) {
	switch p := r.plan; {
	case p.onlyCounts():
		r.passes = []pass{{stages: p.countStages(), read: func(count bson.Raw) int64 { return r.repeat(count, nil) }}}
		return true, nil
	case p.top != nil:
		index, err := r.indexFor(p)
		if err != nil {
			return false, err
		}
		return r.trySort(p, index)
	case p.mayGroup():
		return r.tryGroups()
	case len(p.ids) > 1:
		return r.tryLookups()
	}
	return false, nil
}

// mindCollation plans the scan anew if it has a range of text that the server would not order by code point.
func (r *rows) mindCollation() error {
	if !slices.ContainsFunc(r.plan.checks, func(k check) bool { return k.isBracketed() && k.field.typ == schema.Text }) {
		return nil
	}
	collated, err := r.isCollated()
	if collated {
		c := *r.plan.collection
		c.isCollated = true
		r.plan = c.planScan(r.plan.scan)
	}
	return err
}

// tryLookups asks for each _id on its own, if only that uses the server's index.
func (r *rows) tryLookups() (bool, error) {
	if oneByOne, err := r.db.isFerretV1(r.ctx, r.remote.Database()); !oneByOne {
		return false, err
	}
	for _, id := range r.plan.ids {
		r.passes = append(r.passes, pass{stages: r.plan.documentStages(doc("_id", id))})
	}
	return true, nil
}

// isCollated reports whether the collection has a default collation, or the server does not tell.
// Each statement asks, since a collection may be made anew.
func (r *rows) isCollated() (bool, error) {
	if r.collated != nil {
		return *r.collated, nil
	}
	cursor, err := r.remote.Database().ListCollections(r.ctx, doc("name", r.plan.name))
	var found []bson.Raw
	if err == nil {
		err = cursor.All(r.ctx, &found)
	}
	if err != nil && !leavesPlainScan(err) {
		return false, err
	}
	r.collated = new(err != nil || slices.ContainsFunc(found, func(c bson.Raw) bool { return !c.Lookup("options", "collation").IsZero() }))
	return *r.collated, nil
}

// holdsStrings reports whether a string converts to one of some columns, so that a collation matters to them.
func (c *collection) holdsStrings(columns []int) bool {
	return slices.ContainsFunc(columns, func(column int) bool { return c.fields[column].typ == schema.Text || c.fields[column].isTime() })
}

func (r *rows) open(stages []bson.D) (*driver.Cursor, error) {
	opts := options.Aggregate().SetAllowDiskUse(true)
	if r.batch > 0 {
		opts.SetBatchSize(r.batch)
	} else if slices.ContainsFunc(r.plan.checks, func(k check) bool { return k.op == source.In }) {
		opts.SetBatchSize(lookupBatch)
	}
	if r.isBinary {
		opts.SetCollation(&options.Collation{Locale: binaryLocale})
	}
	cursor, err := r.remote.Aggregate(r.ctx, stages, opts)
	if err == nil {
		r.sent = append(r.sent, stages)
	}
	return cursor, err
}

// all returns the results of an aggregation that has few.
func (r *rows) all(stages []bson.D) ([]bson.Raw, error) {
	cursor, err := r.open(stages)
	var documents []bson.Raw
	if err == nil {
		err = cursor.All(r.ctx, &documents)
	}
	for i := 0; err == nil && i < len(documents); i++ {
		err = documents[i].Validate()
	}
	return documents, err
}

// aggregate starts the next pass.
func (r *rows) aggregate() (err error) {
	r.current, r.passes = r.passes[0], r.passes[1:]
	r.cursor, err = r.open(r.current.stages)
	return err
}

func (r *rows) Next() bool {
	for !r.closed && (r.plan.limit == 0 || r.returned < r.plan.limit) {
		err := r.ctx.Err()
		if err == nil && r.repeats > 0 {
			r.repeats--
			return true
		}
		if err == nil && r.unwinder.next() {
			if r.convert(r.findUnwound) {
				r.returned++
				return true
			}
			continue
		}
		more := false
		if err == nil {
			more, err = r.fetch()
		}
		if err != nil {
			r.err = r.db.failure(r.ctx, r.plan.collection, err)
		}
		if !more {
			break
		}
	}
	r.Close()
	return false
}

// fetch hands the next result to the unwinder, or to the pass that reads it.
func (r *rows) fetch() (bool, error) {
	if len(r.held) > 0 {
		r.take(r.held[0])
		r.held = r.held[1:]
		return r.err == nil, nil
	}
	for r.cursor != nil {
		if r.batch > 0 && r.cursor.RemainingBatchLength() == 0 {
			r.batch = min(2*r.batch, maxBatch)
			r.cursor.SetBatchSize(r.batch)
		}
		if r.cursor.Next(r.ctx) {
			if err := r.cursor.Current.Validate(); err != nil {
				return false, err
			}
			r.take(r.cursor.Current)
			return r.err == nil, nil
		}
		if err := r.cursor.Err(); err != nil || len(r.passes) == 0 {
			return false, err
		}
		if err := r.aggregate(); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (r *rows) take(result bson.Raw) {
	if r.current.read != nil {
		r.repeats = r.current.read(result)
	} else {
		r.unwinder.start(result)
	}
}

func (r *rows) findUnwound(column int) (bson.RawValue, bool) {
	return r.unwinder.find(r.plan.fields[column].path)
}

// convert reads a row, and reports whether it meets the checks.
func (r *rows) convert(find finder) bool {
	for _, column := range r.plan.read {
		v, found := find(column)
		r.convertCell(column, v, found)
	}
	for i := range r.plan.checks {
		if !r.meets(&r.plan.checks[i]) {
			return false
		}
	}
	r.clearValues()
	for i, column := range r.columns {
		r.setValue(i, r.cells[column])
	}
	return true
}

func (r *rows) convertCell(column int, v bson.RawValue, fits bool) {
	var c cell
	if fits && !isNull(v) {
		c.text, fits = converters[r.plan.fields[column].typ](v)
		c.notNull = fits
	}
	if !fits {
		r.warnOfMisfit(column, v.Type)
	}
	r.cells[column] = c
}

func (r *rows) meets(k *check) bool {
	return r.cells[k.column].notNull && k.holds(r.cells[k.column].text)
}

func (r *rows) clearValues() {
	clear(r.values)
	if r.buffer = r.buffer[:0]; r.buffer == nil {
		r.buffer = make([]byte, 0, 256) // an empty string must not be a nil slice
	}
}

func (r *rows) setValue(i int, c cell) {
	if c.notNull {
		start := len(r.buffer)
		r.buffer = append(r.buffer, c.text...)
		r.values[i] = slices.Clip(r.buffer[start:])
	}
}

func (r *rows) Values() [][]byte {
	if r.placed == nil {
		return r.values
	}
	copy(r.placed[len(r.placed)-len(r.values):], r.values)
	return r.placed
}

func (r *rows) Err() error                { return r.err }
func (r *rows) Warnings() []*sqlerr.Error { return r.warnings }

func (r *rows) Close() {
	r.closed = true
	r.closeCursor()
}

func (r *rows) closeCursor() {
	if r.cursor != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), releaseTimeout)
		defer cancel()
		_ = r.cursor.Close(ctx) // a server that cannot be told drops the cursor when it has been idle
		r.cursor = nil
	}
}

// warnOfMisfit names the value's type but not the value, whose row a condition may hide.
func (r *rows) warnOfMisfit(column int, found bson.Type) {
	if r.warned[column] {
		return
	}
	r.warned[column] = true
	f := r.plan.fields[column]
	w := source.Warning(f.mappings, "a value at path %q does not fit %s and was read as NULL", f.path, f.typ)
	w.Detail = fmt.Sprintf("The first such value in collection %q has the BSON type %s.", r.plan.name, found)
	if found == bson.TypeArray {
		w.Hint = `To get a row for each element, list the array under "unwind".`
	}
	r.warnings = append(r.warnings, w)
}

func (r *rows) warnOfUnwind(level int) {
	if !r.warned[-1-level] {
		r.warned[-1-level] = true
		w := source.Warning(r.plan.mappings, "the path %q to unwind runs through another array and gave no rows", r.plan.unwind[level])
		r.warnings = append(r.warnings, w.WithHint(`List the outer array before it under "unwind".`))
	}
}
