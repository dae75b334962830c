package source

import (
	"cmp"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// Canonical returns the one spelling that a value shares with all that equal it.
// It reports false for a value that only PostgreSQL can compare.
func Canonical(t schema.Type, value string) (string, bool) {
	switch t {
	case schema.Text, schema.Bytes, schema.UUID:
		return value, true
	case schema.Bool:
		return value[:min(1, len(value))], true
	case schema.Int, schema.Numeric:
		if strings.Contains(value, ".") {
			value = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
		}
		return value, value != "-0" && isDecimal(value)
	case schema.Float:
		f, err := strconv.ParseFloat(value, 64)
		return strconv.FormatFloat(f+0, 'e', -1, 64), err == nil && f-f == 0 // adding 0 drops the sign of a zero
	case schema.TimestampTZ:
		local, inUTC := strings.CutSuffix(value, "+00")
		local, ok := Canonical(schema.Timestamp, local)
		return local, ok && inUTC
	case schema.Date, schema.Timestamp, schema.Time:
		if strings.Contains(value, ".") {
			value = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
		}
		return value, moments[t].MatchString(value)
	default:
		return "", false
	}
}

// moments holds the spellings that sort as their values do.
var moments = map[schema.Type]*regexp.Regexp{
	schema.Date:      regexp.MustCompile(`^\d{4}-\d\d-\d\d$`),
	schema.Timestamp: regexp.MustCompile(`^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d{1,6})?$`),
	schema.Time:      regexp.MustCompile(`^\d\d:\d\d:\d\d(\.\d{1,6})?$`),
}

func isDecimal(value string) bool {
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(value, "-"), ".")
	isDigits := func(s string) bool { return strings.Trim(s, "0123456789") == "" }
	return whole != "" && (whole == "0" || whole[0] != '0') && isDigits(whole) && isDigits(fraction)
}

// compare orders two canonical values.
func compare(t schema.Type, a, b string) int {
	switch t {
	case schema.Int, schema.Numeric, schema.Float:
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		if x != y || t == schema.Float {
			return cmp.Compare(x, y)
		}
		exactX, _ := new(big.Rat).SetString(a)
		exactY, _ := new(big.Rat).SetString(b)
		return exactX.Cmp(exactY)
	default:
		return strings.Compare(a, b)
	}
}

// Canonicals returns the distinct values of a condition, each as Canonical spells it.
func (s Scan) Canonicals(c Condition) ([]string, bool) {
	values, seen := make([]string, 0, len(c.Values)), make(map[string]bool, len(c.Values))
	for _, written := range c.Values {
		value, ok := Canonical(s.Table.Columns[c.Column].Type, written)
		if !ok {
			return nil, false
		}
		if !seen[value] {
			seen[value], values = true, append(values, value)
		}
	}
	return values, true
}

// A check decides a Condition in the gateway.
type check struct {
	column    int
	typ       schema.Type
	op        Op
	decidable bool
	bound     string
	members   map[string]bool
}

func newCheck(scan Scan, c Condition) check {
	values, ok := scan.Canonicals(c)
	k := check{column: c.Column, typ: scan.Table.Columns[c.Column].Type, op: c.Op, decidable: ok, members: make(map[string]bool, len(values))}
	for _, value := range values {
		k.bound, k.members[value] = value, true
	}
	return k
}

// decide reports whether a value may meet the condition, and whether that is certain.
func (k *check) decide(raw []byte) (may, certain bool) {
	if raw == nil || k.op == NotNull {
		return raw != nil, true
	}
	value, ok := Canonical(k.typ, string(raw))
	if !ok || !k.decidable {
		return true, false
	}
	if k.op == In {
		return k.members[value], true
	}
	switch order := compare(k.typ, value, k.bound); {
	case order < 0:
		return k.op == Less || k.op == LessEqual, true
	case order > 0:
		return k.op == Greater || k.op == GreaterEqual, true
	}
	return k.op == LessEqual || k.op == GreaterEqual, true
}
