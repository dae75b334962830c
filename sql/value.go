package sql

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

var (
	exactOIDs = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID}
	// moment splits a time into its day, its hour and minute, its seconds, and the hours and minutes of its zone.
	moment = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,6})?)? ?(?:(Z|[+-]\d\d)(?::?(\d\d))?)?)?$`)
)

// As returns the value that PostgreSQL would compare a column of a type with, if that is certain.
func (c Constant) As(t schema.Type) (string, bool) {
	isOwn, isExact := c.OID == 0 || c.OID == t.OID(), slices.Contains(exactOIDs, c.OID)
	read := func(datatype, form string) (string, bool) {
		value, natural, ok := shape.Parse(datatype, form)
		return value, ok && (t != schema.Int || natural == schema.Int)
	}
	switch t {
	case schema.Text:
		return c.Text, (isOwn || c.OID == pgtype.VarcharOID) && utf8.ValidString(c.Text) && !strings.ContainsRune(c.Text, 0)
	case schema.Int, schema.Numeric, schema.Float:
		value, ok := read(shape.NaturalDatatype(t), c.Text)
		return value, ok && (isOwn || isExact)
	case schema.Bool:
		value := map[string]string{"t": "t", "true": "t", "f": "f", "false": "f"}[strings.ToLower(c.Text)]
		return value, isOwn && value != ""
	case schema.UUID:
		value, ok := shape.Value(t, strings.ToLower(c.Text))
		return value, ok && isOwn
	case schema.Time:
		clock, err := time.Parse("15:04:05.999999", c.Text)
		return clock.Format("15:04:05.999999"), err == nil && isOwn && len(c.Text) <= len("15:04:05.999999")
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		return momentAs(c, t, isOwn)
	default:
		return "", false
	}
}

func momentAs(c Constant, t schema.Type, isOwn bool) (string, bool) {
	parts := moment.FindStringSubmatch(c.Text)
	if parts == nil || !isOwn && (t != schema.Timestamp || c.OID != pgtype.DateOID || parts[2] != "") {
		return "", false
	}
	if t == schema.Date {
		return shape.Value(t, parts[1])
	}
	form, suffix := parts[1]+"T"+cmp.Or(parts[2], "00:00")+cmp.Or(parts[3], ":00"), ""
	if t == schema.TimestampTZ {
		if form, suffix = form+parts[4], "+00"; parts[4] == "" {
			return "", false
		} else if parts[4] != "Z" {
			form += ":" + cmp.Or(parts[5], "00")
		}
	}
	value, _, ok := shape.Parse(rdf.XSDDateTime, form)
	return value + suffix, ok
}
