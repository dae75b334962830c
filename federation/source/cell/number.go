package cell

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

var errAmbiguousNumber = ambiguous("a number such as 1,234 or 1.234 has two readings",
	`Declare the decimal mark in the source, as in {file: PATH, decimal: ","}, or store the number without separators.`)

// numberForms holds how a number without its sign is written, for each decimal mark.
var numberForms = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?([eE][+-]?\d+)?$`),
	',': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?([eE][+-]?\d+)?$`),
}

// unsigned also knows the negative numbers of accountants: (5) and 5-.
func unsigned(text string) (sign, rest string) {
	switch last := len(text) - 1; {
	case last < 1:
		return "", text
	case text[0] == '(' && text[last] == ')':
		return "-", text[1:last]
	case text[0] == '-':
		return "-", text[1:]
	case text[last] == '-':
		return "-", text[:last]
	}
	return "", strings.TrimPrefix(text, "+")
}

// markOf returns the decimal marks under which a text is a number, unless both would do.
func markOf(text string) evidence {
	if !strings.ContainsAny(text, ".,") {
		return 0
	}
	_, text = unsigned(text)
	if whole, fraction, _ := strings.Cut(text, "."); isDigits(whole) && isDigits(fraction) {
		if len(fraction) == 3 && len(whole) <= 3 && whole[0] != '0' {
			return 0
		}
		return point
	}
	switch withPoint, withComma := numberForms['.'].MatchString(text), numberForms[','].MatchString(text); {
	case withPoint == withComma:
		return 0
	case withPoint:
		return point
	}
	return comma
}

func (r *Reader) mark(text string) (byte, error) {
	if declared := cmp.Or(r.affixes.mark, r.Decimal); declared != 0 {
		return declared, nil
	}
	shown := markOf(text)
	if shown == 0 {
		shown = r.marks
	}
	switch {
	case shown == comma:
		return ',', nil
	case shown == point || !strings.ContainsAny(text, ".,") || !numberForms['.'].MatchString(text):
		return '.', nil
	case shown == 0 && strings.IndexByte(text, r.Usual) >= 0:
		return r.Usual, nil
	}
	return 0, errAmbiguousNumber
}

// isPlain reports whether a text is a number as Plain writes it.
func isPlain(text string) bool {
	whole, fraction, hasPoint := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	return len(text) < longestNumber && isDigits(whole) && (!hasPoint || isDigits(fraction)) && (whole[0] != '0' || whole == "0" && text[0] != '-')
}

func (r *Reader) number(text string) (string, error) {
	if isPlain(text) && (!strings.Contains(text, ".") || cmp.Or(r.affixes.mark, r.Decimal) == 0 && r.marks == point) {
		return Number(r.typ, text)
	}
	if special := specialFloats[strings.ToLower(text)]; special != "" && r.typ == schema.Float {
		return special, nil
	}
	sign, digits := unsigned(text)
	if strings.Trim(digits, "0123456789") != "" {
		mark, err := r.mark(digits)
		if err != nil {
			return "", err
		}
		if !numberForms[mark].MatchString(digits) {
			return "", ErrMisfit
		}
		digits = strings.Map(func(c rune) rune {
			switch {
			case c == rune(mark):
				return '.'
			case strings.ContainsRune(".,' ", c):
				return -1
			}
			return c
		}, digits)
	}
	return Number(r.typ, sign+digits)
}

var specialFloats = map[string]string{
	"nan": "NaN", "inf": "Infinity", "+inf": "Infinity", "infinity": "Infinity", "-inf": "-Infinity", "-infinity": "-Infinity",
}

// Number reads a number as programs write it, as a bigint, a double, a numeric, or else a text without needless zeros.
func Number(t schema.Type, text string) (string, error) {
	value, ok := Plain(text)
	switch t {
	case schema.Numeric:
	case schema.Float:
		f, err := strconv.ParseFloat(text, 64)
		value, ok = strconv.FormatFloat(f, 'g', -1, 64), err == nil && !math.IsInf(f, 0)
	default:
		if strings.Contains(value, ".") {
			value = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
		}
		if t == schema.Int {
			_, err := strconv.ParseInt(value, 10, 64)
			ok = err == nil
		}
	}
	if !ok {
		return "", ErrMisfit
	}
	return value, nil
}

// longestNumber keeps numbers well within what PostgreSQL's numeric holds.
const longestNumber = 1000

// Plain writes a well-formed number without an exponent or leading zeros.
func Plain(text string) (string, bool) {
	if isPlain(text) {
		return text, true
	}
	mantissa, exponent, scaled := strings.Cut(strings.ToLower(strings.TrimPrefix(text, "-")), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits, at := whole+fraction, len(whole)
	if scaled {
		shift, err := strconv.Atoi(exponent)
		if err != nil || shift < -longestNumber || shift > longestNumber {
			return "", false
		}
		at += shift
	}
	if digits == "" || len(digits) > longestNumber {
		return "", false
	}
	digits = strings.Repeat("0", max(0, -at)) + digits + strings.Repeat("0", max(0, at-len(digits)))
	at = max(at, 0)
	value := strings.TrimLeft(digits[:at], "0")
	if value == "" {
		value = "0"
	}
	if at < len(digits) {
		value += "." + digits[at:]
	}
	if text[0] == '-' && strings.Trim(digits, "0") != "" {
		value = "-" + value
	}
	return value, true
}
