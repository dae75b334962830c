package xpathregex

import "slices"

type op uint8

const (
	opChar      op = iota // one character of set
	opSequence            // subs, one after the other
	opChoice              // the first of subs that fits
	opGroup               // subs[0], captured as group
	opRepeat              // subs[0], from min to max times
	opReference           // what group captured
	opTextStart
	opTextEnd
	opLineStart
	opLineEnd
)

// unbounded is the max of * and +.
const unbounded = -1

// maxSize bounds the characters of a pattern with its repetitions written out.
// PostgreSQL writes them out too, and gives up on an automaton that is too large.
const maxSize = 4000

// node is a parsed expression, with the flags already applied.
type node struct {
	op        op
	subs      []*node
	set       charSet
	group     int
	min, max  int
	reluctant bool
}

func sequence(items ...*node) *node {
	if len(items) == 1 {
		return items[0]
	}
	return &node{op: opSequence, subs: items}
}

// matchesEmpty reports whether n matches the empty text, where every anchor holds.
func (n *node) matchesEmpty() bool {
	switch n.op {
	case opChar:
		return false
	case opChoice:
		return slices.ContainsFunc(n.subs, (*node).matchesEmpty)
	case opRepeat:
		return n.min == 0 || n.subs[0].matchesEmpty()
	}
	return !slices.ContainsFunc(n.subs, func(sub *node) bool { return !sub.matchesEmpty() })
}

// width returns the length of n's matches, if they all have the same.
func (n *node) width() (width int, fixed bool) {
	switch n.op {
	case opChar:
		return 1, true
	case opReference:
		return 0, false
	case opRepeat:
		width, fixed = n.subs[0].width()
		return width * n.min, fixed && n.min == n.max
	}
	for i, sub := range n.subs {
		w, fixed := sub.width()
		switch {
		case !fixed, n.op == opChoice && i > 0 && w != width:
			return 0, false
		case n.op == opChoice:
			width = w
		default:
			width += w
		}
	}
	return width, true
}

// size counts the leaves of n with repetitions written out, up to just over maxSize.
func (n *node) size() int {
	total := 0
	for _, sub := range n.subs {
		total += sub.size()
	}
	if n.op == opRepeat {
		total *= max(n.min, n.max, 1)
	}
	return min(max(total, 1), maxSize+1)
}

// captures reports whether n holds one of the groups.
func (n *node) captures(groups []int) bool {
	return n.op == opGroup && slices.Contains(groups, n.group) ||
		slices.ContainsFunc(n.subs, func(sub *node) bool { return sub.captures(groups) })
}

// checkReferences accepts a back-reference only to an earlier item of a sequence around it.
// Where a group took no part in a match, XPath reads an empty string and PostgreSQL fails;
// and PostgreSQL does not go back into a nested group to try another capture.
func checkReferences(n *node, certain []int) error {
	if n.op == opReference && !slices.Contains(certain, n.group) {
		return unsupported(`\%d refers to a group that is optional, repeated or nested in another`, n.group)
	}
	for _, sub := range n.subs {
		if err := checkReferences(sub, certain); err != nil {
			return err
		}
		if n.op == opSequence && sub.op == opGroup {
			certain = append(slices.Clip(certain), sub.group)
		}
	}
	return nil
}
