package federation

import (
	"sync/atomic"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A meter counts the bytes that one statement moves.
type meter struct {
	bytes atomic.Int64
	most  int64
}

func (m *meter) add(size int) (int64, error) {
	total := m.bytes.Add(int64(size))
	if m.most > 0 && total > m.most {
		return total, sqlerr.New(sqlerr.ProgramLimitExceeded, "the statement moves more than %d bytes between sources, which is the limit staged_size", m.most).
			WithHint("Add a condition that the sources can apply, or raise the limit.")
	}
	return total, nil
}

// valueOverhead is the bytes that a buffer takes for a value beside its text.
const valueOverhead = 4

// A buffer holds the first rows of a stream. As source.Rows it gives those, and then the rest.
type buffer struct {
	width int
	data  []byte
	sizes []int32 // of each value; -1 for NULL
	rest  source.Rows
	count int // the rows that have come
	moved *meter
	err   error
	// isComplete is set once rest has ended, and all its rows are held.
	isComplete bool

	row          [][]byte
	next, offset int // in sizes and in data
}

// add copies a row, with NULL for values that it lacks, and returns the bytes that it takes.
func (b *buffer) add(row [][]byte) int {
	before := len(b.data)
	for i := range b.width {
		if i >= len(row) || row[i] == nil {
			b.sizes = append(b.sizes, -1)
			continue
		}
		b.data, b.sizes = append(b.data, row[i]...), append(b.sizes, int32(len(row[i]))) //nolint:gosec // A value is under 1 GB.
	}
	b.count++
	return len(b.data) - before + valueOverhead*b.width
}

// arrays returns each column as an array.
func (b *buffer) arrays() [][]byte {
	arrays := make([]*plan.Array, b.width)
	for i := range arrays {
		arrays[i] = plan.NewArray()
	}
	for held := (buffer{width: b.width, data: b.data, sizes: b.sizes}); held.Next(); {
		for i, value := range held.row {
			arrays[i].Add(value)
		}
	}
	texts := make([][]byte, b.width)
	for i, array := range arrays {
		texts[i] = array.Bytes()
	}
	return texts
}

func (b *buffer) Next() bool {
	if b.row == nil {
		b.row = make([][]byte, b.width)
	}
	clear(b.row)
	if b.next == len(b.sizes) {
		if b.rest == nil || b.isComplete || !b.rest.Next() {
			return false
		}
		size := 0
		for _, value := range b.row[:copy(b.row, b.rest.Values())] {
			size += len(value) + 1
		}
		b.count++
		_, b.err = b.moved.add(size)
		return b.err == nil
	}
	for i, size := range b.sizes[b.next : b.next+b.width] {
		if size == 0 {
			b.row[i] = []byte{}
		} else if size > 0 {
			b.row[i] = b.data[b.offset : b.offset+int(size)]
			b.offset += int(size)
		}
	}
	b.next += b.width
	return true
}

func (b *buffer) Values() [][]byte { return b.row }

func (b *buffer) Err() error {
	if b.rest == nil || b.err != nil {
		return b.err
	}
	return b.rest.Err()
}

func (b *buffer) Warnings() []*sqlerr.Error {
	if b.rest == nil {
		return nil
	}
	return b.rest.Warnings()
}

func (b *buffer) Close() {
	if b.rest != nil {
		b.rest.Close()
	}
}
