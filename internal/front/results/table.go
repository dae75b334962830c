package results

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/risgw/risgw/internal/model/rdf"
)

const (
	measuredRows = 1000 // the rows that are held back to settle the widths
	widestColumn = 80   // a longer value is written whole, and shifts the rest of its line
)

// tableEncoder aligns Turtle terms in columns for a terminal.
type tableEncoder struct {
	prefixes rdf.Prefixes
	widths   []int
	held     [][]string // the header and the first rows; nil once they are written
	rows     int
}

func (*tableEncoder) boolean(out []byte, value bool) []byte {
	return fmt.Appendln(out, value)
}

func (e *tableEncoder) begin(out []byte, names []string) []byte {
	e.widths, e.held = make([]int, len(names)), [][]string{names}
	return out
}

func (e *tableEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	cells := make([]string, len(terms))
	for i, t := range terms {
		cells[i] = printable(turtleTerm(t, e.prefixes))
	}
	if e.rows++; e.rows <= measuredRows {
		e.held = append(e.held, cells)
		return out, nil
	}
	return e.line(e.release(out), cells, " | "), nil
}

func (e *tableEncoder) end(out []byte) []byte {
	if e.rows == 1 {
		return append(e.release(out), "(1 row)\n"...)
	}
	return fmt.Appendf(e.release(out), "(%d rows)\n", e.rows)
}

// release writes what was held back.
func (e *tableEncoder) release(out []byte) []byte {
	for _, cells := range e.held {
		for i, cell := range cells {
			e.widths[i] = max(e.widths[i], min(uniseg.StringWidth(cell), widestColumn))
		}
	}
	for i, cells := range e.held {
		if out = e.line(out, cells, " | "); i == 0 {
			var rules []string
			for _, width := range e.widths {
				rules = append(rules, strings.Repeat("-", width))
			}
			out = e.line(out, rules, "-+-")
		}
	}
	e.held = nil
	return out
}

func (e *tableEncoder) line(out []byte, cells []string, separator string) []byte {
	var b strings.Builder
	for i, cell := range cells {
		if i > 0 {
			b.WriteString(separator)
		}
		b.WriteString(cell + strings.Repeat(" ", max(e.widths[i]-uniseg.StringWidth(cell), 0)))
	}
	return append(out, strings.TrimRight(b.String(), " ")+"\n"...)
}

// printable escapes the characters that a terminal would obey instead of showing.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
