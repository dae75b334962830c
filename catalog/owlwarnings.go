package catalog

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
)

// mostAlike is how many warnings of one kind a file gets before they are summed up.
const mostAlike = 5

// ownTerm matches what a warning says of one axiom alone: an IRI, a blank node, or a name outside OWL and RDFS.
var ownTerm = regexp.MustCompile(`\S*[:<]\S*`)

// kindOf returns a warning's text without the terms of its axiom.
func kindOf(warning *config.Fault) string {
	return strings.TrimSpace(ownTerm.ReplaceAllStringFunc(warning.Cause, func(term string) string {
		if strings.HasPrefix(term, "owl:") || strings.HasPrefix(term, "rdfs:") {
			return term
		}
		return ""
	}))
}

// summed replaces the many warnings of one kind in one file with the first, which then counts the others.
func summed(warnings []*config.Fault) (summary []*config.Fault) {
	type key struct{ file, kind string }
	groups, keys := map[key][]*config.Fault{}, make([]key, len(warnings))
	for i, w := range warnings {
		keys[i] = key{w.At.File, kindOf(w)}
		groups[keys[i]] = append(groups[keys[i]], w)
	}
	for i, w := range warnings {
		switch alike := groups[keys[i]]; {
		case len(alike) <= mostAlike || strings.Contains(w.Cause, "imported"): // Each missing import is a file to get.
			summary = append(summary, w)
		case alike[0] == w:
			last := slices.MaxFunc(alike, func(a, b *config.Fault) int { return a.At.Line - b.At.Line })
			summary = append(summary, w.At.Faultf("%s (and likewise %d more axioms, the last at %s)", w.Cause, len(alike)-1, last.At).WithHint("%s", w.Hint))
		}
	}
	return summary
}
