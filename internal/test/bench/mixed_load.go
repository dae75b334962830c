package bench

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

const (
	documentBatch = 5_000
	// loaders batches are converted and inserted at a time, which also bounds the memory.
	loaders = 3
	// unfinished holds the offers until they are all there, so that a load which is interrupted can be run again.
	unfinished = "risbench_unfinished"
)

// copyOffers fills the collection if it is empty. One that has as many documents as there are offers is reused.
func (r *run) copyOffers(ctx context.Context, database *mongo.Database) error {
	collection := database.Collection(workload.OfferCollection)
	// The quick count may be off after a crash.
	held, err := collection.CountDocuments(ctx, bson.D{})
	switch {
	case err != nil:
		return err
	case held == 0 && r.MongoDB == "": // the embedded store is new, and would not use indexes
		return r.insertOffers(ctx, collection)
	case held == 0:
		err = r.loadOffers(ctx, database)
	case int(held) != r.Size.Offers():
		err = fmt.Errorf("the collection %q holds other data", workload.OfferCollection)
	}
	if err != nil {
		return err
	}
	var indexes []mongo.IndexModel
	for _, paths := range workload.OfferIndexes {
		var keys bson.D
		for _, path := range paths {
			keys = append(keys, bson.E{Key: path, Value: 1})
		}
		indexes = append(indexes, mongo.IndexModel{Keys: keys})
	}
	fmt.Fprintln(r.Progress, "indexing the documents")
	_, err = collection.Indexes().CreateMany(ctx, indexes)
	return err
}

func (r *run) loadOffers(ctx context.Context, database *mongo.Database) error {
	collection := database.Collection(unfinished)
	if err := collection.Drop(ctx); err != nil {
		return err
	}
	if err := r.insertOffers(ctx, collection); err != nil {
		return err
	}
	return database.Client().Database("admin").RunCommand(ctx, bson.D{
		{Key: "renameCollection", Value: database.Name() + "." + unfinished},
		{Key: "to", Value: database.Name() + "." + workload.OfferCollection}, {Key: "dropTarget", Value: true},
	}).Err()
}

func (r *run) insertOffers(ctx context.Context, collection *mongo.Collection) error {
	conn, err := pgx.Connect(ctx, r.source.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	bar := r.progress("documents", r.Size.Offers())
	group, loading := errgroup.WithContext(ctx)
	if group.SetLimit(loaders); r.MongoDB == "" {
		group.SetLimit(1) // the embedded store has one writer
	}
	var text string
	var batch []string
	left := r.Size.Offers()
	rows, _ := conn.Query(loading, workload.OfferDocuments) // ForEachRow returns the error
	_, err = pgx.ForEachRow(rows, []any{&text}, func() error {
		batch = append(batch, text)
		if left--; left == 0 || len(batch) == documentBatch {
			texts := batch
			batch = nil
			group.Go(func() error {
				defer func() { _ = bar.Add(len(texts)) }()
				return insert(loading, collection, texts)
			})
		}
		return nil
	})
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

// insert adds documents that are given in Extended JSON.
func insert(ctx context.Context, collection *mongo.Collection, texts []string) error {
	documents := make([]bson.Raw, len(texts))
	for i, text := range texts {
		if err := bson.UnmarshalExtJSON([]byte(text), false, &documents[i]); err != nil {
			return err
		}
	}
	_, err := collection.InsertMany(ctx, documents, options.InsertMany().SetOrdered(false))
	return err
}
