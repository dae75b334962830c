package file

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A snapshot is the rows of one version of a file. They are stored in batches, with a block for each column.
type snapshot struct {
	table *table
	match
	store    *store
	stored   atomic.Int64 // bytes
	rows     int
	starts   []int   // the first row of each batch
	lines    []block // on which the rows start
	columns  []*column
	warnings []*sqlerr.Error

	// The batch that is being filled.
	row          []value
	pendingLines []byte
	pendingRows  int
}

// A column holds the values of one field.
type column struct {
	converter
	blocks  []block
	pending []byte

	// The rest is made on first use, under the lock. Work that is interrupted is taken up where it stopped.
	lock      *semaphore.Weighted
	converted int   // blocks
	fault     error // why the column cannot be read
	index     []segment
}

// A batch ends at either of these.
const batchRows, batchBytes = 1024, 4 << 20

func newSnapshot(t *table, in *input) *snapshot {
	s := &snapshot{table: t, match: in.match, store: t.store, row: make([]value, len(t.fields))}
	for _, field := range t.fields {
		s.columns = append(s.columns, &column{converter: newConverter(field, t.dialect.Decimal), lock: semaphore.NewWeighted(1)})
	}
	return s
}

// parse reads a file that is not Parquet.
func (t *table) parse(in *input) (*snapshot, error) {
	var s *snapshot
	var err error
	if t.extension() == ".xlsx" {
		s = newSnapshot(t, in)
		err = s.readWorkbook(in)
	} else {
		var assumed bool
		assumed, err = decode(in, t.dialect.Encoding, func(text *textfile.Stream) error {
			if s = newSnapshot(t, in); t.isJSON() {
				return s.readJSON(text)
			}
			return s.readSeparated(in.ctx, text)
		})
		if assumed && err == nil {
			s.warn("the file is not UTF-8, and was read as Windows-1252").Hint = encodingHint
		}
	}
	if err != nil {
		return nil, err
	}
	return s, s.finish()
}

func (s *snapshot) warn(format string, args ...any) *sqlerr.Error {
	message := fmt.Sprintf(format, args...)
	if s.path != s.table.path {
		message = s.name + ": " + message
	}
	warning := source.Warning(s.table.mappings, "%s", message)
	s.warnings = append(s.warnings, warning)
	return warning
}

// addRow adds s.row, which comes from the record or object of some number, and learns from it how the file writes numbers and dates.
func (s *snapshot) addRow(ordinal, line int) error {
	size := 0
	for i, c := range s.columns {
		switch {
		case c.Path == FilePath:
			s.row[i] = value{written, s.name}
		case c.Path == RowPath:
			s.row[i] = value{number, strconv.Itoa(ordinal)}
		case s.row[i].kind == written:
			c.reader.Observe(s.row[i].text)
		}
		c.pending = pack(c.pending, s.row[i])
		size += len(c.pending)
	}
	s.pendingLines = binary.AppendVarint(s.pendingLines, int64(line))
	if s.pendingRows++; s.pendingRows < batchRows && size < batchBytes {
		return nil
	}
	return s.flush()
}

func (s *snapshot) flush() error {
	if s.pendingRows == 0 {
		return nil
	}
	for _, c := range s.columns {
		b, err := s.put(c.pending)
		if err != nil {
			return err
		}
		c.blocks, c.pending = append(c.blocks, b), c.pending[:0]
	}
	b, err := s.put(s.pendingLines)
	s.lines, s.pendingLines = append(s.lines, b), s.pendingLines[:0]
	s.starts, s.rows, s.pendingRows = append(s.starts, s.rows), s.rows+s.pendingRows, 0
	return err
}

func (s *snapshot) finish() error {
	err := s.flush()
	var readers []*cell.Reader
	for _, c := range s.columns {
		readers, c.pending = append(readers, &c.reader), nil
	}
	cell.Share(readers)
	s.row = nil
	return err
}

func (s *snapshot) put(data []byte) (block, error) {
	s.stored.Add(int64(len(data)))
	return s.store.put(data)
}

func (s *snapshot) count() int { return s.rows }

