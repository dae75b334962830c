// Package facts is the source of the tables in which a catalog keeps large numbers of facts.
//
// It lets constants and join keys choose their rows in the gateway, so that only those are sent to the site.
package facts

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"sync"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// rows is the Handle of a table.
type rows interface {
	Len() int
	AppendRow(values []string, row int) []string
}

// Source reads the tables of one catalog. Its zero value is ready, and is safe for concurrent use.
type Source struct {
	indexes sync.Map // a func() index for each column
}

var _ source.Scanner = (*Source)(nil)

type column struct {
	table *schema.Table
	at    int
}

// An index is sorted. Each entry has the hash of a value's source.Canonical in its upper half, and a row in its lower.
type index []uint64

const rowMask = 1<<32 - 1

var seed = maphash.MakeSeed()

func hashOf(key string) uint64 { return maphash.String(seed, key) &^ rowMask }

// Describe implements source.Source. No mapping can name this source.
func (s *Source) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, errors.ErrUnsupported
}

// Close implements source.Source.
func (s *Source) Close() {}

func isLookup(c source.Condition) bool { return c.Op == source.In }

// Explain implements source.Scanner.
func (s *Source) Explain(scan source.Scan) string {
	text := "read the facts of " + scan.Table.Name
	if at := slices.IndexFunc(scan.Conditions, isLookup); at >= 0 {
		text += fmt.Sprintf(", through an index on %s", scan.Table.Columns[scan.Conditions[at].Column].Name)
	}
	return text
}

// Scan implements source.Scanner.
func (s *Source) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	return source.Stream(ctx, scan.Table.Source, scan, func(out *source.Sink) error {
		table := scan.Table.Handle.(rows)
		found, isIndexed := s.lookUp(scan)
		count := table.Len()
		if isIndexed {
			count = len(found)
		}
		var values []string
		for row := range count {
			if isIndexed {
				row = found[row]
			}
			values = table.AppendRow(values[:0], row)
			for i, value := range values {
				out.Row[i] = append([]byte{}, value...)
			}
			if !out.Emit() {
				break
			}
		}
		return nil
	}), nil
}

// lookUp returns the rows that may meet the scan's first equality.
func (s *Source) lookUp(scan source.Scan) (found []int, ok bool) {
	at := slices.IndexFunc(scan.Conditions, isLookup)
	if at < 0 {
		return nil, false
	}
	keys, ok := scan.Canonicals(scan.Conditions[at])
	if !ok {
		return nil, false
	}
	c := column{scan.Table, scan.Conditions[at].Column}
	build, _ := s.indexes.LoadOrStore(c, sync.OnceValue(c.buildIndex))
	entries := build.(func() index)()
	for _, key := range keys {
		hash := hashOf(key)
		for i, _ := slices.BinarySearch(entries, hash); i < len(entries) && entries[i]&^rowMask == hash; i++ {
			found = append(found, int(entries[i]&rowMask))
		}
	}
	slices.Sort(found)
	return slices.Compact(found), true
}

func (c column) buildIndex() index {
	table := c.table.Handle.(rows)
	entries := make(index, 0, table.Len())
	var values []string
	for row := range table.Len() {
		values = table.AppendRow(values[:0], row)
		if key, ok := source.Canonical(c.table.Columns[c.at].Type, values[c.at]); ok {
			entries = append(entries, hashOf(key)|uint64(row))
		}
	}
	slices.Sort(entries)
	return entries
}
