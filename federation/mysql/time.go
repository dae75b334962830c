package mysql

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlsource"
	"github.com/risgw/risgw/sparql2sql/plan"
)

func timeFunction(c *plan.Call, t sqlsource.Translator) (value, bool) {
	var unit, zone string
	args := c.Args
	if args[0].Type() == schema.Text {
		unit, _ = t.Constant(args[0])
		args = args[1:]
	}
	if zone = "UTC"; len(args) > 1 {
		zone, _ = t.Constant(args[1])
	}
	x, ok := t.Translate(args[0])
	offsets := offsetsOf(zone)
	if !ok || offsets == nil || !x.IsRecent && !offsets.isUTC {
		return value{}, false
	}
	switch {
	case c.Func == plan.Extract || c.Func == plan.WholeField:
		return field(unit, x, c.T)
	case c.Func == plan.DateTrunc:
		return truncated(unit, x, offsets)
	case c.T == schema.Timestamp:
		x.SQL = offsets.shift(c.T, x.SQL, "+", offsets.atInstant, x.SQL)
	default:
		x.SQL = offsets.shift(c.T, x.SQL, "-", offsets.atLocal, x.SQL)
	}
	return x, true
}

var fieldFormats = map[string]string{
	"year": "YEAR($1)", "quarter": "QUARTER($1)", "month": "MONTH($1)", "week": "WEEK($1, 3)", "day": "DAYOFMONTH($1)", "doy": "DAYOFYEAR($1)",
	"dow": "DAYOFWEEK($1) - 1", "isodow": "WEEKDAY($1) + 1", "hour": "HOUR($1)", "minute": "MINUTE($1)",
}

func field(name string, x value, result schema.Type) (value, bool) {
	from := x.SQL.Type()
	if name == "epoch" && result == schema.Numeric && from != schema.Date {
		v := value{SQL: sqlOf(result, "TIMESTAMPDIFF(MICROSECOND, TIMESTAMP '1970-01-01 00:00:00', $1) * 0.000001", x.SQL), Digits: 18, Scale: 6}
		if x.IsRecent {
			v.Digits = 16
		}
		return v, true
	}
	format, known := fieldFormats[name]
	if !known || from == schema.TimestampTZ || from == schema.Date && (name == "hour" || name == "minute") {
		return value{}, false
	}
	if result == schema.Int {
		return value{SQL: sqlOf(result, "CAST("+format+" AS SIGNED)", x.SQL), Digits: 4}, true
	}
	return decimal(sqlOf(result, format, x.SQL), 4, 0)
}

func startOf(pattern string) string { return "CAST(DATE_FORMAT($1, '" + pattern + "') AS DATETIME)" }

var (
	clockUnits    = map[string]string{"second": startOf("%Y-%m-%d %H:%i:%s"), "minute": startOf("%Y-%m-%d %H:%i:00"), "hour": startOf("%Y-%m-%d %H:00:00")}
	calendarUnits = map[string]string{
		"day": "CAST(DATE($1) AS DATETIME)", "week": "CAST(DATE($1) AS DATETIME) - INTERVAL WEEKDAY($1) DAY", "month": startOf("%Y-%m-01"),
		"quarter": startOf("%Y-01-01") + " + INTERVAL (QUARTER($1) - 1) QUARTER", "year": startOf("%Y-01-01"),
	}
)

// truncated is date_trunc. An hour starts under the offset that the instant has, and a day under the one that its midnight has.
func truncated(unit string, x value, offsets *zoneOffsets) (value, bool) {
	t := x.SQL.Type()
	local := offsets.shift(t, x.SQL, "+", offsets.atInstant, x.SQL)
	switch {
	case clockUnits[unit] != "":
		x.SQL = offsets.shift(t, sqlOf(t, clockUnits[unit], local), "-", offsets.atInstant, x.SQL)
	case calendarUnits[unit] != "":
		start := sqlOf(t, calendarUnits[unit], local)
		x.SQL = offsets.shift(t, start, "-", offsets.atLocal, start)
	default:
		return value{}, false
	}
	return x, true
}

// zoneOffsets holds the SQL for the seconds that a zone is ahead of UTC at the recent time $2. Many servers have no tables of zones.
type zoneOffsets struct {
	isUTC              bool
	atInstant, atLocal string
}

// shift adds to x, or takes from it, the offset at some time.
func (z *zoneOffsets) shift(t schema.Type, x plan.Expr, sign, offset string, at plan.Expr) plan.Expr {
	if z.isUTC {
		return sqlOf(t, "$1", x)
	}
	return sqlOf(t, "$1 "+sign+" INTERVAL "+offset+" SECOND", x, at)
}

var knownZones sync.Map

// offsetsOf returns nil for a zone that this machine does not know.
func offsetsOf(name string) *zoneOffsets {
	if known, ok := knownZones.Load(name); ok {
		return known.(*zoneOffsets)
	}
	location, err := time.LoadLocation(name)
	// PostgreSQL takes a name such as CET for an abbreviation, which has no summer time.
	if err != nil || name != "UTC" && !strings.Contains(name, "/") {
		return nil
	}
	at := time.Date(1969, 1, 1, 0, 0, 0, 0, location)
	_, first := at.Zone()
	offsets, instants, locals := []string{strconv.Itoa(first)}, []string(nil), []string(nil)
	for previous := first; at.Year() < 2107; {
		_, end := at.ZoneBounds()
		if end.IsZero() {
			break
		}
		if !end.After(at) { // On the last day of a leap year, the bounds may end a day early.
			end = at.Add(24 * time.Hour)
		}
		at = end
		if _, offset := at.Zone(); offset != previous {
			// PostgreSQL reads a time that the clocks skip under the earlier offset, and one that they repeat under the later.
			instants, locals = append(instants, fmt.Sprint(at.Unix())), append(locals, fmt.Sprint(at.Unix()+int64(offset)))
			offsets, previous = append(offsets, strconv.Itoa(offset)), offset
		}
	}
	z := &zoneOffsets{isUTC: len(offsets) == 1 && first == 0, atInstant: stepFunction(instants, offsets), atLocal: stepFunction(locals, offsets)}
	knownZones.Store(name, z)
	return z
}

// stepFunction picks the value after the last bound that $2, in seconds since 1970, has reached.
func stepFunction(bounds, values []string) string {
	if len(bounds) == 0 {
		return values[0]
	}
	return fmt.Sprintf("CAST(ELT(INTERVAL(TO_SECONDS($2) - TO_SECONDS('1970-01-01'), %s) + 1, %s) AS SIGNED)", strings.Join(bounds, ","), strings.Join(values, ","))
}
