package file

import (
	"errors"
	"strconv"
	"strings"

	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A value is what a file holds at one place, before it is converted to the type of a column.
type value struct {
	kind kind
	text string
}

type kind uint8

const (
	null    kind = iota
	written      // a text, in which people may have written anything
	number       // as programs write them
	double       // a number of a spreadsheet, of which 15 digits count
	boolean      // true or false
	moment       // a date or a timestamp in ISO 8601
	array
	other // fits no column; the text, if there is one, says why
)

// A converter reads the values of one field in one file.
type converter struct {
	*cell.Field
	reader cell.Reader

	misfit    *sqlerr.Error // the warning, if a value did not fit
	explained bool          // whether misfit names a cause
}

func newConverter(field *cell.Field, decimal string) converter {
	c := converter{Field: field, reader: field.Reader}
	if decimal != "" {
		c.reader.Decimal = decimal[0]
	}
	return c
}

// convert returns a value in PostgreSQL's text format, or null for one that does not fit.
// It calls detail for the place of a misfit that it will warn of.
func (c *converter) convert(v value, detail func() string) (value, error) {
	if v.kind == null || v.kind == written && c.Type != schema.Text && c.Type != schema.JSON && strings.TrimSpace(v.text) == "" {
		return value{}, nil
	}
	text, err := c.read(v)
	switch {
	case err == nil:
		return value{written, text}, nil
	case !errors.Is(err, cell.ErrMisfit):
		return value{}, c.Fault(err)
	case c.explained:
		return value{}, nil
	}
	warning := c.cause(v)
	c.explained = warning != nil
	if warning == nil && c.misfit == nil {
		warning = c.Misfit()
	}
	if warning != nil {
		warning.Detail, c.misfit = detail(), warning
	}
	return value{}, nil
}

func (c *converter) cause(v value) *sqlerr.Error {
	switch {
	case v.kind == array:
		return c.Misfit().WithHint(`To get a row for each element, list the array under "unwind".`)
	case v.kind == other && v.text != "":
		warning := c.Misfit()
		warning.Message += ": " + v.text
		return warning
	}
	return c.Cause(v.text)
}

func (c *converter) read(v value) (string, error) {
	isNumber := c.Type == schema.Int || c.Type == schema.Numeric || c.Type == schema.Float
	switch v.kind {
	case written:
		return c.reader.Read(v.text)
	case boolean:
		if c.Type == schema.Text || c.Type == schema.Bool || c.Type == schema.JSON {
			return c.reader.Read(v.text)
		}
	case number, double:
		if v.kind == double && c.Type != schema.Float {
			v.text = significant(v.text)
		}
		if isNumber || c.Type == schema.Text {
			return cell.Number(c.Type, v.text)
		}
		return c.reader.Read(v.text)
	case moment:
		if !isNumber {
			iso := cell.NewReader(c.Type, "")
			return iso.Read(v.text)
		}
	default:
	}
	return "", cell.ErrMisfit
}

// significant returns the digits that a spreadsheet shows of a fraction: 19.99, where it stores 19.989999999999998.
func significant(text string) string {
	if f, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") {
		return strconv.FormatFloat(f, 'g', 15, 64)
	}
	return text
}
