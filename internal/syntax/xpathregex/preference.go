package xpathregex

import (
	"fmt"
	"math"
	"slices"
)

// preference is one of PostgreSQL's two rules for where a part of a match ends.
type preference uint8

const (
	longest preference = 1 << iota
	shortest
)

// maxSteps bounds the work of one proof.
const maxSteps = 2_000_000

// thread is one way to have matched the text so far.
type thread struct {
	state int
	cut   int // when it left the first part, as a rank among the threads; notCut while it is inside
}

const notCut = math.MaxInt

// situation is all that the text read so far decides.
type situation struct {
	threads []thread // in the order that backtracking tries them
	before  rune     // a newline, end for the start of the text, or any other character
}

// proof runs the automaton of two parts on all texts at once. When two threads meet in
// the second part they have the same future, and backtracking takes the earlier one.
// If the other made a later cut, backtracking is not "longest"; if an earlier one, not "shortest".
type proof struct {
	automaton
	possible preference
	steps    int
}

// findPreference returns a rule that cuts every match of first and rest where backtracking does.
func findPreference(first, rest *node) (preference, error) {
	p := &proof{automaton: automaton{states: []state{{}}}, possible: longest | shortest}
	border := p.add(state{next: []int{p.compile(rest, 0)}})
	start := []thread{{p.compile(first, border), notCut}}
	if p.emptyLoop {
		return 0, unsupported("the pattern of a replacement cannot repeat a part that may be empty")
	}
	alphabet := append(p.alphabet(), end)
	pending, seen := []situation{{start, end}, {start, '\n'}, {start, ' '}}, map[string]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		for _, c := range alphabet {
			next := p.read(p.expand(pending[0], c, border), c)
			if key := fmt.Sprint(next); len(next.threads) > 0 && !seen[key] {
				seen[key], pending = true, append(pending, next)
			}
			if p.possible == 0 {
				return 0, unsupported("PostgreSQL would choose another match; avoid mixing greedy and " +
					"reluctant quantifiers, and put longer alternatives first")
			}
			if p.steps > maxSteps {
				return 0, unsupported("the pattern is too intricate for a replacement")
			}
		}
	}
	if p.possible&longest != 0 {
		return longest, nil
	}
	return shortest, nil
}

// expand moves each thread as far as it gets without reading the next character.
func (p *proof) expand(s situation, after rune, border int) (waiting []thread) {
	cuts := map[int]int{} // of the first thread that reached each state
	var visit func(thread)
	visit = func(t thread) {
		p.steps++
		if cut, met := cuts[t.state]; met {
			if t.state < border && t.cut > cut { // the second part was compiled first
				p.possible &^= longest
			} else if t.state < border && t.cut < cut {
				p.possible &^= shortest
			}
			return
		}
		cuts[t.state] = t.cut
		if t.state == border {
			t.cut = len(s.threads) // later than any rank
		}
		switch at := p.states[t.state]; {
		case at.leaf != nil && at.leaf.op == opChar:
			waiting = append(waiting, t)
		case at.leaf == nil || holds(at.leaf.op, s.before, after):
			for _, next := range at.next {
				visit(thread{next, t.cut})
			}
		}
	}
	for _, t := range s.threads {
		visit(t)
	}
	return waiting
}

// read advances the threads that accept c, and renumbers their cuts so that situations recur.
func (p *proof) read(waiting []thread, c rune) situation {
	next := situation{before: ' '}
	if c == '\n' {
		next.before = c
	}
	var cuts []int
	for _, t := range waiting {
		if at := p.states[t.state]; at.leaf.set.contains(c) {
			next.threads, cuts = append(next.threads, thread{at.next[0], t.cut}), append(cuts, t.cut)
		}
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	for i, t := range next.threads {
		if t.cut != notCut {
			next.threads[i].cut, _ = slices.BinarySearch(cuts, t.cut)
		}
	}
	return next
}
