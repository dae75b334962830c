package file

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A parquetScan is one reading of a Parquet file.
type parquetScan struct {
	part    *parquetPart
	in      *input
	file    *parquet.File
	checked *checkedChunks
	scan    source.Scan
	out     *source.Sink

	columns []*parquetColumn
	nested  []*parquet.Column // the top-level fields that are read as JSON
	unwound *unwinder         // nil if there are none
	values  []value
	row     int64 // in the file, from 1
}

type parquetColumn struct {
	converter
	location
	at     int // in the table
	buffer []byte
}

func (s *parquetScan) run() error {
	if err := s.plan(); err != nil {
		return err
	}
	if groups := s.file.Metadata().RowGroups; s.file.NumRows() > 0 && len(groups) == 0 {
		return errDamagedParquet
	}
	for i, group := range s.file.RowGroups() {
		if !s.mayMatch(group) {
			s.row += group.NumRows()
		} else if err := s.readGroup(i, group); err != nil {
			return err
		}
	}
	return nil
}

// plan finds what the scan reads in the file's schema.
func (s *parquetScan) plan() error {
	t := s.part.table
	s.values = make([]value, len(t.fields))
	nested := make(cell.Fields, len(t.fields))
	locate := func(path string) (location, error) {
		found, ok := resolve(s.file.Root(), s.in.match, path, t.unwind)
		if !ok {
			return found, textfile.Errorf(0, "the file has no column %q", path).WithHint(pathHint)
		}
		if found.top != nil && !slices.Contains(s.nested, found.top) {
			s.nested = append(s.nested, found.top)
		}
		return found, nil
	}
	unwind := slices.Clone(t.unwind)
	for i, path := range unwind {
		found, err := locate(path)
		if err != nil {
			return err
		}
		unwind[i] = found.path
	}
	for _, at := range s.scan.Reads() {
		found, err := locate(t.fields[at].Path)
		if err != nil {
			return err
		}
		if s.values[at] = found.constant; found.top != nil {
			nested[at] = &cell.Field{Path: found.path, Type: t.fields[at].Type}
		}
		s.columns = append(s.columns, &parquetColumn{converter: newConverter(t.fields[at], cmp.Or(t.dialect.Decimal, ".")), location: found, at: at})
	}
	if len(s.nested) > 0 {
		s.unwound = newUnwinder(unwind, nested, s.values)
	}
	return nil
}

func (s *parquetScan) readGroup(position int, group parquet.RowGroup) error {
	var document []byte
	return s.eachRow(position, group, func(leaves instance) error {
		s.row++
		for _, c := range s.columns {
			if c.leaf != nil {
				s.values[c.at] = leaves(c.leaf)[0].value
			} else if c.path == RowPath {
				s.values[c.at] = value{number, strconv.FormatInt(s.row, 10)}
			}
		}
		if s.unwound == nil {
			return s.emit()
		}
		document = appendObject(document[:0], s.nested, leaves)
		return s.unwound.rows(string(document), s.emit)
	})
}

// eachRow yields the values that the scan's leaves have in each row of a group.
func (s *parquetScan) eachRow(position int, group parquet.RowGroup, yield func(instance) error) error {
	cursors, err := s.openCursors(position, group)
	byLeaf := make([]*cursor, len(group.ColumnChunks()))
	for _, c := range cursors {
		defer c.values.Close()
		byLeaf[c.leaf.Index()] = c
	}
	leaves := func(leaf *parquet.Column) []levelled { return byLeaf[leaf.Index()].row }
	for row := int64(0); row < group.NumRows() && err == nil; row++ {
		for _, c := range cursors {
			if err := c.readRow(); err != nil {
				return err
			}
		}
		err = yield(leaves)
	}
	return err
}

// openCursors returns those that it has opened, even with an error.
func (s *parquetScan) openCursors(position int, group parquet.RowGroup) ([]*cursor, error) {
	var leaves []*parquet.Column
	for _, top := range s.nested {
		leaves = appendLeaves(leaves, top)
	}
	for _, c := range s.columns {
		if c.leaf != nil && !slices.Contains(leaves, c.leaf) {
			leaves = append(leaves, c.leaf)
		}
	}
	var cursors []*cursor
	for _, leaf := range leaves {
		key := [2]int{position, leaf.Index()}
		if _, done := s.checked.Load(key); !done {
			if err := checkChunk(s.in, &s.file.Metadata().RowGroups[position].Columns[leaf.Index()].MetaData, leaf.Compression().CompressionCodec()); err != nil {
				return cursors, err
			}
			s.checked.Store(key, true)
		}
		_, decode := decoderOf(leaf)
		cursors = append(cursors, &cursor{leaf: leaf, decode: decode, values: parquet.NewColumnChunkValueReader(group.ColumnChunks()[leaf.Index()])})
	}
	return cursors, nil
}

func (s *parquetScan) emit() error {
	detail := func() string { return fmt.Sprintf("The first such value is in row %d of %s.", s.row, s.in.name) }
	for _, c := range s.columns {
		v, err := c.convert(c.fit(s.values[c.at]), detail)
		switch {
		case err != nil:
			return err
		case v.kind != null:
			c.buffer = append(append(c.buffer[:0], 0), v.text...) // An empty text must not be nil.
			s.out.Row[c.at] = c.buffer[1:]
		case c.misfit != nil:
			s.out.Warn(c.misfit)
			fallthrough
		default:
			s.out.Row[c.at] = nil
		}
	}
	if !s.out.Emit() {
		return errSatisfied
	}
	return nil
}

// A cursor reads the values of a leaf, a row at a time.
type cursor struct {
	leaf   *parquet.Column
	decode decoder
	values parquet.ColumnChunkValueReader
	buffer [128]parquet.Value
	ahead  []parquet.Value
	row    []levelled
}

// A levelled value has the levels by which Parquet places it in a nested record.
type levelled struct {
	value
	definition, repetition int
}

func (c *cursor) readRow() error {
	for c.row = c.row[:0]; len(c.row) == 0 || c.leaf.MaxRepetitionLevel() > 0; {
		if len(c.ahead) == 0 {
			n, err := c.values.ReadValues(c.buffer[:])
			if n == 0 && errors.Is(err, io.EOF) && len(c.row) > 0 {
				return nil
			} else if n == 0 || err != nil && !errors.Is(err, io.EOF) {
				return errDamagedParquet
			}
			c.ahead = c.buffer[:n]
		}
		next := c.ahead[0]
		if len(c.row) > 0 && next.RepetitionLevel() == 0 {
			return nil
		}
		if len(c.row) == mostElements {
			return textfile.Errorf(0, "a row has more than the limit of %d elements in its lists", mostElements)
		}
		v := levelled{definition: next.DefinitionLevel(), repetition: next.RepetitionLevel()}
		if !next.IsNull() {
			v.value = c.decode(next)
		}
		c.row, c.ahead = append(c.row, v), c.ahead[1:]
	}
	return nil
}
