package sql

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A condition on a function of a time, such as at::date = $1, is of no use to an index on that time. But the function
// never falls by much as the time grows, so the condition implies a range. Bounds are counted in seconds since 1970.

const day = 24 * 60 * 60

// unitLengths holds the most seconds in each unit that a time can be cut to.
var unitLengths = map[string]float64{
	"second": 1, "minute": 60, "hour": 3600, "day": day, "week": 7 * day, "month": 31 * day, "quarter": 92 * day, "year": 366 * day,
}

// zoneSlack allows for a change of the clocks, and for a database whose rules of zones are of another year.
const zoneSlack = 2 * 3600

var locations sync.Map

// location returns a zone of the IANA database, or nil.
func location(name string) *time.Location {
	if known, ok := locations.Load(name); ok {
		return known.(*time.Location)
	}
	found, err := time.LoadLocation(name)
	if err != nil || strings.Contains(name, "//") || strings.Contains(name, "./") {
		return nil
	}
	locations.Store(name, found)
	return found
}

// withRanges returns a condition's conjuncts, and the ranges on columns of time that they imply.
func (l *lifter) withRanges(cond plan.Expr) []plan.Expr {
	conds := plan.Conjuncts(cond)
	for _, conjunct := range conds {
		call, ok := conjunct.(*plan.Call)
		if !ok || call.Op != plan.OpEqual && call.Op != plan.OpLess && call.Op != plan.OpLessEqual {
			continue
		}
		for side, subject := range call.Args {
			bound, isParam := call.Args[1-side].(plan.Param)
			if _, isCall := subject.(*plan.Call); !isParam || !isCall {
				continue
			}
			if side == 0 || call.Op == plan.OpEqual {
				conds = append(conds, l.impliedBound(subject, bound, true)...)
			}
			if side == 1 || call.Op == plan.OpEqual {
				conds = append(conds, l.impliedBound(subject, bound, false)...)
			}
		}
	}
	return conds
}

// impliedBound returns the condition on a column that follows from an upper or a lower bound on an expression over it, if there is one.
func (l *lifter) impliedBound(e plan.Expr, bound plan.Param, isUpper bool) []plan.Expr {
	var steps []func(float64) float64
	name := fmt.Sprint(isUpper)
	for call, ok := e.(*plan.Call); ok; call, ok = e.(*plan.Call) {
		var step func(float64) float64
		if e, step = inverse(call, isUpper); step == nil {
			return nil
		}
		steps, name = append(steps, step), name+" "+call.Func.Name+call.T.String()+fmt.Sprint(constantsAmong(call.Args))
	}
	col, _ := e.(*plan.Col)
	if col == nil || !isMoment(col.T) || col.T == schema.Time {
		return nil
	}
	s := l.slots[bound.Index]
	first := s.derive
	s.derivedAs, s.name = col.T, s.name+name+col.T.String()
	s.derive = func(value string) (string, bool) {
		ok := true
		if first != nil {
			value, ok = first(value)
		}
		seconds, isFinite := secondsOf(value, bound.T)
		for _, step := range steps {
			seconds = step(seconds)
		}
		moment, isWritten := momentAt(seconds, col.T, isUpper)
		return moment, ok && isFinite && isWritten
	}
	switch limit := l.use(s); {
	case limit == nil:
		return nil
	case isUpper:
		return []plan.Expr{plan.LessEqual(col, limit)}
	default:
		return []plan.Expr{plan.LessEqual(limit, col)}
	}
}

func constantsAmong(args []plan.Expr) (values []string) {
	for _, arg := range args {
		if c, ok := arg.(plan.Const); ok {
			values = append(values, c.Value)
		}
	}
	return values
}

