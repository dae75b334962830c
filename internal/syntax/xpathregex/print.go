package xpathregex

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

const (
	maxBound  = 255     // the largest count that PostgreSQL takes in braces
	maxLength = 1 << 20 // of a translation, in bytes
)

// printer writes PostgreSQL's advanced regular expressions. It needs none of their options.
type printer struct {
	strings.Builder
	kept []int // the groups that stay capturing, in order; each is renumbered by its place here
	err  error
}

func newPrinter(groups []int) *printer {
	return &printer{kept: slices.Compact(slices.Sorted(slices.Values(groups)))}
}

func (p *printer) refuse(format string, args ...any) {
	if p.err == nil {
		p.err = unsupported(format, args...)
	}
}

func (p *printer) result() (string, error) {
	if p.err != nil {
		return "", p.err
	}
	return p.String(), nil
}

// print writes an expression for the same strings as n. It says nothing of which match is preferred.
func (p *printer) print(n *node) { p.printWith(n, p.print) }

// printWith writes the top of n, and leaves what is below it to printSub.
func (p *printer) printWith(n *node, printSub func(*node)) {
	if p.Len() > maxLength {
		p.refuse("the pattern has too many Unicode classes")
		return
	}
	switch n.op {
	case opChar:
		p.printSet(n.set)
	case opSequence:
		for _, sub := range n.subs {
			printSub(sub)
		}
	case opChoice:
		separator := "(?:"
		for _, sub := range n.subs {
			p.WriteString(separator)
			printSub(sub)
			separator = "|"
		}
		p.WriteString(")")
	case opGroup:
		if slices.Contains(p.kept, n.group) {
			p.enclose("(", n.subs[0], printSub)
		} else {
			printSub(n.subs[0])
		}
	case opRepeat:
		p.printRepeat(n, printSub)
	case opReference:
		fmt.Fprintf(p, `(?:\%d)`, slices.Index(p.kept, n.group)+1)
	case opTextStart:
		p.WriteString("^")
	case opTextEnd:
		p.WriteString("$")
	case opLineStart: // no line starts after a final newline
		p.WriteString(`(?:^|(?<=\n)(?=.))`)
	case opLineEnd:
		p.WriteString(`(?:(?=\n)|(?<!\n)$)`)
	}
}

func (p *printer) enclose(opening string, n *node, printSub func(*node)) {
	p.WriteString(opening)
	printSub(n)
	p.WriteString(")")
}

// printRepeat writes a count above maxBound as several: a{300} is a{255}a{45}.
func (p *printer) printRepeat(n *node, printSub func(*node)) {
	sub := n.subs[0]
	if max(n.min, n.max) > maxBound && sub.captures(p.kept) {
		p.refuse("a group that is referred to can be repeated at most %d times", maxBound)
		return
	}
	for least, most := n.min, n.max; ; {
		if sub.op == opChar {
			printSub(sub)
		} else {
			p.enclose("(?:", sub, printSub)
		}
		if max(least, most) <= maxBound {
			p.WriteString(quantifier(least, most))
			return
		}
		p.WriteString(quantifier(min(least, maxBound), maxBound))
		least = max(least-maxBound, 0)
		if most != unbounded {
			most -= maxBound
		}
	}
}

func quantifier(least, most int) string {
	switch {
	case least == 0 && most == unbounded:
		return "*"
	case least == 1 && most == unbounded:
		return "+"
	case least == 0 && most == 1:
		return "?"
	case most == unbounded:
		return fmt.Sprintf("{%d,}", least)
	case least == most:
		return fmt.Sprintf("{%d}", least)
	}
	return fmt.Sprintf("{%d,%d}", least, most)
}

func (p *printer) printSet(set charSet) {
	switch {
	case slices.Equal(set, anyChar):
		p.WriteString(".")
		return
	case len(set) == 1 && set[0].lo == set[0].hi:
		p.printChar(set[0].lo)
		return
	case len(set) == 0 || set.contains(unicode.MaxRune):
		p.WriteString("[^")
		set = set.complement()
	default:
		p.WriteString("[")
	}
	for _, r := range set {
		p.printChar(r.lo)
		if r.hi > r.lo+1 {
			p.WriteString("-")
		}
		if r.hi > r.lo {
			p.printChar(r.hi)
		}
	}
	p.WriteString("]")
}

// printChar writes a character so that it is ordinary both inside and outside brackets.
func (p *printer) printChar(c rune) {
	switch {
	case strings.ContainsRune(`\|.?*+(){}-[]^$`, c):
		p.WriteString(`\` + string(c))
	case c == '\n':
		p.WriteString(`\n`)
	case c == '\r':
		p.WriteString(`\r`)
	case unicode.IsPrint(c):
		p.WriteRune(c)
	case c <= 0xFFFF:
		fmt.Fprintf(p, `\u%04X`, c)
	default:
		fmt.Fprintf(p, `\U%08X`, c)
	}
}
