package gateway

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/sparql2sql"
)

// storing lets one copy be built at a time. An engine has room for one, whichever System made it.
var storing = make(chan struct{}, 1)

// A copyState knows whether the engine holds the saturated copy that the strategy mat reads.
type copyState struct {
	stored atomic.Pointer[storedCopy]
}

type storedCopy struct {
	began   time.Time // no row is older
	triples int64
}

// Refresh builds the saturated copy again. Statements keep reading the old one until it is done.
func (s *System) Refresh(ctx context.Context) error { return s.storeCopy(ctx, true) }

// storeCopy builds the copy if there is none, or if asked to in any case.
func (s *System) storeCopy(ctx context.Context, again bool) error {
	before := s.copy.stored.Load()
	if before != nil && !again {
		return nil
	}
	select {
	case storing <- struct{}{}:
		defer func() { <-storing }()
	case <-ctx.Done():
		return sqlerr.From(ctx.Err())
	}
	if !again && s.copy.stored.Load() != nil {
		return nil
	}
	e, err := s.engine(ctx)
	if err != nil {
		return err
	}
	layout, stored := s.catalog.Copy(), &storedCopy{began: time.Now()}
	tables := make([]engine.CopyTable, len(layout.Parts))
	for i, part := range layout.Parts {
		tables[i] = s.copyTable(part)
	}
	if stored.triples, err = e.StoreCopy(ctx, layout.Schema, tables); err == nil {
		s.copy.stored.Store(stored)
	}
	return err
}

// copyTable has an index that starts with the subject, and one that starts with the object.
func (s *System) copyTable(part *catalog.CopyPart) engine.CopyTable {
	var columns [4][]int
	next := 0
	for at, own := range part.Shapes {
		for i := 0; own != nil && i < len(own.Types); i++ {
			columns[at], next = append(columns[at], next), next+1
		}
	}
	return engine.CopyTable{
		Table:   part.Table,
		Indexes: [][]int{slices.Concat(columns[catalog.S], columns[catalog.O]), slices.Concat(columns[catalog.O], columns[catalog.S])},
		Open: func(ctx context.Context) (source.Rows, error) {
			rows, err := sparql2sql.CopyRows(part)
			if err != nil {
				return nil, err
			}
			return s.federation.Run(ctx, Statement{Relations: []*Relation{plan(&compiled{relation: rows}, sparql2sql.Reading{})}}.federated())
		},
	}
}

// copySource is the name under which a copyState is the source of ris.copy, so that a cached plan shows today's age.
const copySource = "(gateway)"

var copyColumns = []schema.Column{
	{Name: "built_at", Type: schema.TimestampTZ}, {Name: "age_seconds", Type: schema.Float}, {Name: "triples", Type: schema.Int},
}

func (*copyState) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "the gateway's own state cannot be mapped")
}

func (*copyState) Close() {}

func (*copyState) Explain(source.Scan) string { return "the state of the saturated copy" }

func (c *copyState) Scan(_ context.Context, scan source.Scan) (source.Rows, error) {
	stored := c.stored.Load()
	if stored == nil {
		return &oneRow{}, nil
	}
	all := []string{
		stored.began.UTC().Format("2006-01-02 15:04:05.999999+00"),
		strconv.FormatFloat(time.Since(stored.began).Seconds(), 'f', 3, 64), strconv.FormatInt(stored.triples, 10),
	}
	rows := &oneRow{left: true}
	for _, column := range scan.Columns {
		rows.values = append(rows.values, []byte(all[column]))
	}
	return rows, nil
}

type oneRow struct {
	values [][]byte
	left   bool
}

func (r *oneRow) Next() bool {
	had := r.left
	r.left = false
	return had
}

func (r *oneRow) Values() [][]byte        { return r.values }
func (*oneRow) Err() error                { return nil }
func (*oneRow) Warnings() []*sqlerr.Error { return nil }
func (*oneRow) Close()                    {}
