package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// dashboard races a dashboard's SQL against hand-written pipelines on the same server.
func (r *run) dashboard(ctx context.Context) (string, error) {
	if r.MongoDB == "" {
		return "", errors.New("this section needs --mongodb")
	}
	database, err := openDocuments(r.MongoDB)
	if err != nil {
		return "", err
	}
	defer func() { _ = database.Client().Disconnect(ctx) }()
	if err := r.loadEvents(ctx, database); err != nil {
		return "", fmt.Errorf("cannot load the events: %w", err)
	}
	gateway, err := r.startGateway(ctx, "dashboard", workload.DashboardConfig(r.MongoDB), startupLimit)
	if err != nil {
		return "", err
	}
	defer gateway.stop()
	through := &sqlClient{url: gateway.url + "?timezone=UTC"}
	defer through.close()
	if _, err := through.text(ctx, "SELECT count(*) FROM mapping.shop"); err != nil {
		return "", fmt.Errorf("warming up: %w", err)
	}
	t := table{{"Query", "Documents by hand", "Documents by risgw", "By hand, ms", "risgw, ms", "risgw / by hand", "The same in server CPU"}}
	var ratios []float64
	var wasteful []string
	for _, p := range workload.Panels() {
		q := workload.Query{Name: p.Name, SQL: p.Pipeline}
		if len(r.chosen([]workload.Query{q})) == 0 {
			continue
		}
		c, err := r.race(ctx, q, pipelineClient{database.Collection(workload.EventCollection)}, &entry{name: "dashboard", client: through, query: p.SQL})
		if err != nil {
			return "", err
		}
		d, g := c.direct(), c.gateway()
		r.blame(p.Name, g)
		byHand, own := r.costOf(ctx, database, d), r.costOf(ctx, database, g)
		if ratios = append(ratios, g.milliseconds()/d.milliseconds()); math.IsNaN(own.documents) || own.documents > 2*byHand.documents+50 {
			wasteful = append(wasteful, p.Name)
		}
		t = append(t, []string{
			p.Name, byHand.moved(), own.moved(), figure(d.milliseconds()), g.cell(g.milliseconds()),
			figure(ratios[len(ratios)-1]), figure(own.microseconds / byHand.microseconds),
		})
	}
	if len(ratios) == 0 {
		return "", errors.New("none of the chosen queries is in this section")
	}
	return fmt.Sprintf("%s documents.\n\n%s\n%s", whole(r.Documents), t, dashboardTargets(ratios, wasteful, gateway)), nil
}

func dashboardTargets(ratios []float64, wasteful []string, gateway *process) *targets {
	t := newTargets()
	mean, n := geometricMean(ratios)
	t.add("Queries that move over twice the documents, plus 50", "none", listed(wasteful), len(wasteful) == 0)
	t.add(fmt.Sprintf("risgw / by hand, geometric mean of %d", n), "at most 1.5", figure(mean), mean <= 1.5 && n == len(ratios))
	t.add("risgw / by hand, worst", "at most 3", figure(slices.Max(ratios)), slices.Max(ratios) <= 3)
	if peak, ok := gateway.peakMegabytes(); ok {
		t.add("Peak memory of the gateway, MB", "under 200", figure(peak), peak < 200)
	}
	return t
}

// loadEvents fills the collections, unless they hold as many documents as are asked for. The small one is written last.
func (r *run) loadEvents(ctx context.Context, database *mongo.Database) error {
	// A debug build, such as conda-forge's, writes every $group to disk on purpose. Other builds may lack the parameter.
	database.Client().Database("admin").RunCommand(ctx, bson.D{
		{Key: "setParameter", Value: 1}, {Key: "internalQuerySlotBasedExecutionHashAggIncreasedSpilling", Value: "never"},
	})
	events, shops := database.Collection(workload.EventCollection), database.Collection(workload.ShopCollection)
	held, err := events.CountDocuments(ctx, bson.D{})
	if err != nil {
		return err
	}
	if held > 0 {
		if n, err := shops.CountDocuments(ctx, bson.D{}); err != nil || int(held) == r.Documents && n == workload.Shops {
			return err
		}
		return fmt.Errorf("the collection %q holds other data: drop it, or name another database", workload.EventCollection)
	}
	if err := r.generateInto(ctx, events, r.Documents, func(i int) bson.D { return workload.Event(r.Size.Seed, i, r.Documents) }); err != nil {
		return err
	}
	for _, name := range workload.EventIndexes {
		if _, err := events.Indexes().CreateOne(ctx, mongo.IndexModel{Keys: bson.D{{Key: name, Value: 1}}}); err != nil {
			return err
		}
	}
	return r.generateInto(ctx, shops, workload.Shops, workload.Shop)
}

func (r *run) generateInto(ctx context.Context, collection *mongo.Collection, n int, document func(int) bson.D) error {
	bar := r.progress(collection.Name(), n)
	for start := 0; start < n; start += documentBatch {
		batch := make([]bson.D, min(documentBatch, n-start))
		for i := range batch {
			batch[i] = document(start + i)
		}
		if _, err := collection.InsertMany(ctx, batch); err != nil {
			return err
		}
		_ = bar.Add(len(batch))
	}
	return nil
}

// pipelineClient takes the stages of a pipeline in Extended JSON, without the brackets.
type pipelineClient struct{ collection *mongo.Collection }

func (c pipelineClient) ask(ctx context.Context, query string, out io.Writer) error {
	var stages []bson.D
	if err := bson.UnmarshalExtJSON([]byte("["+query+"]"), false, &stages); err != nil {
		return err
	}
	cursor, err := c.collection.Aggregate(ctx, stages)
	if err != nil {
		return err
	}
	defer cursor.Close(ctx)
	for cursor.Next(ctx) {
		if out != nil {
			fmt.Fprintln(out, asCSV(bson.RawValue{Type: bson.TypeEmbeddedDocument, Value: cursor.Current}))
		}
	}
	return cursor.Err()
}

func (c pipelineClient) prepare(_ context.Context, query string) (func(context.Context) error, error) {
	return func(ctx context.Context) error { return c.ask(ctx, query, nil) }, nil
}

// asCSV writes the values within a document as PostgreSQL does in UTC.
func asCSV(v bson.RawValue) string {
	switch v.Type {
	case bson.TypeEmbeddedDocument:
		values, _ := v.Document().Values()
		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = asCSV(value)
		}
		return strings.Join(texts, ",")
	case bson.TypeDateTime:
		return v.Time().UTC().Format("2006-01-02 15:04:05.999+00")
	case bson.TypeDouble:
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case bson.TypeDecimal128:
		return v.Decimal128().String()
	case bson.TypeInt32, bson.TypeInt64:
		return strconv.FormatInt(v.AsInt64(), 10)
	}
	text, _ := v.StringValueOK()
	return text
}
