package file

import (
	"math/big"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A splitter reads the records of RFC 4180. Unlike encoding/csv it can take
// a quote within a cell as data, and still refuse one that is never closed.
type splitter struct {
	text, delimiter string // the delimiter is empty for one column
	line            int    // where text starts
	// lenient takes a cell that is not quoted properly as it stands, since many writers of TSV never quote.
	lenient bool
}

// next returns the trimmed cells of the next record that has any, without the empty ones at its end.
func (s *splitter) next() (cells []string, line int, err error) {
	for len(cells) == 0 && s.text != "" {
		line = s.line
		for more := true; more; {
			var text string
			if text, more, err = s.cell(); err != nil {
				return nil, line, err
			}
			cells = append(cells, strings.TrimSpace(text))
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
	}
	return cells, line, nil
}

// cell reads a cell and what ends it, and reports whether the record goes on.
func (s *splitter) cell() (text string, more bool, err error) {
	end := 0
	if start := strings.TrimLeft(s.text, " "); strings.HasPrefix(start, `"`) {
		text, rest, closed := unquote(start)
		if s.delimiter != " " {
			rest = strings.TrimLeft(rest, " ")
		}
		switch {
		case closed && s.endsCell(rest):
			s.line += strings.Count(text, "\n")
			return text, s.pass(len(s.text) - len(rest)), nil
		case !s.lenient:
			return "", false, textfile.Errorf(s.line, "a quote is not closed where its cell ends").WithHint(`Within quotes, write a quote as "".`)
		}
	}
	for !s.endsCell(s.text[end:]) {
		end++
	}
	text = s.text[:end]
	return text, s.pass(end), nil
}

func (s *splitter) endsCell(rest string) bool {
	return rest == "" || rest[0] == '\n' || s.delimiter != "" && rest[0] == s.delimiter[0] && strings.HasPrefix(rest, s.delimiter)
}

// pass moves past a cell and what ends it, and reports whether that is a delimiter.
func (s *splitter) pass(length int) bool {
	var found bool
	if s.text, found = strings.CutPrefix(s.text[length:], "\n"); found || s.text == "" {
		s.line++
		return false
	}
	s.text = s.text[len(s.delimiter):]
	return true
}

func unquote(text string) (inner, rest string, closed bool) {
	for at := 1; ; at++ {
		length := strings.IndexByte(text[at:], '"')
		if length < 0 {
			return "", "", false
		}
		if at += length + 1; !strings.HasPrefix(text[at:], `"`) {
			return strings.ReplaceAll(text[1:at-1], `""`, `"`), text[at:], true
		}
	}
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

// headerDepth is how many records may stand above the header.
const headerDepth = 50

// findHeader returns the record that names most of the columns, and a splitter of what follows it.
// Among equals the first wins, but not if it is a lone cell, which is a title.
func (s *snapshot) findHeader(start splitter, delimiters []string) (header []string, rest splitter) {
	wanted := map[string]bool{}
	for _, c := range s.columns {
		wanted[fold(c.Path)] = true
	}
	best := -1
	for _, delimiter := range delimiters {
		candidate := start
		candidate.delimiter, candidate.lenient = delimiter, true
		for range headerDepth {
			cells, _, _ := candidate.next()
			named := map[string]bool{}
			for _, name := range cells {
				if wanted[fold(name)] {
					named[fold(name)] = true
				}
			}
			if score := 2*len(named) + min(len(cells)-1, 1); score > best {
				best, header, rest = score, cells, candidate
			}
		}
	}
	if rest.lenient = start.lenient; len(header) == 1 && len(delimiters) > 1 {
		rest.delimiter = ""
	}
	return header, rest
}

// declaredDelimiter matches the first line by which Excel is told the delimiter.
var declaredDelimiter = regexp.MustCompile(`^"?sep=([^"\n])"?\n`)

func (s *snapshot) readSeparated(text string, delimiters []string, lenient bool) error {
	start := splitter{text: text, line: 1, lenient: lenient}
	if match := declaredDelimiter.FindStringSubmatch(text); match != nil {
		start.text, start.line, delimiters = text[len(match[0]):], 2, match[1:]
	}
	header, records := s.findHeader(start, delimiters)
	if header == nil {
		return errEmpty
	}
	places := make([]int, len(s.columns))
	for i, c := range s.columns {
		if places[i], c.absent = place(header, c.Path); records.delimiter == ";" {
			c.reader.Usual = ','
		}
	}
	var last []string
	for {
		cells, line, err := records.next()
		switch {
		case err != nil:
			return err
		case len(cells) == 0:
			s.dropTotals(last)
			return nil
		case len(cells) == 1 && cells[0] == "```": // the end of a block pasted from Markdown
			continue
		case len(cells) > len(header):
			return textfile.Errorf(line, "the row has %d cells, but the header has %d", len(cells), len(header)).
				WithHint("Put quotes around a cell that holds the delimiter, and give every column a name.")
		}
		last, s.lines = cells, append(s.lines, line)
		for i, c := range s.columns {
			var raw any
			if at := places[i]; c.absent == nil && at < len(cells) && cells[at] != "" {
				raw = cells[at]
			}
			c.raw = append(c.raw, raw)
		}
	}
}

// place finds a column by its exact name, or else by its folded one. No error shows a name that no mapping has.
func place(header []string, name string) (int, error) {
	for _, matches := range []func(string) bool{
		func(other string) bool { return other == name },
		func(other string) bool { return fold(other) == fold(name) },
	} {
		if at := slices.IndexFunc(header, matches); at >= 0 && slices.ContainsFunc(header[at+1:], matches) {
			return 0, textfile.Errorf(0, "the header has the column %q twice", name)
		} else if at >= 0 {
			return at, nil
		}
	}
	return 0, textfile.Errorf(0, "the header has no column %q", name).
		WithHint(`If the file calls it something else, give that name as its "path" under "columns".`)
}

// dropTotals leaves out a last row that is labelled as the total, and holds the sum of a column.
func (s *snapshot) dropTotals(last []string) {
	label := slices.IndexFunc(last, func(text string) bool { return text != "" })
	rows := len(s.lines) - 1
	if rows < 2 || !slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, strings.TrimSuffix(fold(last[label]), ":")) {
		return
	}
	if !slices.ContainsFunc(s.columns, (*column).endsInItsSum) {
		s.warn("line %d looks like a row of totals, but was read as data", s.lines[rows])
		return
	}
	s.warn("line %d holds the totals of the rows above it, and was left out", s.lines[rows])
	s.lines = s.lines[:rows]
	for _, c := range s.columns {
		c.raw = c.raw[:rows]
	}
}

func (c *column) endsInItsSum() bool {
	reader := cell.NewReader(schema.Numeric, "")
	reader.Decimal, reader.Usual = c.reader.Decimal, c.reader.Usual
	sum, number := new(big.Rat), new(big.Rat)
	for _, raw := range c.raw {
		sum.Add(sum, number)
		text, _ := raw.(string)
		value, _ := reader.Read(text)
		if _, ok := number.SetString(value); !ok {
			number = new(big.Rat)
		}
	}
	return sum.Sign() != 0 && sum.Cmp(number) == 0
}