// lineOf returns the line of a row in a batch, or 0 if it cannot be read.
func (s *snapshot) lineOf(batch, row int) int {
	data, _ := s.store.get(s.lines[batch], new([]byte))
	line, n := binary.Varint(data)
	for range row {
		data = data[n:]
		line, n = binary.Varint(data)
	}
	return int(line)
}

// convert brings a column to PostgreSQL's text format. A block that is in it already stays.
func (s *snapshot) convert(ctx context.Context, c *column) error {
	if err := c.lock.Acquire(ctx, 1); err != nil {
		return err
	}
	defer c.lock.Release(1)
	var buffer, converted []byte
	for ; c.fault == nil && c.converted < len(c.blocks); c.converted++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		data, err := s.store.get(c.blocks[c.converted], &buffer)
		if err != nil {
			return err
		}
		var isSame bool
		if converted, isSame = s.convertBlock(c, data, converted[:0]); isSame || c.fault != nil {
			continue
		}
		b, err := s.put(converted)
		if err != nil {
			return err
		}
		c.blocks[c.converted] = b
	}
	return c.fault
}

func (s *snapshot) convertBlock(c *column, data, into []byte) (converted []byte, isSame bool) {
	row := 0
	detail := func() string {
		place := fmt.Sprintf("the row that starts on line %d", s.lineOf(c.converted, row))
		if s.table.extension() == ".xlsx" {
			place = fmt.Sprint("row ", s.lineOf(c.converted, row))
		}
		if s.path != s.table.path {
			place += " of " + s.name
		}
		return "The first such value is in " + place + "."
	}
	for isSame = true; len(data) > 0; row++ {
		k, text := unpack(&data)
		v, err := c.convert(value{k, string(text)}, detail)
		if err != nil {
			fault := sqlerr.From(err)
			c.fault = &textfile.Error{Line: s.lineOf(c.converted, row), Cause: fault.Message, Hint: fault.Hint}
			break
		}
		isSame = isSame && (k == null) == (v.kind == null) && bytes.Equal(text, []byte(v.text))
		into = pack(into, v)
	}
	return into, isSame
}

func (s *snapshot) scan(ctx context.Context, scan source.Scan, out *source.Sink) (more bool, err error) {
	for _, w := range s.warnings {
		out.Warn(w)
	}
	r := &rowReader{snapshot: s, reads: scan.Reads(), batch: -1}
	for _, at := range r.reads {
		if err := s.convert(ctx, s.columns[at]); err != nil {
			return false, err
		}
		if misfit := s.columns[at].misfit; misfit != nil {
			out.Warn(misfit)
		}
	}
	rows, isIndexed, err := s.lookUp(ctx, scan)
	if err != nil {
		return false, err
	}
	count := s.rows
	if isIndexed {
		count = len(rows)
	}
	for row := range count {
		if isIndexed {
			row = rows[row]
		}
		if err := r.read(row, out.Row); err != nil || !out.Emit() {
			return false, err
		}
	}
	return true, nil
}

// A rowReader reads some columns of rows that are asked for in rising order.
type rowReader struct {
	*snapshot
	reads         []int
	batch         int
	next, end     int // the row at the front of rest, and the first of the next batch
	rest, buffers [][]byte
}

// read sets the columns of into, which stay valid until the next call.
func (r *rowReader) read(row int, into [][]byte) error {
	if row >= r.end {
		if err := r.seek(row); err != nil {
			return err
		}
	}
	for ; r.next <= row; r.next++ {
		for i, at := range r.reads {
			_, into[at] = unpack(&r.rest[i])
		}
	}
	return nil
}

func (r *rowReader) seek(row int) (err error) {
	if r.batch < 0 {
		r.rest, r.buffers = make([][]byte, len(r.reads)), make([][]byte, len(r.reads))
	}
	after, _ := slices.BinarySearch(r.starts, row+1)
	r.batch, r.next, r.end = after-1, r.starts[after-1], r.rows
	if after < len(r.starts) {
		r.end = r.starts[after]
	}
	for i, at := range r.reads {
		if r.rest[i], err = r.store.get(r.columns[at].blocks[r.batch], &r.buffers[i]); err != nil {
			return err
		}
	}
	return nil
}
