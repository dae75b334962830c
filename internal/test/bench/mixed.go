package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/connstring"

	"github.com/risgw/risgw/internal/embedded/docstore"
	"github.com/risgw/risgw/internal/test/bench/workload"
)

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
	database, err := openDocuments(url)
	if err != nil {
		return "", fmt.Errorf("cannot copy the offers: %w", err)
	}
	defer func() { _ = database.Client().Disconnect(ctx) }()
	if err := r.copyOffers(ctx, database); err != nil {
		return "", fmt.Errorf("cannot copy the offers: %w", err)
	}
	fmt.Fprintf(r.Progress, "mixed: %d queries\n", len(queries))
	t, err := r.raceMixed(ctx, url, database, queries)
	if err != nil {
		return "", err
	}
	return "The offers are in " + server + ".\n\n" + t.String(), nil
}

func openDocuments(url string) (*mongo.Database, error) {
	address, err := connstring.Parse(url)
	if err != nil {
		return nil, err
	}
	if address.Database == "" {
		return nil, errors.New("the URL names no database")
	}
	client, err := mongo.Connect(options.Client().ApplyURI(url))
	if err != nil {
		return nil, err
	}
	return client.Database(address.Database), nil
}

func (r *run) raceMixed(ctx context.Context, url string, database *mongo.Database, queries []workload.Query) (table, error) {
	gateway, err := r.startGateway(ctx, "mixed", r.Size.Config(r.source.url, url), startupLimit)
	if err != nil {
		return nil, err
	}
	defer gateway.stop()
	direct, through := &sqlClient{url: r.source.url}, &sqlClient{url: gateway.url}
	defer direct.close()
	defer through.close()
	t := table{{"Query", "Rows", "SQL, ms", "risgw, ms", "risgw / SQL", "risgw first, ms", "Documents moved"}}
	for _, q := range queries {
		c, err := r.race(ctx, q, direct, &entry{name: "mixed", client: through, query: byDefault(q)})
		if err != nil {
			return nil, err
		}
		d, g := c.direct(), c.gateway()
		r.blame(q.Name, g)
		r.showSQL(ctx, c, direct)
		t = append(t, []string{
			c.Name, whole(c.rows), figure(d.milliseconds()), g.cell(g.milliseconds()),
			figure(g.milliseconds() / d.milliseconds()), g.cell(g.firstMilliseconds()), r.costOf(ctx, database, g).moved(),
		})
	}
	return t, nil
}

// A cost is what one run took of a server. A figure is NaN if the server does not tell it.
type cost struct{ documents, microseconds float64 }

func (c cost) moved() string {
	if math.IsNaN(c.documents) {
		return figure(c.documents)
	}
	return whole(int(c.documents))
}

// costOf runs an entry once more, between two looks at the server's own counts. That is right if nobody else uses it.
func (r *run) costOf(ctx context.Context, database *mongo.Database, e *entry) cost {
	look := func() cost {
		status, _ := database.RunCommand(ctx, bson.D{{Key: "serverStatus", Value: 1}}).Raw()
		number := func(path ...string) float64 {
			if n, ok := status.Lookup(path...).AsInt64OK(); ok {
				return float64(n)
			}
			return math.NaN()
		}
		return cost{number("metrics", "document", "returned"), number("extra_info", "user_time_us") + number("extra_info", "system_time_us")}
	}
	if before := look(); e.err == nil && !math.IsNaN(before.documents) {
		if _, err := timed(ctx, r.Timeout, e.again); err == nil {
			after := look()
			return cost{after.documents - before.documents, after.microseconds - before.microseconds}
		}
	}
	return cost{math.NaN(), math.NaN()}
}
