package scan

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// The productions named here are those of RDF 1.1 Turtle, section 6.5.

// IsNameStart reports whether r is in PN_CHARS_U.
func IsNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r == '_'
	}
	return r >= 0xC0 && r <= 0x2FF && r != 0xD7 && r != 0xF7 || r >= 0x370 && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D || r >= 0x2070 && r <= 0x218F || r >= 0x2C00 && r <= 0x2FEF ||
		r >= 0x3001 && r <= 0xD7FF || r >= 0xF900 && r <= 0xFDCF || r >= 0xFDF0 && r <= 0xFFFD ||
		r >= 0x10000 && r <= 0xEFFFF
}

// IsNameChar reports whether r is in PN_CHARS.
func IsNameChar(r rune) bool {
	return IsNameStart(r) || isDigit(r) || r == '-' || r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
}

// IsIRIChar reports whether r may stand in an IRIREF.
func IsIRIChar(r rune) bool {
	switch r {
	case '<', '>', '"', '{', '}', '|', '^', '`', '\\':
		return false
	}
	return r > ' '
}

// IsAbsoluteIRI reports whether iri has a scheme, and only characters that may stand in an IRIREF.
func IsAbsoluteIRI(iri string) bool {
	return rdf.IsAbsolute(iri) && !strings.ContainsFunc(iri, func(r rune) bool { return !IsIRIChar(r) })
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// nameLength measures the name characters and inner dots at the start of text.
func nameLength(text string) int {
	end := 0
	for i, r := range text {
		if IsNameChar(r) {
			end = i + utf8.RuneLen(r)
		} else if r != '.' {
			break
		}
	}
	return end
}

// IsPrefix reports whether name can stand before the colon of a prefixed name.
func IsPrefix(name string) bool {
	first, _ := utf8.DecodeRuneInString(name)
	return name == "" || IsNameStart(first) && first != '_' && nameLength(name) == len(name)
}

// Prefix reads PNAME_NS and returns it without the colon. If none comes next, what is expected.
func (s *Scanner) Prefix(what string) string {
	s.Skip()
	rest := s.Rest()
	end := nameLength(rest)
	if !strings.HasPrefix(rest[end:], ":") || !IsPrefix(rest[:end]) {
		s.Expected(what)
		return ""
	}
	s.pos += end + 1
	return rest[:end]
}

// LocalName reads PN_LOCAL, which may be empty, and removes its backslashes.
func (s *Scanner) LocalName() string {
	if first, _ := utf8.DecodeRuneInString(s.Rest()); first == '.' || IsNameChar(first) && !IsNameStart(first) && !isDigit(first) {
		return ""
	}
	return s.NamePiece("")
}

// NamePiece reads what may continue a local name, and the extra characters too.
// It leaves final dots unread.
func (s *Scanner) NamePiece(extra string) string {
	rest, end := s.Rest(), 0
scanning:
	for i := 0; i < len(rest); {
		r, size := utf8.DecodeRuneInString(rest[i:])
		switch {
		case r == '\\' && i+1 < len(rest) && strings.IndexByte(`_~.-!$&'()*+,;=/?#@%`, rest[i+1]) >= 0:
			size = 2
		case r == '%' && i+2 < len(rest) && strings.Trim(rest[i+1:i+3], "0123456789abcdefABCDEF") == "":
			size = 3
		case !IsNameChar(r) && r != '.' && r != ':' && !strings.ContainsRune(extra, r):
			break scanning
		}
		if i += size; r != '.' {
			end = i
		}
	}
	return strings.ReplaceAll(s.Take(end), `\`, "")
}

// BlankLabel reads BLANK_NODE_LABEL and returns it without "_:".
func (s *Scanner) BlankLabel() string {
	s.Expect("_:")
	if first, _ := utf8.DecodeRuneInString(s.Rest()); s.Done() || !IsNameStart(first) && !isDigit(first) {
		s.Expected("a blank node's label")
	}
	return s.Take(nameLength(s.Rest()))
}

// IRIRef reads IRIREF. An escape may stand for any character; see CheckIRI.
func (s *Scanner) IRIRef() string {
	s.Expect("<")
	iri := s.IRIPiece()
	s.CloseIRI()
	return iri
}

// IRIPiece reads the characters and escapes that may stand in an IRIREF.
func (s *Scanner) IRIPiece() string {
	var b strings.Builder
	for {
		end := 0
		for rest := s.Rest(); end < len(rest) && IsIRIChar(rune(rest[end])); {
			end++
		}
		piece := s.Take(end)
		if !strings.HasPrefix(s.Rest(), `\u`) && !strings.HasPrefix(s.Rest(), `\U`) {
			if b.Len() == 0 {
				return piece
			}
			return b.String() + piece
		}
		b.WriteString(piece)
		b.WriteRune(s.Escape())
	}
}

// CloseIRI reads the ">" that ends an IRI.
func (s *Scanner) CloseIRI() {
	switch next := s.Peek(); {
	case next == '>':
		s.pos++
	case s.Done() || next == '\n' || next == '\r':
		s.Expected(`">" at the end of an IRI`)
	default:
		s.CheckIRI(string(rune(next)))
	}
}

// CheckIRI fails if iri holds a character that no IRI may hold.
func (s *Scanner) CheckIRI(iri string) {
	for i := range len(iri) {
		if !IsIRIChar(rune(iri[i])) {
			s.Fail(textfile.Errorf(s.Line(), "an IRI cannot hold the character %q", iri[i]).
				WithHint(`Write it as %%%02X, or close the IRI with ">".`, iri[i]))
			return
		}
	}
}

// Escape reads ECHAR or UCHAR.
func (s *Scanner) Escape() rune {
	rest := s.Rest()
	if len(rest) >= 2 {
		if i := strings.IndexByte(`tbnrf"'\`, rest[1]); i >= 0 {
			s.pos += 2
			return rune("\t\b\n\r\f\"'\\"[i])
		}
		if i := strings.IndexByte("uU", rest[1]); i >= 0 && len(rest) >= 6+4*i {
			code, err := strconv.ParseUint(rest[2:6+4*i], 16, 31)
			if err == nil && utf8.ValidRune(rune(code)) {
				s.pos += 6 + 4*i
				return rune(code)
			}
		}
	}
	s.Expected(`an escape such as \n, \\ or \u00E9`)
	return 0
}

