package translate

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A regexReader rewrites a regular expression of PostgreSQL for PCRE. It knows the syntax
// that means the same in both or can be respelt, and refuses the rest.
type regexReader struct {
	rest       string
	out        strings.Builder
	ignoreCase bool
	// groups says of each open group whether it holds a choice, and lastHadChoice of the one just closed.
	groups        []bool
	lastHadChoice bool
	loops, forks  int
	refused       bool
}

var (
	regexOptions = regexp.MustCompile(`^\(\?[ics]+\)`)
	groupOpening = regexp.MustCompile(`^\((\?(:|=|!))?`)
	quantifier   = regexp.MustCompile(`^(\*|\+|\?|\{\d+(,\d*)?\})\??`)
	codePoint    = regexp.MustCompile(`^\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})`)
	namedClass   = regexp.MustCompile(`^\[:([a-z]+):\]`)

	escapedClasses = map[byte]string{'d': "0-9", 'w': "0-9A-Za-z_", 's': `\t-\r `}
	namedClasses   = map[string]string{
		"digit": "0-9", "alpha": "A-Za-z", "alnum": "0-9A-Za-z", "space": `\t-\r `, "blank": `\t `, "xdigit": "0-9A-Fa-f", "lower": "a-z", "upper": "A-Z",
	}
	escapedControls = map[byte]rune{'n': '\n', 'r': '\r', 't': '\t', 'f': '\f', 'v': '\v'}
	escapedAnchors  = map[byte]string{'A': `\A`, 'Z': `\z`, 'y': `\b`, 'Y': `\B`, 'm': `\b(?=\w)`, 'M': `\b(?<=\w)`}
)

// mostSteps is well below the backtracking at which the server gives up.
const mostSteps = 2e6

func fromPostgreSQL(pattern string) (Pattern, bool) {
	r := &regexReader{rest: pattern, groups: []bool{false}}
	if options := r.take(regexOptions); options != "" {
		r.ignoreCase = strings.LastIndex(options, "i") > strings.LastIndex(options, "c")
	}
	for r.rest != "" && !r.refused {
		r.next()
	}
	p := Pattern{Regex: r.out.String()}
	steps := mostSteps / math.Pow(2, float64(r.forks))
	p.LongestSafe = int(math.Pow(steps, 1/float64(max(r.loops, 1))))
	if r.refused || len(r.groups) > 1 || p.LongestSafe < 16 {
		return Pattern{}, false
	}
	if r.loops == 0 {
		p.LongestSafe = 0
	}
	if r.loops > 0 || r.ignoreCase {
		p.Starts = r.starts(pattern)
	}
	return p, true
}

var literalStart = regexp.MustCompile(`^(?:\(\?[ics]+\))?\^([^\\^$.|?*+()\[\]{}]+)([?*{]?)`)

// starts returns the characters after a leading ^, if nothing else may match in their place.
func (r *regexReader) starts(pattern string) []string {
	match := literalStart.FindStringSubmatch(pattern)
	if match == nil || strings.Contains(pattern, "|") {
		return nil
	}
	chars := []rune(match[1])
	if match[2] != "" {
		chars = chars[:len(chars)-1]
	}
	if !r.ignoreCase {
		return startsOf(chars, nil)
	}
	return startsOf([]rune(strings.ToLower(string(chars))), unicode.ToLower)
}

func (r *regexReader) take(token *regexp.Regexp) string {
	text := token.FindString(r.rest)
	r.rest = r.rest[len(text):]
	return text
}

func (r *regexReader) next() {
	afterChoice := r.lastHadChoice
	r.lastHadChoice = false
	if text := r.take(quantifier); text != "" {
		r.repeat(text, afterChoice)
		return
	}
	if text := r.take(groupOpening); text != "" {
		r.refused = strings.HasPrefix(r.rest, "?")
		r.groups = append(r.groups, false)
		r.out.WriteString(text)
		return
	}
	switch c := r.rest[0]; c {
	case ')':
		last := len(r.groups) - 1
		if last == 0 {
			r.refused = true
			return
		}
		r.lastHadChoice, r.groups = r.groups[last], r.groups[:last]
		r.groups[last-1] = r.groups[last-1] || r.lastHadChoice
		r.copy(1, ")")
	case '|':
		if !r.groups[len(r.groups)-1] {
			r.forks += 2
		}
		r.groups[len(r.groups)-1] = true
		r.copy(1, "|")
	case '^', '.':
		r.copy(1, string(c))
	case '$':
		r.copy(1, `\z`) // PCRE's $ also matches before a last newline
	case '[':
		r.class()
	case '{':
		r.refused = true
	default:
		r.atom()
	}
}

