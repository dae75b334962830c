package rewrite

import (
	"slices"

	"github.com/risgw/risgw/catalog"
)

// minimize removes the matches and the unions that change no solution.
//
// Solutions are compared on all their variables but the existential
// ones, so the duplicates that a projection makes later are kept.
func (r *rewriter) minimize(join Join) Join {
	join = slices.Clone(join)
	for again := true; again; {
		again = false
		for i := range join {
			join[i] = r.withoutPrivateVariables(join, i)
		}
		// A union is absorbed before it is thinned: a match that a foreign key makes
		// needless may be the very one that another union implies.
		for i := len(join) - 1; i >= 0; i-- {
			if isAbsorbed(join, i) {
				join, again = slices.Delete(join, i, i+1), true
			}
		}
	}
	for i, u := range join {
		join[i] = withoutContained(u)
	}
	return join
}

// withoutPrivateVariables drops the existential variables that no other union has.
func (r *rewriter) withoutPrivateVariables(join Join, i int) *Union {
	u := join[i]
	private := func(slot int) bool { return r.query.Existential[r.Slots[slot].Var] && len(join.holders(slot)) == 1 }
	if !slices.ContainsFunc(u.Vars, private) {
		return u
	}
	narrow := &Union{Vars: slices.DeleteFunc(slices.Clone(u.Vars), private), triples: u.triples}
	for _, m := range u.Matches {
		copied := *m
		copied.Terms = slices.Clone(m.Terms)
		for _, slot := range u.Vars {
			if !narrow.has(slot) {
				copied.Terms[slot] = nil
			}
		}
		narrow.Matches = append(narrow.Matches, &copied)
	}
	return narrow
}

// isAbsorbed reports whether every solution of some other union gives one of join[i].
//
//	before: (m1(?x) ∪ m2(?x, _)) ⋈ m2(?x, ?y)
//	after:  m2(?x, ?y)
func isAbsorbed(join Join, i int) bool {
	var index *containers
	for k, other := range join {
		if k == i || slices.ContainsFunc(join[i].Vars, func(slot int) bool { return !other.has(slot) }) {
			continue
		}
		if index == nil {
			index = newContainers(join[i])
		}
		if !slices.ContainsFunc(other.Matches, func(m *Match) bool { return !index.contain(m, nil) }) {
			return true
		}
	}
	return false
}

// withoutContained drops each match whose solutions another one gives too.
//
//	before: product(?x) ∪ offer(_, ?x), where offer.product refers to product
//	after:  product(?x)
func withoutContained(u *Union) *Union {
	if len(u.Matches) < 2 {
		return u
	}
	index, dropped := newContainers(u), map[*Match]bool{}
	for _, m := range slices.Backward(u.Matches) {
		if dropped[m] = true; !index.contain(m, dropped) {
			delete(dropped, m)
		}
	}
	return u.keeping(func(m *Match) bool { return !dropped[m] })
}

// containers finds, without trying all pairs, the matches of a union that may contain a given one.
type containers struct {
	vars    []int
	byTerms map[termsKey][]*Match
	// tables holds matches on one table, which may contain a match on another view.
	tables map[termsKey][]*Match
}

type termsKey struct {
	view  *catalog.View
	terms [3]*catalog.Term
}

// mostTried bounds the comparisons for one match.
const mostTried = 200

func newContainers(u *Union) *containers {
	c := &containers{vars: u.Vars, byTerms: map[termsKey][]*Match{}, tables: map[termsKey][]*Match{}}
	for _, m := range u.Matches {
		key := c.key(m, m.View)
		c.byTerms[key] = append(c.byTerms[key], m)
		if m.View != nil && len(m.View.Tables) == 1 && len(m.Equal) == 0 {
			key = c.constants(m)
			c.tables[key] = append(c.tables[key], m)
		}
	}
	return c
}

func (c *containers) key(m *Match, view *catalog.View) termsKey {
	key := termsKey{view: view}
	for i, slot := range c.vars[:min(len(c.vars), len(key.terms))] {
		key.terms[i] = m.Terms[slot]
	}
	return key
}

func (c *containers) constants(m *Match) termsKey {
	key := c.key(m, nil)
	for i, term := range key.terms {
		if term != nil && !term.IsConst() {
			key.terms[i] = nil
		}
	}
	return key
}

func (c *containers) contain(m *Match, except map[*Match]bool) bool {
	for _, candidates := range [][]*Match{c.byTerms[c.key(m, m.View)], c.byTerms[c.key(m, nil)], c.tables[c.constants(m)]} {
		for _, whole := range candidates[:min(len(candidates), mostTried)] {
			extra := func(pair [2]*catalog.Term) bool { return !slices.Contains(m.Equal, pair) }
			if !except[whole] && !slices.ContainsFunc(whole.Equal, extra) && whole.Contains(m.Rows) {
				return true
			}
		}
	}
	return false
}
