package cell

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/config"
)

// This file holds what spreadsheets leave in their exports: signs beside numbers, and dates as serial numbers.

// affixes are what the format of a number puts before and after its digits.
type affixes struct {
	before, after string
	mark          byte // the decimal mark that its digits show, or 0
}

// anyCurrency stands in a format for any currency sign, as in PostgreSQL's to_number.
const anyCurrency = "L"

func affixesOf(pattern string) affixes {
	match := config.NumberFormat.FindStringSubmatch(tidy(pattern))
	if match == nil {
		return affixes{}
	}
	a := affixes{before: strings.Trim(match[1], ` "`), after: strings.Trim(match[3], ` "`)}
	switch markOf(strings.NewReplacer("0", "9", "#", "9").Replace(match[2])) {
	case point:
		a.mark = '.'
	case comma:
		a.mark = ','
	}
	return a
}

func isCurrency(r rune) bool { return unicode.Is(unicode.Sc, r) }

// strip takes the affixes that a text has off it. The marks of a negative number may stand inside or outside them.
func (a affixes) strip(text string) string {
	if a.before != "" {
		rest := strings.TrimLeft(text, "(-+ ")
		affix := a.before
		if r, _ := utf8.DecodeRuneInString(rest); affix == anyCurrency && isCurrency(r) {
			affix = string(r)
		}
		if number, ok := strings.CutPrefix(rest, affix); ok {
			text = strings.TrimSpace(text[:len(text)-len(rest)]) + strings.TrimSpace(number)
		}
	}
	if a.after != "" {
		rest := strings.TrimRight(text, ")- ")
		affix := a.after
		if r, _ := utf8.DecodeLastRuneInString(rest); affix == anyCurrency && isCurrency(r) {
			affix = string(r)
		}
		if number, ok := strings.CutSuffix(rest, affix); ok {
			text = strings.TrimSpace(number) + strings.TrimSpace(text[len(rest):])
		}
	}
	return text
}

// The days from which spreadsheets count.
var (
	epoch1900 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	epoch1904 = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
)

// serialOf returns the days of a serial number, which end with the year 9999.
func serialOf(text string) (float64, bool) {
	whole, fraction, hasMark := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	if !isDigits(whole) || hasMark && !isDigits(fraction) {
		return 0, false
	}
	days, err := strconv.ParseFloat(whole+"."+fraction, 64)
	return days, err == nil && days < 2958466
}

// Serial returns the moment that a spreadsheet means by a number of days, to the millisecond.
// It reports false for a day that never was: Excel's 0 January and 29 February 1900.
func Serial(days float64, from1904 bool) (time.Time, bool) {
	epoch := epoch1900
	switch {
	case !(days >= 0 && days < 2958466):
		return time.Time{}, false
	case from1904:
		epoch = epoch1904
	case days < 1 || days >= 60 && days < 61:
		return time.Time{}, false
	case days < 60:
		days++
	}
	whole, fraction := math.Modf(days)
	return epoch.AddDate(0, 0, int(whole)).Add(time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond)), true
}

func (r *Reader) serial(days float64) (string, error) {
	moment, ok := Serial(days, r.epoch.Equal(epoch1904))
	if !ok {
		return "", ErrMisfit
	}
	return r.moment(moment.Format("2006-01-02 15:04:05.999"))
}

// cause returns why a text does not fit, and the format that would read it, if there is one.
func (r *Reader) cause(text string) (cause, hint string) {
	const numberHint = `Give the column a format that shows what stands beside the number, as in {type: numeric, format: "$9"}, "9 €" or "9%".`
	if _, isSerial := serialOf(text); isSerial && r.isMoment() && r.epoch.IsZero() {
		return "it looks like a spreadsheet's serial number",
			"Give the column a format, as in {type: date, format: serial}, or serial1904 if the workbook counts from 1904."
	}
	first, last := strings.IndexFunc(text, unicode.IsDigit), strings.LastIndexFunc(text, unicode.IsDigit)
	if !r.isNumber() || first < 0 || !numberForms['.'].MatchString(text[first:last+1]) && !numberForms[','].MatchString(text[first:last+1]) {
		return "", ""
	}
	switch beside := r.affixes.strip(text[:first] + "9" + text[last+1:]); {
	case strings.ContainsFunc(beside, isCurrency):
		return "it has a currency sign", numberHint
	case strings.Contains(beside, "%"):
		return "it has a percent sign", numberHint
	case strings.ContainsFunc(beside, unicode.IsLetter):
		return "it has a unit or a currency's name", numberHint
	}
	return "", ""
}
