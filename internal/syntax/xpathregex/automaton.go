package xpathregex

import (
	"maps"
	"slices"
)

// automaton is a Thompson automaton whose choices are in the order that backtracking tries them.
// State 0 accepts.
type automaton struct {
	states []state
	// emptyLoop is set if a round of a repetition can be empty. Backtracking engines differ on those.
	emptyLoop bool
}

type state struct {
	leaf *node // the character to read or the anchor to pass, if any
	next []int
}

func (a *automaton) add(s state) int {
	a.states = append(a.states, s)
	return len(a.states) - 1
}

// compile adds states that match n and go on to next, and returns the first of them.
func (a *automaton) compile(n *node, next int) int {
	switch n.op {
	case opSequence, opGroup:
		for _, sub := range slices.Backward(n.subs) {
			next = a.compile(sub, next)
		}
		return next
	case opChoice:
		var branches []int
		for _, sub := range n.subs {
			branches = append(branches, a.compile(sub, next))
		}
		return a.add(state{next: branches})
	case opRepeat:
		return a.compileRepeat(n, next)
	}
	return a.add(state{leaf: n, next: []int{next}})
}

func (a *automaton) compileRepeat(n *node, exit int) int {
	sub, first := n.subs[0], exit
	if n.max != 0 && n.max != 1 && sub.matchesEmpty() {
		a.emptyLoop = true
		return exit
	}
	roundOrExit := func(next int) []int {
		if n.reluctant {
			return []int{exit, a.compile(sub, next)}
		}
		return []int{a.compile(sub, next), exit}
	}
	if n.max == unbounded {
		first = a.add(state{})
		choices := roundOrExit(first)
		a.states[first].next = choices
	}
	for range n.max - n.min {
		first = a.add(state{next: roundOrExit(first)})
	}
	for range n.min {
		first = a.compile(sub, first)
	}
	return first
}

// alphabet returns one character of each kind that the automaton tells apart.
func (a *automaton) alphabet() []rune {
	starts := map[rune]bool{1: true, '\n': true, '\n' + 1: true}
	sets := []charSet{{{'\n', '\n'}}}
	for _, s := range a.states {
		if s.leaf == nil || slices.ContainsFunc(sets, func(set charSet) bool { return slices.Equal(set, s.leaf.set) }) {
			continue
		}
		sets = append(sets, s.leaf.set)
		for _, r := range s.leaf.set {
			starts[r.lo], starts[r.hi+1] = true, true
		}
	}
	var samples []rune
	seen, kind := map[string]bool{}, make([]byte, len(sets))
	for _, c := range slices.Sorted(maps.Keys(starts)) {
		for i, set := range sets {
			if kind[i] = 0; set.contains(c) {
				kind[i] = 1
			}
		}
		if !seen[string(kind)] {
			seen[string(kind)], samples = true, append(samples, c)
		}
	}
	return samples
}

// holds reports whether an anchor holds between two characters, either of which may be the text's end.
func holds(anchor op, before, after rune) bool {
	switch anchor {
	case opTextStart:
		return before == end
	case opTextEnd:
		return after == end
	case opLineStart:
		return before == end || before == '\n' && after != end
	default:
		return after == '\n' || after == end && before != '\n'
	}
}
