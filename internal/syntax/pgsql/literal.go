package pgsql

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// LiteralOffset returns where, in a string constant as it is written, the byte
// of its value at offset comes from. Past the value's end it gives the closing quote.
func LiteralOffset(written string, offset int) int {
	if written[0] == '$' {
		tag := strings.IndexByte(written[1:], '$') + 2
		return min(tag+offset, len(written)-tag)
	}
	escape, readEscape := escapesOf(written)
	i := strings.IndexByte(written, '\'') + 1
	for i < len(written)-1 {
		length, yield := 1, 1
		switch {
		case written[i] == '\'' && written[i+1] == '\'':
			length = 2
		case written[i] == '\'':
			rest := strings.TrimLeft(written[i+1:], " \t\r\n\f\v")
			if !strings.HasPrefix(rest, "'") {
				return i
			}
			length, yield = len(written)-len(rest)+1-i, 0 // The constant goes on in the next line.
		case readEscape != nil && written[i] == escape:
			length, yield = readEscape(written[i+1:])
		}
		if offset -= yield; offset < 0 {
			return i
		}
		i += length
	}
	return len(written) - 1
}

// escapesOf returns a constant's escape character, and a function that takes the text after
// one and returns the length of the whole escape and how many bytes it stands for.
func escapesOf(written string) (byte, func(string) (length, yield int)) {
	switch written[0] {
	case 'e', 'E':
		return '\\', backslashEscape
	case 'u', 'U':
		n := len(written)
		if n > 3 && written[n-3] == '\'' && strings.HasSuffix(strings.ToLower(strings.TrimSpace(written[:n-3])), "uescape") {
			return written[n-2], unicodeEscape
		}
		return '\\', unicodeEscape
	}
	return 0, nil
}

const hexDigits = "0123456789abcdefABCDEF"

func backslashEscape(s string) (length, yield int) {
	switch s[0] {
	case 'u':
		return 6, codePointLength(s[1:], 4)
	case 'U':
		return 10, codePointLength(s[1:], 8)
	case 'x':
		return 2 + leading(s[1:], hexDigits, 2), 1
	}
	return 1 + max(1, leading(s, "01234567", 3)), 1
}

func unicodeEscape(s string) (length, yield int) {
	switch {
	case s[0] == '+':
		return 8, codePointLength(s[1:], 6)
	case leading(s, hexDigits, 4) == 4:
		return 5, codePointLength(s, 4)
	}
	return 2, 1
}

// leading counts how many of the first limit bytes of s are in set before one that is not.
func leading(s, set string, limit int) int {
	s = s[:min(limit, len(s))]
	return len(s) - len(strings.TrimLeft(s, set))
}

// codePointLength gives each half of a surrogate pair half of the pair's four bytes.
func codePointLength(s string, digits int) int {
	code, _ := strconv.ParseInt(s[:min(digits, len(s))], 16, 32)
	if utf16.IsSurrogate(rune(code)) {
		return 2
	}
	return max(1, utf8.RuneLen(rune(code)))
}
