// Package suggest finds the name that someone probably meant.
package suggest

import (
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// longest bounds the quadratic work of one comparison.
const longest = 300

// Nearest returns the candidate with the smallest edit distance to name, ignoring
// case. It is close when few enough edits separate the two to suspect a typing mistake.
// Ties go to the earlier candidate; without candidates the result is empty.
func Nearest(name string, candidates []string) (nearest string, isClose bool) {
	if len(name) > longest {
		return "", false
	}
	best := -1
	for _, candidate := range candidates {
		distance := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(candidate))
		if best < 0 || distance < best {
			nearest, best = candidate, distance
		}
	}
	return nearest, best >= 0 && best <= max(2, utf8.RuneCountInString(name)/3)
}
