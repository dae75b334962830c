package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

var documentTypes = []schema.Type{
	schema.Text, schema.Int, schema.Numeric, schema.Float, schema.Bool, schema.Date, schema.TimestampTZ, schema.JSON,
}

// readColumns sets the columns of a body whose source has no schema.
func (l *loader) readColumns(m *Mapping, listed value, kind SourceKind) {
	for _, e := range listed.entries() {
		m.Columns = append(m.Columns, e.column(kind))
	}
	names := m.columnNames()
	implied := func(name string, at Position) {
		if !slices.Contains(names, name) {
			names, m.Columns = append(names, name), append(m.Columns, Column{At: at, Name: name, Path: name})
		}
	}
	if m.Keys != nil {
		for _, name := range m.Keys.Columns {
			implied(name, m.BodyAt)
		}
	}
	for _, q := range m.Head {
		for _, placeholder := range mapping.Placeholders([]mapping.Quad{q}) {
			name, _ := mapping.Unquote(placeholder)
			implied(name, Position{m.At.File, q.Line})
		}
	}
}

func (m *Mapping) columnNames() []string {
	var names []string
	for _, column := range m.Columns {
		names = append(names, column.Name)
	}
	return names
}

func (e entry) column(kind SourceKind) Column {
	column := Column{At: e.nameAt, Name: e.name, Path: e.name}
	types := documentTypes
	if kind != MongoDB { // whose dates are all instants
		types = append(slices.Clone(types), schema.Timestamp)
	}
	readType := func(v value) {
		var names []string
		for _, t := range types {
			names = append(names, t.String())
		}
		v.key = "the type of the column " + e.key
		if i := v.oneOf(names...); i >= 0 {
			column.Type, column.IsTyped = types[i], true
		}
	}
	if !e.isMap() {
		readType(e.value)
		return column
	}
	var format value
	e.decode(keys{"path": func(v value) { column.Path = v.text() }, "type": readType, "format": keep(&format)})
	if !format.isNull() {
		column.Format = format.format(column.Type, kind)
	}
	return column
}

var (
	datePatterns = regexp.MustCompile(`YYYY|YY|MONTH|Month|MON|Mon|MM|DD|HH24|HH12|MI|SS|MS|US|AM|PM|TZH|TZM|"[^"]*"|[^\pL"]`)
	// dateFields are the patterns for a year, a month and a day.
	dateFields = [][]string{{"YYYY", "YY"}, {"MM", "MONTH", "Month", "MON", "Mon"}, {"DD"}}
)

// NumberFormat splits the Format of a number into what stands before its digits, the digits and what follows them.
var NumberFormat = regexp.MustCompile(`^([^\d#]*)([90#](?:[90#.,GD' ]*[90#])?)([^\d#]*)$`)

func (v value) format(t schema.Type, kind SourceKind) string {
	format := v.text()
	patterns := datePatterns.FindAllString(format, -1)
	notOnce := func(field []string) bool {
		return len(slices.DeleteFunc(slices.Clone(patterns), func(p string) bool { return !slices.Contains(field, p) })) != 1
	}
	switch {
	case format == "":
	case kind == MongoDB:
		v.report(v.at().Faultf("%s applies only to files and Redis", v.key))
	case t == schema.Int || t == schema.Numeric || t == schema.Float:
		if !NumberFormat.MatchString(format) {
			v.report(v.at().Faultf("%q is not a number format", format).
				WithHint(`Write 9 for the number, with what stands before or after it, as in "$9", "9 €" or "9.999,99 kr".`))
		}
	case t != schema.Date && t != schema.Timestamp && t != schema.TimestampTZ:
		v.report(v.at().Faultf("%s needs the type of a number, a date or a timestamp", v.key))
	case strings.EqualFold(format, "serial") || strings.EqualFold(format, "serial1904"):
	case strings.Join(patterns, "") != format || slices.ContainsFunc(dateFields, notOnce):
		v.report(v.at().Faultf("%q is not a date format", format).
			WithHint("Give the year, month and day once each, as in DD/MM/YYYY, DD Mon YYYY or YYYY-MM-DD HH24:MI:SS, or write serial."))
	}
	return format
}
