package xpathregex

import (
	"slices"
	"strings"
	"unicode"
)

// span returns the characters from lo to hi and, if case is ignored, their variants.
func (p *parser) span(lo, hi rune) charSet {
	if p.flags.ignoreCase {
		return withCaseVariants(lo, hi)
	}
	return charSet{{lo, hi}}
}

// class reads a character class after its opening bracket.
func (p *parser) class() (charSet, error) {
	defer func(depth int) { p.depth = depth }(p.depth)
	if p.depth++; p.depth > maxDepth {
		return nil, unsupported("classes are nested over %d deep", maxDepth)
	}
	negated := p.accept('^')
	var set charSet
	for first := true; first || p.peek(0) != ']' && !p.atSubtraction(); first = false {
		part, err := p.classPart()
		if err != nil {
			return nil, err
		}
		set = union(set, part)
	}
	if negated {
		set = set.complement()
	}
	if p.accept('-') {
		p.next()
		subtracted, err := p.class()
		if err != nil {
			return nil, err
		}
		set = union(set.complement(), subtracted).complement()
	}
	if !p.accept(']') {
		return nil, invalid("a subtraction must end its class")
	}
	return set, nil
}

func (p *parser) atSubtraction() bool { return p.peek(0) == '-' && p.peek(1) == '[' }

// classPart reads a character, a range or an escape.
func (p *parser) classPart() (charSet, error) {
	lo, single, err := p.classChar()
	if err != nil {
		return nil, err
	}
	if !single {
		return p.classEscape()
	}
	if p.peek(0) != '-' || p.peek(1) == ']' || p.peek(1) == '[' || p.peek(1) == '-' && p.peek(2) == '[' {
		return p.span(lo, lo), nil
	}
	p.next()
	hi, single, err := p.classChar()
	if err != nil {
		return nil, err
	}
	if !single || hi < lo {
		return nil, invalid("the range from %q does not end at that or a later character", lo)
	}
	return p.span(lo, hi), nil
}

// classChar reads one character, or else the backslash of an escape that stands for many.
func (p *parser) classChar() (r rune, single bool, err error) {
	switch r = p.next(); r {
	case end:
		return 0, false, invalid("a class is not closed")
	case '[', ']':
		return 0, false, invalid(`%c must be written \%[1]c here`, r)
	case '\\':
		r, single = p.singleEscape()
		return r, single, nil
	}
	return r, true, nil
}

// singleEscape reads what follows a backslash, if it stands for one character.
func (p *parser) singleEscape() (rune, bool) {
	switch {
	case p.accept('n'):
		return '\n', true
	case p.accept('r'):
		return '\r', true
	case p.accept('t'):
		return '\t', true
	case strings.ContainsRune(`\|.?*+(){}-[]^$`, p.peek(0)):
		return p.next(), true
	}
	return 0, false
}

// classEscape reads any other escape after its backslash. The flag i has no effect on these.
func (p *parser) classEscape() (set charSet, err error) {
	letter := p.next()
	switch letter {
	case 's', 'S':
		set = spaces
	case 'd', 'D':
		set = fromTable(unicode.Nd)
	case 'w', 'W':
		set = wordChars()
	case 'i', 'I':
		set = nameStartChars
	case 'c', 'C':
		set = nameChars
	case 'p', 'P':
		set, err = p.property()
	case end:
		err = invalid("the pattern ends in a backslash")
	default:
		err = invalid(`\%c is not an escape`, letter)
	}
	if unicode.IsUpper(letter) {
		set = set.complement()
	}
	return set, err
}

func (p *parser) property() (charSet, error) {
	closing := slices.Index(p.rest, '}')
	if p.peek(0) != '{' || closing < 0 {
		return nil, invalid(`\p must be followed by a name in braces`)
	}
	name := string(p.rest[1:closing])
	p.rest = p.rest[closing+1:]
	if block, ok := strings.CutPrefix(name, "Is"); ok {
		if set, known := blocks[block]; known {
			return set, nil
		}
		return nil, unsupported("the block %q is not known; write its range instead", block)
	}
	table, known := unicode.Categories[name]
	if !known || name == "LC" || name == "Cs" {
		return nil, invalid("%q is not a Unicode category", name)
	}
	return fromTable(table), nil
}
