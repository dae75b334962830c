package config

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Tables holds the key "tables", which shapes the tables of classes and properties and changes no answer of SPARQL.
type Tables struct {
	OnlyMapped bool     // a term that nothing populates has no table
	Arrays     bool     // a many-valued property is an array column
	Languages  []string // in lower case, the most wanted first
	Prefer     []string // sources, the most trusted first
}

var languageRange = regexp.MustCompile(`^[a-z]{1,8}(-[a-z0-9]{1,8})*$`)

// readTables needs the sources.
func (l *loader) readTables(v value) {
	t := &l.config.Tables
	v.decode(keys{
		"only_mapped": func(v value) { t.OnlyMapped = v.boolean() },
		"arrays":      func(v value) { t.Arrays = v.boolean() },
		"languages": func(v value) {
			for _, item := range v.items() {
				tag := strings.ToLower(item.text())
				if tag != "" && !languageRange.MatchString(tag) {
					l.report(item.at().Faultf("%q is not a language tag", item.text()).WithHint("Write a list such as [en, de-CH]."))
				}
				t.Languages = append(t.Languages, tag)
			}
		},
		"prefer": func(v value) {
			for _, item := range v.items() {
				name := item.text()
				if _, known := l.sourceKinds[name]; !known && name != "" {
					fault := item.at().Faultf(`%s is not an entry of "sources"`, quoteKey(name))
					l.report(suggesting(fault, name, slices.Sorted(maps.Keys(l.sourceKinds))))
				}
				t.Prefer = append(t.Prefer, name)
			}
		},
	})
}
