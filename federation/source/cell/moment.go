package cell

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/model/schema"
)

const formatHint = "Give the column a format, as in {type: date, format: DD/MM/YYYY}."

var (
	errAmbiguousDate = ambiguous("a date could have its day or its month first", formatHint)
	errShortYear     = ambiguous("a date has a year of two digits", strings.Replace(formatHint, "YYYY", "YY", 1))
)

// A format is an expression whose groups are named for the fields of a moment.
type format struct{ *regexp.Regexp }

const (
	clockForm = `(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)? *(?P<half>[AP]M)?` +
		` *(?:Z|UTC|GMT)?(?:(?P<zoneHour>[+-]\d\d)(?::?(?P<zoneMinute>\d\d))?)?)?`
	weekdayForm = `(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? +)?`
)

func newFormat(expression string) *format {
	return &format{regexp.MustCompile(`(?i)^` + expression + `$`)}
}

var (
	// yearLast has its day and month in either order.
	yearLast = newFormat(`(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)` + clockForm)
	formats  = []*format{
		newFormat(`(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?` + clockForm),
		yearLast,
		newFormat(weekdayForm + `(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<month>[a-z]{3,9})[.,]?[- ](?P<year>\d{4}|\d\d)` + clockForm),
		newFormat(weekdayForm + `(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})` + clockForm),
		newFormat(`(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>\d\d)`),
	}

	pattern = regexp.MustCompile(`YYYY|YY|MONTH|Month|MON|Mon|MM|DD|HH24|HH12|MI|SS|MS|US|AM|PM|TZH|TZM|"[^"]*"|(?s:.)`)
	groups  = map[string]string{
		"YYYY": `(?P<year>\d{4})`, "YY": `(?P<year>\d\d)`, "MM": `(?P<month>\d\d?)`, "MONTH": `(?P<month>[a-z]+)`, "MON": `(?P<month>[a-z]+)`,
		"DD": `(?P<day>\d\d?)`, "HH24": `(?P<hour>\d\d?)`, "HH12": `(?P<hour>\d\d?)`, "MI": `(?P<minute>\d\d)`, "SS": `(?P<second>\d\d)`,
		"MS": `(?P<fraction>\d{1,3})`, "US": `(?P<fraction>\d{1,6})`, "AM": `(?P<half>[AP]M)`, "PM": `(?P<half>[AP]M)`,
		"TZH": `(?P<zoneHour>[+-]\d\d)`, "TZM": `(?P<zoneMinute>\d\d)`, " ": ` +`,
	}
)

// compile translates the patterns of PostgreSQL's to_timestamp. A format without a time may be followed by one.
func compile(text string) *format {
	if text == "" {
		return nil
	}
	expression := pattern.ReplaceAllStringFunc(text, func(part string) string {
		if group := groups[strings.ToUpper(part)]; group != "" {
			return group
		}
		return regexp.QuoteMeta(strings.Trim(part, `"`))
	})
	if !strings.Contains(expression, "<hour>") {
		expression += clockForm
	}
	return newFormat(expression)
}

// fields holds the parts of a moment as they were written.
type fields struct {
	*format
	match []string
}

func (f fields) text(name string) string {
	if at := f.SubexpIndex(name); at >= 0 {
		return f.match[at]
	}
	return ""
}

func (f fields) number(name string) int {
	n, _ := strconv.Atoi(f.text(name))
	return n
}

func (f fields) month() int {
	name := strings.ToLower(f.text("month"))
	for month := time.January; month <= time.December && len(name) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), name) {
			return int(month)
		}
	}
	return f.number("month")
}

// orderOf returns the order of day and month under which a text is a date, unless both would do.
func orderOf(text string) evidence {
	if len(text) < 3 || isDigits(text[:3]) {
		return 0
	}
	f := fields{yearLast, yearLast.FindStringSubmatch(text)}
	if f.match == nil {
		return 0
	}
	switch first, second := f.number("day"), f.number("month"); {
	case first > 12 && first <= 31 && second <= 12:
		return dayFirst
	case second > 12 && second <= 31 && first <= 12:
		return monthFirst
	}
	return 0
}

