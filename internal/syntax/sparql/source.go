package sparql

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// end is the character past the last one.
const end rune = -1

// source is the text of a query with its \u and \U escapes decoded (section 19.2).
type source struct {
	chars []rune
	// positions holds where each character, and the end, was written. It is nil without escapes.
	positions []int32
}

func decode(text string) (source, *sqlerr.Error) {
	if len(text) > MaxBytes {
		return source{}, sqlerr.New(sqlerr.StatementTooComplex, "the query is longer than %d MiB", MaxBytes>>20).
			WithHint("Split it into smaller queries.").At(1)
	}
	if !utf8.ValidString(text) {
		return source{}, sqlerr.New(sqlerr.CharacterNotInRepertoire, "the query is not valid UTF-8").
			WithHint("Send it encoded as UTF-8.").At(firstInvalid(text))
	}
	s := source{chars: []rune(text)}
	if strings.Contains(text, `\u`) || strings.Contains(text, `\U`) {
		s = unescape(s.chars)
	}
	if i := slices.Index(s.chars, 0); i >= 0 {
		return source{}, sqlerr.New(sqlerr.CharacterNotInRepertoire, "the query holds the character U+0000").
			WithHint("PostgreSQL cannot represent it, so no answer holds it. If the text is UTF-16, send it as UTF-8.").At(s.position(i))
	}
	return s, nil
}

func firstInvalid(text string) (position int) {
	for i, r := range text {
		position++
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)) {
			break
		}
	}
	return position
}

// unescape leaves a malformed escape for the lexer to refuse, since it is harmless in a comment.
func unescape(written []rune) source {
	var s source
	add := func(r rune, i int) {
		s.chars, s.positions = append(s.chars, r), append(s.positions, int32(i+1))
	}
	for i := 0; i < len(written); {
		r, width := codePoint(written[i:])
		add(r, i)
		i += width
		if r == '\\' && width == 1 && i < len(written) && written[i] == '\\' {
			add('\\', i) // the second half of \\ starts no escape
			i++
		}
	}
	s.positions = append(s.positions, int32(len(written)+1))
	return s
}

// codePoint returns the first character and the number of characters that spell it.
func codePoint(chars []rune) (r rune, width int) {
	switch {
	case chars[0] == '\\' && len(chars) >= 6 && chars[1] == 'u':
		width = 6
	case chars[0] == '\\' && len(chars) >= 10 && chars[1] == 'U':
		width = 10
	default:
		return chars[0], 1
	}
	n, err := strconv.ParseUint(string(chars[2:width]), 16, 31)
	if err != nil || !utf8.ValidRune(rune(n)) {
		return chars[0], 1
	}
	return rune(n), width
}

func (s *source) char(i int) rune {
	if i >= len(s.chars) {
		return end
	}
	return s.chars[i]
}

// position returns where character i was written, counting from 1.
func (s *source) position(i int) int {
	if s.positions == nil {
		return i + 1
	}
	return int(s.positions[i])
}

// isEscaped reports whether character i was written as \u or \U.
func (s *source) isEscaped(i int) bool {
	return s.positions != nil && i < len(s.chars) && s.positions[i+1]-s.positions[i] > 1
}

func isDigit(r rune) bool  { return '0' <= r && r <= '9' }
func isLetter(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
func isHex(r rune) bool    { return isDigit(r) || 'a' <= r && r <= 'f' || 'A' <= r && r <= 'F' }

func isLetterOrDigit(r rune) bool { return isLetter(r) || isDigit(r) }
func isWordChar(r rune) bool      { return isLetterOrDigit(r) || r == '_' }

// isNameBase is PN_CHARS_BASE.
func isNameBase(r rune) bool {
	if r < 0xC0 {
		return isLetter(r)
	}
	return r <= 0x2FF && r != 0xD7 && r != 0xF7 || 0x370 <= r && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D || 0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF ||
		0x3001 <= r && r <= 0xD7FF || 0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD ||
		0x10000 <= r && r <= 0xEFFFF
}

// isNameStart may begin a variable, a blank node's label or a local name.
func isNameStart(r rune) bool { return isNameBase(r) || r == '_' || isDigit(r) }

func isVarChar(r rune) bool {
	return isNameStart(r) || r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// isNameChar is PN_CHARS.
func isNameChar(r rune) bool { return isVarChar(r) || r == '-' }

func isIRIChar(r rune) bool { return r > ' ' && !strings.ContainsRune("<>\"{}|^`\\", r) }
