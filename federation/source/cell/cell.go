// Package cell reads typed values from text as people and spreadsheets write it, for sources that have no types.
//
// It never guesses. Where a text has two readings, and neither the mapping nor
// the other values of its column decide between them, the result is an error.
package cell

import (
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// ErrMisfit is the error for a text that is no value of the type. Any other error asks the user to decide.
var ErrMisfit = errors.New("the value does not fit the type")

// Reader reads the values of one column.
type Reader struct {
	typ     schema.Type
	format  *format
	affixes affixes
	epoch   time.Time // of serial numbers, if the column has them

	// Decimal is the decimal mark that the user has declared, or 0.
	Decimal byte
	// Usual is the decimal mark that the kind of file suggests. It decides only a number that has it.
	Usual byte

	marks, orders evidence
}

// evidence holds the conventions, of two, that values have shown.
type evidence uint8

const (
	point, dayFirst   evidence = 1, 1
	comma, monthFirst evidence = 2, 2
)

// NewReader returns a reader of a type. The pattern, which may be empty, is a config.Column's Format.
func NewReader(t schema.Type, pattern string) Reader {
	r := Reader{typ: t, Usual: '.'}
	switch {
	case r.isNumber():
		r.affixes = affixesOf(pattern)
	case strings.EqualFold(pattern, "serial"):
		r.epoch = epoch1900
	case strings.EqualFold(pattern, "serial1904"):
		r.epoch = epoch1904
	default:
		r.format = compile(pattern)
	}
	return r
}

// As returns a reader of another type that knows what r does of the column.
func (r *Reader) As(t schema.Type) Reader {
	other := *r
	other.typ = t
	return other
}

func (r *Reader) isNumber() bool {
	return r.typ == schema.Int || r.typ == schema.Numeric || r.typ == schema.Float
}

func (r *Reader) isMoment() bool {
	return r.typ == schema.Date || r.typ == schema.Timestamp || r.typ == schema.TimestampTZ
}

// Observe learns from a value how its column writes numbers and dates.
func (r *Reader) Observe(text string) {
	switch r.typ {
	case schema.Int, schema.Numeric, schema.Float:
		r.marks |= markOf(r.affixes.strip(tidy(text)))
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		r.orders |= orderOf(tidy(text))
	default:
	}
}

// Share lets the columns of one file that show no decimal mark take it from those that do.
func Share(readers []*Reader) {
	var shown evidence
	for _, r := range readers {
		shown |= r.marks
	}
	for _, r := range readers {
		if r.marks == 0 {
			r.marks = shown
		}
	}
}

// Read returns a value in PostgreSQL's text format.
func (r *Reader) Read(text string) (string, error) {
	switch r.typ {
	case schema.Int, schema.Numeric, schema.Float:
		return r.number(r.affixes.strip(tidy(text)))
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		return r.moment(tidy(text))
	case schema.Bool:
		if value := booleans[strings.ToLower(tidy(text))]; value != "" {
			return value, nil
		}
	case schema.JSON:
		var value any
		decoder := json.NewDecoder(strings.NewReader(text))
		if decoder.UseNumber(); IsText(text) && json.Valid([]byte(text)) && decoder.Decode(&value) == nil {
			return JSON(value)
		}
	default:
		if IsText(text) {
			return text, nil
		}
	}
	return "", ErrMisfit
}

var booleans = map[string]string{
	"true": "t", "t": "t", "yes": "t", "y": "t", "on": "t", "1": "t",
	"false": "f", "f": "f", "no": "f", "n": "f", "off": "f", "0": "f",
}

// IsText reports whether PostgreSQL can hold a text.
func IsText(text string) bool { return utf8.ValidString(text) && strings.IndexByte(text, 0) < 0 }

// JSON writes a value that was decoded with json.Number.
func JSON(value any) (string, error) {
	if !fitsJSONB(value) {
		return "", ErrMisfit
	}
	text, err := json.Marshal(value)
	return string(text), err
}

func fitsJSONB(value any) bool {
	fits := true
	switch v := value.(type) {
	case string:
		return IsText(v)
	case json.Number:
		_, fits = Plain(string(v))
	case []any:
		for _, element := range v {
			fits = fits && fitsJSONB(element)
		}
	case map[string]any:
		for key, element := range v {
			fits = fits && IsText(key) && fitsJSONB(element)
		}
	}
	return fits
}

// tidy trims a text, and replaces wide digits, fixed spaces and the like by their plain forms.
func tidy(text string) string {
	if !isASCII(text) {
		text = strings.Map(func(r rune) rune {
			switch {
			case r == '\u2212':
				return '-'
			case r == '’':
				return '\''
			case r == '\u00a0' || r == '\u202f' || r == '\u2009' || '！' <= r && r <= '～':
				return []rune(norm.NFKC.String(string(r)))[0]
			}
			return r
		}, text)
	}
	return strings.TrimSpace(text)
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

func ambiguous(what, hint string) error {
	return &sqlerr.Error{Code: sqlerr.InvalidTextRepresentation, Message: what, Hint: hint}
}
