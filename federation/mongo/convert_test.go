package mongo

import (
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
)

// These need no server, so they include values that the embedded store cannot hold.
func TestConversions(t *testing.T) {
	const misfit = "does not fit"
	for _, c := range []struct {
		value string
		typ   schema.Type
		want  string
	}{
		{`""`, schema.Text, ""},
		{`"a\u0000b"`, schema.Text, misfit},
		{`1`, schema.Text, "1"},
		{`1.0`, schema.Text, "1"},
		{`1.5`, schema.Text, "1.5"},
		{`false`, schema.Text, "false"},
		{`{"$oid": "507f1f77bcf86cd799439011"}`, schema.Text, "507f1f77bcf86cd799439011"},
		{`{"$date": "2020-01-02T03:04:05.5Z"}`, schema.Text, "2020-01-02T03:04:05.5Z"},
		{`{"$uuid": "00112233-4455-6677-8899-aabbccddeeff"}`, schema.Text, "00112233-4455-6677-8899-aabbccddeeff"},
		{`{"$binary": {"base64": "AQI=", "subType": "00"}}`, schema.Text, `\x0102`},
		{`{"$numberDouble": "NaN"}`, schema.Text, "NaN"},
		{`[1]`, schema.Text, misfit},
		{`{"a": 1}`, schema.Text, misfit},

		{`{"$numberLong": "9007199254740993"}`, schema.Int, "9007199254740993"},
		{`2.0`, schema.Int, "2"},
		{`{"$numberDecimal": "2.00"}`, schema.Int, "2"},
		{`2.5`, schema.Int, misfit},
		{`9223372036854775808.0`, schema.Int, misfit},
		{`"2"`, schema.Int, misfit},

		{`0.1`, schema.Numeric, "0.1"},
		{`{"$numberDecimal": "-0.050"}`, schema.Numeric, "-0.050"},
		{`{"$numberDecimal": "12E+3"}`, schema.Numeric, "12000"},
		{`{"$numberDouble": "Infinity"}`, schema.Numeric, misfit},

		{`3`, schema.Float, "3"},
		{`1e300`, schema.Float, "1e+300"},
		{`{"$numberDouble": "-Infinity"}`, schema.Float, "-Infinity"},
		{`{"$numberLong": "9007199254740993"}`, schema.Float, misfit},
		{`{"$numberDecimal": "0.10000000000000000001"}`, schema.Float, misfit},

		{`false`, schema.Bool, "f"},
		{`0`, schema.Bool, misfit},

		{`{"$date": "1969-07-20T00:00:00Z"}`, schema.Date, "1969-07-20"},
		{`"2020-02-29"`, schema.Date, "2020-02-29"},
		{`"2021-02-29"`, schema.Date, misfit},
		{`{"$date": "2020-01-01T23:00:00Z"}`, schema.Date, misfit},

		{`"2020-01-01T01:00:00+02:00"`, schema.TimestampTZ, "2019-12-31 23:00:00+00"},
		{`"2020-01-01 01:00:00.25"`, schema.TimestampTZ, "2020-01-01 01:00:00.25+00"},
		{`1577836800`, schema.TimestampTZ, misfit},

		{`{"b": [1, null], "a": "x"}`, schema.JSON, `{"b":[1,null],"a":"x"}`},
		{`{"a": ["\u0000"]}`, schema.JSON, misfit},
	} {
		var document bson.Raw
		if err := bson.UnmarshalExtJSON([]byte(`{"v": `+c.value+`}`), false, &document); err != nil {
			t.Fatal(c.value, err)
		}
		got, fits := converters[c.typ](document.Lookup("v"))
		if !fits {
			got = misfit
		}
		if got != c.want {
			t.Errorf("%s as %s: got %q, want %q", c.value, c.typ, got, c.want)
		}
	}
}
