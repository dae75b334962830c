package mongo

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// A converter writes a value that is not null in PostgreSQL's text format, or reports that it does not fit.
// What one accepts, the filters of match.go must keep.
type converter func(v bson.RawValue) (string, bool)

var converters = map[schema.Type]converter{
	schema.Text:        toText,
	schema.Int:         toInt,
	schema.Numeric:     toNumeric,
	schema.Float:       toFloat,
	schema.Bool:        toBool,
	schema.Date:        toDate,
	schema.TimestampTZ: toTimestamp,
	schema.JSON:        toJSON,
}

const (
	// timestampLayout sorts as the times do, since "+" comes before "." and the digits.
	timestampLayout = "2006-01-02 15:04:05.999999+00"
	binaryPrefix    = `\x`
	// oplogLayout is the text of BSON's internal timestamp type.
	oplogLayout = "Timestamp(%d, %d)"
)

func toText(v bson.RawValue) (string, bool) {
	switch v.Type {
	case bson.TypeString:
		s := v.StringValue()
		return s, isText(s)
	case bson.TypeSymbol:
		s := v.Symbol()
		return s, isText(s)
	case bson.TypeObjectID:
		return v.ObjectID().Hex(), true
	case bson.TypeBoolean:
		return strconv.FormatBool(v.Boolean()), true
	case bson.TypeDateTime:
		t, ok := instant(v)
		return t.Format(time.RFC3339Nano), ok
	case bson.TypeTimestamp:
		seconds, ordinal := v.Timestamp()
		return fmt.Sprintf(oplogLayout, seconds, ordinal), true
	case bson.TypeBinary:
		subtype, b := v.Binary()
		if subtype == bson.TypeBinaryUUID && len(b) == 16 {
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]), true
		}
		return binaryPrefix + hex.EncodeToString(b), true
	}
	if s, ok := toNumeric(v); ok {
		return s, true
	}
	return toFloat(v) // NaN and the infinities
}

// isText reports whether PostgreSQL can hold s.
func isText(s string) bool { return utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 }

func toInt(v bson.RawValue) (string, bool) {
	s, ok := toNumeric(v)
	if !ok || v.Type == bson.TypeInt32 || v.Type == bson.TypeInt64 {
		return s, ok
	}
	s = trimDecimal(s)
	_, err := strconv.ParseInt(s, 10, 64)
	return s, err == nil
}

func toNumeric(v bson.RawValue) (string, bool) {
	switch v.Type {
	case bson.TypeInt32, bson.TypeInt64:
		return strconv.FormatInt(v.AsInt64(), 10), true
	case bson.TypeDouble:
		return floatAsDecimal(v.Double()), isFinite(v.Double())
	case bson.TypeDecimal128:
		return formatDecimal128(v.Decimal128())
	}
	return "", false
}

func toFloat(v bson.RawValue) (string, bool) {
	if f, ok := v.DoubleOK(); ok {
		return formatFloat(f), true
	}
	if d, ok := v.Decimal128OK(); ok && (d.IsNaN() || d.IsInf() != 0) {
		return d.String(), true
	}
	s, ok := toNumeric(v)
	if !ok {
		return "", false
	}
	f, err := strconv.ParseFloat(s, 64)
	return formatFloat(f), err == nil && floatAsDecimal(f) == trimDecimal(s)
}

func toBool(v bson.RawValue) (string, bool) {
	b, ok := v.BooleanOK()
	return strconv.FormatBool(b)[:1], ok
}

// toDate takes only midnight in UTC: cutting off a time would put a local midnight on the wrong day.
func toDate(v bson.RawValue) (string, bool) {
	t, ok := instant(v)
	return t.Format(time.DateOnly), ok && t.Equal(t.Truncate(24*time.Hour))
}

func toTimestamp(v bson.RawValue) (string, bool) {
	t, ok := instant(v)
	return t.Format(timestampLayout), ok
}

// instant reads a BSON date or an ISO 8601 string.
func instant(v bson.RawValue) (time.Time, bool) {
	if s, ok := v.StringValueOK(); ok {
		return source.ParseInstant(s)
	}
	milliseconds, ok := v.DateTimeOK()
	t := time.UnixMilli(milliseconds).UTC()
	return t, ok && hasFourDigitYear(t)
}

func hasFourDigitYear(t time.Time) bool { return t.Year() >= 1 && t.Year() <= 9999 }

// toJSON writes relaxed Extended JSON.
func toJSON(v bson.RawValue) (string, bool) {
	if !holdsOnlyText(v) {
		return "", false
	}
	wrapped, err := bson.MarshalExtJSON(bson.D{{Key: "v", Value: v}}, false, false)
	if err != nil {
		return "", false
	}
	return string(bytes.TrimSuffix(bytes.TrimPrefix(wrapped, []byte(`{"v":`)), []byte("}"))), true
}

// holdsOnlyText reports whether PostgreSQL can hold every key and string within v.
func holdsOnlyText(v bson.RawValue) bool {
	switch v.Type {
	case bson.TypeString, bson.TypeSymbol, bson.TypeJavaScript:
		return isText(bson.RawValue{Type: bson.TypeString, Value: v.Value}.StringValue()) // all three are stored alike
	case bson.TypeCodeWithScope, bson.TypeDBPointer:
		return false
	case bson.TypeEmbeddedDocument, bson.TypeArray:
		elements, err := bson.Raw(v.Value).Elements()
		for _, e := range elements {
			if !isText(e.Key()) || !holdsOnlyText(e.Value()) {
				return false
			}
		}
		return err == nil
	}
	return true
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// floatAsDecimal writes a whole number in the range of bigint exactly,
// and any other with the fewest digits that give the same double back.
func floatAsDecimal(f float64) string {
	if f == math.Trunc(f) && f >= -(1<<63) && f < 1<<63 {
		return strconv.FormatInt(int64(f), 10)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// formatFloat writes f as PostgreSQL does.
func formatFloat(f float64) string {
	switch size := math.Abs(f); {
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	case size >= 1e15 || (size != 0 && size < 1e-4):
		return strconv.FormatFloat(f, 'e', -1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// formatDecimal128 writes a finite decimal without an exponent, keeping its scale.
func formatDecimal128(d bson.Decimal128) (string, bool) {
	n, exponent, err := d.BigInt()
	if err != nil {
		return "", false
	}
	digits, negative := strings.CutPrefix(n.String(), "-")
	if exponent < 0 {
		digits = strings.Repeat("0", max(0, 1-exponent-len(digits))) + digits
		point := len(digits) + exponent
		digits = digits[:point] + "." + digits[point:]
	} else if n.Sign() != 0 {
		digits += strings.Repeat("0", exponent)
	}
	if negative {
		digits = "-" + digits
	}
	return digits, true
}

// trimDecimal drops the zeros that end a fraction.
func trimDecimal(s string) string {
	if !strings.Contains(s, ".") {
		return s
	}
	return strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
}
