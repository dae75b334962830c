package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/connstring"

	"github.com/risgw/risgw/internal/bench/workload"
	"github.com/risgw/risgw/internal/docstore"
)

const documentBatch = 5_000

// mixed runs the queries that read offers with these in MongoDB. The hand-written SQL reads their table.
func (r *run) mixed(ctx context.Context) (string, error) {
	queries := slices.DeleteFunc(r.chosen(r.Size.Queries()), func(q workload.Query) bool { return !q.Offers })
	if len(queries) == 0 {
		return "", errors.New("none of the chosen queries is in this section")
	}
	url, server := r.MongoDB, "MongoDB"
	if url == "" {
		store, err := docstore.Start()
		if err != nil {
			return "", err
		}
		defer store.Close()
		url, server = store.URL("shop"), "the embedded FerretDB, which reads the whole collection for each query"
	}
	if err := r.copyOffers(ctx, url); err != nil {
		return "", fmt.Errorf("cannot copy the offers: %w", err)
	}
	fmt.Fprintf(r.Progress, "mixed: %d queries\n", len(queries))
	races, err := r.raceGateway(ctx, "mixed", r.Size.Config(r.source.url, url), queries)
	if err != nil {
		return "", err
	}
	return "The offers are in " + server + ".\n\n" + queryTable(races, nil), nil
}

// copyOffers fills the collection if it is empty. One that has as many documents as there are offers is reused.
func (r *run) copyOffers(ctx context.Context, url string) error {
	address, err := connstring.Parse(url)
	if err != nil {
		return err
	}
	if address.Database == "" {
		return errors.New("the URL names no database")
	}
	client, err := mongo.Connect(options.Client().ApplyURI(url))
	if err != nil {
		return err
	}
	defer func() { _ = client.Disconnect(ctx) }()
	collection := client.Database(address.Database).Collection(workload.OfferCollection)
	held, err := collection.EstimatedDocumentCount(ctx)
	if err != nil || int(held) == r.Size.Offers() {
		return err
	}
	if held > 0 {
		return fmt.Errorf("the collection %q holds other data", workload.OfferCollection)
	}
	if err := r.insertOffers(ctx, collection); err != nil || r.MongoDB == "" { // the embedded store would not use the indexes
		return err
	}
	var indexes []mongo.IndexModel
	for _, path := range workload.OfferIndexes {
		indexes = append(indexes, mongo.IndexModel{Keys: bson.M{path: 1}})
	}
	_, err = collection.Indexes().CreateMany(ctx, indexes)
	return err
}

func (r *run) insertOffers(ctx context.Context, collection *mongo.Collection) error {
	conn, err := pgx.Connect(ctx, r.source.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	bar := r.progress("documents", r.Size.Offers())
	var text []byte
	var batch []bson.D
	left := r.Size.Offers()
	rows, _ := conn.Query(ctx, workload.OfferDocuments) // ForEachRow returns the error
	_, err = pgx.ForEachRow(rows, []any{&text}, func() error {
		var document bson.D
		if err := bson.UnmarshalExtJSON(text, false, &document); err != nil {
			return err
		}
		batch = append(batch, document)
		if left--; left > 0 && len(batch) < documentBatch {
			return nil
		}
		_, err := collection.InsertMany(ctx, batch)
		_ = bar.Add(len(batch))
		batch = batch[:0]
		return err
	})
	return err
}
