package sqlite

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// A stored value is an int64, a float64, a string, a []byte or nil, as SQLite's five storage classes are.

// instantLayout has a fixed width, so that instants sort as their texts do.
const instantLayout = "2006-01-02 15:04:05.000000"

// convert returns a stored value in PostgreSQL's text format, or reports that it does not fit a type.
func convert(t schema.Type, stored any) (string, bool) {
	text, isString := stored.(string)
	switch t {
	case schema.Text:
		return toText(stored)
	case schema.Int:
		digits, ok := toDecimal(stored)
		_, err := strconv.ParseInt(digits, 10, 64)
		return digits, ok && err == nil
	case schema.Numeric:
		return toDecimal(stored)
	case schema.Float:
		return toFloat(stored)
	case schema.Bool: // SQLite's TRUE is 1.
		n, isWhole := stored.(int64)
		return strconv.FormatBool(n == 1)[:1], isWhole && (n == 0 || n == 1)
	case schema.Date, schema.TimestampTZ:
		return toMoment(t, text)
	case schema.Bytes:
		if blob, isBlob := stored.([]byte); isBlob {
			text, isString = string(blob), true
		}
		return `\x` + hex.EncodeToString([]byte(text)), isString
	case schema.JSON:
		if !isString {
			return toDecimal(stored)
		}
		return text, isText(text) && json.Valid([]byte(text)) && !strings.Contains(text, `\u0000`)
	default:
		return "", false
	}
}

func isText(s string) bool { return utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 }

func toText(stored any) (string, bool) {
	switch stored := stored.(type) {
	case string:
		return stored, isText(stored)
	case []byte:
		return `\x` + hex.EncodeToString(stored), true
	}
	if digits, ok := toDecimal(stored); ok {
		return digits, true
	}
	return toFloat(stored)
}

func toDecimal(stored any) (string, bool) {
	switch n := stored.(type) {
	case int64:
		return strconv.FormatInt(n, 10), true
	case float64:
		return strconv.FormatFloat(n+0, 'f', -1, 64), !math.IsInf(n, 0)
	}
	return "", false
}

func toFloat(stored any) (string, bool) {
	switch n := stored.(type) {
	case int64:
		return strconv.FormatInt(n, 10), strconv.FormatFloat(float64(n), 'f', 0, 64) == strconv.FormatInt(n, 10)
	case float64:
		return strings.TrimPrefix(strings.Replace(strconv.FormatFloat(n, 'g', -1, 64), "Inf", "Infinity", 1), "+"), true
	}
	return "", false
}

// toMoment takes only midnight in UTC for a date: cutting off a time would put a local midnight on the wrong day.
func toMoment(t schema.Type, text string) (string, bool) {
	moment, ok := source.ParseInstant(text)
	written := moment.Format(instantLayout)
	if t == schema.Date {
		day, isMidnight := strings.CutSuffix(written, " 00:00:00.000000")
		return day, ok && isMidnight
	}
	return written + "+00", ok
}

// tagged writes a stored value after a letter for its class.
func tagged(stored any) []byte {
	switch stored := stored.(type) {
	case int64:
		return strconv.AppendInt([]byte{'i'}, stored, 10)
	case float64:
		return strconv.AppendFloat([]byte{'r'}, stored, 'g', -1, 64)
	case string:
		return append([]byte{'t'}, stored...)
	case []byte:
		return append([]byte{'b'}, stored...)
	}
	return nil
}

func untagged(value []byte) any {
	switch text := string(value[1:]); value[0] {
	case 'i':
		n, _ := strconv.ParseInt(text, 10, 64)
		return n
	case 'r':
		n, _ := strconv.ParseFloat(text, 64)
		return n
	case 't':
		return text
	}
	return value[1:]
}
