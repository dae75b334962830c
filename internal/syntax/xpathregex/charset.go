package xpathregex

import (
	"cmp"
	"slices"
	"sync"
	"unicode"
)

// charSet is a sorted list of ranges that do not touch. It never holds NUL, which no text has.
type charSet []charRange

type charRange struct{ lo, hi rune }

var (
	anyChar    = charSet{{1, unicode.MaxRune}}
	lineBreaks = charSet{{'\n', '\n'}, {'\r', '\r'}}
	spaces     = charSet{{'\t', '\n'}, {'\r', '\r'}, {' ', ' '}}

	// The characters of XML 1.0's names.
	nameStartChars = charSet{
		{':', ':'}, {'A', 'Z'}, {'_', '_'}, {'a', 'z'}, {0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF},
		{0x370, 0x37D}, {0x37F, 0x1FFF}, {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF},
		{0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	}
	nameChars = union(nameStartChars, charSet{{'-', '.'}, {'0', '9'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}})

	// wordChars is all but punctuation, separators and "other". Unlike Perl's \w it has + and lacks _.
	wordChars = sync.OnceValue(func() charSet {
		return union(fromTable(unicode.L), fromTable(unicode.M), fromTable(unicode.N), fromTable(unicode.S))
	})
)

// union merges ranges given in any order.
func union(sets ...charSet) (merged charSet) {
	all := slices.Concat(sets...)
	slices.SortFunc(all, func(a, b charRange) int { return cmp.Compare(a.lo, b.lo) })
	for _, r := range all {
		if last := len(merged) - 1; last >= 0 && r.lo <= merged[last].hi+1 {
			merged[last].hi = max(merged[last].hi, r.hi)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}

func (s charSet) complement() (others charSet) {
	next := rune(1)
	for _, r := range s {
		if next < r.lo {
			others = append(others, charRange{next, r.lo - 1})
		}
		next = r.hi + 1
	}
	if next <= unicode.MaxRune {
		others = append(others, charRange{next, unicode.MaxRune})
	}
	return others
}

func (s charSet) contains(c rune) bool {
	i, _ := slices.BinarySearchFunc(s, c, func(r charRange, c rune) int { return cmp.Compare(r.hi, c) })
	return i < len(s) && s[i].lo <= c
}

func fromTable(table *unicode.RangeTable) charSet {
	var set charSet
	add := func(lo, hi, stride rune) {
		if stride == 1 {
			set = append(set, charRange{max(lo, 1), hi})
			return
		}
		for c := lo; c <= hi; c += stride {
			set = append(set, charRange{c, c})
		}
	}
	for _, r := range table.R16 {
		add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
	}
	for _, r := range table.R32 {
		add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
	}
	return union(set)
}

// caseVariants gives, for each character, those that have the same lower case or the same upper case.
var caseVariants = sync.OnceValue(func() map[rune]charSet {
	variants := map[rune]charSet{}
	for _, change := range []func(rune) rune{unicode.ToLower, unicode.ToUpper} {
		alike := map[rune]charSet{}
		for _, r := range unicode.CaseRanges {
			for c := rune(r.Lo); c <= rune(r.Hi); c++ {
				if c != 'İ' { // its lower case is two characters, not i
					alike[change(c)] = append(alike[change(c)], charRange{c, c})
				}
			}
		}
		for _, set := range alike {
			for _, r := range set {
				variants[r.lo] = union(variants[r.lo], set)
			}
		}
	}
	return variants
})

func withCaseVariants(lo, hi rune) charSet {
	set := charSet{{lo, hi}}
	if lo == hi {
		return union(set, caseVariants()[lo])
	}
	for c, variants := range caseVariants() {
		if lo <= c && c <= hi {
			set = append(set, variants...)
		}
	}
	return union(set)
}
