package rewrite

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// mostComparisons bounds the search for foldings that others contain. Keeping one costs speed and never answers.
const mostComparisons = 200_000

// useful drops the foldings that nothing can match, and those whose solutions another gives too. The first always stays.
//
//	before: ?x ?p ?o  ∪  ?x a ∃:hasFather      where ?p and ?o are local
//	after:  ?x ?p ?o
//
// It must wait until all are found: a folding that is contained in another may lead to one that is not.
func (f *folder) useful(foldings []Folding) []Folding {
	c, kept := &comparison{folder: f, steps: mostComparisons}, []Folding{foldings[0]}
	for _, folding := range foldings[1:] {
		if slices.ContainsFunc(folding.Triples, f.isUnmapped) || slices.ContainsFunc(kept, func(k Folding) bool { return c.contains(k, folding) }) {
			continue
		}
		others := slices.DeleteFunc(kept[1:], func(k Folding) bool { return c.contains(folding, k) })
		kept = append(kept[:1+len(others)], folding)
	}
	return kept
}

// isUnmapped reports whether no mapping or fact gives a triple's property or class.
func (f *folder) isUnmapped(t algebra.Triple) bool {
	if t.P.IsVar() || t.O.Term == catalog.Thing {
		return false
	}
	predicate := f.Constant(t.P.Term)
	if t.P.Term != rdf.Type || t.O.IsVar() {
		return !f.Saturated.Has(predicate, nil)
	}
	for class := range f.unions[t.O.Term] {
		if f.Saturated.Has(predicate, f.Constant(class)) {
			return false
		}
	}
	return !f.Saturated.Has(predicate, f.Constant(t.O.Term))
}

// A comparison looks for a homomorphism from one folding to another.
type comparison struct {
	*folder
	steps int
	part  Folding
}

func (c *comparison) contains(whole, part Folding) bool {
	if c.steps--; c.steps < 0 || len(whole.Resources)+len(whole.Values)+len(whole.Same) > 0 {
		return false
	}
	for name, node := range whole.Equal {
		if part.Equal[name] != node {
			return false
		}
	}
	c.part = part
	return c.maps(whole.Triples, map[string]algebra.Node{})
}

func (c *comparison) maps(triples []algebra.Triple, image map[string]algebra.Node) bool {
	if len(triples) == 0 {
		return true
	}
	t := triples[0]
	return slices.ContainsFunc(c.part.Triples, func(u algebra.Triple) bool {
		if c.steps--; c.steps < 0 || !t.P.IsVar() && t.P.Term != u.P.Term {
			return false
		}
		more := maps.Clone(image)
		return c.fits(t.S, u.S, more) && c.fits(t.P, u.P, more) && c.fits(t.O, u.O, more) && c.maps(triples[1:], more)
	})
}

func (c *comparison) fits(from, to algebra.Node, image map[string]algebra.Node) bool {
	from.Position = 0
	if c.isLocal(from) {
		known, isBound := image[from.Var]
		image[from.Var] = to
		// A union may stand for another of its classes in each triple.
		return !isBound || known == to && c.unions[to.Term] == nil
	}
	if replaced, isLost := c.part.Equal[from.Var]; isLost {
		return replaced == to
	}
	wide, narrow := c.unions[from.Term], c.unions[to.Term]
	if wide == nil || narrow == nil {
		return from == to
	}
	for class := range narrow {
		if !wide[class] {
			return false
		}
	}
	return true
}
