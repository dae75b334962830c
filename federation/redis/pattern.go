package redis

import "strings"

// A pattern holds the text before, between and after the placeholders of a key.
type pattern []string

// split returns the text of each placeholder. Each but the last ends where the text after it first occurs.
func (p pattern) split(key string) ([]string, bool) {
	last := len(p) - 1
	rest, ok := strings.CutPrefix(key, p[0])
	if last == 0 || !ok {
		return nil, ok && rest == ""
	}
	values := make([]string, last)
	rest, ok = strings.CutSuffix(rest, p[last])
	for i := 1; i < last && ok; i++ {
		values[i-1], rest, ok = strings.Cut(rest, p[i])
	}
	values[last-1] = rest
	return values, ok
}

var globEscapes = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`)

// glob returns a MATCH for the keys whose placeholders have the given values. Nil stands for any.
func (p pattern) glob(values [][]string) string {
	glob := globEscapes.Replace(p[0])
	for i, wanted := range values {
		if len(wanted) == 1 {
			glob += globEscapes.Replace(wanted[0])
		} else {
			glob += "*"
		}
		glob += globEscapes.Replace(p[i+1])
	}
	return glob
}

// mostLookups bounds the product of several lists of values.
const mostLookups = 100_000

// keys returns every key whose placeholders have the given values, unless one may have any.
func (p pattern) keys(values [][]string) ([]string, bool) {
	keys := []string{p[0]}
	for i, wanted := range values {
		if wanted == nil || len(keys)*len(wanted) > mostLookups {
			return nil, false
		}
		longer := make([]string, 0, len(keys)*len(wanted))
		for _, start := range keys {
			for _, value := range wanted {
				longer = append(longer, start+value+p[i+1])
			}
		}
		keys = longer
	}
	return keys, true
}
