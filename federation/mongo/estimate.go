package mongo

import (
	"context"
	"crypto/sha256"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

const (
	estimateLifetime = time.Minute
	// elementsPerArray is the guess for each array that a table unwinds.
	elementsPerArray = 3
	// A scan's filter is tried on randomSize documents of a collection that has at least leastSampled.
	// MongoDB reads every document to sample more than a twentieth of them.
	randomSize, leastSampled = 200, 5000
	// mostCounted documents of a view show that it is large enough for any list of keys to be worth sending.
	mostCounted = 40_000
	// keptShares is the number of filters whose share is remembered.
	keptShares = 1024
)

// estimate is what was known of a collection at some time.
type estimate struct {
	documents float64
	canSample bool // without reading every document
	taken     time.Time
}

// share is how much of a random sample met a filter at some time.
type share struct {
	share float64
	taken time.Time
}

// Estimate implements source.Estimator with the collection's own count. It does not look into the pipeline.
func (db *DB) Estimate(ctx context.Context, table *schema.Table) (float64, error) {
	c := table.Handle.(*collection)
	e, err := db.estimate(ctx, c.name)
	if err != nil {
		return 0, db.failure(ctx, c, err)
	}
	rows := e.documents
	for range c.unwind {
		rows *= elementsPerArray
	}
	return rows, nil
}

func (db *DB) estimate(ctx context.Context, name string) (estimate, error) {
	db.mu.Lock()
	e := db.estimates[name]
	db.mu.Unlock()
	if time.Since(e.taken) <= estimateLifetime {
		return e, nil
	}
	e, err := db.takeEstimate(ctx, name)
	if err == nil {
		db.mu.Lock()
		db.estimates[name] = e
		db.mu.Unlock()
	}
	return e, err
}

func (db *DB) takeEstimate(ctx context.Context, name string) (estimate, error) {
	database, err := db.connect()
	if err != nil {
		return estimate{}, err
	}
	isFerret, err := db.isFerretV1(ctx, database)
	if err != nil {
		return estimate{}, err
	}
	if isFerret { // which decodes every document to count them
		stats, _ := command(ctx, database, doc("collStats", name))
		if n, _ := stats.Lookup("count").AsInt64OK(); n > 0 {
			return estimate{documents: float64(n), taken: time.Now()}, nil
		}
	}
	kind, err := kindOf(ctx, database, name)
	if err != nil && !isRefusal(err) {
		return estimate{}, err
	}
	if kind == "view" || kind == "timeseries" { // which are counted by reading them
		reply, err := command(ctx, database, bson.D{{Key: "count", Value: name}, {Key: "limit", Value: mostCounted}})
		n, _ := reply.Lookup("n").AsInt64OK()
		return estimate{documents: float64(n), taken: time.Now()}, err
	}
	n, err := database.Collection(name).EstimatedDocumentCount(ctx)
	return estimate{documents: float64(n), canSample: !isFerret && n >= leastSampled && kind == "collection", taken: time.Now()}, err
}

// kindOf returns the type that listCollections gives for a name, or "".
func kindOf(ctx context.Context, database *driver.Database, name string) (string, error) {
	reply, err := command(ctx, database, bson.D{
		{Key: "listCollections", Value: 1}, {Key: "filter", Value: doc("name", name)},
		{Key: "nameOnly", Value: true}, {Key: "authorizedCollections", Value: true},
	})
	kind, _ := reply.Lookup("cursor", "firstBatch", "0", "type").StringValueOK()
	return kind, err
}

// Sample returns the share of a table's documents that a scan would move. The server tries the filter on
// random ones, and sends only their number. It reports false where that would not be cheap, or has failed.
func (db *DB) Sample(ctx context.Context, scan source.Scan) (float64, bool) {
	p := newPlan(scan)
	if !p.isSimple() {
		return 0, false
	}
	if p.match == nil && len(p.pipeline) == 0 {
		return 1, true
	}
	e, err := db.estimate(ctx, p.name)
	if err != nil || !e.canSample {
		return 0, false
	}
	stages := append([]bson.D{doc("$sample", doc("size", randomSize))}, p.countStages()...)
	encoded, err := bson.Marshal(doc(p.name, stages))
	if err != nil {
		return 0, false
	}
	id := sha256.Sum256(encoded)
	if known, _ := db.shares.Get(id); time.Since(known.taken) <= estimateLifetime {
		return known.share, true
	}
	n, err := db.count(ctx, p.name, stages)
	if err != nil {
		return 0, false
	}
	found := share{max(float64(n), 0.5) / randomSize, time.Now()} // a sample with no match still leaves room for some
	db.shares.Add(id, found)
	return found.share, true
}

// count runs stages that end in a $count.
func (db *DB) count(ctx context.Context, name string, stages []bson.D) (int64, error) {
	database, err := db.connect()
	if err != nil {
		return 0, err
	}
	cursor, err := database.Collection(name).Aggregate(ctx, stages)
	if err != nil {
		return 0, err
	}
	var counts []bson.Raw
	if err := cursor.All(ctx, &counts); err != nil || len(counts) == 0 {
		return 0, err
	}
	n, _ := counts[0].Lookup(countField).AsInt64OK()
	return n, nil
}
