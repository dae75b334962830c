package cell

import (
	"errors"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

const misfit, undecided = "misfit", "undecided"

func TestRead(t *testing.T) {
	for _, c := range []struct {
		typ                      schema.Type
		format, seen, text, want string
	}{
		{schema.Int, "", "", "+007", "7"},
		{schema.Int, "", "", "12.0", "12"},
		{schema.Int, "", "", "１２", "12"},
		{schema.Int, "", "", "1,234,567", "1234567"},
		{schema.Int, "", "", "1.5", misfit},
		{schema.Int, "", "", "9223372036854775808", misfit},
		{schema.Int, "", "", "-", misfit},
		{schema.Numeric, "", "", "-0.00", "0.00"},
		{schema.Numeric, "", "", "1.234", "1.234"},
		{schema.Numeric, "", "", "0,125", "0.125"},
		{schema.Numeric, "", "", "1,234", undecided},
		{schema.Numeric, "", "2.5", "1,234", "1234"},
		{schema.Numeric, "", "2,5", "1.234", "1234"},
		{schema.Numeric, "", "", "1'234.5e-5", "0.012345"},
		{schema.Numeric, "", "", "1e99999", misfit},
		{schema.Numeric, "", "", "e5", misfit},
		{schema.Numeric, "", "", "1,2,3", misfit},
		{schema.Numeric, "", "", "2²", misfit},
		{schema.Float, "", "", "-inf", "-Infinity"},
		{schema.Float, "", "", "1e400", misfit},
		{schema.Bool, "", "", " Yes", "t"},
		{schema.Text, "", "", "a\x00", misfit},
		{schema.JSON, "", "", `["\u0000"]`, misfit},
		{schema.JSON, "", "", `{"a": 1.50}`, `{"a":1.50}`},
		{schema.Date, "", "", "3/3/2024", "2024-03-03"},
		{schema.Date, "", "", "3.4.2024", undecided},
		{schema.Date, "", "4/13/2024", "3/4/2024", "2024-03-04"},
		{schema.Date, "", "", "2023-02-29", misfit},
		{schema.Date, "", "", "00.00.0000", misfit},
		{schema.Date, "", "", "45322", misfit},
		{schema.Date, "", "", "2024-01-01 10:00", misfit},
		{schema.Date, "DDMonYY", "", "05sep69", "2069-09-05"},
		{schema.Timestamp, "", "", "Wed, 31 Jan 2024 1:02:03 PM", "2024-01-31 13:02:03"},
		{schema.TimestampTZ, "", "", "2024-01-01T00:00:00.1234567-00:30", "2024-01-01 00:30:00.123457+00"},
		{schema.TimestampTZ, `DD/MM/YYYY "at" HH24.MI TZH`, "", "01/02/2024 at 10.30 +02", "2024-02-01 08:30:00+00"},
	} {
		r := NewReader(c.typ, c.format)
		r.Observe(c.seen)
		got, err := r.Read(c.text)
		if errors.Is(err, ErrMisfit) {
			got = misfit
		} else if err != nil {
			got = undecided
		}
		if got != c.want {
			t.Errorf("%q as %s: got %s, want %s", c.text, c.typ, got, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"(1.234,5e2)", "31 Jan 2024 10:00 +01:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, typ := range []schema.Type{schema.Int, schema.Numeric, schema.Date, schema.TimestampTZ} {
			r := NewReader(typ, "")
			value, err := r.Read(text)
			if _, ok := source.Canonical(typ, value); err == nil && !ok {
				t.Errorf("%q as %s gave %q", text, typ, value)
			}
		}
	})
}
