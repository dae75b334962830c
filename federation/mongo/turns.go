package mongo

import (
	"context"
	"maps"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A side is one of the two reads of a join.
type side struct {
	// open takes the keys of the other side, or nil if they are not known.
	open func(keys []string) (*rows, error)
	// keyAt holds the places in a row, of which at most one has its key.
	keyAt []int
}

// turns is the rows of one side of a join, and then those of the other side that have their keys.
type turns struct {
	*rows
	first  *rows
	keyAt  []int
	keys   map[string]bool // nil once they are too many
	second side
	err    error
}

func inTurn(first, second side) (source.Rows, error) {
	r, err := first.open(nil)
	if err != nil {
		return nil, err
	}
	if r.isFinal {
		return r, nil
	}
	return &turns{rows: r, first: r, keyAt: first.keyAt, keys: map[string]bool{}, second: second}, nil
}

func (t *turns) Next() bool {
	if t.rows != t.first {
		return t.rows.Next()
	}
	if t.rows.Next() {
		t.collectKey()
		return true
	}
	if t.Err() != nil || t.second.open == nil {
		return false
	}
	var keys []string
	if t.keys != nil {
		keys = append([]string{}, slices.Sorted(maps.Keys(t.keys))...)
	}
	second, err := t.second.open(keys)
	if err != nil {
		t.err = err
		return false
	}
	t.rows = second
	return t.rows.Next()
}

func (t *turns) collectKey() {
	for _, at := range t.keyAt {
		if key := t.Values()[at]; key != nil && t.keys != nil {
			t.keys[string(key)] = true
		}
	}
	if len(t.keys) > mostKeys {
		t.keys = nil
	}
}

func (t *turns) Close() {
	t.second.open = nil
	t.rows.Close()
}

func (t *turns) Err() error {
	if t.err != nil {
		return t.err
	}
	return t.rows.Err()
}

func (t *turns) Warnings() []*sqlerr.Error {
	if t.rows == t.first {
		return t.first.Warnings()
	}
	return slices.Concat(t.first.Warnings(), t.rows.Warnings())
}

func (t *turns) Examined(ctx context.Context) (int64, bool) {
	n, ok := t.first.Examined(ctx)
	if t.rows == t.first || !ok {
		return n, ok
	}
	more, ok := t.rows.Examined(ctx)
	return n + more, ok
}
