package file

import (
	"context"
	"regexp"
	"strings"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// longestRecord bounds what a quote that is never closed can draw into memory.
const longestRecord = 64 << 20

// A splitter reads the records of RFC 4180. Unlike encoding/csv it can take
// a quote within a cell as data, and still refuse one that is never closed.
type splitter struct {
	text, delimiter string // the delimiter is empty for one column
	line            int    // where text starts
	// lenient takes a cell that is not quoted properly as it stands, since many writers of TSV never quote.
	lenient bool

	stream *textfile.Stream // of what follows text; nil if nothing does
	isCut  bool             // whether text ended within quotes
	cells  []value
}

// next implements records.
func (s *splitter) next() (cells []value, line int, err error) {
	for {
		text, line := s.text, s.line
		err := s.record()
		if (s.text == "" || s.isCut) && s.stream != nil && !s.stream.Ended() {
			if len(text) > longestRecord {
				return nil, line, textfile.Errorf(line, "the row is longer than the limit of %d MiB", longestRecord>>20).WithHint("Is a quote not closed?")
			}
			if s.stream.Text = text; !s.stream.Extend() {
				return nil, line, s.stream.Err()
			}
			s.text, s.line = s.stream.Text, line
			continue
		}
		isFence := len(s.cells) == 1 && s.cells[0].text == "```" // the end of a block pasted from Markdown
		if isFence {
			s.cells = s.cells[:0]
		}
		if err != nil || len(s.cells) > 0 || s.text == "" {
			return s.cells, line, err
		}
	}
}

// record reads the trimmed cells of one record, without the empty ones at its end.
func (s *splitter) record() error {
	s.cells, s.isCut = s.cells[:0], false
	filled := 0
	for more := true; more; {
		text, goesOn, err := s.cell()
		if err != nil {
			return err
		}
		v := value{}
		if text = strings.TrimSpace(text); text != "" {
			v, filled = value{written, text}, len(s.cells)+1
		}
		s.cells, more = append(s.cells, v), goesOn
	}
	s.cells = s.cells[:filled]
	return nil
}

// cell reads a cell and what ends it, and reports whether the record goes on.
func (s *splitter) cell() (text string, more bool, err error) {
	end := 0
	if start := strings.TrimLeft(s.text, " "); strings.HasPrefix(start, `"`) {
		text, rest, closed := unquote(start)
		if s.delimiter != " " {
			rest = strings.TrimLeft(rest, " ")
		}
		s.isCut = s.isCut || !closed && (!s.lenient || len(start) < longestRecord/16)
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

// usualMark returns the decimal mark of the countries that use the delimiter.
func (s *splitter) usualMark() byte {
	if s.delimiter == ";" {
		return ','
	}
	return '.'
}

func (f *File) delimiters() []string {
	switch {
	case f.dialect.Delimiter != "":
		return []string{f.dialect.Delimiter}
	case f.extension() == ".tsv":
		return []string{"\t", ",", ";", "|"}
	}
	return []string{",", ";", "\t", "|"}
}

// declaredDelimiter matches the first line by which Excel is told the delimiter.
var declaredDelimiter = regexp.MustCompile(`^"?sep=([^"\n])"?\n`)

// split finds the delimiter and the header that give the best score, and returns a splitter of what follows the header.
func (f *File) split(text *textfile.Stream, score scorer) (header []string, rest *splitter, err error) {
	for text.Extend() && strings.Count(text.Text, "\n") < 4*headerDepth && len(text.Text) < longestRecord/16 {
		continue
	}
	start, delimiters := splitter{text: text.Text, line: 1, lenient: true}, f.delimiters()
	if match := declaredDelimiter.FindStringSubmatch(start.text); match != nil {
		start.text, start.line, delimiters = start.text[len(match[0]):], 2, match[1:]
	}
	best := 0
	for _, delimiter := range delimiters {
		candidate := start
		candidate.delimiter = delimiter
		for range headerDepth {
			cells, _, _ := candidate.next()
			if own := score(cells); own > best {
				best, header, rest = own, textsOf(cells), new(candidate)
			}
		}
	}
	if header == nil {
		return nil, nil, errEmpty
	}
	rest.stream, rest.lenient = text, f.extension() == ".tsv"
	if len(header) == 1 && len(delimiters) > 1 {
		rest.delimiter = ""
	}
	return header, rest, nil
}

func (s *snapshot) readSeparated(ctx context.Context, text *textfile.Stream) error {
	header, rest, err := s.table.split(text, naming(s.table.fields))
	if err != nil {
		return err
	}
	for _, c := range s.columns {
		c.reader.Usual = rest.usualMark()
	}
	return s.readRecords(ctx, header, rest)
}
