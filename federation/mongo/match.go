package mongo

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// The filters in this file keep every document that could meet a check after conversion,
// and perhaps others. They hold no NaN and no Decimal128, which FerretDB refuses.

// maxNearRanges is the number of fractions past which one range stands for them all.
const maxNearRanges = 8

// filterFor returns the server's share of a check, or nil if it has none.
func (c *collection) filterFor(k check) bson.D {
	p := k.field.path
	if !c.serverSees(p) {
		return nil
	}
	single := c.isSingle(p)
	var alternatives []any
	switch {
	case k.op == source.In:
		alternatives = equalAlternatives(k)
	case k.isBracketed():
		return c.bracketFilter([]check{k})
	case k.op != source.NotNull:
		alternatives = rangeAlternatives(k, single)
	case single && k.field.typ != schema.JSON:
		alternatives = []any{doc("$ne", nil)}
	default:
		alternatives = []any{doc("$exists", true)}
	}
	filters := make([]bson.D, len(alternatives))
	for i, alternative := range alternatives {
		filters[i] = doc(p.String(), alternative)
	}
	return combine("$or", filters)
}

// isSingle reports whether a document has one value at p. Below an unwound array a negation would speak of all elements.
func (c *collection) isSingle(p path) bool { return !slices.ContainsFunc(c.unwind, p.startsWith) }

// serverSees reports whether $match reaches every value that p has in some row.
// It does not look into an array that lies directly in another.
func (c *collection) serverSees(p path) bool {
	depths := map[int]bool{}
	for _, unwound := range c.unwind {
		if p.startsWith(unwound) {
			if depths[len(unwound)] {
				return false
			}
			depths[len(unwound)] = true
		}
	}
	return len(p.plain()) == len(p)
}

// stored lists what a document may hold where a column has one of some values.
type stored struct {
	exact   bson.A
	near    []float64 // numbers that a double or a Decimal128 within one step of these may stand for
	strings bool      // any string
	unknown bool      // something that no filter can name
}

// storedAs undoes the conversion of each value of an equality.
func storedAs(k check) stored {
	var s stored
	for _, value := range k.values {
		switch k.field.typ {
		case schema.Text:
			s.addText(value)
		case schema.Bool:
			s.exact = append(s.exact, value == "t")
		case schema.Date, schema.TimestampTZ:
			t, _ := source.ParseInstant(value)
			s.exact, s.strings = append(s.exact, bson.NewDateTimeFromTime(t)), true
		default:
			s.addNumber(value)
		}
	}
	return s
}

// addNumber relies on servers comparing numbers of all types by value.
func (s *stored) addNumber(decimal string) {
	if n, err := strconv.ParseInt(trimDecimal(decimal), 10, 64); err == nil {
		s.exact = append(s.exact, n)
		return
	}
	f, ok := nearestFloat(decimal)
	s.near, s.unknown = append(s.near, f), s.unknown || !ok
}

// addText is the inverse of toText.
func (s *stored) addText(text string) {
	s.exact = append(s.exact, text)
	switch {
	case plainDecimal.MatchString(text):
		s.addNumber(text)
	case text == "true" || text == "false":
		s.exact = append(s.exact, text == "true")
	case text == "NaN" || text == "Infinity" || text == "-Infinity" || strings.HasPrefix(text, binaryPrefix):
		s.unknown = true
	case strings.HasSuffix(text, "Z"):
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			s.exact = append(s.exact, bson.NewDateTimeFromTime(t))
		}
	case strings.HasSuffix(text, ")"):
		var t bson.Timestamp
		if _, err := fmt.Sscanf(text, oplogLayout, &t.T, &t.I); err == nil {
			s.exact = append(s.exact, t)
		}
	case len(text) == 36:
		if b, err := hex.DecodeString(strings.ReplaceAll(text, "-", "")); err == nil && len(b) == 16 {
			s.exact = append(s.exact, bson.Binary{Subtype: bson.TypeBinaryUUID, Data: b})
		}
	}
	if len(text) == 24 { // it may also be a number
		if id, err := bson.ObjectIDFromHex(text); err == nil && id.Hex() == text {
			s.exact = append(s.exact, id)
		}
	}
}

// equalAlternatives is safe under a collection's collation, which can only make more strings equal.
func equalAlternatives(k check) []any {
	s := storedAs(k)
	if s.unknown {
		return nil
	}
	var alternatives []any
	switch {
	case len(s.exact) == 1:
		alternatives = append(alternatives, s.exact[0])
	case len(s.exact) > 1 || len(s.near) == 0:
		alternatives = append(alternatives, doc("$in", append(bson.A{}, s.exact...)))
	}
	if len(s.near) > maxNearRanges {
		alternatives = append(alternatives, around(slices.Min(s.near), slices.Max(s.near)))
	} else {
		for _, f := range s.near {
			alternatives = append(alternatives, around(f, f))
		}
	}
	if s.strings {
		alternatives = append(alternatives, anyString)
	}
	return alternatives
}

