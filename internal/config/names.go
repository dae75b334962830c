package config

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"
)

// nameMappings checks the names that the user chose, then gives every other
// mapping the first free name that its proposal leads to.
func (l *loader) nameMappings() {
	proposed := map[int]bool{}
	for _, i := range l.unnamed {
		proposed[i] = true
	}
	taken := map[string]Position{}
	for i, m := range l.config.Mappings {
		if proposed[i] || !l.checkTableName(m.At, m.Name) {
			continue
		}
		if first, ok := taken[m.Name]; ok {
			l.report(m.At.Faultf("two mappings are named %q; the first is at %s", m.Name, first))
		} else {
			taken[m.Name] = m.At
		}
	}
	last := map[string]int{}
	for _, i := range l.unnamed {
		m := &l.config.Mappings[i]
		stem := cmp.Or(snakeCase(m.Name), "mapping")
		for used := true; used; _, used = taken[m.Name] {
			last[stem]++
			m.Name = numbered(stem, last[stem])
		}
		taken[m.Name] = m.At
	}
}

// numbered returns the nth name for a stem, cut to fit an identifier.
func numbered(stem string, n int) string {
	suffix := ""
	if n > 1 {
		suffix = "_" + strconv.Itoa(n)
	}
	return strings.ToValidUTF8(stem[:min(len(stem), maxName-len(suffix))], "") + suffix
}

// snakeCase turns "TriplesMap1" into triples_map1, and "MAPID-a b" into mapid_a_b.
func snakeCase(name string) string {
	var words []string
	for _, field := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) }) {
		start, previous := 0, rune(0)
		for i, r := range field {
			if unicode.IsUpper(r) && unicode.IsLower(previous) {
				words, start = append(words, field[start:i]), i
			}
			previous = r
		}
		words = append(words, field[start:])
	}
	return strings.ToLower(strings.Join(words, "_"))
}
