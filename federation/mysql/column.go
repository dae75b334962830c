package mysql

import (
	"bytes"
	"database/sql"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/schema"
)

// A column is a column of a relation.
type column struct {
	name      string
	native    string // the server's type
	typ       schema.Type
	collation string
	// comparable is set if the server compares the value that it prints.
	comparable bool
	// isShort is set on text that is known to sort whole.
	isShort       bool
	digits, scale int // of a DECIMAL
}

var typesByName = map[string]schema.Type{
	"TINYINT": schema.Int, "SMALLINT": schema.Int, "MEDIUMINT": schema.Int, "INT": schema.Int, "BIGINT": schema.Int, "YEAR": schema.Int,
	"UNSIGNED TINYINT": schema.Int, "UNSIGNED SMALLINT": schema.Int, "UNSIGNED MEDIUMINT": schema.Int, "UNSIGNED INT": schema.Int,
	"UNSIGNED BIGINT": schema.Numeric, "DECIMAL": schema.Numeric, "BIT": schema.Numeric,
	"FLOAT": schema.Float, "DOUBLE": schema.Float,
	"DATE": schema.Date, "DATETIME": schema.Timestamp, "TIMESTAMP": schema.TimestampTZ, "TIME": schema.Time,
	"BINARY": schema.Bytes, "VARBINARY": schema.Bytes, "TINYBLOB": schema.Bytes, "BLOB": schema.Bytes, "MEDIUMBLOB": schema.Bytes,
	"LONGBLOB": schema.Bytes, "GEOMETRY": schema.Bytes, "VECTOR": schema.Bytes,
	"JSON": schema.JSON,
}

func columnOf(described *sql.ColumnType) column {
	c := column{name: described.Name(), native: described.DatabaseTypeName()}
	c.typ = typesByName[c.native]
	switch c.native {
	case "DECIMAL":
		digits, scale, _ := described.DecimalSize()
		// The driver counts a sign, which an unsigned column lacks.
		c.digits, c.scale, c.comparable = min(int(digits)+1, mostDigits), int(scale), true
	case "DOUBLE":
		_, scale, _ := described.DecimalSize()
		c.comparable = scale == math.MaxInt64 // it is not rounded for printing
	case "FLOAT", "YEAR", "BIT", "TIME", "JSON", "GEOMETRY", "VECTOR", "NULL": // the year 70, for one, equals 1970
	default:
		c.comparable = true
	}
	return c
}

// mayMisfit reports whether the type has values that are read as NULL, such as the date 0000-00-00.
func (c column) mayMisfit() bool {
	return c.typ == schema.Date || c.typ == schema.Timestamp || c.typ == schema.TimestampTZ || c.typ == schema.Time || c.typ == schema.JSON
}

// convert returns a value in PostgreSQL's text format, or nil if PostgreSQL has none like it.
func (c column) convert(raw []byte) []byte {
	fits := true
	switch c.typ {
	case schema.Text:
		fits = utf8.Valid(raw) && bytes.IndexByte(raw, 0) < 0
	case schema.JSON: // jsonb has no NUL, escaped or not
		fits = utf8.Valid(raw) && bytes.IndexByte(raw, 0) < 0 && !bytes.Contains(bytes.ReplaceAll(raw, []byte(`\\`), nil), []byte(`\u0000`))
	case schema.Bytes:
		return hex.AppendEncode([]byte(`\x`), raw)
	case schema.Float:
		// As with PostgreSQL's real, the value is the shortest that reads back as the same FLOAT: 1.1 stays 1.1.
		if wide, err := strconv.ParseFloat(string(raw), 64); err == nil && c.native == "FLOAT" {
			return strconv.AppendFloat(nil, wide, 'g', -1, 32)
		}
	case schema.Numeric:
		if c.native == "BIT" {
			return new(big.Int).SetBytes(raw).Append(nil, 10)
		}
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		day, err := time.Parse(time.DateOnly, string(raw[:min(len(raw), len(time.DateOnly))]))
		if fits = err == nil && day.Year() > 0; c.typ == schema.TimestampTZ {
			raw = append(bytes.Clone(raw), "+00"...)
		}
	case schema.Time:
		_, err := time.Parse(time.TimeOnly, string(raw))
		fits = err == nil
	default:
	}
	if !fits {
		return nil
	}
	return raw
}

// literal writes a canonical value for a comparison with the column, unless the server might misjudge it.
func (c column) literal(value string) (string, bool) {
	switch c.typ {
	case schema.Int, schema.Numeric:
		_, fraction, _ := strings.Cut(value, ".")
		return value, len(value) <= 65 && len(fraction) <= 30 // a longer one would be rounded
	case schema.Float:
		return value, true
	case schema.Date, schema.Timestamp:
		return "'" + value + "'", true
	case schema.TimestampTZ:
		return "'" + value + "'", value > "1970-01-02" && value < "2038-01-01"
	case schema.Bytes:
		digits := strings.TrimPrefix(value, `\x`)
		_, err := hex.DecodeString(digits)
		return "X'" + digits + "'", err == nil
	default:
		if isPlain(value) {
			return textLiteral(value), true
		}
		// Without this, a character that the column's set lacks is an error.
		charset, _, _ := strings.Cut(c.collation, "_")
		return fmt.Sprintf("CONVERT(%s USING %s) COLLATE %s", textLiteral(value), quote(charset), quote(c.collation)), c.collation != "binary"
	}
}

// isPlain reports whether text between quotes means the same under every sql_mode and character set.
func isPlain(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '\'' || r == '\\' })
}

func textLiteral(text string) string {
	if isPlain(text) {
		return "'" + text + "'"
	}
	return fmt.Sprintf("_utf8mb4 X'%x'", text)
}
