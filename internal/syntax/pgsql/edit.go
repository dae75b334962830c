package pgsql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Edit replaces a range of bytes.
type Edit struct {
	Start, End int
	Text       string
}

// Replace returns the edit that replaces the tokens from one up to another.
func (s *Script) Replace(from, to int, text string) Edit {
	return Edit{s.Tokens[from].Start, s.Tokens[to-1].End, text}
}

// Edited is a part of a text after some edits.
type Edited struct {
	Text  string
	start int
	edits []Edit
}

// Apply edits the text of the tokens from one up to another. It leaves out
// an edit that is outside them or that starts within an earlier edit.
func (s *Script) Apply(from, to int, edits []Edit) Edited {
	start, end := s.Tokens[from].Start, s.Tokens[to-1].End
	result := Edited{start: start}
	var text strings.Builder
	for _, e := range slices.SortedStableFunc(slices.Values(edits), func(a, b Edit) int { return a.Start - b.Start }) {
		if e.Start < start || e.End > end {
			continue
		}
		text.WriteString(s.Text[start:e.Start])
		text.WriteString(e.Text)
		start = e.End
		result.edits = append(result.edits, e)
	}
	text.WriteString(s.Text[start:end])
	result.Text = text.String()
	return result
}

// Origin returns the offset in the script of the byte at an offset in Text.
// All of an edit's text comes from the start of what it replaced.
func (e Edited) Origin(offset int) int {
	offset += e.start
	for _, edit := range e.edits {
		switch {
		case offset < edit.Start:
			return offset
		case offset < edit.Start+len(edit.Text):
			return edit.Start
		}
		offset += edit.End - edit.Start - len(edit.Text)
	}
	return offset
}

// EscapeStrings returns the edits after which the string constants in a range of
// tokens end in the same place, and mean the same, whatever standard_conforming_strings is.
func (s *Script) EscapeStrings(from, to int) []Edit {
	var edits []Edit
	for i := from; i < to; i++ {
		written := s.Slice(i, i+1)
		if s.Tokens[i].Kind != pg.Token_SCONST || written[0] != '\'' || !strings.Contains(written, `\`) {
			continue
		}
		escaped := " E" + strings.ReplaceAll(written, `\`, `\\`)
		if s.Tokens.Kind(i-1) == pg.Token_NCHAR { // N'…' is short for NCHAR '…'.
			edits = append(edits, s.Replace(i-1, i+1, "NCHAR"+escaped))
		} else {
			edits = append(edits, s.Replace(i, i+1, escaped))
		}
	}
	return edits
}
