package postgres

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// A row of a table must fit into a page. The server moves long values out of it, but none under 24 bytes, so
// some hundreds of short texts do not fit. Such columns are stored in arrays, which it can move, under a view.

const (
	rowBytes = 7600
	// valueBytes is the most that a value, or the pointer to one that was moved, takes of them.
	valueBytes = 28
	// bundled is how many columns share an array. Reading any of them unpacks it.
	bundled = 32
)

// A layout says where the columns of a staged table are stored: first the plain ones, then the bundles.
type layout struct {
	plain   []int
	bundles [][]int
}

func layoutOf(s Staged) layout {
	var l layout
	var rest []int
	room := rowBytes - valueBytes*(len(s.Columns)/bundled+1+len(s.Indexed))
	for i, t := range s.Columns {
		size := valueBytes
		if !slices.Contains([]schema.Type{schema.Text, schema.Numeric, schema.Bytes, schema.JSON, schema.UUID}, t) {
			size = 12 // with its alignment
		}
		switch {
		case slices.Contains(s.Indexed, i):
			l.plain = append(l.plain, i)
		case size <= room:
			l.plain, room = append(l.plain, i), room-size
		default:
			rest = append(rest, i)
		}
	}
	l.bundles = slices.Collect(slices.Chunk(rest, bundled))
	return l
}

// create returns the script that makes a staged table, and the name of what stores its rows.
func (l layout) create(s Staged) (script, stored string) {
	var definitions []string
	items := make([]string, len(s.Columns))
	for _, i := range l.plain {
		definitions, items[i] = append(definitions, fmt.Sprintf("c%d %s", i, s.Columns[i])), fmt.Sprint("c", i)
	}
	if l.bundles == nil {
		return fmt.Sprintf("CREATE TABLE %s (%s);", s.table(), strings.Join(definitions, ", ")), s.table()
	}
	for b, bundle := range l.bundles {
		definitions = append(definitions, fmt.Sprintf("b%d text[]", b))
		for k, i := range bundle {
			items[i] = fmt.Sprintf("b%d[%d]::%s AS c%d", b, k+1, s.Columns[i], i)
		}
	}
	stored = Staged{Name: s.Name + "_rows"}.table()
	return fmt.Sprintf("CREATE TABLE %s (%s); CREATE VIEW %s AS SELECT %s FROM %[1]s;",
		stored, strings.Join(definitions, ", "), s.table(), strings.Join(items, ", ")), stored
}

// arrange returns rows as they are stored.
func (l layout) arrange(rows source.Rows) source.Rows {
	if l.bundles == nil {
		return rows
	}
	return &bundledRows{Rows: rows, layout: l, stored: make([][]byte, len(l.plain)+len(l.bundles))}
}

type bundledRows struct {
	source.Rows
	layout
	stored [][]byte
}

func (r *bundledRows) Values() [][]byte {
	values := r.Rows.Values()
	for k, i := range r.plain {
		r.stored[k] = values[i]
	}
	for b, bundle := range r.bundles {
		array := r.stored[len(r.plain)+b][:0]
		array = append(array, '{')
		for _, i := range bundle {
			array = append(appendElement(array, values[i]), ',')
		}
		array[len(array)-1] = '}'
		r.stored[len(r.plain)+b] = array
	}
	return r.stored
}

func appendElement(array, value []byte) []byte {
	if value == nil {
		return append(array, "NULL"...)
	}
	array = append(array, '"')
	for _, b := range value {
		if b == '"' || b == '\\' {
			array = append(array, '\\')
		}
		array = append(array, b)
	}
	return append(array, '"')
}
