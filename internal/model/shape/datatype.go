package shape

import (
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Space is a value space that SPARQL's operators know.
type Space uint8

// The numeric spaces are in order of promotion.
const (
	Unknown Space = iota
	Integer
	Decimal
	Float
	Double
	Boolean
	DateTime
	Date
	Strings
	LangStrings
)

// IsNumeric reports whether s is one of the four spaces of numbers.
func (s Space) IsNumeric() bool { return Integer <= s && s <= Double }

// Bounds limits a datatype derived from xsd:integer. An empty bound is absent.
type Bounds struct{ Least, Most string }

// IntegerBounds holds xsd:integer and the datatypes derived from it.
var IntegerBounds = map[string]Bounds{
	rdf.XSDInteger:                 {},
	rdf.XSD + "nonPositiveInteger": {"", "0"},
	rdf.XSD + "negativeInteger":    {"", "-1"},
	rdf.XSD + "nonNegativeInteger": {"0", ""},
	rdf.XSD + "positiveInteger":    {"1", ""},
	rdf.XSD + "long":               {"-9223372036854775808", "9223372036854775807"},
	rdf.XSD + "int":                {"-2147483648", "2147483647"},
	rdf.XSD + "short":              {"-32768", "32767"},
	rdf.XSD + "byte":               {"-128", "127"},
	rdf.XSD + "unsignedLong":       {"0", "18446744073709551615"},
	rdf.XSD + "unsignedInt":        {"0", "4294967295"},
	rdf.XSD + "unsignedShort":      {"0", "65535"},
	rdf.XSD + "unsignedByte":       {"0", "255"},
}

var spaces = func() map[string]Space {
	byDatatype := map[string]Space{
		rdf.XSDDecimal: Decimal, rdf.XSDFloat: Float, rdf.XSDDouble: Double, rdf.XSDBoolean: Boolean,
		rdf.XSDDateTime: DateTime, rdf.XSDDate: Date, rdf.XSDString: Strings,
	}
	for datatype := range IntegerBounds {
		byDatatype[datatype] = Integer
	}
	return byDatatype
}()

// Datatypes lists the datatypes that have a Space, but for rdf:langString.
var Datatypes = slices.Sorted(maps.Keys(spaces))

// Space returns the value space of the literals that s builds.
func (s *Shape) Space() Space {
	if s.Datatype == rdf.LangString {
		return LangStrings
	}
	return spaces[s.Datatype]
}

const (
	leapYear = `([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)`
	anyYear  = `([1-9][0-9]{3}|0[1-9][0-9]{2}|00[1-9][0-9]|000[1-9])`
	day      = `(` + anyYear + `-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|` + leapYear + `-02-29)`
	clock    = `(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,30})?|24:00:00)`
	zone     = `(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))?`
	decimal  = `[+-]?([0-9]{1,250}([.][0-9]{0,250})?|[.][0-9]{1,250})`
)

// Grammars holds the lexical forms whose values can be read, in a syntax that Go and
// PostgreSQL share. Years run from 1 to 9999, and a number has up to 250 digits before its point.
var Grammars = map[Space]string{
	Integer:  `^[+-]?[0-9]{1,250}$`,
	Decimal:  `^` + decimal + `$`,
	Float:    `^(` + decimal + `([eE][+-]?[0-9]{1,3})?|[+-]?INF|NaN)$`,
	Double:   `^(` + decimal + `([eE][+-]?[0-9]{1,3})?|[+-]?INF|NaN)$`,
	Boolean:  `^(true|false|1|0)$`,
	DateTime: `^` + day + `T` + clock + zone + `$`,
	Date:     `^` + day + zone + `$`,
}

var grammars = func() map[Space]*regexp.Regexp {
	compiled := map[Space]*regexp.Regexp{}
	for space, grammar := range Grammars {
		compiled[space] = regexp.MustCompile(grammar)
	}
	return compiled
}()

// Parse returns the value of a lexical form, in PostgreSQL's text format.
// A time with a zone, and a date with one, become a Timestamp in UTC.
func Parse(datatype, form string) (value string, t schema.Type, ok bool) {
	space := spaces[datatype]
	if grammar := grammars[space]; grammar == nil || !grammar.MatchString(form) {
		return "", schema.Text, false
	}
	switch space {
	case Integer:
		n, _ := new(big.Int).SetString(form, 10)
		if t = schema.Numeric; n.IsInt64() {
			t = schema.Int
		}
		return n.String(), t, IntegerBounds[datatype].hold(n)
	case Decimal:
		r, _ := new(big.Rat).SetString(form)
		digits, _ := r.FloatPrec()
		return r.FloatString(digits), schema.Numeric, true
	case Float, Double:
		f, _ := strconv.ParseFloat(form, 64) // out of range, it is infinite
		return floatValue(f), schema.Float, true
	case Boolean:
		return strconv.FormatBool(form == "true" || form == "1")[:1], schema.Bool, true
	default:
		return parseInstant(form)
	}
}

func (b Bounds) hold(n *big.Int) bool {
	least, hasLeast := new(big.Int).SetString(b.Least, 10)
	most, hasMost := new(big.Int).SetString(b.Most, 10)
	return (!hasLeast || n.Cmp(least) >= 0) && (!hasMost || n.Cmp(most) <= 0)
}

func parseInstant(form string) (string, schema.Type, bool) {
	if len(form) == len(time.DateOnly) {
		return form, schema.Date, true
	}
	if !strings.Contains(form, "T") {
		form = form[:len(time.DateOnly)] + "T00:00:00" + form[len(time.DateOnly):]
	}
	if !strings.ContainsAny(form[len(time.DateOnly):], "Z+-") {
		form += "Z"
	}
	instant, err := time.Parse(time.RFC3339Nano, strings.Replace(form, "T24", "T00", 1))
	if strings.Contains(form, "T24") {
		instant = instant.AddDate(0, 0, 1)
	}
	instant = instant.UTC().Round(time.Microsecond)
	return instant.Format("2006-01-02 15:04:05.999999"), schema.Timestamp, err == nil && instant.Year() > 0
}

// OfLiteral returns the most specific shape of a literal, and its argument.
func OfLiteral(t rdf.Term) (*Shape, string) {
	if t.Lang != "" {
		return Tagged(t.Lang, schema.Text), t.Value
	}
	if t.Datatype == rdf.XSDString {
		return String, t.Value
	}
	_, natural, valid := Parse(t.Datatype, t.Value)
	if natural == schema.Timestamp && strings.HasSuffix(t.Value, "Z") {
		natural = schema.TimestampTZ
	}
	if spaces[t.Datatype] == Integer && natural != schema.Int {
		// A valid integer is one that fits a bigint.
		valid = false
	}
	if value, canonical := Value(natural, t.Value); canonical {
		return Typed(t.Datatype, natural, valid), value
	}
	return Typed(t.Datatype, schema.Text, valid), t.Value
}
