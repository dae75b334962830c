package mongo

import (
	"context"
	"time"

	"github.com/risgw/risgw/internal/schema"
)

const (
	estimateLifetime = time.Minute
	// elementsPerArray is the guess for each array that a table unwinds.
	elementsPerArray = 3
)

// estimate is the number of documents that a collection had at some time.
type estimate struct {
	documents float64
	taken     time.Time
}

// Estimate implements source.Estimator with the collection's own count. It does not look into the pipeline.
func (db *DB) Estimate(ctx context.Context, table *schema.Table) (float64, error) {
	c := table.Handle.(*collection)
	rows, err := db.size(ctx, c.name)
	if err != nil {
		return 0, db.failure(ctx, c, err)
	}
	for range c.unwind {
		rows *= elementsPerArray
	}
	return rows, nil
}

// size returns roughly how many documents a collection has.
func (db *DB) size(ctx context.Context, name string) (float64, error) {
	db.mu.Lock()
	e := db.estimates[name]
	db.mu.Unlock()
	if time.Since(e.taken) <= estimateLifetime {
		return e.documents, nil
	}
	database, err := db.connect()
	if err != nil {
		return 0, err
	}
	n, err := database.Collection(name).EstimatedDocumentCount(ctx)
	if err != nil {
		return 0, err
	}
	db.mu.Lock()
	db.estimates[name] = estimate{documents: float64(n), taken: time.Now()}
	db.mu.Unlock()
	return float64(n), nil
}