// OpenString reads the one or three quotes that start a string.
func (s *Scanner) OpenString() (quotes string) {
	if strings.HasPrefix(s.Rest(), `"""`) || strings.HasPrefix(s.Rest(), `'''`) {
		return s.Take(3)
	}
	return s.Take(1)
}

// StringPiece reads a string up to and including its closing quotes. With
// braces set it also stops, unclosed, before "{", and reads "\{" and "\}" as braces.
func (s *Scanner) StringPiece(quotes string, braces bool) (piece string, closed bool) {
	var b strings.Builder
	for line := s.Line(); ; {
		rest := s.Rest()
		switch next := s.Peek(); {
		case s.Done() || len(quotes) == 1 && (next == '\n' || next == '\r'):
			s.Fail(textfile.Errorf(line, "a string lacks its closing %s", quotes))
			return "", true
		case next == quotes[0] && strings.HasPrefix(rest, quotes):
			s.pos += len(quotes)
			return b.String(), true
		case braces && next == '{':
			return b.String(), false
		case braces && (strings.HasPrefix(rest, `\{`) || strings.HasPrefix(rest, `\}`)):
			b.WriteString(s.Take(2)[1:])
		case next == '\\':
			b.WriteRune(s.Escape())
		default:
			b.WriteByte(next)
			s.pos++
		}
	}
}

var (
	langTag = regexp.MustCompile(`^@[a-zA-Z]+(-[a-zA-Z0-9]+)*`)
	double  = regexp.MustCompile(`^[+-]?([0-9]+\.[0-9]*|\.?[0-9]+)[eE][+-]?[0-9]+`)
	decimal = regexp.MustCompile(`^[+-]?[0-9]*\.[0-9]+`)
	integer = regexp.MustCompile(`^[+-]?[0-9]+`)
)

// LangTag reads LANGTAG and returns it in lower case, without the "@".
func (s *Scanner) LangTag() string {
	tag := langTag.FindString(s.Rest())
	if tag == "" {
		s.Expected("a language tag such as @en")
		return ""
	}
	return strings.ToLower(s.Take(len(tag))[1:])
}

// BareLiteral reads a number or a boolean, if one comes next.
func (s *Scanner) BareLiteral() (rdf.Term, bool) {
	switch next := s.Skip(); {
	case s.Word("true"):
		return rdf.Literal("true", rdf.XSDBoolean), true
	case s.Word("false"):
		return rdf.Literal("false", rdf.XSDBoolean), true
	case !isDigit(rune(next)) && next != '+' && next != '-' && next != '.':
		return rdf.Term{}, false
	}
	for _, form := range []struct {
		pattern  *regexp.Regexp
		datatype string
	}{{double, rdf.XSDDouble}, {decimal, rdf.XSDDecimal}, {integer, rdf.XSDInteger}} {
		if lexical := form.pattern.FindString(s.Rest()); lexical != "" {
			return rdf.Literal(s.Take(len(lexical)), form.datatype), true
		}
	}
	return rdf.Term{}, false
}
