package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	client "github.com/redis/go-redis/v9"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
)

const (
	// batch is how many keys one round trip is about.
	batch = 1000
	// stringField is the path of a string's content.
	stringField = "value"
)

// A reading is one scan.
type reading struct {
	*keyspace
	wanted  [][]string // the values of each placeholder; nil for any
	columns []int      // that are read, but for the placeholders
	paths   []string   // of those columns
	reads   []int

	db   *DB
	out  *source.Sink
	seen map[string]bool // SCAN may repeat a key
}

func (db *DB) plan(scan source.Scan) *reading {
	k := scan.Table.Handle.(*keyspace)
	r := &reading{keyspace: k, wanted: make([][]string, len(k.pattern)-1), reads: scan.Reads(), db: db, seen: map[string]bool{}}
	for _, c := range scan.Conditions {
		if c.Op == source.In && c.Column < len(r.wanted) && isSpelledOneWay(k.fields[c.Column].Type) {
			if values, ok := scan.Canonicals(c); ok && (r.wanted[c.Column] == nil || len(values) < len(r.wanted[c.Column])) {
				r.wanted[c.Column] = values
			}
		}
	}
	for _, column := range r.reads {
		if column >= len(r.wanted) {
			r.columns, r.paths = append(r.columns, column), append(r.paths, k.fields[column].Path)
		}
	}
	return r
}

// Explain implements source.Scanner.
func (db *DB) Explain(scan source.Scan) string {
	const shown = 20
	r := db.plan(scan)
	text := fmt.Sprintf("SCAN MATCH %q", r.glob(r.wanted))
	if keys, ok := r.keys(r.wanted); ok {
		if text = fmt.Sprintf("look up %q", keys[:min(len(keys), shown)]); len(keys) > shown {
			text += fmt.Sprintf(" and %d more", len(keys)-shown)
		}
	}
	if text += "\nfor each key: TYPE"; slices.Contains(r.paths, stringField) {
		text += ", GET of a string"
	}
	if len(r.paths) > 0 {
		text += ", HMGET " + strings.Join(r.paths, " ") + " of a hash"
	}
	return text
}

// Scan implements source.Scanner.
func (db *DB) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	r := db.plan(scan)
	return source.Stream(ctx, db.name, scan, func(out *source.Sink) error {
		r.out = out
		keys, ok := r.keys(r.wanted)
		if !ok {
			return r.walk(ctx)
		}
		for some := range slices.Chunk(keys, batch) {
			if more, err := r.fetch(ctx, some); !more {
				return err
			}
		}
		return nil
	}), nil
}

func (r *reading) walk(ctx context.Context) error {
	for cursor := uint64(0); ; {
		var step *client.ScanCmd
		if err := r.db.send(ctx, func(p client.Pipeliner) { step = p.Scan(ctx, cursor, r.glob(r.wanted), batch) }); err != nil {
			return err
		}
		var keys []string
		keys, cursor = step.Val()
		if more, err := r.fetch(ctx, keys); !more || cursor == 0 {
			return err
		}
	}
}

// An entry is a key on its way to being a row.
type entry struct {
	key          string
	placeholders []string
	kind         *client.StatusCmd
	content      *client.StringCmd
	hash         *client.SliceCmd
}

// fetch emits the rows of some keys, and reports whether to go on.
func (r *reading) fetch(ctx context.Context, keys []string) (bool, error) {
	var entries []*entry
	err := r.db.send(ctx, func(p client.Pipeliner) {
		for _, key := range keys {
			if placeholders, ok := r.split(key); ok && !r.seen[key] && r.fits(placeholders) {
				r.seen[key], entries = true, append(entries, &entry{key: key, placeholders: placeholders, kind: p.Type(ctx, key)})
			}
		}
	})
	if err != nil {
		return false, err
	}
	err = r.db.send(ctx, func(p client.Pipeliner) {
		for _, e := range entries {
			if e.kind.Val() == "hash" && len(r.paths) > 0 {
				e.hash = p.HMGet(ctx, e.key, r.paths...)
			} else if e.kind.Val() == "string" && slices.Contains(r.paths, stringField) {
				e.content = p.Get(ctx, e.key)
			}
		}
	})
	if err != nil {
		return false, err
	}
	for _, e := range entries {
		if isRow, err := r.fill(e); err != nil || isRow && !r.out.Emit() {
			return false, err
		}
	}
	return true, nil
}

// fits reports whether a lookup of the placeholders' values would find the key. No integer is written 01.
func (r *reading) fits(placeholders []string) bool {
	for i, text := range placeholders {
		if f := r.fields[i]; isSpelledOneWay(f.Type) {
			if value, err := f.Reader.Read(text); err != nil {
				return false
			} else if value != text {
				r.out.Warn(f.Warning("a key whose %s is not a plain integer was left out", f.Path))
				return false
			}
		}
	}
	return true
}

// fill sets the sink's row, and reports whether the key is one.
func (r *reading) fill(e *entry) (bool, error) {
	switch kind := e.kind.Val(); {
	case kind == "none", e.content != nil && e.content.Err() != nil, e.hash != nil && e.hash.Err() != nil:
		return false, nil
	case kind != "string" && kind != "hash":
		r.out.Warn(source.Warning(r.mappings, "a key holds a %s, not a string or a hash, and was left out", kind))
		return false, nil
	case e.hash != nil && len(e.hash.Val()) != len(r.paths):
		return false, errors.New("the reply is broken: HMGET gave the wrong number of values")
	}
	for _, column := range r.reads {
		f, text, found := r.fields[column], "", false
		switch {
		case column < len(e.placeholders):
			text, found = e.placeholders[column], true
		case e.hash != nil:
			text, found = e.hash.Val()[slices.Index(r.columns, column)].(string)
		case e.content != nil:
			text, found = e.content.Val(), f.Path == stringField
		}
		if r.out.Row[column] = nil; !found {
			continue
		}
		switch value, err := f.Reader.Read(text); {
		case err == nil:
			r.out.Row[column] = append([]byte{}, value...)
		case !errors.Is(err, cell.ErrMisfit):
			return false, f.Fault(err)
		case text != "":
			r.out.Warn(cmp.Or(f.Cause(text), f.Misfit()))
		}
	}
	return true, nil
}
