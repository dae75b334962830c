package xpathregex

import (
	"slices"
	"strconv"
	"strings"
)

// A replacement also depends on where a match and its groups end. XPath takes the first way
// to match that backtracking finds: a|ab finds "a" in "ab". PostgreSQL takes the longest match,
// or the shortest if it is told to, and then cuts it up from left to right by the same rule.
// So each cut is printed with the preference that provably gives XPath's result on every text.

// printSearch writes a pattern whose matches and kept groups are XPath's.
func (p *printer) printSearch(root *node) {
	p.printBefore(root, &node{op: opRepeat, subs: []*node{{op: opChar, set: anyChar}}, max: unbounded})
}

// printBefore writes n so that it ends where XPath would go on to rest.
func (p *printer) printBefore(n, rest *node) {
	if _, fixed := n.width(); fixed || p.err != nil {
		p.printGroups(n)
		return
	}
	preference, err := findPreference(n, rest)
	if err != nil {
		p.err = err
		return
	}
	p.enclose("(?:", n, p.printGroups)
	p.WriteString("{1,1}")
	if preference == shortest {
		p.WriteString("?")
	}
}

// printGroups writes n so that, once its own ends are settled, its kept groups are XPath's.
func (p *printer) printGroups(n *node) {
	switch {
	case !n.captures(p.kept):
		p.print(n)
	case n.op == opSequence:
		p.printCuts(n.subs)
	case n.op == opRepeat && n.max != 0 && n.max != 1:
		// Both keep the last round, but only a fixed width makes it the same round.
		sub := n.subs[0]
		if _, fixed := sub.width(); !fixed || sub.op != opGroup || sub.subs[0].captures(p.kept) {
			p.refuse("the replacement uses a group that is repeated and varies in length or is nested")
		}
		p.print(n)
	default: // of several branches, both take the first that fits
		p.printWith(n, p.printGroups)
	}
}

// printCuts cuts a sequence before and after each item that holds a kept group.
func (p *printer) printCuts(items []*node) {
	for {
		length := slices.IndexFunc(items, func(n *node) bool { return n.captures(p.kept) })
		if length < 0 || len(items) == 1 {
			p.printGroups(sequence(items...))
			return
		}
		length = max(length, 1)
		p.printBefore(sequence(items[:length]...), sequence(items[length:]...))
		items = items[length:]
	}
}

// replacement is text with references to groups in it.
type replacement []replacementPart

// replacementPart is text or, if that is empty, a group. Group 0 is the whole match.
type replacementPart struct {
	text  string
	group int
}

func parseReplacement(text string, re *expression) (parts replacement, err error) {
	if strings.ContainsRune(text, 0) {
		return nil, invalid("the replacement has a character that no string can hold")
	}
	for text != "" {
		special := strings.IndexAny(text, `\$`)
		switch {
		case special < 0 || re.flags.literal:
			return append(parts, replacementPart{text: text}), nil
		case special > 0:
			parts, text = append(parts, replacementPart{text: text[:special]}), text[special:]
		case strings.HasPrefix(text, `\\`) || strings.HasPrefix(text, `\$`):
			parts, text = append(parts, replacementPart{text: text[1:2]}), text[2:]
		case text[0] == '$' && len(text) > 1 && isDigit(rune(text[1])):
			group := 0
			for text = text[1:]; text != "" && isDigit(rune(text[0])); text = text[1:] {
				longer := group*10 + int(text[0]-'0')
				if longer > max(re.groups, 9) {
					break
				}
				group = longer
			}
			if group <= re.groups { // a missing group is empty
				parts = append(parts, replacementPart{group: group})
			}
		default:
			return nil, invalid(`in a replacement, %c must be written \%[1]c`, text[0])
		}
	}
	return parts, nil
}

func (r replacement) groups() (groups []int) {
	for _, part := range r {
		if part.group > 0 {
			groups = append(groups, part.group)
		}
	}
	return groups
}

// format writes r for regexp_replace, with each group renumbered by its place in kept.
func (r replacement) format(kept []int) string {
	var b strings.Builder
	for _, part := range r {
		switch {
		case part.text != "":
			b.WriteString(strings.ReplaceAll(part.text, `\`, `\\`))
		case part.group == 0:
			b.WriteString(`\&`)
		default:
			b.WriteString(`\` + strconv.Itoa(slices.Index(kept, part.group)+1))
		}
	}
	return b.String()
}