// inverse returns the argument that a call grows with, and how a bound on the call becomes one on that argument.
func inverse(call *plan.Call, isUpper bool) (plan.Expr, func(float64) float64) {
	widen := func(down, up float64) func(float64) float64 {
		if isUpper {
			return func(x float64) float64 { return x + up }
		}
		return func(x float64) float64 { return x - down }
	}
	if call.Func == nil || len(call.Args) == 0 {
		return nil, nil
	}
	first, constants := call.Args[0], constantsAmong(call.Args)
	switch f := call.Func; {
	case f == plan.UTC:
		return first, widen(0, 0)
	case f == plan.Cast && call.T == schema.Date:
		return first, widen(0, day)
	case f == plan.Cast && call.T == schema.Timestamp:
		return first, widen(0, 0)
	case f == plan.Cast && call.T != schema.Text, f == plan.Floor, f == plan.Ceil, f == plan.Round && len(call.Args) == 1, f == plan.Trunc, f == plan.Int4, f == plan.FromEpoch:
		return first, widen(1, 1)
	case len(constants) != len(call.Args)-1 || len(constants) == 0:
	case f == plan.Local, f == plan.Instant:
		slack := widen(zoneSlack, zoneSlack)
		return first, func(x float64) float64 { return slack(shifted(x, location(constants[0]), f == plan.Instant, isUpper)) }
	case f == plan.Shift:
		seconds, _ := strconv.ParseFloat(constants[0], 64)
		return first, func(x float64) float64 { return x - seconds }
	case f == plan.DateTrunc && len(constants) == 2 && constants[1] != "UTC":
		return call.Args[1], widen(zoneSlack, unitLengths[constants[0]]+zoneSlack)
	case f == plan.DateTrunc:
		return call.Args[1], widen(0, unitLengths[constants[0]])
	case f == plan.Extract && constants[0] == "epoch":
		return call.Args[1], widen(0, 0)
	case f == plan.Extract && constants[0] == "year":
		return call.Args[1], func(year float64) float64 { return startOfYear(year, isUpper) }
	case f == plan.Multiply, f == plan.Divide:
		return scaled(call, constants[0], widen(1, 1))
	}
	return nil, nil
}

func scaled(call *plan.Call, constant string, widen func(float64) float64) (plan.Expr, func(float64) float64) {
	factor, _ := strconv.ParseFloat(constant, 64)
	if _, isFirst := call.Args[0].(plan.Const); isFirst || factor <= 0 {
		return nil, nil
	}
	if call.Func == plan.Multiply {
		factor = 1 / factor
	}
	return call.Args[0], func(x float64) float64 { return widen(widen(x) * factor) }
}

// shifted turns a bound on a time by the clocks of a zone into one on an instant, or the reverse, with any offset of the days around it.
func shifted(seconds float64, zone *time.Location, toLocal, isUpper bool) float64 {
	least, most := math.Inf(1), math.Inf(-1)
	for days := -2.0; days <= 2; days++ {
		_, offset := time.Unix(int64(seconds+days*day), 0).In(zone).Zone()
		if !toLocal {
			offset = -offset
		}
		least, most = min(least, seconds+float64(offset)), max(most, seconds+float64(offset))
	}
	if isUpper {
		return most
	}
	return least
}

func startOfYear(year float64, isOfNext bool) float64 {
	if year < 1 || year > 9998 {
		return math.NaN()
	}
	if isOfNext {
		year++
	}
	return float64(time.Date(int(year), 1, 1, 0, 0, 0, 0, time.UTC).Unix())
}

var momentLayouts = map[schema.Type]string{schema.Date: time.DateOnly, schema.Timestamp: time.DateTime, schema.TimestampTZ: time.DateTime + "+00"}

func secondsOf(value string, t schema.Type) (float64, bool) {
	if layout := momentLayouts[t]; layout != "" {
		moment, err := time.Parse(layout, value)
		return float64(moment.Unix()) + float64(moment.Nanosecond())/1e9, err == nil
	}
	seconds, err := strconv.ParseFloat(value, 64)
	return seconds, err == nil
}

// momentAt writes a bound, rounded outwards to a second.
func momentAt(seconds float64, t schema.Type, isUpper bool) (string, bool) {
	const first, last = -6e10, 2.5e11 // within the years 1 to 9999
	if !(seconds > first && seconds < last) {
		return "", false
	}
	whole := math.Floor(seconds) - 1
	if isUpper {
		whole += 2
	}
	return time.Unix(int64(whole), 0).UTC().Format(momentLayouts[t]), true
}

func dayOfMidnight(moment string) (string, bool) { return strings.CutSuffix(moment, " 00:00:00") }
