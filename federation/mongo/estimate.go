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
	db.mu.Lock()
	e := db.estimates[c.name]
	db.mu.Unlock()
	if time.Since(e.taken) > estimateLifetime {
		database, err := db.connect()
		if err != nil {
			return 0, db.failure(ctx, c, err)
		}
		n, err := database.Collection(c.name).EstimatedDocumentCount(ctx)
		if err != nil {
			return 0, db.failure(ctx, c, err)
		}
		e = estimate{documents: float64(n), taken: time.Now()}
		db.mu.Lock()
		db.estimates[c.name] = e
		db.mu.Unlock()
	}
	rows := e.documents
	for range c.unwind {
		rows *= elementsPerArray
	}
	return rows, nil
}
