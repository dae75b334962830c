package bootstrap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// words is a name in lower case, split into parts that Turtle and SQL take without escapes.
type words []string

// wordsOf splits order_id, OrderID and "order id" alike.
func wordsOf(name string) words {
	var spaced []rune
	runes := []rune(name)
	for i, r := range runes {
		startsWord := i > 0 && unicode.IsUpper(r) &&
			(!unicode.IsUpper(runes[i-1]) || i+1 < len(runes) && unicode.IsLower(runes[i+1]) && string(runes[i:]) != "Ds")
		if startsWord {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, unicode.ToLower(r))
	}
	w := words(strings.FieldsFunc(string(spaced), func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.Nd, unicode.M) || !scan.IsNameChar(r)
	}))
	if len(w) == 0 {
		return words{"unnamed"}
	}
	if first := []rune(w[0])[0]; !scan.IsNameStart(first) && !unicode.IsDigit(first) {
		w[0] = "x" + w[0]
	}
	return w
}

func (w words) plus(more ...string) words { return slices.Concat(w, more) }

// with names a part of w, such as a column of a table, without saying w twice.
func (w words) with(part words) words {
	if longer := part.after(w); longer.singular().folded() != w.singular().folded() {
		return longer
	}
	return w.plus("link")
}

// after puts a prefix in front of w, unless w starts with it.
func (w words) after(prefix words) words {
	if n := len(prefix); n > 0 && n <= len(w) && w[:n].singular().folded() == prefix.singular().folded() {
		return w
	}
	return prefix.plus(w...)
}

func (w words) last() string { return w[len(w)-1] }

// folded is the same for names that differ only in case and separators.
func (w words) folded() string { return strings.Join(w, "") }

// longestStem leaves room for a number within PostgreSQL's 63 bytes.
const longestStem = 58

func (w words) snake() string {
	name := strings.Join(w, "_")
	return strings.ToValidUTF8(name[:min(len(name), longestStem)], "")
}

func (w words) upperCamel() string {
	var name []rune
	for _, word := range w {
		runes := []rune(word)
		if upper := unicode.ToUpper(runes[0]); scan.IsNameChar(upper) {
			runes[0] = upper
		}
		name = append(name, runes...)
	}
	return string(name)
}

func (w words) lowerCamel() string { return w[0] + w[1:].upperCamel() }

// plurals holds English endings with their singulars. The first that fits counts.
var plurals = [][2]string{
	{"people", "person"}, {"children", "child"}, {"movies", "movie"}, {"cookies", "cookie"}, {"caches", "cache"},
	{"series", "series"}, {"species", "species"}, {"news", "news"}, {"statuses", "status"}, {"aliases", "alias"}, {"alias", "alias"},
	{"sses", "ss"}, {"xes", "x"}, {"ches", "ch"}, {"shes", "sh"}, {"ies", "y"},
	{"ss", "ss"}, {"us", "us"}, {"is", "is"}, {"ics", "ics"}, {"s", ""},
}

func (w words) singular() words {
	for _, ending := range plurals {
		if stem, ok := strings.CutSuffix(w.last(), ending[0]); ok && (len(w.last()) > 3 || w.last() == "ids") {
			return w[:len(w)-1].plus(stem + ending[1])
		}
	}
	return w
}

// withoutKeySuffix turns the name of a reference, such as artist_id, into that of what it refers to. It may leave nothing.
func (w words) withoutKeySuffix() words {
	if slices.Contains([]string{"id", "ids", "uuid", "key", "fk", "code"}, w.last()) {
		return w[:len(w)-1]
	}
	return w
}

// names is a set of names that are taken.
type names map[string]bool

// claim takes the first candidate that is free, or else the last one with a number.
func (n names) claim(candidates ...string) string {
	name := firstFree(candidates, func(name string) bool { return !n[name] })
	n[name] = true
	return name
}

func firstFree(candidates []string, isFree func(string) bool) string {
	if at := slices.IndexFunc(candidates, isFree); at >= 0 {
		return candidates[at]
	}
	for i := 2; ; i++ {
		if name := candidates[len(candidates)-1] + "_" + strconv.Itoa(i); isFree(name) {
			return name
		}
	}
}

// oneLine makes any text fit for a comment.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}

// listed joins the first few items, and counts the rest.
func listed(items []string) string {
	const shown = 4
	rest := ""
	if len(items) > shown {
		items, rest = items[:shown], " and "+strconv.Itoa(len(items)-shown)+" more"
	}
	return cmp.Or(strings.Join(items, ", ")+rest, "nothing")
}
