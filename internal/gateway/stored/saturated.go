// Package stored holds the relations that the gateway makes out of its other relations:
// copies that are kept in the engine, and mappings whose bodies read other mappings.
package stored

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql"
)

// Saturated is the copy of the saturated graph that the strategy mat reads. It is also the source of ris.
type Saturated struct {
	// System must be set before any other use.
	System *prepare.System
	Engine func(context.Context) (*engine.Engine, error)

	once    sync.Once
	version string
}

// Store builds the copy if there is none, or if asked to in any case. Statements keep reading the old one until it is done.
func (s *Saturated) Store(ctx context.Context, again bool) error {
	if s.System.HasRole() {
		return prepare.ErrNoCopy
	}
	e, err := s.Engine(ctx)
	if err != nil {
		return err
	}
	layout := s.System.Catalog().Copy()
	tables := func() (tables []engine.CopyTable) {
		for _, part := range layout.Parts {
			tables = append(tables, s.copyTable(part))
		}
		return tables
	}
	return e.StoreCopy(ctx, engine.Copy{Schema: layout.Schema, Version: s.copyVersion(), Tables: tables}, again)
}

// copyVersion sums up all that decides the rows of the copy, so that it outlives a reload that changes none of it.
func (s *Saturated) copyVersion() string {
	s.once.Do(func() {
		cfg := s.System.Config()
		s.version = s.System.Catalog().Copy().Schema + " " + digest(reasoningOf(cfg), cfg.Mappings, sourcesOf(cfg))
	})
	return s.version
}

// copyTable has an index that starts with the subject, and one that starts with the object.
func (s *Saturated) copyTable(part *catalog.CopyPart) engine.CopyTable {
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
			return s.System.ReadAll(ctx, rows)
		},
	}
}

// SaturatedSource is the name under which a Saturated is a source, so that a cached plan shows today's age.
const SaturatedSource = "(gateway)"

// Status returns the table ris.copy.
func (*Saturated) Status() prepare.StatusTable {
	return prepare.StatusTable{
		Comment: "The saturated copy that the strategy mat reads, once it has been built",
		Table: &schema.Table{Source: SaturatedSource, Name: "copy", Columns: []schema.Column{
			{Name: "built_at", Type: schema.TimestampTZ}, {Name: "age_seconds", Type: schema.Float}, {Name: "triples", Type: schema.Int},
		}},
	}
}

// Describe implements source.Source.
func (*Saturated) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "the gateway's own state cannot be mapped")
}

// Close implements source.Source.
func (*Saturated) Close() {}

// Explain implements source.Scanner.
func (*Saturated) Explain(source.Scan) string { return "the state of the saturated copy" }

// Scan implements source.Scanner.
func (s *Saturated) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	if s.System.HasRole() {
		return &listedRows{}, nil
	}
	e, err := s.Engine(ctx)
	if err != nil {
		return nil, err
	}
	stored := e.StoredCopy(s.copyVersion())
	if stored == nil {
		return &listedRows{}, nil
	}
	row := [][]byte{
		stored.Began.UTC().AppendFormat(nil, timestampFormat),
		strconv.AppendFloat(nil, time.Since(stored.Began).Seconds(), 'f', 3, 64), strconv.AppendInt(nil, stored.Triples, 10),
	}
	return &listedRows{left: [][][]byte{row}, columns: scan.Columns}, nil
}
