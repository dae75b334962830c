package file

import (
	"context"
	"math/big"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// This file holds what CSV files and sheets share: a header with perhaps a title above it, and totals below the rows.

// records are the rows of a CSV file or a sheet.
type records interface {
	// next returns the cells of the next record that has any, without the empty ones at its end, or none at the end.
	// They are valid until the next call.
	next() (cells []value, line int, err error)
}

// headerDepth is how many records may stand above the header.
const headerDepth = 50

// A scorer says how much a record looks like the header. The first of the best is taken, and none with a score of 0.
type scorer func(cells []value) int

// namesOne is the least score that naming gives a record with the name of a field.
const namesOne = 3

// naming prefers the record that names most of the fields, and among equals one that is no lone cell, which is a title.
func naming(fields cell.Fields) scorer {
	wanted := map[string]bool{}
	for _, f := range fields {
		wanted[fold(f.Path)] = true
	}
	return func(cells []value) int {
		named := map[string]bool{}
		for _, c := range cells {
			if name := fold(c.text); wanted[name] {
				named[name] = true
			}
		}
		return 2*len(named) + min(len(cells), 2)
	}
}

func textsOf(cells []value) []string {
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.text
	}
	return texts
}

// fold drops what people vary in the name of a column.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// place finds a column by its exact name, or else by its folded one. No error shows a name that no mapping has.
func place(header []string, name string) (int, error) {
	folded := fold(name)
	for _, matches := range []func(string) bool{
		func(other string) bool { return other == name },
		func(other string) bool { return fold(other) == folded },
	} {
		if at := slices.IndexFunc(header, matches); at >= 0 && slices.ContainsFunc(header[at+1:], matches) {
			return 0, textfile.Errorf(0, "the header has the column %q twice", name)
		} else if at >= 0 {
			return at, nil
		}
	}
	return 0, textfile.Errorf(0, "the header has no column %q", name).WithHint(pathHint)
}

const pathHint = `If the file calls it something else, give that name as its "path" under "columns".`

// readRecords adds the records below a header. Each waits for the next, since the last may hold totals.
func (s *snapshot) readRecords(ctx context.Context, header []string, from records) error {
	places := make([]int, len(s.columns))
	for i, c := range s.columns {
		if c.Path != FilePath && c.Path != RowPath {
			places[i], c.fault = place(header, c.Path)
		}
	}
	label, last := "", 0
	for {
		cells, line, err := from.next()
		switch {
		case err != nil:
			return err
		case len(cells) == 0 && last == 0:
			return nil
		case len(cells) == 0:
			return s.addLastRow(ctx, label, last)
		case len(cells) > len(header):
			return textfile.Errorf(line, "the row has %d cells, but the header has %d", len(cells), len(header)).
				WithHint("Put quotes around a cell that holds the delimiter, and give every column a name.")
		case last > 0:
			if err := s.addRecord(last); err != nil {
				return err
			}
		}
		label, last = labelOf(cells), line
		for i, c := range s.columns {
			if s.row[i] = (value{}); c.fault == nil && places[i] < len(cells) {
				s.row[i] = cells[places[i]]
			}
		}
	}
}

func (s *snapshot) addRecord(line int) error { return s.addRow(s.rows+s.pendingRows+1, line) }

func labelOf(cells []value) string {
	return cells[slices.IndexFunc(cells, func(v value) bool { return v.kind != null })].text
}

func namesTotals(label string) bool {
	return slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, strings.TrimSuffix(fold(label), ":"))
}

// addLastRow leaves the row out if it is labelled as the total, and holds the sum of a column.
func (s *snapshot) addLastRow(ctx context.Context, label string, line int) error {
	if s.rows+s.pendingRows < 2 || !namesTotals(label) {
		return s.addRecord(line)
	}
	if err := s.flush(); err != nil {
		return err
	}
	for i, c := range s.columns {
		if c.Path == FilePath || c.Path == RowPath {
			continue
		}
		isSum, err := s.sumsTo(ctx, c, s.row[i])
		if err != nil {
			return err
		}
		if isSum {
			_ = s.warn("line %d holds the totals of the rows above it, and was left out", line)
			return nil
		}
	}
	_ = s.warn("line %d looks like a row of totals, but was read as data", line)
	return s.addRecord(line)
}

// sumsTo reports whether the numbers of a column that is not converted yet add up to a total other than 0.
func (s *snapshot) sumsTo(ctx context.Context, c *column, total value) (bool, error) {
	numbers := converter{Field: &cell.Field{Type: schema.Numeric}, reader: c.reader.As(schema.Numeric)}
	numberOf := func(v value) *big.Rat {
		text, _ := numbers.read(v)
		if number, ok := new(big.Rat).SetString(text); ok {
			return number
		}
		return new(big.Rat)
	}
	wanted, sum := numberOf(total), new(big.Rat)
	if wanted.Sign() == 0 {
		return false, nil
	}
	var buffer []byte
	for _, b := range c.blocks {
		data, err := s.store.get(b, &buffer)
		if err != nil {
			return false, err
		}
		for len(data) > 0 && ctx.Err() == nil {
			k, text := unpack(&data)
			sum.Add(sum, numberOf(value{k, string(text)}))
		}
	}
	slack := new(big.Rat)
	if total.kind == double { // A spreadsheet adds with rounding.
		slack.SetFrac64(1, 1e9)
	}
	difference := sum.Quo(sum.Sub(sum, wanted), wanted)
	return difference.Abs(difference).Cmp(slack) <= 0, ctx.Err()
}
