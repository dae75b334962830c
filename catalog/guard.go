package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

// Guard holds for a row of a View when one of its clauses does. A fact's Guard is nil.
type Guard []*Clause

// Clause is a conjunction of conditions on a row of a View.
type Clause struct {
	Tests   []Test
	NotNull []schema.Ref
	Where   []*schema.Snippet
	Values  []ValueTest
	// Form is the same for clauses of a View that differ only in the values of their tests.
	Form string

	tests string
}

// Test compares an argument with a constant in PostgreSQL's text format.
type Test struct {
	Arg   *Arg
	Value string
}

// ValueTest asks that a term be a literal whose value lies in a range.
type ValueTest struct {
	Term  *Term
	Range shape.DataRange
}

// newClause puts conditions in a normal form. It returns nil if they contradict each other.
func newClause(tests []Test, notNull []schema.Ref, where []*schema.Snippet, ranges ...ValueTest) *Clause {
	c := &Clause{Tests: slices.Clone(tests)}
	slices.SortFunc(c.Tests, func(a, b Test) int { return cmp.Or(a.Arg.ID-b.Arg.ID, cmp.Compare(a.Value, b.Value)) })
	c.Tests = slices.Compact(c.Tests)
	var form, values strings.Builder
	for i, test := range c.Tests {
		if i > 0 && c.Tests[i-1].Arg == test.Arg {
			return nil
		}
		fmt.Fprint(&form, test.Arg.ID, " ")
		fmt.Fprintf(&values, "%d%q", test.Arg.ID, test.Value)
	}
	for _, r := range notNull {
		if !c.excludesNull(r) {
			c.NotNull = append(c.NotNull, r)
		}
	}
	slices.SortFunc(c.NotNull, compareRefs)
	fmt.Fprint(&form, c.NotNull)
	for _, snippet := range where {
		if !slices.Contains(c.Where, snippet) {
			c.Where = append(c.Where, snippet)
			fmt.Fprintf(&form, "%p", snippet)
		}
	}
	for _, test := range ranges {
		if !slices.Contains(c.Values, test) {
			c.Values = append(c.Values, test)
			fmt.Fprintf(&form, "%p%v", test.Term, test.Range)
		}
	}
	c.Form, c.tests = form.String(), values.String()
	return c
}

// clause is newClause with one pointer for equal clauses, and without what every row of the view meets.
func (v *View) clause(tests []Test, notNull []schema.Ref, where []*schema.Snippet, ranges ...ValueTest) *Clause {
	c := newClause(tests, slices.DeleteFunc(slices.Clone(notNull), v.notNull), where, ranges...)
	if c == nil {
		return nil
	}
	key := c.Form + "|" + c.tests
	if v.clauses[key] == nil {
		v.clauses[key] = c
	}
	return v.clauses[key]
}

func (c *Clause) excludesNull(r schema.Ref) bool {
	return slices.Contains(c.NotNull, r) ||
		slices.ContainsFunc(c.Tests, func(t Test) bool { return slices.Contains(t.Arg.Refs, r) })
}

func (c *Clause) implies(d *Clause) bool {
	return c == d || subset(d.Tests, c.Tests) && subset(d.Where, c.Where) && subset(d.Values, c.Values) &&
		!slices.ContainsFunc(d.NotNull, func(r schema.Ref) bool { return !c.excludesNull(r) })
}

func subset[T comparable](part, whole []T) bool {
	return !slices.ContainsFunc(part, func(x T) bool { return !slices.Contains(whole, x) })
}

// Implies reports whether every row that meets g meets h, as far as their form shows.
func (g Guard) Implies(h Guard) bool {
	if len(g) > len(h) && !slices.ContainsFunc(h, func(c *Clause) bool { return len(c.Tests) == 0 }) && len(h) > 8 {
		return false
	}
	implied := func(c *Clause) bool { return slices.Contains(h, c) || slices.ContainsFunc(h, c.implies) }
	return !slices.ContainsFunc(g, func(c *Clause) bool { return !implied(c) })
}

// And returns the guard of the rows that meet both. It is empty if none can.
func (g Guard) And(h Guard) Guard {
	switch {
	case g.Implies(h):
		return g
	case h.Implies(g):
		return h
	}
	var both Guard
	for _, c := range g {
		for _, d := range h {
			e := newClause(slices.Concat(c.Tests, d.Tests), slices.Concat(c.NotNull, d.NotNull), slices.Concat(c.Where, d.Where), slices.Concat(c.Values, d.Values)...)
			if e != nil {
				both = append(both, e)
			}
		}
	}
	return both.simplified()
}

// simplified drops each clause that implies another with the same tests or with none.
// Comparing no others keeps the work linear in the size of a family.
func (g Guard) simplified() Guard {
	if len(g) < 2 {
		return g
	}
	byTests := map[string]Guard{}
	for _, c := range g {
		if peers := byTests[c.tests]; !slices.ContainsFunc(peers, c.implies) {
			byTests[c.tests] = append(slices.DeleteFunc(peers, func(d *Clause) bool { return d.implies(c) }), c)
		}
	}
	var kept Guard
	for _, c := range g {
		peers := byTests[c.tests]
		if at := slices.Index(peers, c); at >= 0 && (c.tests == "" || !slices.ContainsFunc(byTests[""], c.implies)) {
			kept = append(kept, c)
			if c.tests != "" {
				byTests[c.tests] = slices.Delete(peers, at, at+1)
			}
		}
	}
	if len(byTests[""]) > 0 {
		kept = distinct(kept)
	}
	return kept
}

func distinct[T comparable](items []T) []T {
	seen := make(map[T]bool, len(items))
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}
