package source

import (
	"strings"
	"time"
)

const toSeconds, toMinutes = "2006-01-02T15:04:05", "2006-01-02T15:04"

var instantLayouts = []string{
	time.RFC3339, time.DateOnly, toSeconds + "Z07", toSeconds, toSeconds + "Z0700", toSeconds + "Z07:00:00",
	toMinutes + "Z07:00", toMinutes, toMinutes + "Z07", toMinutes + "Z0700",
}

// ParseInstant reads an ISO 8601 date with an optional time and zone, in the years 1 to 9999. Without a zone it is in UTC.
func ParseInstant(text string) (time.Time, bool) {
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range instantLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			t = t.Round(time.Microsecond).UTC()
			return t, t.Year() >= 1 && t.Year() <= 9999
		}
	}
	return time.Time{}, false
}