func around(low, high float64) bson.D {
	return bson.D{{Key: "$gte", Value: below(low)}, {Key: "$lte", Value: above(high)}}
}

var rangeOperators = map[source.Op]string{
	source.Less: "$lt", source.LessEqual: "$lte", source.Greater: "$gt", source.GreaterEqual: "$gte",
}

// rangeAlternatives is for numbers.
func rangeAlternatives(k check, single bool) []any {
	upward := k.op == source.Greater || k.op == source.GreaterEqual
	switch k.field.typ {
	case schema.Int:
		n, _ := strconv.ParseInt(k.values[0], 10, 64)
		return []any{doc(rangeOperators[k.op], n)}
	case schema.Numeric, schema.Float:
		f, ok := nearestFloat(k.values[0])
		switch {
		case !ok:
		case !upward:
			return []any{doc("$lte", above(f))}
		case k.field.typ == schema.Numeric:
			return []any{doc("$gte", below(f))}
		case single: // PostgreSQL puts NaN above every number, and $gte would drop it
			return []any{bson.D{{Key: "$type", Value: "number"}, {Key: "$not", Value: doc("$lt", below(f))}}}
		}
	default:
	}
	return nil
}

var (
	// anyString is answered from an index alone, which a test of $type is not.
	anyString = doc("$gte", "")
	// notStrings keeps what else converts to text, and embedded documents for the sake of their warning.
	notStrings = doc("$type", bson.A{"number", "objectId", "bool", "date", "timestamp", "binData", "object"})
)

// isBracketed reports whether a check is a range that the server can test on one stored type only.
func (k *check) isBracketed() bool {
	return rangeOperators[k.op] != "" && (k.field.typ == schema.Text || k.field.isTime())
}

// bracketFilter takes all such ranges of a column together. Of two $or, the server would use only one for its index.
func (c *collection) bracketFilter(checks []check) bson.D {
	f := checks[0].field
	name := f.path.String()
	switch {
	case !c.serverSees(f.path) || f.typ == schema.Text && c.isCollated:
		return nil
	case f.typ == schema.Text:
		var bounds []bson.D
		for _, k := range checks {
			bounds = append(bounds, doc(name, doc(rangeOperators[k.op], k.values[0])))
		}
		return combine("$or", []bson.D{combine("$and", bounds), doc(name, notStrings)})
	}
	var bounds bson.D
	from, to := timeRange(checks)
	if !from.IsZero() {
		bounds = append(bounds, bson.E{Key: "$gte", Value: bson.NewDateTimeFromTime(from)})
	}
	if !to.IsZero() {
		bounds = append(bounds, bson.E{Key: "$lte", Value: bson.NewDateTimeFromTime(to)})
	}
	if bounds == nil {
		return nil
	}
	return combine("$or", []bson.D{doc(name, bounds), doc(name, anyString)})
}

// timeRange returns the first and the last whole millisecond that meet some ranges. An open end is zero.
func timeRange(checks []check) (from, to time.Time) {
	for _, k := range checks {
		t, _ := source.ParseInstant(k.values[0])
		if k.op == source.Less || k.op == source.GreaterEqual {
			t = t.Add(-time.Nanosecond)
		}
		t = t.Truncate(time.Millisecond)
		if k.op == source.Less || k.op == source.LessEqual {
			if to.IsZero() || t.Before(to) {
				to = t
			}
		} else if t = t.Add(time.Millisecond); t.After(from) {
			from = t
		}
	}
	return from, to
}

// nearestFloat reports false unless the number has a finite double on each side.
func nearestFloat(decimal string) (float64, bool) {
	f, err := strconv.ParseFloat(decimal, 64)
	return f, err == nil && isFinite(below(f)) && isFinite(above(f))
}

func below(f float64) float64 { return math.Nextafter(f, math.Inf(-1)) }
func above(f float64) float64 { return math.Nextafter(f, math.Inf(1)) }

// combine joins filters with $and or $or.
func combine(operator string, filters []bson.D) bson.D {
	switch len(filters) {
	case 0:
		return nil
	case 1:
		return filters[0]
	}
	list := make(bson.A, len(filters))
	for i, filter := range filters {
		list[i] = filter
	}
	return doc(operator, list)
}

// both returns the conjunction of two filters, either of which may be nil.
func both(filter, other bson.D) bson.D {
	switch {
	case filter == nil:
		return other
	case other == nil:
		return filter
	}
	return combine("$and", []bson.D{filter, other})
}

func doc(key string, value any) bson.D { return bson.D{{Key: key, Value: value}} }
