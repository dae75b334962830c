package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var timeFields = map[string]string{"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute"}

// timeFunction applies the functions of section 17.4.5. Those that make sense take an xsd:date too.
func timeFunction(name string, args []value) (value, bool) {
	if name == "NOW" {
		return newValue(true, newAlt(shape.Natural(schema.TimestampTZ), plan.SQL(schema.TimestampTZ, "statement_timestamp()"))), true
	}
	field, isField := timeFields[name]
	if !isField && name != "SECONDS" && name != "TZ" && name != "TIMEZONE" {
		return value{}, false
	}
	v := args[0].keep(func(a alt) bool {
		return a.Space() == shape.DateTime || a.Space() == shape.Date && name != "HOURS" && name != "MINUTES" && name != "SECONDS"
	})
	switch name {
	case "SECONDS":
		seconds := plan.SQL(schema.Numeric, "trim_scale(extract(second FROM $1)::numeric)", v.first(schema.Timestamp, localTime))
		return newValue(false, newAlt(shape.Natural(schema.Numeric), seconds)), true
	case "TZ":
		return simple(v.first(schema.Text, zone)), true
	case "TIMEZONE":
		duration := plan.Flagged(plan.Strict, schema.Text, "CASE WHEN $1 IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN $1 <> '' THEN "+
			"replace(left($1, 1), '+', '') || 'PT' || COALESCE(NULLIF(ltrim(substr($1, 2, 2), '0'), '') || 'H', '') || "+
			"COALESCE(NULLIF(ltrim(right($1, 2), '0'), '') || 'M', '') END", v.first(schema.Text, zone))
		return newValue(false, newAlt(shape.Typed(rdf.XSD+"dayTimeDuration", schema.Text, true), duration)), true
	}
	part := plan.WholeField.Of(plan.Text(field), v.first(schema.Timestamp, localTime))
	return newValue(false, newAlt(integerShape, part)), true
}

func isNativeTime(a alt) bool {
	return a.Space() == shape.DateTime && isInstant(a.Types[0]) || a.Space() == shape.Date && a.Types[0] == schema.Date
}

// localTime returns the time as it is written, whatever its zone. A cast to timestamp ignores the zone.
func localTime(a alt) plan.Expr {
	if isNativeTime(a) {
		return convert(a.args[0], schema.Timestamp)
	}
	written := "$1"
	if a.Space() == shape.Date {
		written = "left($1, 10)"
	}
	return plan.Flagged(plan.Strict, schema.Timestamp, `CASE WHEN $1 COLLATE "C" ~ $2 THEN `+written+"::timestamp END",
		a.form(), plan.Text(shape.Grammars[a.Space()]))
}

// zone returns the zone as it is written, which may be empty.
func zone(a alt) plan.Expr {
	switch {
	case !isNativeTime(a):
		return plan.When(a.isWellTyped(), plan.SQL(schema.Text, "substring($1, $2)", a.form(), plan.Text("(Z|[+-][0-9][0-9]:[0-9][0-9]|)$")))
	case a.Types[0] == schema.TimestampTZ:
		return plan.When(a.active(), plan.Text("Z"))
	}
	return plan.When(a.active(), plan.Text(""))
}
