package file

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/risgw/risgw/internal/model/schema"
)

// A decoder reads a value of a leaf that is not null.
type decoder func(parquet.Value) value

// decoderOf also returns the type that shows a leaf's values best.
func decoderOf(leaf *parquet.Column) (schema.Type, decoder) {
	switch t := annotation(leaf).(type) {
	case *format.StringType, *format.EnumType, *format.NullType:
		return schema.Text, decodeText
	case *format.JsonType:
		return schema.JSON, decodeText
	case *format.UUIDType:
		return schema.UUID, func(v parquet.Value) value {
			b := v.ByteArray()
			return value{written, fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])}
		}
	case *format.DecimalType:
		return schema.Numeric, func(v parquet.Value) value { return value{number, decimalOf(v) + "e" + strconv.Itoa(-int(t.Scale))} }
	case *format.DateType:
		return schema.Date, func(v parquet.Value) value { return momentOf(time.Unix(int64(v.Int32())*86400, 0), time.DateOnly) }
	case *format.TimeType:
		return schema.Time, func(v parquet.Value) value {
			count := v.Int64()
			if v.Kind() == parquet.Int32 {
				count = int64(v.Int32())
			}
			return value{written, instantOf(count, t.Unit).Truncate(time.Microsecond).Format("15:04:05.999999")}
		}
	case *format.TimestampType:
		decode := func(v parquet.Value) value { return momentOf(instantOf(v.Int64(), t.Unit), timestampLayout) }
		if t.IsAdjustedToUTC {
			return schema.TimestampTZ, decode
		}
		return schema.Timestamp, decode
	case *format.IntType:
		if !t.IsSigned && t.BitWidth == 64 {
			return schema.Numeric, func(v parquet.Value) value { return value{number, strconv.FormatUint(v.Uint64(), 10)} }
		} else if !t.IsSigned {
			return schema.Int, func(v parquet.Value) value { return value{number, strconv.FormatUint(uint64(v.Uint32()), 10)} }
		}
	}
	return physicalDecoder(leaf.Type().Kind())
}

func physicalDecoder(kind parquet.Kind) (schema.Type, decoder) {
	switch kind {
	case parquet.Boolean:
		return schema.Bool, func(v parquet.Value) value { return value{boolean, strconv.FormatBool(v.Boolean())} }
	case parquet.Int32:
		return schema.Int, func(v parquet.Value) value { return value{number, strconv.Itoa(int(v.Int32()))} }
	case parquet.Int64:
		return schema.Int, func(v parquet.Value) value { return value{number, strconv.FormatInt(v.Int64(), 10)} }
	case parquet.Int96: // the timestamps of Hive and Spark: nanoseconds, and a Julian day
		return schema.Timestamp, func(v parquet.Value) value {
			const unixEpoch = 2440588
			words := v.Int96()
			return momentOf(time.Unix((int64(words[2])-unixEpoch)*86400, int64(words[1])<<32|int64(words[0])), timestampLayout)
		}
	case parquet.Float:
		return schema.Float, func(v parquet.Value) value { return floatOf(float64(v.Float()), 32) }
	case parquet.Double:
		return schema.Float, func(v parquet.Value) value { return floatOf(v.Double(), 64) }
	default:
		return schema.Bytes, func(v parquet.Value) value { return value{written, `\x` + hex.EncodeToString(v.ByteArray())} }
	}
}

func decodeText(v parquet.Value) value { return value{written, string(v.ByteArray())} }

func floatOf(f float64, bits int) value {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return value{written, strings.NewReplacer("+", "", "Inf", "Infinity").Replace(fmt.Sprint(f))}
	}
	return value{number, strconv.FormatFloat(f, 'g', -1, bits)}
}

// decimalOf returns the digits of a decimal without its point.
func decimalOf(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Int32:
		return strconv.Itoa(int(v.Int32()))
	case parquet.Int64:
		return strconv.FormatInt(v.Int64(), 10)
	default:
		data := v.ByteArray()
		n := new(big.Int).SetBytes(data)
		if len(data) > 0 && data[0] >= 0x80 { // two's complement
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(data))))
		}
		return n.String()
	}
}

const timestampLayout = "2006-01-02 15:04:05.999999"

func instantOf(count int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(count).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(count).UTC()
	}
	return time.Unix(0, count).UTC()
}

func momentOf(instant time.Time, layout string) value {
	if instant = instant.UTC().Round(time.Microsecond); instant.Year() < 1 || instant.Year() > 9999 {
		return value{other, "its year is not between 1 and 9999"}
	}
	return value{moment, instant.Format(layout)}
}

// fit prepares a value for the column's type, where that is not the one which the file gives it.
func (c *parquetColumn) fit(v value) value {
	switch {
	case v.kind == null || c.natural == c.Type:
	case c.Type == schema.Bytes || c.Type == schema.UUID || c.Type == schema.Time: // as another file of the pattern has it
		return value{kind: other}
	case c.natural == schema.Bytes: // Old writers do not mark their strings.
		data, _ := hex.DecodeString(strings.TrimPrefix(v.text, `\x`))
		return value{written, string(data)}
	case c.Type == schema.JSON && c.top == nil:
		return value{written, string(appendLeaf(nil, v, false))}
	}
	return v
}
