package mongo

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// Grouping only compresses. The server sends each combination of stored values once, with the
// number of documents that hold it, and the scan converts it, checks it and gives it that many times.

const (
	mostGroupedColumns = 4
	// Grouping pays if the first sampleSize documents make at most mostSampleGroups groups.
	sampleSize, mostSampleGroups = 500, 125
	// mostFerretGroups is lower, because FerretDB 1 compares each document with every group.
	mostFerretGroups = 32
)

// sample is whether something held of some documents of a collection at some time.
type sample struct {
	holds bool
	taken time.Time
}

// onlyCounts reports whether each document is a row, of which nothing is read.
func (p *scanPlan) onlyCounts() bool { return len(p.read) == 0 && len(p.unwind) == 0 && p.limit == 0 }

func (p *scanPlan) countStages() []bson.D { return p.stages(p.match, doc("$count", countField)) }

// mayGroup reports whether a $group finds the values that the gateway would.
func (p *scanPlan) mayGroup() bool {
	if !p.isSimple() || p.limit > 0 || len(p.read) == 0 || len(p.read) > mostGroupedColumns {
		return false
	}
	return !slices.ContainsFunc(p.read, func(column int) bool {
		// FerretDB overlooks an array in the middle of a longer path.
		f := p.fields[column]
		return f.typ == schema.JSON || f.path[0] == "_id" || len(f.path) > 2 || len(f.path.plain()) < len(f.path)
	})
}

// groupStage has each value's type in the key, since equal numbers of two types may convert differently.
func (p *scanPlan) groupStage() bson.D {
	var key bson.D
	for _, column := range p.read {
		value := "$" + p.fields[column].path.String()
		key = append(key, bson.E{Key: valueField(column), Value: value}, bson.E{Key: fmt.Sprint("t", column), Value: doc("$type", value)})
	}
	return doc("$group", bson.D{{Key: "_id", Value: key}, {Key: countField, Value: doc("$sum", 1)}})
}

func valueField(column int) string { return fmt.Sprint("v", column) }

// tryGroups starts a grouped scan, if that is safe and pays.
func (r *rows) tryGroups() (bool, error) {
	if pays, err := r.groupingPays(); !pays {
		return false, err
	}
	if r.plan.holdsStrings(r.plan.read) {
		if collated, err := r.isCollated(); collated || err != nil {
			return false, err
		}
	}
	names := make([]string, len(r.plan.fields))
	for _, column := range r.plan.read {
		names[column] = valueField(column)
	}
	var doubts []bson.D
	doubted := map[[2]int]bool{}
	r.passes = []pass{{stages: r.plan.stages(r.plan.match, r.plan.groupStage()), read: func(group bson.Raw) int64 {
		find := func(column int) (bson.RawValue, bool) { return group.Lookup("_id", names[column]), true }
		column, filter := r.plan.ambiguity(find)
		if filter == nil {
			return r.repeat(group, find)
		}
		// The documents of such groups are fetched afterwards, one by one.
		v, _ := find(column)
		if kind := [2]int{column, int(v.Type)}; !doubted[kind] {
			doubted[kind], doubts = true, append(doubts, filter)
			r.passes = []pass{{stages: r.plan.documentStages(both(r.plan.match, combine("$or", doubts))), read: r.readAmbiguous}}
		}
		return 0
	}}}
	return true, nil
}

func (r *rows) groupingPays() (bool, error) {
	if r.plan.readsOnlyKeys {
		// Whatever the collection holds, there are no more groups than combinations of the values asked for.
		if e, err := r.db.estimate(r.ctx, r.plan.name); err != nil || e.canSample {
			return err == nil, err
		}
	}
	return r.db.repeats(r.ctx, r.plan)
}

// asksOnlyForKeys reports whether every column that is read must have one of some values, which several documents may share.
func (p *scanPlan) asksOnlyForKeys(table *schema.Table) bool {
	return !slices.ContainsFunc(p.read, func(column int) bool {
		return !slices.ContainsFunc(p.checks, func(k check) bool { return k.column == column && k.op == source.In })
	}) && !slices.ContainsFunc(table.Keys, func(key []int) bool {
		return !slices.ContainsFunc(key, func(column int) bool { return !slices.Contains(p.read, column) })
	})
}

// repeat returns how many rows a group stands for.
func (r *rows) repeat(group bson.Raw, find finder) int64 {
	if !r.convert(find) {
		return 0
	}
	n, _ := group.Lookup(countField).AsInt64OK()
	return n
}

func (r *rows) readAmbiguous(document bson.Raw) int64 {
	find := r.plan.finderIn(document)
	if _, filter := r.plan.ambiguity(find); filter != nil && r.convert(find) {
		return 1
	}
	return 0
}

// ambiguity finds a value that equals others of its type which convert differently: a decimal,
// as 1.0 equals 1.00, or a zero whose sign shows. The filter, nil if there is none, keeps all such values.
func (p *scanPlan) ambiguity(find finder) (column int, filter bson.D) {
	for _, column := range p.read {
		f := &p.fields[column]
		switch v, _ := find(column); {
		case v.Type == bson.TypeDecimal128:
			return column, doc(f.path.String(), doc("$type", "decimal"))
		case v.Type == bson.TypeDouble && v.Double() == 0 && f.typ == schema.Float:
			return column, doc(f.path.String(), 0.0)
		}
	}
	return 0, nil
}

// repeats reports whether a collection is large, and its first documents have few combinations of the values read.
func (db *DB) repeats(ctx context.Context, p *scanPlan) (bool, error) {
	db.mu.Lock()
	s := db.samples[p.sampleName()]
	db.mu.Unlock()
	if time.Since(s.taken) <= estimateLifetime {
		return s.holds, nil
	}
	repeats, err := db.takeSample(ctx, p.name, p.sampleStages())
	if err != nil && !leavesPlainScan(err) {
		return false, err
	}
	db.remember(p, repeats)
	return repeats, nil
}

func (db *DB) remember(p *scanPlan, repeats bool) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.samples[p.sampleName()] = sample{repeats, time.Now()}
}

// sampleStages leaves out the scan's filter, so it reads few documents and serves every scan of these columns.
func (p *scanPlan) sampleStages() []bson.D {
	return p.stages(nil, doc("$limit", sampleSize), p.groupStage(), doc("$count", countField))
}

func (p *scanPlan) sampleName() string { return p.name + formatStages(p.sampleStages(), true) }

func (db *DB) takeSample(ctx context.Context, name string, stages []bson.D) (bool, error) {
	database, err := db.connect()
	if err != nil {
		return false, err
	}
	// Without the limit, a view or FerretDB would read every document.
	count, err := database.RunCommand(ctx, bson.D{{Key: "count", Value: name}, {Key: "limit", Value: sampleSize}}).Raw()
	if size, _ := count.Lookup("n").AsInt64OK(); size < sampleSize {
		return false, err
	}
	isFerret, err := db.isFerretV1(ctx, database)
	if err != nil {
		return false, err
	}
	groups, err := db.count(ctx, name, stages)
	return groups > 0 && (groups <= mostFerretGroups || !isFerret && groups <= mostSampleGroups), err
}
