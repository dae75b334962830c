package mongo

import (
	"context"
	"fmt"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/sqlerr"
)

// maxBatch is the most documents that a scan with a limit asks for at once.
const maxBatch = 1024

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
	if p.impossible() {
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
	matches  []bson.D // the filters of the aggregations not yet started
	cursor   *driver.Cursor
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
	r.remote, r.matches = database.Collection(r.plan.name), []bson.D{r.plan.match}
	if len(r.plan.ids) > 1 {
		oneByOne, err := r.db.isFerretV1(r.ctx, database)
		if err != nil {
			return err
		}
		if oneByOne {
			r.matches = nil
			for _, id := range r.plan.ids {
				r.matches = append(r.matches, doc("_id", id))
			}
		}
	}
	return r.aggregate()
}

// aggregate starts the next aggregation.
func (r *rows) aggregate() (err error) {
	opts := options.Aggregate()
	if r.batch > 0 {
		opts.SetBatchSize(r.batch)
	}
	r.cursor, err = r.remote.Aggregate(r.ctx, r.plan.stages(r.matches[0]), opts)
	r.matches = r.matches[1:]
	return err
}

func (r *rows) Next() bool {
	for !r.closed && (r.plan.limit == 0 || r.returned < r.plan.limit) {
		err := r.ctx.Err()
		if err == nil && r.unwinder.next() {
			if r.convert() {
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

// fetch hands the unwinder the next document.
func (r *rows) fetch() (bool, error) {
	for r.cursor != nil {
		if r.batch > 0 && r.cursor.RemainingBatchLength() == 0 {
			r.batch = min(2*r.batch, maxBatch)
			r.cursor.SetBatchSize(r.batch)
		}
		if r.cursor.Next(r.ctx) {
			err := r.cursor.Current.Validate()
			r.unwinder.start(r.cursor.Current)
			return err == nil, err
		}
		if err := r.cursor.Err(); err != nil || len(r.matches) == 0 {
			return false, err
		}
		if err := r.aggregate(); err != nil {
			return false, err
		}
	}
	return false, nil
}

// convert reads the unwinder's current row, and reports whether it meets the checks.
func (r *rows) convert() bool {
	for _, column := range r.plan.read {
		f := &r.plan.fields[column]
		v, fits := r.unwinder.find(f.path)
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
