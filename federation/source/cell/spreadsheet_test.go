package cell

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/schema"
)

func TestFormatsReadWhatSpreadsheetsExport(t *testing.T) {
	for _, c := range []struct {
		typ                schema.Type
		format, text, want string
	}{
		{schema.Numeric, "$9", "$12.50", "12.50"},
		{schema.Numeric, "$9", "12.50", "12.50"},
		{schema.Numeric, "$9", "-$1,234.50", "-1234.50"},
		{schema.Numeric, "$9", "$-3", "-3"},
		{schema.Numeric, "$9", "($ 3.25)", "-3.25"},
		{schema.Numeric, "$9", "€3", ""},
		{schema.Numeric, "$#,##0.00", "$1,234", "1234"},
		{schema.Numeric, "L999G999D99", "£7.10", "7.10"},
		{schema.Numeric, "9 €", "12,50\u00a0€", "12.50"},
		{schema.Numeric, "9 €", "12.50€", "12.50"},
		{schema.Int, "9.999,99 €", "-1.234 €", "-1234"},
		{schema.Float, "9%", "12.5 %", "12.5"},
		{schema.Int, "USD 9", "USD 12", "12"},
		{schema.Date, "serial", "45322", "2024-01-31"},
		{schema.Date, "serial", "2024-01-31", "2024-01-31"},
		{schema.Date, "serial", "45322.5", ""},
		{schema.Date, "serial", "59", "1900-02-28"},
		{schema.Date, "serial", "60", ""},
		{schema.Date, "serial", "61", "1900-03-01"},
		{schema.Date, "serial1904", "43860", "2024-01-31"},
		{schema.Timestamp, "serial", "45322,545138888891", "2024-01-31 13:05:00"},
	} {
		r := NewReader(c.typ, c.format)
		if got, err := r.Read(c.text); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%q as %q: got %q, %v, want %q", c.text, c.format, got, err, c.want)
		}
	}
}

func TestWarningsNameWhatAFormatWouldRead(t *testing.T) {
	for _, c := range []struct {
		typ        schema.Type
		text, want string
	}{
		{schema.Numeric, "$12.50", "currency sign"}, {schema.Numeric, "12,50 €", "currency sign"}, {schema.Int, "12%", "percent"},
		{schema.Float, "3 kg", "unit"}, {schema.Date, "45322", "serial number"}, {schema.Numeric, "n/a", ""}, {schema.Int, "1.5", ""},
	} {
		f := &Field{Type: c.typ, Reader: NewReader(c.typ, "")}
		if got := f.Cause(c.text); (got == nil) != (c.want == "") || got != nil && !strings.Contains(got.Message, c.want) {
			t.Errorf("%q: got %v, want %q", c.text, got, c.want)
		}
	}
}
