package shape

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// NaturalDatatype returns the datatype that section 10.2 of R2RML gives to a SQL type.
func NaturalDatatype(t schema.Type) string {
	switch t {
	case schema.Int:
		return rdf.XSDInteger
	case schema.Numeric:
		return rdf.XSDDecimal
	case schema.Float:
		return rdf.XSDDouble
	case schema.Bool:
		return rdf.XSDBoolean
	case schema.Date:
		return rdf.XSDDate
	case schema.Timestamp, schema.TimestampTZ:
		return rdf.XSDDateTime
	case schema.Time:
		return rdf.XSDTime
	case schema.Bytes:
		return rdf.XSDHexBinary
	default:
		return rdf.XSDString
	}
}

func isExact(t schema.Type) bool { return t == schema.Int || t == schema.Numeric }

// formsOverlap reports whether values of two types may have the same canonical form.
func formsOverlap(a, b schema.Type) bool {
	return a == b || a == schema.Text || b == schema.Text || isExact(a) && isExact(b) ||
		a == schema.Bytes && isExact(b) || b == schema.Bytes && isExact(a)
}

var (
	canonicalDecimal = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?$`)
	canonicalUUID    = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	canonicalHex     = regexp.MustCompile(`^([0-9A-F]{2})*$`)
)

// longestNumber keeps numbers well within what PostgreSQL's numeric holds.
const longestNumber = 1000

// Value returns, in PostgreSQL's text format, the value of a type whose canonical
// lexical form is form. It reports false if there is none: no integer is written 01.
func Value(t schema.Type, form string) (string, bool) {
	switch t {
	case schema.Int:
		n, err := strconv.ParseInt(form, 10, 64)
		return form, err == nil && strconv.FormatInt(n, 10) == form
	case schema.Numeric:
		return form, len(form) <= longestNumber && form != "-0" && canonicalDecimal.MatchString(form)
	case schema.Float:
		f, err := strconv.ParseFloat(form, 64)
		return floatValue(f), err == nil && canonicalDouble(f) == form
	case schema.Bool:
		return form[:min(1, len(form))], form == "true" || form == "false"
	case schema.Date:
		return form, hasLayout(form, time.DateOnly)
	case schema.Timestamp:
		return strings.Replace(form, "T", " ", 1), hasLayout(form, "2006-01-02T15:04:05.999999")
	case schema.TimestampTZ:
		local, zoned := strings.CutSuffix(form, "Z")
		value, ok := Value(schema.Timestamp, local)
		return value + "+00", zoned && ok
	case schema.Time:
		return form, hasLayout(form, "15:04:05.999999")
	case schema.UUID:
		return form, canonicalUUID.MatchString(form)
	case schema.Bytes:
		return `\x` + strings.ToLower(form), canonicalHex.MatchString(form)
	default:
		return form, !strings.ContainsRune(form, 0)
	}
}

// Form is the inverse of Value. It reports false for a value that is not written as Value writes it.
func Form(t schema.Type, value string) (string, bool) {
	form := value
	switch t {
	case schema.Float:
		f, _ := strconv.ParseFloat(value, 64)
		form = canonicalDouble(f)
	case schema.Bool:
		form = strconv.FormatBool(value == "t")
	case schema.Timestamp, schema.TimestampTZ:
		form = strings.NewReplacer(" ", "T", "+00", "Z").Replace(value)
	case schema.Bytes:
		form = strings.ToUpper(strings.TrimPrefix(value, `\x`))
	default:
	}
	back, ok := Value(t, form)
	return form, ok && back == value
}

func hasLayout(form, layout string) bool {
	t, err := time.Parse(layout, form)
	return err == nil && t.Format(layout) == form && !strings.HasPrefix(form, "0000")
}

func floatValue(f float64) string {
	if math.IsInf(f, 0) {
		return strings.TrimPrefix(strconv.FormatFloat(f, 'g', -1, 64), "+") + "inity"
	}
	return strconv.FormatFloat(f, 'g', -1, 64)
}

// canonicalDouble has one form for both zeros, as SQL has one value.
func canonicalDouble(f float64) string {
	switch {
	case math.IsNaN(f):
		return "NaN"
	case math.IsInf(f, 1):
		return "INF"
	case math.IsInf(f, -1):
		return "-INF"
	case f == 0:
		return "0.0E0"
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'E', -1, 64), "E")
	if !strings.Contains(mantissa, ".") {
		mantissa += ".0"
	}
	power, _ := strconv.Atoi(exponent)
	return mantissa + "E" + strconv.Itoa(power)
}
