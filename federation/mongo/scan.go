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
)

// Scan implements source.Scanner. Cancelling ctx closes the connection that is
// waiting for the server, which ends the operation; Close drops the cursor.
func (db *DB) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	p := newPlan(scan)
	r := &rows{
		ctx: ctx, db: db, plan: p, columns: scan.Columns,
		batch:  int32(min(p.limit, maxBatch)),
		cells:  make([]cell, len(p.fields)),
		values: make([][]byte, len(scan.Columns)),
		warned: map[int]bool{},
	}
	r.unwinder = unwinder{paths: p.unwind, blocked: r.warnOfUnwind}
	if isImpossible(p.checks) {
		return r, nil
	}
	if err := r.start(); err != nil {
		return nil, db.failure(ctx, p.collection, err)
	}
	return r, nil
}

// rows turns the documents of one or more aggregations into rows.
type rows struct {
	ctx     context.Context
	db      *DB
	plan    *plan
	columns []int

	remote   *driver.Collection
	held     []bson.Raw // documents that come before those of the passes
	passes   []pass     // not yet started
	current  pass
	cursor   *driver.Cursor
	repeats  int64 // how many more times the current row is to be given
	batch    int32 // 0 leaves it to the server
	unwinder unwinder

	cells    []cell // by column of the table
	buffer   []byte
	values   [][]byte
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

func (r *rows) start() error {
	database, err := r.db.connect()
	if err != nil {
		return err
	}
	r.remote = database.Collection(r.plan.name)
	planned := false
	switch p := r.plan; {
	case p.onlyCounts():
		planned, r.passes = true, []pass{{stages: p.countStages(), read: func(count bson.Raw) int64 { return r.repeat(count, nil) }}}
	case p.top != nil:
		planned, err = r.trySort()
	case p.mayGroup():
		planned, err = r.tryGroups()
	case len(p.ids) > 1:
		planned, err = r.tryLookups()
	}
	if planned {
		err = r.aggregate()
	}
	if planned && err == nil || err != nil && !leavesPlainScan(err) {
		return err
	}
	r.held, r.passes = nil, []pass{{stages: r.plan.documentStages(r.plan.match)}}
	return r.aggregate()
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

// comparesExactly reports whether no collation can affect how the server groups or sorts some columns.
// It asks each time, since a collection may be made anew.
func (r *rows) comparesExactly(columns ...int) (bool, error) {
	if !slices.ContainsFunc(columns, func(column int) bool {
		typ := r.plan.fields[column].typ
		return typ == schema.Text || typ == schema.Date || typ == schema.TimestampTZ
	}) {
		return true, nil
	}
	cursor, err := r.remote.Database().ListCollections(r.ctx, doc("name", r.plan.name))
	var found []bson.Raw
	if err == nil {
		err = cursor.All(r.ctx, &found)
	}
	return err == nil && !slices.ContainsFunc(found, func(c bson.Raw) bool { return !c.Lookup("options", "collation").IsZero() }), err
}

func (r *rows) options() *options.AggregateOptionsBuilder {
	opts := options.Aggregate()
	if r.batch > 0 {
		opts.SetBatchSize(r.batch)
	} else if slices.ContainsFunc(r.plan.checks, func(k check) bool { return k.op == source.In }) {
		opts.SetBatchSize(lookupBatch)
	}
	if r.current.read != nil {
		opts.SetAllowDiskUse(true) // there may be more groups than the sample promised
	}
	return opts
}

// aggregate starts the next pass.
func (r *rows) aggregate() (err error) {
	r.current, r.passes = r.passes[0], r.passes[1:]
	r.cursor, err = r.remote.Aggregate(r.ctx, r.current.stages, r.options())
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
		r.unwinder.start(r.held[0])
		r.held = r.held[1:]
		return true, nil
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
			if r.current.read != nil {
				r.repeats = r.current.read(r.cursor.Current)
			} else {
				r.unwinder.start(r.cursor.Current)
			}
			return true, nil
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

func (r *rows) findUnwound(column int) (bson.RawValue, bool) {
	return r.unwinder.find(r.plan.fields[column].path)
}

// convert reads a row, and reports whether it meets the checks.
func (r *rows) convert(find finder) bool {
	for _, column := range r.plan.read {
		f := &r.plan.fields[column]
		v, fits := find(column)
		var c cell
		if fits && !isNull(v) {
			c.text, fits = converters[f.typ](v)
			c.notNull = fits
		}
		if !fits {
			r.warnOfMisfit(column, v.Type)
		}
		r.cells[column] = c
	}
	for i := range r.plan.checks {
		k := &r.plan.checks[i]
		if c := r.cells[k.column]; !c.notNull || !k.holds(c.text) {
			return false
		}
	}
	if r.buffer = r.buffer[:0]; r.buffer == nil {
		r.buffer = make([]byte, 0, 256) // an empty string must not be a nil slice
	}
	for i, column := range r.columns {
		r.values[i] = nil
		if c := r.cells[column]; c.notNull {
			start := len(r.buffer)
			r.buffer = append(r.buffer, c.text...)
			r.values[i] = slices.Clip(r.buffer[start:])
		}
	}
	return true
}

func (r *rows) Values() [][]byte          { return r.values }
func (r *rows) Err() error                { return r.err }
func (r *rows) Warnings() []*sqlerr.Error { return r.warnings }

func (r *rows) Close() {
	r.closed = true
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
