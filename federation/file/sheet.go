package file

import (
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/risgw/risgw/federation/source/cell"
)

// A sheet streams the rows of a worksheet.
type sheet struct {
	*workbook
	xml   *xmlReader
	row   int
	cells []value

	ahead []record // read in search of the header, and below it
	// What lies outside the header's columns are notes beside the table.
	first, width int
}

type record struct {
	cells []value
	line  int
}

func (w *workbook) readStrings(x *xmlReader) error {
	for {
		_, found, err := x.next("si")
		if !found {
			return err
		}
		text, err := richText(x)
		if err != nil {
			return err
		}
		w.strings = append(w.strings, text)
	}
}

// richText joins the runs of a string, without its phonetic guides.
func richText(x *xmlReader) (string, error) {
	var joined strings.Builder
	plain := func(child xml.StartElement) error {
		if child.Name.Local != "t" {
			return nil
		}
		text, err := x.text()
		joined.WriteString(text)
		return err
	}
	err := x.children(func(child xml.StartElement) error {
		if child.Name.Local == "r" {
			return x.children(plain)
		}
		return plain(child)
	})
	return unescape(joined.String()), err
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape also trims, as the cells of a CSV file are.
func unescape(text string) string {
	if strings.Contains(text, "_x") {
		text = escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16)
			return string(rune(code)) //nolint:gosec // It has 16 bits.
		})
	}
	return strings.TrimSpace(strings.ReplaceAll(text, "\r\n", "\n"))
}

func (s *sheet) findHeader(score scorer) (header []string, best int, err error) {
	for range headerDepth {
		cells, line, err := s.read()
		if err != nil {
			return nil, 0, err
		}
		if own := score(cells); own > best {
			best, header, s.ahead = own, textsOf(cells), nil
		} else if len(cells) > 0 {
			s.ahead = append(s.ahead, record{slices.Clone(cells), line})
		}
	}
	s.first, s.width = max(0, slices.IndexFunc(header, func(name string) bool { return name != "" })), len(header)
	return header[s.first:], best, nil
}

// next implements records.
func (s *sheet) next() (cells []value, line int, err error) {
	for len(cells) == 0 {
		if len(s.ahead) > 0 {
			cells, line, s.ahead = s.ahead[0].cells, s.ahead[0].line, s.ahead[1:]
		} else if cells, line, err = s.read(); len(cells) == 0 {
			return nil, line, err
		}
		cells = trimmed(cells[min(s.first, len(cells)):min(s.width, len(cells))])
	}
	return cells, line, nil
}

func trimmed(cells []value) []value {
	for len(cells) > 0 && cells[len(cells)-1].kind == null {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// read returns the next row that has a value.
func (s *sheet) read() (cells []value, line int, err error) {
	for len(cells) == 0 {
		row, found, err := s.xml.next("row")
		if !found {
			return nil, s.row, err
		}
		s.row++
		if number, err := strconv.Atoi(attribute(row, "r")); err == nil && number > 0 {
			s.row = number
		}
		s.cells = s.cells[:0]
		if err := s.xml.children(s.readCell); err != nil {
			return nil, s.row, err
		}
		cells = trimmed(s.cells)
	}
	return cells, s.row, nil
}

func (s *sheet) readCell(c xml.StartElement) (err error) {
	if c.Name.Local != "c" {
		return nil
	}
	column := len(s.cells) + 1
	if name := attribute(c, "r"); name != "" {
		column, err = excelize.ColumnNameToNumber(strings.TrimRight(name, "0123456789"))
	}
	if err != nil || column > excelize.MaxColumns {
		return errDamagedWorkbook
	}
	var text string
	var hasFormula bool
	err = s.xml.children(func(child xml.StartElement) (err error) {
		switch child.Name.Local {
		case "v":
			text, err = s.xml.text()
		case "is":
			text, err = richText(s.xml)
		case "f":
			hasFormula = true
		}
		return err
	})
	if err != nil {
		return err
	}
	for len(s.cells) < column {
		s.cells = append(s.cells, value{})
	}
	s.cells[column-1], err = s.valueOf(c, text, hasFormula)
	return err
}

func (s *sheet) valueOf(c xml.StartElement, text string, hasFormula bool) (value, error) {
	switch kind := attribute(c, "t"); {
	case text == "" && hasFormula && kind != "str":
		return value{other, "its formula was saved without a result"}, nil
	case text == "":
		return value{}, nil
	case kind == "s":
		at, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || at < 0 || at >= len(s.strings) {
			return value{}, errDamagedWorkbook
		}
		text = s.strings[at]
	case kind == "str":
		text = unescape(text)
	case kind == "b":
		return value{boolean, strconv.FormatBool(text == "1" || text == "true")}, nil
	case kind == "d":
		return value{moment, text}, nil
	case kind == "e":
		return value{other, "its cell shows an error, such as #N/A"}, nil
	case kind != "inlineStr":
		index, _ := strconv.Atoi(attribute(c, "s"))
		return s.numberOf(strings.TrimSpace(text), s.style(index))
	}
	if text == "" {
		return value{}, nil
	}
	return value{written, text}, nil
}

func (s *sheet) numberOf(text string, shown style) (value, error) {
	days, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(days) || math.IsInf(days, 0) || strings.ContainsAny(text, "xX_"):
		return value{}, errDamagedWorkbook
	case shown.digits > 0 && strings.Trim(text, "0123456789") == "":
		return value{written, strings.Repeat("0", max(0, shown.digits-len(text))) + text}, nil
	case days >= 0 && days < 1e5 && (shown.isDuration || shown.hasTime && !shown.hasDate && days < 1):
		span := time.Duration(days * float64(24*time.Hour)).Round(time.Millisecond)
		return value{written, fmt.Sprintf("%02d", span/time.Hour) + time.Time{}.Add(span).Format(":04:05.999")}, nil
	case !shown.hasDate && !shown.hasTime:
		return value{double, strings.TrimPrefix(text, "+")}, nil
	}
	instant, ok := cell.Serial(days, s.from1904)
	if !ok {
		return value{other, "its date is not in the calendar"}, nil
	}
	return value{moment, strings.TrimSuffix(instant.Format("2006-01-02 15:04:05.999"), " 00:00:00")}, nil
}
