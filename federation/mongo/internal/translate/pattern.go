package translate

import (
	"slices"
	"strings"
	"unicode"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// Pattern is a test of text as a regular expression of the server, in which a dot matches any character.
type Pattern struct {
	Subject plan.Expr
	Regex   string
	// Starts, unless it is nil, holds regular expressions that an index serves. One of them matches wherever Regex does.
	Starts []string
	// LongestSafe, unless it is 0, is the length in bytes past which the server may give up on Regex.
	LongestSafe int
}

// The wildcards among the characters of a pattern.
const (
	anyOne rune = -1 - iota
	anyMany
)

// PatternOf recognises LIKE, a regular expression, a search for a constant, and an equality that ignores case.
func PatternOf(e plan.Expr, params [][]string) (Pattern, bool) {
	c, ok := e.(*plan.Call)
	if !ok || len(c.Args) != 2 {
		return Pattern{}, false
	}
	text, ok := Constant(c.Args[1], params)
	if !ok {
		return Pattern{}, false
	}
	subject, change := caseChange(c.Args[0])
	chars := []rune(text)
	switch {
	case c.Func == plan.Matches:
		p, ok := fromPostgreSQL(text)
		p.Subject = c.Args[0]
		return p, ok
	case c.Func == plan.Like:
		chars = withWildcards(chars)
	case c.Func == plan.StartsWith:
		chars = append(chars, anyMany)
	case c.Func == plan.EndsWith:
		chars = slices.Insert(chars, 0, anyMany)
	case c.Func == plan.Contains:
		chars = append(slices.Insert(chars, 0, anyMany), anyMany)
	case c.Op != plan.OpEqual || change == nil:
		return Pattern{}, false
	}
	p := Pattern{Subject: subject, Regex: regexOf(chars, change)}
	if change != nil {
		p.Starts = startsOf(chars, change)
	}
	return p, true
}

// caseChange returns the text whose case e changes, and how. Otherwise it returns e and nil.
func caseChange(e plan.Expr) (plan.Expr, func(rune) rune) {
	c, ok := e.(*plan.Call)
	if !ok || c.Func != plan.Lower && c.Func != plan.Upper {
		return e, nil
	}
	subject := c.Args[0]
	if collated, ok := plan.As(subject, plan.OpUnicode); ok {
		subject = collated.Args[0]
	}
	if c.Func == plan.Lower {
		return subject, unicode.ToLower
	}
	return subject, unicode.ToUpper
}

func withWildcards(like []rune) []rune {
	var chars []rune
	for i := 0; i < len(like); i++ {
		switch c := like[i]; {
		case c == '\\' && i+1 < len(like):
			i++
			chars = append(chars, like[i])
		case c == '_':
			chars = append(chars, anyOne)
		case c == '%':
			chars = append(chars, anyMany)
		default:
			chars = append(chars, c)
		}
	}
	return chars
}

// regexOf takes the first match of each piece between two wildcards and never goes back to it, so the time is not exponential.
func regexOf(chars []rune, change func(rune) rune) string {
	pieces := []string{""}
	for _, c := range chars {
		switch c {
		case anyMany:
			pieces = append(pieces, "")
		case anyOne:
			pieces[len(pieces)-1] += "."
		default:
			pieces[len(pieces)-1] += oneOf(origins(c, change))
		}
	}
	first, last := pieces[0], pieces[len(pieces)-1]
	switch {
	case len(pieces) == 1:
		return "^" + first + `\z`
	case len(pieces) == 3 && first == "" && last == "":
		return "(?:" + pieces[1] + ")"
	case len(pieces) == 2 && first == "":
		return last + `\z`
	}
	regex := "^" + first
	for _, piece := range pieces[1 : len(pieces)-1] {
		regex += "(?>.*?" + piece + ")"
	}
	if last != "" {
		regex += ".*" + last + `\z`
	}
	return regex
}

// origins returns the characters that a change of case turns into c.
func origins(c rune, change func(rune) rune) []rune {
	if change == nil {
		return []rune{c}
	}
	candidates := []rune{c, 'İ', 'ı'} // those two fold to no other
	for other := unicode.SimpleFold(c); other != c; other = unicode.SimpleFold(other) {
		candidates = append(candidates, other)
	}
	slices.Sort(candidates)
	return slices.DeleteFunc(slices.Compact(candidates), func(other rune) bool { return change(other) != c })
}

func oneOf(chars []rune) string {
	var text string
	for _, c := range chars {
		text += quoted(c)
	}
	switch len(chars) {
	case 0:
		return "(?!)"
	case 1:
		return text
	}
	return "[" + text + "]"
}

// quoted escapes only in ways that the server sees through when it looks for a prefix.
func quoted(c rune) string {
	if strings.ContainsRune(`\^$.|?*+()[]{}-:=`, c) {
		return `\` + string(c)
	}
	return string(c)
}

// startsOf spells the first characters of a pattern in every case.
func startsOf(chars []rune, change func(rune) rune) []string {
	const mostStarts = 64
	starts := []string{"^"}
	for _, c := range chars {
		spellings := origins(c, change)
		if c < 0 || len(spellings) == 0 || len(starts)*len(spellings) > mostStarts {
			break
		}
		var longer []string
		for _, start := range starts {
			for _, spelling := range spellings {
				longer = append(longer, start+quoted(spelling))
			}
		}
		starts = longer
	}
	if starts[0] == "^" {
		return nil
	}
	return starts
}
