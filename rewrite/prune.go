package rewrite

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// prune drops each match that has, for some variable, no possible partner in another
// union, until none is left to drop. It reports false if a union ends up empty.
func (r *rewriter) prune(join Join) (Join, bool) {
	if slices.ContainsFunc(join, func(u *Union) bool { return len(u.Matches) == 0 }) {
		return nil, false
	}
	join = slices.Clone(join)
	for again := true; again; {
		again = false
		for slot := range r.Slots {
			holders := join.holders(slot)
			if len(holders) < 2 {
				continue
			}
			for _, i := range holders {
				d := domainOf(join[i], slot)
				for _, other := range holders {
					if other == i {
						continue
					}
					kept := join[other].keeping(func(m *Match) bool { return d.admits(m.Terms[slot]) })
					if len(kept.Matches) == 0 {
						r.explainClash(slot, join[i], join[other])
						return nil, false
					}
					join[other], again = kept, again || kept != join[other]
				}
			}
		}
	}
	return join, true
}

// keepWanted drops the matches that cannot join with the query around the pattern.
func (r *rewriter) keepWanted(join Join) {
	for slot, s := range r.Slots {
		shapes, restricted := r.query.Wanted[s.Var]
		if !restricted {
			continue
		}
		verdicts := map[*shape.Shape]bool{}
		for _, i := range join.holders(slot) {
			join[i] = join[i].keeping(func(m *Match) bool {
				own := m.Terms[slot].Shape
				if _, known := verdicts[own]; !known {
					verdicts[own] = slices.ContainsFunc(shapes, func(wanted *shape.Shape) bool { return shape.Overlap(own, wanted) })
				}
				return verdicts[own]
			})
			if len(join[i].Matches) == 0 {
				r.because("%s cannot be the same term here and in the rest of the query", mention(s.Var))
			}
		}
	}
}

// A domain holds the terms that a union gives to a variable.
type domain struct {
	constants map[*catalog.Term]bool
	built     []*catalog.Term // one of each shape
	verdicts  map[*shape.Shape]bool
}

func domainOf(u *Union, slot int) *domain {
	d := &domain{constants: map[*catalog.Term]bool{}, verdicts: map[*shape.Shape]bool{}}
	for _, m := range u.Matches {
		switch term := m.Terms[slot]; {
		case term.IsConst():
			d.constants[term] = true
		case !d.verdicts[term.Shape]:
			d.verdicts[term.Shape] = true
			if term.Shape.Kind != shape.Invented {
				d.built = append(d.built, term)
			}
		}
	}
	return d
}

func (d *domain) admits(term *catalog.Term) bool {
	if term.IsConst() {
		return d.constants[term] || slices.ContainsFunc(d.built, term.MayEqual)
	}
	verdict, known := d.verdicts[term.Shape]
	if known || term.Shape.Kind == shape.Invented {
		return verdict
	}
	verdict = slices.ContainsFunc(d.built, term.MayEqual)
	for constant := range d.constants {
		if verdict = verdict || term.MayEqual(constant); verdict {
			break
		}
	}
	d.verdicts[term.Shape] = verdict
	return verdict
}

func (r *rewriter) explainClash(slot int, a, b *Union) {
	if r.WhyEmpty != "" {
		return
	}
	describe := func(u *Union) string {
		var terms []string
		for _, m := range u.Matches {
			text := m.Terms[slot].Shape.String()
			if constant := m.Terms[slot].Const; constant.Kind == rdf.KindBlank {
				text = "a blank node"
			} else if !constant.IsZero() {
				text = r.prefixes.Abbreviate(constant)
			}
			if len(terms) == 3 {
				terms = append(terms, "…")
				break
			}
			if !slices.Contains(terms, text) {
				terms = append(terms, text)
			}
		}
		return strings.Join(terms, " or ") + " in " + r.written(r.query.Triples[u.triples[0]])
	}
	r.because("%s cannot be both %s and %s", mention(r.Slots[slot].Var), describe(a), describe(b))
}