func (r *Reader) fields(text string) fields {
	if r.format != nil {
		return fields{r.format, r.format.FindStringSubmatch(text)}
	}
	for _, candidate := range formats {
		if match := candidate.FindStringSubmatch(text); match != nil {
			return fields{candidate, match}
		}
	}
	return fields{}
}

// iso reads the commonest spellings without a regular expression: 2024-01-31, and that with 13:05:00 in UTC.
func (r *Reader) iso(text string) (string, bool) {
	const day = len(time.DateOnly)
	if r.format != nil || len(text) < day || !isDigits(text[:4]) || text[:4] == "0000" {
		return "", false
	}
	if _, err := time.Parse(time.DateOnly, text[:day]); err != nil {
		return "", false
	}
	if r.typ == schema.Date {
		return text, len(text) == day
	}
	clock := "00:00:00"
	if len(text) > day {
		clock = strings.TrimSuffix(text[day+1:], "Z")
		if _, err := time.Parse(time.TimeOnly, clock); err != nil || len(clock) != len(time.TimeOnly) || clock[2] != ':' || clock[5] != ':' || text[day] != 'T' && text[day] != ' ' {
			return "", false
		}
	}
	if r.typ == schema.TimestampTZ {
		return text[:day] + " " + clock + "+00", true
	}
	return text[:day] + " " + clock, true
}

func (r *Reader) moment(text string) (string, error) {
	if value, ok := r.iso(text); ok {
		return value, nil
	}
	if days, ok := serialOf(text); ok && !r.epoch.IsZero() {
		return r.serial(days)
	}
	f := r.fields(text)
	if f.match == nil {
		return "", ErrMisfit
	}
	year, month, day := f.number("year"), f.month(), f.number("day")
	if len(f.text("year")) == 2 {
		if r.format == nil {
			return "", errShortYear
		}
		year = 1970 + (year+30)%100 // as to_timestamp has it
	}
	if f.format == yearLast && day != month && min(day, month) > 0 {
		order := orderOf(text)
		if order == 0 && max(day, month) <= 12 {
			if order = r.orders; order != dayFirst && order != monthFirst {
				return "", errAmbiguousDate
			}
		}
		if order == monthFirst {
			day, month = month, day
		}
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	clock, zone, ok := f.clock()
	instant := midnight.Add(clock - zone).Round(time.Microsecond)
	switch {
	case !ok || midnight.Day() != day || int(midnight.Month()) != month || min(year, instant.Year()) < 1 || instant.Year() > 9999:
	case r.typ == schema.Timestamp:
		return instant.Format("2006-01-02 15:04:05.999999"), nil
	case r.typ == schema.TimestampTZ:
		return instant.Format("2006-01-02 15:04:05.999999+00"), nil
	case clock == 0:
		return midnight.Format(time.DateOnly), nil
	}
	return "", ErrMisfit
}

// clock returns the time since midnight, and how far the zone is ahead of UTC.
func (f fields) clock() (clock, zone time.Duration, ok bool) {
	hour, minute, second := f.number("hour"), f.number("minute"), f.number("second")
	ok = hour < 24 && minute < 60 && second < 60
	if half := strings.ToUpper(f.text("half")); half != "" {
		if ok, hour = ok && hour <= 12, hour%12; half == "PM" {
			hour += 12
		}
	}
	nanoseconds, _ := strconv.Atoi((f.text("fraction") + "000000000")[:9])
	offset := f.number("zoneMinute")
	if strings.HasPrefix(f.text("zoneHour"), "-") {
		offset = -offset
	}
	offset += 60 * f.number("zoneHour")
	clock = time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(nanoseconds)
	return clock, time.Duration(offset) * time.Minute, ok && max(offset, -offset) < 16*60
}
