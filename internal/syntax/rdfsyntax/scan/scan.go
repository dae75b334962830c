// Package scan reads the tokens that Turtle, its relatives and mapping heads share.
//
// A Scanner keeps its first fault and then stands at the end of the text, so a
// parser needs no error check after each step: its loops end, and it asks Err once.
package scan

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// MaxDepth bounds the nesting of brackets and elements.
const MaxDepth = 1000

// Scanner is a position in a text.
type Scanner struct {
	text    string
	pos     int
	line    int // of the position counted
	counted int
	depth   int
	err     *textfile.Error
}

// New returns a scanner at the start of text.
func New(text string) *Scanner {
	s := &Scanner{text: text, line: 1}
	if !utf8.ValidString(text) {
		s.Failf("the text is not valid UTF-8")
	}
	return s
}

// Err returns the first fault, a *textfile.Error.
func (s *Scanner) Err() error {
	if s.err == nil {
		return nil
	}
	return s.err
}

// Fail records a fault, unless there is one already.
func (s *Scanner) Fail(err *textfile.Error) {
	if s.err == nil {
		s.err = err
	}
	s.pos = len(s.text)
}

// Failf records a fault on the current line.
func (s *Scanner) Failf(format string, args ...any) {
	s.Fail(textfile.Errorf(s.Line(), format, args...))
}

// Expected records that something else should stand here.
func (s *Scanner) Expected(what string) {
	if s.Done() {
		last := 1 + strings.Count(strings.TrimSpace("."+s.text), "\n")
		s.Fail(textfile.Errorf(last, "expected %s, but the text ends", what))
		return
	}
	found := s.Rest()
	if found[0] == '\n' || found[0] == '\r' {
		s.Failf("expected %s, but the line ends", what)
		return
	}
	if end := strings.IndexAny(found[1:], " \t\r\n"); end >= 0 {
		found = found[:1+end]
	}
	s.Failf("expected %s, but found %s", what, fmt.Sprintf("%.40q", found))
}

// Line returns the current line, counted from 1.
func (s *Scanner) Line() int {
	s.line += strings.Count(s.text[s.counted:s.pos], "\n")
	s.counted = s.pos
	return s.line
}

// Rest returns the text that has not been read.
func (s *Scanner) Rest() string { return s.text[s.pos:] }

// Done reports whether nothing is left, as after a fault.
func (s *Scanner) Done() bool { return s.pos == len(s.text) }

// Peek returns the next byte, or 0 at the end.
func (s *Scanner) Peek() byte {
	if s.Done() {
		return 0
	}
	return s.text[s.pos]
}

// Take reads n bytes, or as many as are left.
func (s *Scanner) Take(n int) string {
	start := s.pos
	s.pos = min(s.pos+n, len(s.text))
	return s.text[start:s.pos]
}

// Skip passes white space and comments, and returns the next byte.
func (s *Scanner) Skip() byte {
	for {
		next := s.SkipInLine()
		if next != '\n' && next != '\r' {
			return next
		}
		s.pos++
	}
}

// SkipInLine is Skip, but stops at the end of the line.
func (s *Scanner) SkipInLine() byte {
	for s.Peek() == ' ' || s.Peek() == '\t' {
		s.pos++
	}
	if s.Peek() == '#' {
		for !s.Done() && s.Peek() != '\n' && s.Peek() != '\r' {
			s.pos++
		}
	}
	return s.Peek()
}

// More passes white space and reports whether any text follows.
func (s *Scanner) More() bool {
	s.Skip()
	return !s.Done()
}

// Accept reads token if it is the next thing after white space.
func (s *Scanner) Accept(token string) bool {
	s.Skip()
	if !strings.HasPrefix(s.Rest(), token) {
		return false
	}
	s.pos += len(token)
	return true
}

// Expect reads token or fails.
func (s *Scanner) Expect(token string) {
	if !s.Accept(token) {
		s.Expected(fmt.Sprintf("%q", token))
	}
}

// Word reads word if it comes next and is not the start of a prefixed name.
func (s *Scanner) Word(word string) bool {
	s.Skip()
	return strings.HasPrefix(s.Rest(), word) && s.Keyword(word)
}

// Keyword is Word in any letter case.
func (s *Scanner) Keyword(word string) bool {
	s.Skip()
	rest := s.Rest()
	if len(rest) < len(word) || !strings.EqualFold(rest[:len(word)], word) {
		return false
	}
	if end := nameLength(rest); strings.HasPrefix(rest[end:], ":") || end > len(word) && rest[len(word)] != '.' {
		return false
	}
	s.pos += len(word)
	return true
}

// Enter goes one level deeper, and fails past MaxDepth. Leave comes back.
func (s *Scanner) Enter() {
	if s.depth++; s.depth > MaxDepth {
		s.Failf("brackets are nested deeper than the limit of %d", MaxDepth)
	}
}

// Leave undoes Enter.
func (s *Scanner) Leave() { s.depth-- }

// Namespace reads a prefix with its colon and looks it up. What stands for the
// thing that is missing if no prefix comes next.
func (s *Scanner) Namespace(prefixes rdf.Prefixes, what string) string {
	prefix := s.Prefix(what)
	namespace, ok := prefixes[prefix]
	if !ok && s.err == nil {
		s.Fail(s.Undeclared(prefix, prefixes))
	}
	return namespace
}

// Undeclared returns the fault for a prefix that has just been read and is none of prefixes.
func (s *Scanner) Undeclared(prefix string, prefixes rdf.Prefixes) *textfile.Error {
	err := textfile.Errorf(s.Line(), "the prefix %q is not declared", prefix+":")
	nearest, isClose := suggest.Nearest(prefix, slices.Sorted(maps.Keys(prefixes)))
	switch {
	case isClose && prefix != "" && nearest != "" && unicode.ToLower(rune(prefix[0])) == unicode.ToLower(rune(nearest[0])):
		return err.WithHint("Did you mean %q?", nearest+":")
	case strings.HasPrefix(s.Rest(), "//"):
		return err.WithHint("Write a full IRI between < and >.")
	}
	return err.WithHint("Declare it beside the other prefixes.")
}
