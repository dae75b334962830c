// Package xpathregex translates XPath's regular expressions into PostgreSQL's.
//
// A translation spells every class and every case variant out as code points, so
// it means the same under any collation of a UTF-8 database. What PostgreSQL
// would read differently is refused. The syntax is that of "XPath and XQuery
// Functions and Operators 3.1", section 5.6.
package xpathregex

import (
	"errors"
	"fmt"
)

// ErrInvalid is wrapped by the errors that XPath itself raises, which are type errors in SPARQL.
// Any other error of this package says that a valid expression has no faithful translation.
var ErrInvalid = errors.New("invalid regular expression")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("unsupported regular expression: "+format, args...)
}

// Translate returns the pattern for which text ~ pattern is fn:matches.
func Translate(pattern, flags string) (string, error) {
	re, err := parse(pattern, flags)
	if err != nil {
		return "", err
	}
	if len(re.referenced) > 0 && re.flags.ignoreCase {
		return "", unsupported("a back-reference cannot ignore case")
	}
	if err := checkReferences(re.root, nil); err != nil {
		return "", err
	}
	p := newPrinter(re.referenced)
	p.print(re.root)
	return p.result()
}

// TranslateReplace returns the arguments for which
// regexp_replace(text, pattern, replacement, 'g') is fn:replace.
func TranslateReplace(pattern, replacement, flags string) (newPattern, newReplacement string, err error) {
	re, err := parse(pattern, flags)
	if err != nil {
		return "", "", err
	}
	if re.root.matchesEmpty() {
		return "", "", invalid("the pattern matches the empty string")
	}
	parts, err := parseReplacement(replacement, re)
	if err != nil {
		return "", "", err
	}
	if len(re.referenced) > 0 {
		return "", "", unsupported("the pattern of a replacement cannot have a back-reference")
	}
	p := newPrinter(parts.groups())
	if len(p.kept) > 9 {
		return "", "", unsupported("a replacement can use at most 9 groups")
	}
	p.printSearch(re.root)
	if newPattern, err = p.result(); err != nil {
		return "", "", err
	}
	return newPattern, parts.format(p.kept), nil
}
