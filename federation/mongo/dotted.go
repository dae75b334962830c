package mongo

import (
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/federation/source"
)

// probedDocuments is how many documents are looked at to learn what a collection's are like.
const probedDocuments = 1000

// warnOfDots looks for fields with a dot in their name, which a path cannot reach and no filter can find.
// It looks at some documents only, and remembers the answer for a while.
func (r *rows) warnOfDots() error {
	if !r.plan.keepsFields() {
		return nil
	}
	for _, column := range r.plan.read {
		f := r.plan.fields[column]
		if len(f.path.plain()) < 2 {
			continue
		}
		found, err := r.hasDottedName(f.path.plain())
		if err != nil {
			return err
		}
		if found {
			w := source.Warning(f.mappings, "the path %q does not reach a field that has a dot in its own name, which was read as NULL", f.path)
			r.warnings = append(r.warnings, w.WithHint(`Copy it in the pipeline, as in {$set: {name: {$getField: %q}}}.`, f.path))
		}
	}
	return nil
}

func (r *rows) hasDottedName(p path) (bool, error) {
	db, id := r.db, r.plan.name+"\x00"+p.String()
	db.mu.Lock()
	known := db.dotted[id]
	db.mu.Unlock()
	if time.Since(known.taken) <= estimateLifetime {
		return known.holds, nil
	}
	if isFerret, err := db.isFerretV1(r.ctx, r.remote.Database()); isFerret || err != nil {
		return false, err // it cannot store such a name
	}
	e, err := db.estimate(r.ctx, r.plan.name)
	some := doc("$limit", probedDocuments)
	if e.canSample && e.documents > 20*probedDocuments {
		some = doc("$sample", doc("size", probedDocuments))
	}
	var n int64
	if err == nil {
		n, err = db.count(r.ctx, r.plan.name, []bson.D{some, doc("$match", doc("$expr", hasDottedName(p))), doc("$limit", 1), doc("$count", countField)})
	}
	if err != nil && !leavesPlainScan(err) {
		return false, err
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	db.dotted[id] = sample{n > 0, time.Now()}
	return n > 0, nil
}

// hasDottedName tests whether two or more steps of a path are the name of one field.
func hasDottedName(p path) any {
	var tests []any
	for from := range p {
		var parent any = "$$ROOT"
		if from > 0 {
			parent = "$" + p[:from].String()
		}
		for to := from + 2; to <= len(p); to++ {
			value := doc("$getField", bson.D{{Key: "field", Value: p[from:to].String()}, {Key: "input", Value: parent}})
			tests = append(tests, translate.If(translate.Op("$eq", doc("$type", parent), "object"), translate.HasValue(value), false))
		}
	}
	return translate.Or(tests...)
}