func (r *regexReader) copy(length int, as string) {
	r.rest = r.rest[length:]
	r.out.WriteString(as)
}

// repeat refuses to repeat a choice, which may take exponential time.
func (r *regexReader) repeat(text string, afterChoice bool) {
	isFixed := text[0] == '{' && !strings.Contains(text, ",")
	switch {
	case r.out.Len() == 0 || afterChoice && text[0] != '?' && !strings.HasPrefix(text, "{1,1}"):
		r.refused = true
	case text[0] == '?':
		r.forks++
	case !isFixed:
		r.loops++
	}
	r.groups[len(r.groups)-1] = r.groups[len(r.groups)-1] || !isFixed
	r.out.WriteString(text)
}

func (r *regexReader) atom() {
	if len(r.rest) > 1 && r.rest[0] == '\\' {
		letter := r.rest[1]
		switch {
		case escapedAnchors[letter] != "":
			r.copy(2, escapedAnchors[letter])
			return
		case escapedClasses[letter] != "":
			r.copy(2, "["+escapedClasses[letter]+"]")
			return
		case letter == 'D' || letter == 'W' || letter == 'S':
			r.copy(2, "[^"+escapedClasses[letter-'A'+'a']+"]")
			return
		}
	}
	c := r.char()
	if others := r.otherCases(c, c); others != "" {
		r.out.WriteString("[" + quoted(c) + others + "]")
	} else {
		r.out.WriteString(quoted(c))
	}
}

func (r *regexReader) char() rune {
	if text := r.take(codePoint); text != "" {
		n, _ := strconv.ParseInt(text[2:], 16, 32)
		r.refused = r.refused || n == 0 || n > 0x10FFFF || n >= 0xD800 && n < 0xE000
		return rune(n)
	}
	rest, isEscaped := strings.CutPrefix(r.rest, `\`)
	c, size := utf8.DecodeRuneInString(rest)
	if size == 0 {
		r.refused = true
		return ' '
	}
	r.rest = rest[size:]
	if !isEscaped {
		return c
	}
	if control := escapedControls[rest[0]]; control != 0 {
		return control
	}
	r.refused = r.refused || c >= '0' && c <= '9' || c >= 'A' && c <= 'Z' || c >= 'a' && c <= 'z' || c > '~'
	return c
}

// otherCases returns the members of a class that match a range when case is ignored, which only ASCII letters have.
func (r *regexReader) otherCases(low, high rune) (members string) {
	if !r.ignoreCase {
		return ""
	}
	for _, cases := range [][2]rune{{'A', 'a'}, {'a', 'A'}} {
		first, shift := cases[0], cases[1]-cases[0]
		if from, to := max(low, first), min(high, first+'z'-'a'); from <= to {
			members += string(from+shift) + "-" + string(to+shift)
		}
	}
	return members
}

func (r *regexReader) class() {
	if strings.HasPrefix(r.rest, "[^") {
		r.copy(2, "[^")
	} else {
		r.copy(1, "[")
	}
	for first := true; !r.refused && (first || !strings.HasPrefix(r.rest, "]")); first = false {
		r.member()
	}
	if !r.refused {
		r.copy(1, "]")
	}
}

func (r *regexReader) member() {
	if text := r.take(namedClass); text != "" {
		name := strings.Trim(text, "[:]")
		if r.ignoreCase && (name == "lower" || name == "upper") {
			name = "alpha"
		}
		r.refused = namedClasses[name] == ""
		r.out.WriteString(namedClasses[name])
		return
	}
	if len(r.rest) > 1 && r.rest[0] == '\\' && escapedClasses[r.rest[1]] != "" {
		r.copy(2, escapedClasses[r.rest[1]])
		return
	}
	r.refused = r.startsElement()
	low := r.char()
	high := low
	if strings.HasPrefix(r.rest, "-") && !strings.HasPrefix(r.rest, "-]") {
		r.rest = r.rest[1:]
		r.refused = r.refused || r.startsElement()
		high = r.char()
	}
	if r.out.WriteString(quoted(low)); high != low {
		r.out.WriteString("-" + quoted(high))
	}
	r.out.WriteString(r.otherCases(low, high))
}

// startsElement reports whether a collating element or its like comes next.
func (r *regexReader) startsElement() bool {
	return len(r.rest) > 1 && r.rest[0] == '[' && strings.ContainsAny(r.rest[1:2], ".=:")
}
