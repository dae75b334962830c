package translate

import (
	"fmt"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Lengths of time in milliseconds.
const (
	second = int64(1000)
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour
)

// A span is the first and the last millisecond that a time may be.
type span struct{ from, to int64 }

func years(first, last int) span {
	start := func(year int) int64 { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli() }
	return span{start(first), start(last+1) - 1}
}

var (
	fourDigitYears = years(1, 9999)
	// zonedYears are those for which offsets are sent. Copies of the IANA database disagree on earlier ones.
	zonedYears = years(1970, 2049)
)

// holds is true only of dates, since the server orders values by type first.
func (p span) holds(e any) any {
	return And(Op("$gte", e, bson.DateTime(p.from)), Op("$lte", e, bson.DateTime(p.to)))
}

func (p span) widened(by int64) span { return span{p.from - by, p.to + by} }

func parseMoment(text string) (time.Time, bool) {
	for _, layout := range []string{time.DateTime + "Z07", time.DateTime + "Z07:00", time.DateTime, time.DateOnly, time.RFC3339} {
		if moment, err := time.Parse(layout, text); err == nil {
			return moment, moment.UTC().Year() >= 1 && moment.UTC().Year() <= 9999
		}
	}
	return time.Time{}, false
}

// pastMultiple returns how far a time lies into a period. The year 1 begins with a Monday, as a week does.
func pastMultiple(e any, period int64) any {
	return Op("$mod", Op("$subtract", e, bson.DateTime(fourDigitYears.from)), period)
}

func sinceEpoch(e any) any { return Op("$subtract", e, bson.DateTime(0)) }

var periods = map[string]int64{"milliseconds": 1, "second": second, "minute": minute, "hour": hour, "day": day, "week": 7 * day}

func (s *Scope) text(e plan.Expr) string {
	text, ok := Constant(e, s.params)
	s.refused = s.refused || !ok
	return text
}

func (s *Scope) timeFunction(c *plan.Call) term {
	switch c.Func {
	case plan.UTC:
		t := s.term(c.Args[0])
		return term{expr: t.expr, span: t.span}
	case plan.Local, plan.Instant:
		t := s.term(c.Args[0])
		return s.shifted(t, s.text(c.Args[1]), c.Func == plan.Instant, func(v, offset any) any {
			return Op(map[*plan.Func]string{plan.Local: "$add", plan.Instant: "$subtract"}[c.Func], v, offset)
		})
	case plan.DateTrunc:
		return s.dateTrunc(c)
	case plan.Extract, plan.WholeField:
		return s.extract(s.text(c.Args[0]), s.term(c.Args[1]), c.T)
	case plan.Shift:
		return s.later(s.term(c.Args[0]), s.term(c.Args[1]))
	case plan.FromEpoch:
		return s.fromEpoch(c.Args[0])
	}
	return s.refuse()
}

// inLocalTime restates date_trunc in a zone by the steps that PostgreSQL takes for a day or more.
// For a shorter unit it keeps the offset, and the call stays as it is.
func inLocalTime(e plan.Expr, params [][]string) plan.Expr {
	c, ok := plan.CallOf(e, plan.DateTrunc)
	if !ok || len(c.Args) != 3 {
		return e
	}
	if unit, known := Constant(c.Args[0], params); !known || periods[unit] > 0 && periods[unit] < day || strings.HasPrefix(unit, "micro") {
		return e
	}
	// AT TIME ZONE reads a name such as CET as a fixed offset.
	if zone, _ := Constant(c.Args[2], params); !isZoneName(zone) {
		return e
	}
	return plan.Instant.Of(plan.DateTrunc.Of(c.Args[0], plan.Local.Of(c.Args[1], c.Args[2])), c.Args[2])
}

func isZoneName(zone string) bool {
	return zone == "UTC" || zone == "GMT" || strings.Contains(zone, "/")
}

func (s *Scope) dateTrunc(c *plan.Call) term {
	if steps := inLocalTime(c, s.params); steps != plan.Expr(c) {
		return s.term(steps)
	}
	unit, t := s.text(c.Args[0]), s.term(c.Args[1])
	if len(c.Args) == 2 {
		return s.truncated(unit, t)
	}
	if periods[unit] == 0 {
		return s.refuse()
	}
	return s.shifted(t, s.text(c.Args[2]), false, func(v, offset any) any {
		if fixed, ok := offset.(int64); ok && fixed%periods[unit] == 0 {
			return Op("$subtract", v, pastMultiple(v, periods[unit]))
		}
		return Op("$subtract", v, pastMultiple(Op("$add", v, offset), periods[unit]))
	})
}

func (s *Scope) truncated(unit string, t term) term {
	if period := periods[unit]; period > 0 {
		cut := once(t.expr, func(v any) any { return Op("$subtract", v, pastMultiple(v, period)) })
		return term{expr: cut, span: span{t.span.from - period, t.span.to}}
	}
	if unit != "month" && unit != "quarter" && unit != "year" {
		return s.refuse()
	}
	return term{expr: Doc("$dateTrunc", bson.D{{Key: "date", Value: t.expr}, {Key: "unit", Value: unit}}), span: span{t.span.from - 366*day, t.span.to}}
}

// shifted computes with a time and its offset in a zone. The offsets are sent as a table, which is faster than
// the server's own zones, and does not depend on their age. Where clocks change, a local time is read as PostgreSQL does.
func (s *Scope) shifted(t term, zone string, isLocal bool, use func(v, offset any) any) term {
	location, err := time.LoadLocation(zone)
	if err != nil || !isZoneName(zone) || s.refused {
		return s.refuse()
	}
	if strings.TrimPrefix(zone, "Etc/") == "UTC" || strings.TrimPrefix(zone, "Etc/") == "GMT" {
		return term{expr: once(t.expr, func(v any) any { return use(v, int64(0)) }), span: t.span}
	}
	known := span{max(t.span.from, zonedYears.from), min(t.span.to, zonedYears.to)}
	switch {
	case known == t.span:
	case t.col != nil:
		s.spans[t.col] = known
	default:
		s.guard(once(t.expr, func(v any) any { return Or(known.holds(v), Not(HasValue(v))) }))
	}
	eras := erasOf(location, known.widened(2*day), isLocal)
	expr := once(t.expr, func(v any) any {
		if len(eras) <= 3 {
			return use(v, offsetAt(v, eras))
		}
		return use(v, Table{fmt.Sprintf("the offset of %s at %v", zone, v), offsetAt(v, eras)})
	})
	return term{expr: expr, span: known.widened(day)}
}

// An era is a time in which a zone keeps one offset.
type era struct{ from, offset int64 }

func erasOf(location *time.Location, within span, isLocal bool) []era {
	var eras []era
	for start := time.UnixMilli(within.from).In(location); ; {
		_, seconds := start.Zone()
		next := era{start.UnixMilli(), int64(seconds) * second}
		if isLocal {
			next.from += next.offset
		}
		if len(eras) == 0 || eras[len(eras)-1].offset != next.offset {
			eras = append(eras, next)
		}
		_, end := start.ZoneBounds()
		if end.IsZero() || end.UnixMilli() > within.to {
			return eras
		}
		if !end.After(start) { // the last day of a leap year, once the zone follows a rule
			end = start.Add(time.Hour)
		}
		start = end
	}
}

// offsetAt is a binary search.
func offsetAt(v any, eras []era) any {
	if len(eras) == 1 {
		return eras[0].offset
	}
	middle := len(eras) / 2
	return If(Op("$lt", v, bson.DateTime(eras[middle].from)), offsetAt(v, eras[:middle]), offsetAt(v, eras[middle:]))
}

var timeFields = map[string]string{
	"year": "$year", "month": "$month", "day": "$dayOfMonth", "hour": "$hour", "minute": "$minute",
	"doy": "$dayOfYear", "isodow": "$isoDayOfWeek", "week": "$isoWeek", "isoyear": "$isoWeekYear",
}

func (s *Scope) extract(name string, t term, result schema.Type) term {
	whole := term{isWhole: true, bound: 10_000}
	switch {
	case name == "epoch" && t.typ == schema.Date:
		whole.expr, whole.bound = Op("$divide", sinceEpoch(t.expr), second), 1e12
	case name == "epoch" && result == schema.Numeric:
		return term{expr: Op("$multiply", sinceEpoch(t.expr), decimal("0.001000")), bound: 1e12}
	case t.typ == schema.TimestampTZ || t.typ == schema.Date && (name == "hour" || name == "minute"):
		return s.refuse()
	case name == "dow":
		whole.expr = Op("$subtract", Doc("$dayOfWeek", t.expr), 1)
	case name == "quarter":
		whole.expr = Doc("$ceil", Op("$divide", Doc("$month", t.expr), 3))
	case timeFields[name] != "":
		whole.expr = Doc(timeFields[name], t.expr)
	default:
		return s.refuse()
	}
	return whole
}

// epochBucket translates floor(extract(epoch FROM t) / n) without decimals, and likewise without the division.
func (s *Scope) epochBucket(c *plan.Call) (term, bool) {
	seconds, width := c.Args[0], int64(1)
	if quotient, ok := plan.CallOf(seconds, plan.Divide); ok {
		text, _ := Constant(quotient.Args[1], s.params)
		if _, err := fmt.Sscanf(text+";", "%d;", &width); err != nil || width < 1 || width > 1e9 {
			return term{}, false
		}
		seconds = quotient.Args[0]
	}
	epoch, ok := plan.CallOf(seconds, plan.Extract)
	if !ok || c.Func == plan.Round {
		return term{}, false
	}
	if name, _ := Constant(epoch.Args[0], s.params); name != "epoch" {
		return term{}, false
	}
	quotient := Op("$divide", sinceEpoch(s.term(epoch.Args[1]).expr), width*second)
	return term{expr: Doc(operators[c.Func], quotient), isWhole: true, bound: 1e12/float64(width) + 1}, true
}

// later adds a constant number of seconds.
func (s *Scope) later(t, seconds term) term {
	n, isConstant := seconds.expr.(int64)
	if !isConstant || seconds.bound > 1e11 {
		return s.refuse()
	}
	moved := term{expr: Op("$add", t.expr, n*second), span: span{t.span.from + n*second, t.span.to + n*second}}
	if moved.span.from < fourDigitYears.from || moved.span.to > fourDigitYears.to {
		s.guard(once(moved.expr, func(v any) any { return Or(fourDigitYears.holds(v), Not(HasValue(v))) }))
		moved.span = span{max(moved.span.from, fourDigitYears.from), min(moved.span.to, fourDigitYears.to)}
	}
	return moved
}

// fromEpoch takes whole seconds only.
func (s *Scope) fromEpoch(seconds plan.Expr) term {
	n := s.settled(seconds).expr
	s.guard(once(n, func(v any) any {
		return Or(Not(HasValue(v)), And(Op("$gte", v, fourDigitYears.from/second), Op("$lte", v, fourDigitYears.to/second), isWhole(v)))
	}))
	return term{expr: Op("$add", bson.DateTime(0), Op("$multiply", n, second)), span: fourDigitYears}
}
