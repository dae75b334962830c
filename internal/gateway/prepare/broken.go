package prepare

import (
	"context"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// BrokenSource is the name under which Broken is a source.
const BrokenSource = "(broken)"

// Broken holds, by name, the errors of the mappings that no longer fit their sources. As a source it fails
// each scan of one. They keep their shape that way, so their tables keep their columns and stored copies serve on.
type Broken map[string]*sqlerr.Error

// Keep returns the body that a mapping last had, over tables that fail with err.
func (b Broken) Keep(name string, last *schema.Body, err *sqlerr.Error) *schema.Body {
	b[name] = err
	kept := &schema.Body{Joins: last.Joins, Equals: last.Equals, Columns: last.Columns, Shown: last.Shown}
	for _, t := range last.Tables {
		kept.Tables = append(kept.Tables, &schema.Table{
			Source: BrokenSource, Name: t.Name, Columns: slices.Clone(t.Columns), Keys: slices.Clone(t.Keys), Rows: t.Rows, Handle: err,
		})
	}
	return kept
}

// Describe implements source.Source.
func (Broken) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "the broken mappings are no source to map")
}

// Close implements source.Source.
func (Broken) Close() {}

// Explain implements source.Scanner.
func (Broken) Explain(scan source.Scan) string { return errorOf(scan).Error() }

// Scan implements source.Scanner.
func (Broken) Scan(_ context.Context, scan source.Scan) (source.Rows, error) {
	return nil, errorOf(scan)
}

func errorOf(scan source.Scan) error {
	err, _ := scan.Table.Handle.(error)
	return err
}

// WhyUnloaded returns nil unless a mapping is broken, or waits for its source.
func (s *System) WhyUnloaded(m *catalog.Mapping) *sqlerr.Error {
	if m.View.Unavailable != nil {
		return m.View.Unavailable
	}
	broken, _ := s.federation.Sources[BrokenSource].(Broken)
	return broken[m.Name]
}
