package check

import (
	"context"
	"fmt"

	"github.com/risgw/risgw/federation/mongo"
	"github.com/risgw/risgw/internal/config"
)

// testDocuments looks for values that do not fit in all of each collection, of which a sample sees only the oldest part.
func (c *checker) testDocuments(ctx context.Context) {
	for _, s := range c.config.Sources {
		if s.Kind == config.MongoDB {
			c.testDocumentsOf(ctx, s)
		}
	}
}

func (c *checker) testDocumentsOf(ctx context.Context, s config.Source) {
	db, err := mongo.Open(s.Name, s.URL)
	if err != nil {
		return // the load has reported it
	}
	defer db.Close()
	for _, m := range c.readable() {
		if m.Source != s.Name {
			continue
		}
		warnings, err := db.Misfits(ctx, &m)
		if err != nil {
			c.failAt(m.BodyAt, fmt.Sprintf("mapping %q cannot be read: ", m.Name), err)
		}
		for _, warning := range warnings {
			c.warn(&config.Fault{At: m.BodyAt, Cause: warning.Message, Hint: warning.Hint})
		}
	}
}
