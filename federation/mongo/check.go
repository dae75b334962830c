package mongo

import (
	"cmp"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// check is a condition that can be decided on a converted value just as PostgreSQL would.
type check struct {
	field  field
	column int
	op     source.Op
	values []string // canonical and distinct
	set    map[string]bool
}

// newCheck reports false for a condition that it cannot decide, such as one on jsonb or with the date "infinity".
func newCheck(c *collection, condition source.Condition) (check, bool) {
	k := check{field: c.fields[condition.Column], column: condition.Column, op: condition.Op, set: map[string]bool{}}
	for _, text := range condition.Values {
		value, ok := canonical(k.field.typ, text)
		if !ok {
			return k, false
		}
		if !k.set[value] {
			k.set[value] = true
			k.values = append(k.values, value)
		}
	}
	switch k.op {
	case source.In, source.NotNull:
		return k, true
	case source.Less, source.LessEqual, source.Greater, source.GreaterEqual:
		return k, len(k.values) == 1
	}
	return k, false
}

// holds decides the condition for a value that is not NULL.
func (k *check) holds(value string) bool {
	if k.op == source.NotNull {
		return true
	}
	if k.op == source.In {
		if k.field.typ == schema.Numeric || k.field.typ == schema.Float {
			value, _ = canonical(k.field.typ, value) // the other converters write canonical values
		}
		return k.set[value]
	}
	switch order := compare(k.field.typ, value, k.values[0]); k.op {
	case source.Less:
		return order < 0
	case source.LessEqual:
		return order <= 0
	case source.Greater:
		return order > 0
	default:
		return order >= 0
	}
}

var plainDecimal = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?$`)

// canonical returns the one spelling that all equal values of a type share.
func canonical(typ schema.Type, text string) (string, bool) {
	switch typ {
	case schema.Text:
		return text, true
	case schema.Int:
		n, err := strconv.ParseInt(text, 10, 64)
		return strconv.FormatInt(n, 10), err == nil
	case schema.Numeric:
		if trimDecimal(text) == "-0" {
			return "0", true
		}
		return trimDecimal(text), plainDecimal.MatchString(text)
	case schema.Float:
		f, err := strconv.ParseFloat(text, 64)
		return floatAsDecimal(f), err == nil
	case schema.Bool:
		b, err := strconv.ParseBool(text)
		return strconv.FormatBool(b)[:1], err == nil
	case schema.Date:
		t, err := time.Parse(time.DateOnly, text)
		return text, err == nil && hasFourDigitYear(t)
	case schema.TimestampTZ:
		t, ok := source.ParseInstant(text)
		return t.Format(timestampLayout), ok
	}
	return "", false
}

// compare orders two values, each canonical or as a converter writes it.
func compare(typ schema.Type, a, b string) int {
	switch typ {
	case schema.Int:
		x, _ := strconv.ParseInt(a, 10, 64)
		y, _ := strconv.ParseInt(b, 10, 64)
		return cmp.Compare(x, y)
	case schema.Numeric:
		if order := compare(schema.Float, a, b); order != 0 { // rounding never turns an order round
			return order
		}
		x, _ := new(big.Rat).SetString(a)
		y, _ := new(big.Rat).SetString(b)
		return x.Cmp(y)
	case schema.Float:
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		if math.IsNaN(x) || math.IsNaN(y) {
			return cmp.Compare(y, x) // Go puts NaN first, PostgreSQL last
		}
		return cmp.Compare(x, y)
	}
	return strings.Compare(a, b)
}
