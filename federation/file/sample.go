package file

import (
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/parquet-go/parquet-go"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// Sample is the first rows of a source's first file, from which a mapping can be drafted.
type Sample struct {
	Objects []string // in JSON
	// IsWhole is set if the source has no other rows.
	IsWhole bool
	// Types has the type that fits each column of a CSV file or a sheet.
	Types map[string]schema.Type
	// IsTyped is set if the file has types of its own, which a mapping need not give.
	IsTyped bool
	// IsPattern is set if the source may have several files.
	IsPattern bool
	// Remarks tell of columns that are left out, or are text for want of a format.
	Remarks []string
}

// Sample reads up to some rows.
func (f *File) Sample(ctx context.Context, rows int) (*Sample, error) {
	matches, err := expand(ctx, f.path)
	if err != nil {
		return nil, source.Failure(ctx, f.name, err)
	}
	s := &sampler{file: f, rows: rows}
	in, err := f.open(ctx, matches[0])
	if err == nil {
		defer in.close()
		err = s.read(in)
	}
	if err != nil && !errors.Is(err, errSatisfied) {
		return nil, source.Failure(ctx, f.name, placed(matches[0].name, err))
	}
	s.IsWhole, s.IsPattern = err == nil && len(matches) == 1, matches[0].path != f.path
	return &s.Sample, nil
}

// Sheets returns the names of the visible sheets of a workbook, and nothing for another file.
func (f *File) Sheets(ctx context.Context) ([]string, error) {
	matches, err := expand(ctx, f.path)
	if err != nil || !strings.EqualFold(filepath.Ext(f.path), ".xlsx") {
		return nil, err
	}
	in, err := f.open(ctx, matches[0])
	if err != nil {
		return nil, placed(matches[0].name, err)
	}
	defer in.close()
	w, err := openWorkbook(in)
	if err != nil {
		return nil, placed(matches[0].name, err)
	}
	defer w.outline.Close()
	var names []string
	for _, at := range w.sheets("") {
		names = append(names, w.outline.GetSheetName(at))
	}
	return names, nil
}

type sampler struct {
	file *File
	Sample
	rows int
}

// add returns errSatisfied for a row too many.
func (s *sampler) add(object string) error {
	if len(s.Objects) == s.rows {
		return errSatisfied
	}
	s.Objects = append(s.Objects, object)
	return nil
}

func (s *sampler) read(in *input) error {
	switch {
	case s.file.isParquet():
		s.IsTyped = true
		return withParquet(in, func(file *parquet.File) error { return s.readParquet(in, file) })
	case s.file.extension() == ".xlsx":
		return s.file.withSheet(in, fullest, 1, func(header []string, rest records) error { return s.readRecords(header, rest, '.') })
	}
	_, err := decode(in, s.file.dialect.Encoding, func(text *textfile.Stream) error {
		if s.Sample = (Sample{}); s.file.isJSON() {
			_, err := eachObject(text, func(object string, _ int) error { return s.add(object) })
			return err
		}
		header, rest, err := s.file.split(text, fullest)
		if err != nil {
			return err
		}
		return s.readRecords(header, rest, rest.usualMark())
	})
	return err
}

func (s *sampler) readParquet(in *input, file *parquet.File) error {
	var partitions []byte
	names, values := partitionsOf(in.match)
	for i, name := range names {
		if file.Root().Column(name) == nil {
			partitions = appendLeaf(appendKey(append(partitions, ','), name), values[i], false)
		}
	}
	scan := &parquetScan{in: in, file: file, checked: new(checkedChunks), nested: file.Root().Columns()}
	for i, group := range file.RowGroups() {
		if err := scan.eachRow(i, group, func(leaves instance) error {
			object := appendObject(nil, scan.nested, leaves)
			return s.add(string(object[:len(object)-1]) + string(partitions) + "}")
		}); err != nil {
			return err
		}
	}
	return nil
}

// fullest takes for the header the first of the widest records that have a word.
func fullest(cells []value) int {
	if !slices.ContainsFunc(cells, func(c value) bool { return c.kind == written && strings.ContainsFunc(c.text, unicode.IsLetter) }) {
		return 0
	}
	return len(cells) - slices.IndexFunc(cells, func(c value) bool { return c.kind != null })
}

func (s *sampler) readRecords(header []string, from records, usual byte) error {
	var rows [][]value
	for len(rows) <= s.rows {
		cells, _, err := from.next()
		if err != nil {
			return err
		}
		if len(cells) == 0 {
			if last := len(rows) - 1; last > 1 && namesTotals(labelOf(rows[last])) {
				rows = rows[:last]
			}
			break
		}
		rows = append(rows, append(slices.Clone(cells), make([]value, max(0, len(header)-len(cells)))...))
	}
	objects := make([][]byte, len(rows))
	s.Types = map[string]schema.Type{}
	for at, name := range header {
		if found, err := place(header, name); name == "" || err != nil || found != at {
			s.Remarks = append(s.Remarks, "a column without a name of its own is left out")
			continue
		}
		column := make([]value, len(rows))
		for i, row := range rows {
			column[i] = row[at]
		}
		s.Types[name] = s.infer(name, column, usual)
		for i, v := range column {
			objects[i] = appendLeaf(appendKey(separated(objects[i], len(objects[i])), name), v, false)
		}
	}
	s.Remarks = slices.Compact(s.Remarks)
	for _, members := range objects {
		if err := s.add("{" + string(members) + "}"); err != nil {
			return err
		}
	}
	return nil
}

var (
	// code matches digits that are no number, such as a postal code or a telephone number.
	code  = regexp.MustCompile(`^(0\d|\+|\d{19})|^\d+[eE]\d+$`)
	zoned = regexp.MustCompile(`(?i):\d\d.*(z|utc|gmt|[+-]\d\d(:?\d\d)?)$`)
)

// infer returns the narrowest type that reads all of a column, and converts the column to it.
func (s *sampler) infer(name string, column []value, usual byte) schema.Type {
	has := func(test func(value) bool) bool {
		return slices.ContainsFunc(column, func(v value) bool { return v.kind != null && v.kind != other && test(v) })
	}
	candidates := []schema.Type{schema.Int, schema.Numeric, schema.Date, schema.Timestamp}
	switch {
	case !has(func(value) bool { return true }):
		candidates = nil
	case !has(func(v value) bool {
		return !slices.Contains([]string{"true", "false", "yes", "no"}, strings.ToLower(v.text))
	}):
		candidates = []schema.Type{schema.Bool}
	case has(func(v value) bool { return zoned.MatchString(v.text) }):
		candidates = []schema.Type{schema.TimestampTZ}
	case has(func(v value) bool { return v.kind == written && code.MatchString(v.text) }):
		candidates = candidates[2:]
	case has(func(v value) bool { return strings.ContainsAny(v.text, ".,") }):
		candidates = candidates[1:]
	}
	remark := ""
	for _, t := range append(candidates, schema.Text) {
		converted, why := s.convertAll(column, t, usual)
		if converted != nil {
			if copy(column, converted); t == schema.Text && remark != "" {
				s.Remarks = append(s.Remarks, name+" is read as text: "+remark)
			}
			return t
		}
		if remark == "" {
			remark = why
		}
	}
	clear(column)
	return schema.Text
}

// convertAll returns nil if a value does not fit, with the reason if a declaration would make it fit.
func (s *sampler) convertAll(column []value, t schema.Type, usual byte) (converted []value, why string) {
	c := newConverter(&cell.Field{Type: t, Reader: cell.NewReader(t, "")}, s.file.dialect.Decimal)
	c.reader.Usual = usual
	for _, v := range column {
		if v.kind == written {
			c.reader.Observe(v.text)
		}
	}
	converted = make([]value, len(column))
	for i, v := range column {
		if v.kind == null || v.kind == other {
			continue
		}
		text, err := c.read(v)
		switch {
		case err != nil && !errors.Is(err, cell.ErrMisfit):
			return nil, err.Error()
		case err != nil && strings.ContainsFunc(v.text, func(r rune) bool { return unicode.Is(unicode.Sc, r) }) && c.Cause(v.text) != nil:
			return nil, "its numbers have a currency sign, which a format can read"
		case err != nil:
			return nil, ""
		case t == schema.Int || t == schema.Numeric:
			converted[i] = value{number, text}
		case t == schema.Bool:
			converted[i] = value{boolean, map[string]string{"t": "true", "f": "false"}[text]}
		default:
			converted[i] = value{written, text}
		}
	}
	return converted, ""
}
