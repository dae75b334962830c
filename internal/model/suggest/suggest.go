// Package suggest finds the name that someone probably meant.
package suggest

import (
	"slices"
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
	length := utf8.RuneCountInString(name)
	// Few edits turn any short word into any other, so most of it must be left, if only in another order.
	return nearest, best >= 0 && best <= max(2, length/3) && (2*best < max(length, utf8.RuneCountInString(nearest)) || letters(name) == letters(nearest))
}

func letters(word string) string {
	return string(slices.Sorted(slices.Values([]rune(strings.ToLower(word)))))
}
