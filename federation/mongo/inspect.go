package mongo

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// inspectionTime bounds what a load waits for one source, and searchTime the search for one field.
	inspectionTime = 5 * time.Second
	searchTime     = 300 * time.Millisecond
)

// An inspection asks a server about mappings, and about each thing once.
type inspection struct {
	db          *DB
	database    *driver.Database
	collections []string
	exists      map[[2]string]bool // by collection and path
	refusals    map[string]error   // by collection and pipeline

	warnings []*config.Fault
}

// Inspect returns the fault of each mapping whose pipeline the server refuses, and a warning for each collection or field that
// it does not find. It takes a few seconds at most, and says nothing of what it could not ask in that time.
func (db *DB) Inspect(ctx context.Context, mappings []*config.Mapping) (faults []error, warnings []*config.Fault) {
	ctx, cancel := context.WithTimeout(ctx, inspectionTime)
	defer cancel()
	database, err := db.connect()
	if err != nil {
		return nil, nil
	}
	in := &inspection{db: db, database: database, exists: map[[2]string]bool{}, refusals: map[string]error{}}
	in.collections, err = database.ListCollectionNames(ctx, bson.D{}, options.ListCollections().SetAuthorizedCollections(true))
	if err != nil {
		return nil, nil
	}
	faults = make([]error, len(mappings))
	for i, m := range mappings {
		c, err := readCollection(m)
		if err != nil || ctx.Err() != nil {
			continue
		}
		if err := in.refusalOf(ctx, c); err != nil {
			faults[i] = bodyOf(m).Faultf("mapping %q: source %q refuses the pipeline: %v", m.Name, m.Source, err)
		} else {
			in.search(ctx, m, c)
		}
	}
	return faults, in.warnings
}

func (in *inspection) search(ctx context.Context, m *config.Mapping, c *collection) {
	if !slices.Contains(in.collections, c.name) {
		w := bodyOf(m).Faultf("mapping %q: source %q has no collection %q, so the mapping has no rows", m.Name, m.Source, c.name)
		if nearest, isClose := suggest.Nearest(c.name, in.collections); isClose {
			w = w.WithHint("Did you mean %q?", nearest)
		}
		in.warnings = append(in.warnings, w)
		return
	}
	if !c.keepsFields() || !in.has(ctx, c, nil) {
		return
	}
	warn := func(at config.Position, p path) bool {
		if in.has(ctx, c, p.plain()) {
			return false
		}
		in.warnings = append(in.warnings, at.Faultf("mapping %q: no document with the field %q was found in collection %q", m.Name, p.plain(), c.name).
			WithHint("Check its spelling and its case: a field that does not exist reads as NULL."))
		return true
	}
	if !slices.ContainsFunc(c.unwind, func(p path) bool { return warn(bodyOf(m), p) }) {
		for i, f := range c.fields {
			warn(m.Columns[i].At, f.path)
		}
	}
}

// keepsFields reports whether the mapping's pipeline leaves documents the fields that are stored.
func (c *collection) keepsFields() bool {
	return !slices.ContainsFunc(c.pipeline, func(stage bson.D) bool {
		return !slices.Contains([]string{"$match", "$sort", "$skip", "$limit", "$sample"}, stage[0].Key)
	})
}

// has reports whether a document has a value at a path, or without a path whether there is a document. In doubt it is true.
func (in *inspection) has(ctx context.Context, c *collection, p path) bool {
	id := [2]string{c.name, p.String()}
	if found, known := in.exists[id]; known {
		return found
	}
	query := bson.D{}
	if p != nil {
		query = doc(p.String(), doc("$exists", true))
	}
	// The driver makes a deadline the server's own time limit.
	search, cancel := context.WithTimeout(ctx, searchTime)
	defer cancel()
	reply, err := command(search, in.database, bson.D{{Key: "count", Value: c.name}, {Key: "query", Value: query}, {Key: "limit", Value: 1}})
	n, _ := reply.Lookup("n").AsInt64OK()
	if p != nil && driver.IsTimeout(err) { // which may also mean a busy server
		n, err = in.db.count(ctx, c.name, []bson.D{doc("$limit", probedDocuments), doc("$match", query), doc("$count", countField)})
	}
	in.exists[id] = n > 0 || err != nil
	return in.exists[id]
}

// refusalOf has the server read a pipeline, and asks for no results.
func (in *inspection) refusalOf(ctx context.Context, c *collection) error {
	if len(c.pipeline) == 0 {
		return nil
	}
	id := c.name + formatStages(c.pipeline, true)
	if refusal, known := in.refusals[id]; known {
		return refusal
	}
	cursor, err := in.database.Collection(c.name).Aggregate(ctx, c.pipeline, options.Aggregate().SetBatchSize(0).SetAllowDiskUse(true))
	if err == nil {
		_ = cursor.Close(ctx) // a server that cannot be told drops the cursor when it has been idle
	}
	in.refusals[id] = nil
	if refusal, ok := errors.AsType[driver.CommandError](err); ok && isMalformed(refusal) {
		in.refusals[id] = errors.New(describeRefusal(refusal))
	}
	return in.refusals[id]
}

// isMalformed tells an error in a pipeline from one of the server's state, its rights or its documents.
func isMalformed(e driver.CommandError) bool {
	const badValue, failedToParse, typeMismatch, invalidOperator = 2, 9, 14, 168
	isAssertion := strings.HasPrefix(e.Name, "Location")
	return !failedOnDocument(e) && (isAssertion || slices.Contains([]int32{badValue, failedToParse, typeMismatch, invalidOperator}, e.Code))
}

// Misfits returns the warnings that reading all of a mapping would give. A server that can count sends only the odd documents.
func (db *DB) Misfits(ctx context.Context, m *config.Mapping) ([]*sqlerr.Error, error) {
	bodies, faults, _ := db.Describe(ctx, []*config.Mapping{m})
	if faults[0] != nil {
		return nil, faults[0]
	}
	scan := plan.NewScan(bodies[0].Tables[0])
	whole, counts := source.Scan{Table: scan.Table}, &plan.Group{Input: scan}
	for column, col := range scan.Cols {
		whole.Columns = append(whole.Columns, column)
		counts.Aggregates = append(counts.Aggregates, plan.Define("count", plan.Count.Of(col)))
	}
	open := func() (source.Rows, error) { return db.Scan(ctx, whole) }
	if remote, ok := db.Accept(source.Offer{Node: counts}); ok {
		open = func() (source.Rows, error) { return remote.Open(ctx, nil) }
	}
	rows, err := open()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for more := true; more; {
		more = rows.Next()
	}
	return rows.Warnings(), rows.Err()
}
