package sparql2sql

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The namespaces of the functions that queries written for Ontop use.
const (
	ofnNamespace        = "http://www.ontotext.com/sparql/functions/"
	obdafNamespace      = "https://w3id.org/obda/functions#"
	statisticsNamespace = "http://jena.apache.org/ARQ/function/aggregate#"
)

// extension applies a function that has an IRI and is no cast.
func (e *evaluator) extension(call *algebra.Call, args []value) (value, bool) {
	if name, ok := strings.CutPrefix(call.Func, geofNamespace); ok {
		return e.geoFunction(call, name, args)
	}
	if name, ok := strings.CutPrefix(call.Func, ofnNamespace); ok && len(args) == 2 {
		return between(name, args[0], args[1])
	}
	name, ok := strings.CutPrefix(call.Func, obdafNamespace)
	switch {
	case ok && name == "dateTrunc" && len(args) == 2:
		return e.truncated(call, args[0], args[1]), true
	case ok && len(args) == 1:
		return datePart(strings.TrimSuffix(name, "-from-dateTime"), args[0])
	}
	return value{}, false
}

func isTime(a alt) bool { return a.Space() == shape.DateTime || a.Space() == shape.Date }

// differences holds the SQL for the units that lie between two timestamps, with their fraction.
var differences = func() map[string]string {
	const seconds, months = "extract(epoch FROM $2 - $1)::numeric", "(extract(year FROM age($2, $1)) * 12 + extract(month FROM age($2, $1)))::numeric"
	return map[string]string{
		"millisBetween": seconds + " * 1000", "secondsBetween": seconds, "minutesBetween": seconds + " / 60", "hoursBetween": seconds + " / 3600",
		"daysBetween": seconds + " / 86400", "weeksBetween": seconds + " / 604800", "monthsBetween": months, "yearsBetween": months + " / 12",
	}
}()

// between counts the whole units from one time to another, which is negative if that is earlier.
func between(name string, from, to value) (value, bool) {
	difference, isKnown := differences[name]
	if !isKnown {
		return value{}, false
	}
	inUTC := func(v value) plan.Expr {
		return v.keep(isTime).first(schema.Timestamp, func(a alt) plan.Expr { return plan.UTC.Of(convert(a.value(), schema.TimestampTZ)) })
	}
	count := plan.Flagged(plan.Strict, schema.Int, "CASE WHEN isfinite($1) AND isfinite($2) THEN trunc("+difference+")::bigint END", inUTC(from), inUTC(to))
	return newValue(false, newAlt(shape.Typed(rdf.XSD+"long", schema.Int, true), count)), true
}

// wholeParts holds PostgreSQL's names for the parts of a date. Ontop's manual has both spellings of the last.
var wholeParts = map[string]string{
	"minute": "minute", "minutes": "minute", "hour": "hour", "hours": "hour", "day": "day", "week": "week", "month": "month", "quarter": "quarter",
	"year": "year", "decade": "decade", "century": "century", "millennium": "millennium", "millenium": "millennium",
}

// datePart returns a part of a time as it is written. The fractions of a second count the seconds too.
func datePart(name string, v value) (value, bool) {
	local := v.keep(isTime).first(schema.Timestamp, localTime)
	if field, isWhole := wholeParts[name]; isWhole {
		return newValue(false, newAlt(integerShape, plan.WholeField.Of(plan.Text(field), local))), true
	}
	if !slices.Contains([]string{"second", "seconds", "milliseconds", "microseconds"}, name) {
		return value{}, false
	}
	part := plan.Flagged(plan.Strict, schema.Numeric, "trim_scale(extract("+name+" FROM $1)::numeric)", local)
	return newValue(false, newAlt(shape.Natural(schema.Numeric), part)), true
}

var granularities = strings.Fields("microsecond millisecond second minute hour day week month quarter year decade century millennium")

// truncated cuts a time as it is written, and keeps its zone and its datatype.
func (e *evaluator) truncated(call *algebra.Call, v, granularity value) value {
	written, _ := constantText(plainText(granularity))
	unit := strings.TrimSuffix(strings.ToLower(written), "s")
	if !slices.Contains(granularities, unit) {
		e.fail(sqlerr.New(sqlerr.InvalidParameterValue, "the granularity of dateTrunc must be a constant that names one").At(call.Position).
			WithHint("Use one of: %s.", strings.Join(granularities, ", ")))
		return value{}
	}
	return v.keep(isTime).each(func(a alt) []alt {
		cut := plan.DateTrunc.Of(plan.Text(unit), localTime(a))
		if a.Space() == shape.Date {
			cut = cast(cut, schema.Date)
		}
		if isNativeTime(a) {
			cut = convert(cut, a.Types[0])
		} else {
			cut = plan.Concat(lexical(cut), zone(a))
		}
		return []alt{newAlt(shape.Typed(a.Datatype, cut.Type(), true), cut)}
	})
}

// statistics holds PostgreSQL's aggregates by the local names of Jena's.
var statistics = map[string]string{
	"stdev": "stddev_samp", "stdev_samp": "stddev_samp", "stdev_pop": "stddev_pop", "variance": "var_samp", "var_samp": "var_samp", "var_pop": "var_pop",
}

// namedSetFunction applies an aggregate that has an IRI to the rows that count.
func (g grouping) namedSetFunction(iri string, v value, rows plan.Expr) value {
	if name, isGeo := strings.CutPrefix(iri, geofNamespace); isGeo {
		return g.geoAggregate(name, v, rows)
	}
	format := statistics[strings.TrimPrefix(iri, statisticsNamespace)] + "($1)"
	return newValue(false, g.overNumbers(v, shape.Decimal, func(n plan.Expr) plan.Expr {
		return g.aggregate(plan.Flagged(0, max(n.Type(), schema.Numeric), format, plan.When(rows, n)))
	})...)
}
