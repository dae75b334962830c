package xpathregex

import (
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	maxDepth = 50 // of groups, and of subtracted classes
	end      = -1 // what the parser reads after the last character
)

type flags struct{ dotAll, multiline, ignoreCase, spaced, literal bool }

// expression is a parsed pattern.
type expression struct {
	root       *node
	flags      flags
	groups     int
	referenced []int // the groups that back-references name
}

type parser struct {
	expression
	rest  []rune
	open  []int // the groups that are not closed yet
	depth int
}

func parse(pattern, letters string) (*expression, error) {
	f, err := parseFlags(letters)
	if err != nil {
		return nil, err
	}
	if !utf8.ValidString(pattern) || strings.ContainsRune(pattern, 0) {
		return nil, invalid("the pattern has a character that no string can hold")
	}
	if utf8.RuneCountInString(pattern) > 10*maxSize {
		return nil, unsupported("the pattern is too long")
	}
	p := &parser{expression: expression{flags: f}, rest: []rune(pattern)}
	if p.root, err = p.pattern(); err != nil {
		return nil, err
	}
	if p.root.size() > maxSize {
		return nil, unsupported("with its repetitions written out, the pattern has over %d characters", maxSize)
	}
	return &p.expression, nil
}

func parseFlags(letters string) (flags, error) {
	if strings.Trim(letters, "smixq") != "" {
		return flags{}, invalid("the flags %q are not among s, m, i, x and q", letters)
	}
	has := func(letter rune) bool { return strings.ContainsRune(letters, letter) }
	return flags{dotAll: has('s'), multiline: has('m'), ignoreCase: has('i'), spaced: has('x'), literal: has('q')}, nil
}

func (p *parser) pattern() (*node, error) {
	if p.flags.literal {
		var items []*node
		for _, r := range p.rest {
			items = append(items, &node{op: opChar, set: p.span(r, r)})
		}
		return sequence(items...), nil
	}
	if p.flags.spaced {
		p.rest = withoutSpace(p.rest)
	}
	root, err := p.choice()
	if err == nil && p.peek(0) != end {
		return nil, invalid(") closes no group")
	}
	return root, err
}

// withoutSpace removes the white space that is outside character classes.
func withoutSpace(pattern []rune) (kept []rune) {
	depth, escaped := 0, false
	for _, r := range pattern {
		switch {
		case depth == 0 && spaces.contains(r):
			continue
		case escaped:
			escaped = false
		case r == '\\':
			escaped = true
		case r == '[':
			depth++
		case r == ']':
			depth--
		}
		kept = append(kept, r)
	}
	return kept
}

func (p *parser) peek(ahead int) rune {
	if ahead >= len(p.rest) {
		return end
	}
	return p.rest[ahead]
}

func (p *parser) next() rune {
	r := p.peek(0)
	if r != end {
		p.rest = p.rest[1:]
	}
	return r
}

func (p *parser) accept(r rune) bool { return p.peek(0) == r && p.next() == r }

func (p *parser) choice() (*node, error) {
	var branches, items []*node
	for {
		if r := p.peek(0); r != end && r != ')' && r != '|' {
			item, err := p.piece()
			if err != nil {
				return nil, err
			}
			items = append(items, item)
			continue
		}
		branches, items = append(branches, sequence(items...)), nil
		if !p.accept('|') {
			break
		}
	}
	if len(branches) == 1 {
		return branches[0], nil
	}
	return &node{op: opChoice, subs: branches}, nil
}

func (p *parser) piece() (*node, error) {
	atom, err := p.atom()
	if err != nil {
		return nil, err
	}
	n := &node{op: opRepeat, subs: []*node{atom}, max: unbounded}
	switch {
	case p.accept('*'):
	case p.accept('+'):
		n.min = 1
	case p.accept('?'):
		n.max = 1
	case p.accept('{'):
		if n.min, n.max, err = p.bounds(); err != nil {
			return nil, err
		}
	default:
		return atom, nil
	}
	n.reluctant = p.accept('?')
	return n, nil
}

func (p *parser) bounds() (least, most int, err error) {
	least, ok := p.number()
	most = least
	if p.accept(',') {
		var bounded bool
		if most, bounded = p.number(); !bounded {
			most = unbounded
		}
	}
	if !ok || !p.accept('}') || most != unbounded && most < least {
		return 0, 0, invalid("{ starts no quantifier {n}, {n,} or {n,m} with n at most m")
	}
	return least, most, nil
}

func (p *parser) number() (n int, ok bool) {
	for ; isDigit(p.peek(0)); ok = true {
		n = min(n*10+int(p.next()-'0'), maxSize+1)
	}
	return n, ok
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (p *parser) atom() (*node, error) {
	r := p.next()
	switch {
	case r == '(':
		return p.group()
	case r == '[':
		set, err := p.class()
		return &node{op: opChar, set: set}, err
	case r == '\\' && isDigit(p.peek(0)):
		return p.reference()
	case r == '\\':
		if single, ok := p.singleEscape(); ok {
			return &node{op: opChar, set: p.span(single, single)}, nil
		}
		set, err := p.classEscape()
		return &node{op: opChar, set: set}, err
	case r == '.' && p.flags.dotAll:
		return &node{op: opChar, set: anyChar}, nil
	case r == '.':
		return &node{op: opChar, set: lineBreaks.complement()}, nil
	case r == '^' && p.flags.multiline:
		return &node{op: opLineStart}, nil
	case r == '^':
		return &node{op: opTextStart}, nil
	case r == '$' && p.flags.multiline:
		return &node{op: opLineEnd}, nil
	case r == '$':
		return &node{op: opTextEnd}, nil
	case strings.ContainsRune("?*+{}]", r):
		return nil, invalid(`%c must be written \%[1]c here`, r)
	}
	return &node{op: opChar, set: p.span(r, r)}, nil
}

func (p *parser) group() (*node, error) {
	defer func(depth, open int) { p.depth, p.open = depth, p.open[:open] }(p.depth, len(p.open))
	if p.depth++; p.depth > maxDepth {
		return nil, unsupported("groups are nested over %d deep", maxDepth)
	}
	number := 0
	if !p.accept('?') {
		p.groups++
		number, p.open = p.groups, append(p.open, p.groups)
	} else if !p.accept(':') {
		return nil, invalid("(? must be followed by a colon")
	}
	inner, err := p.choice()
	switch {
	case err != nil:
		return nil, err
	case !p.accept(')'):
		return nil, invalid("a group is not closed")
	case number == 0:
		return inner, nil
	}
	return &node{op: opGroup, group: number, subs: []*node{inner}}, nil
}

// reference reads as many digits as still name a group.
func (p *parser) reference() (*node, error) {
	group := int(p.next() - '0')
	for group > 0 && isDigit(p.peek(0)) && group*10+int(p.peek(0)-'0') <= p.groups {
		group = group*10 + int(p.next()-'0')
	}
	if group == 0 || group > p.groups || slices.Contains(p.open, group) {
		return nil, invalid(`\%d refers to no group that is closed before it`, group)
	}
	p.referenced = append(p.referenced, group)
	return &node{op: opReference, group: group}, nil
}
