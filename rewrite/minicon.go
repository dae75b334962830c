package rewrite

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// reformulate answers the triples about the ontology from its closure. That is the
// reformulation by Rc, with the bindings kept as tables and not multiplied into a union.
func (r *rewriter) reformulate(join Join) Join {
	var ontology, data Join
	for i, u := range join {
		if r.catalog.Ontology.Entails && rdf.IsSchemaProperty(r.query.Triples[i].P.Term) &&
			!slices.ContainsFunc(u.Matches, func(m *Match) bool { return m.View != nil }) {
			ontology = append(ontology, u)
		} else {
			data = append(data, u)
		}
	}
	if pruned, ok := r.prune(ontology); ok {
		ontology = pruned
	}
	for slot := range r.Slots {
		if merged, ok := ontology.merge(slot); ok {
			ontology = merged
		}
	}
	r.reformulation = ontology
	return slices.Concat(data, ontology)
}

// explore adds the branches of a join.
//
// It splits the join wherever a shared variable may hold terms that are never equal, so
// that each part joins on the keys of one template. A variable that holds invented nodes
// is MiniCon's existential case: all its triples must come from one row of one mapping.
func (r *rewriter) explore(join Join) {
	join, ok := r.prune(join)
	if !ok {
		return
	}
	for slot := range r.Slots {
		holders := join.holders(slot)
		if len(holders) < 2 {
			continue
		}
		classes, classOf := classesOf(join, holders, slot)
		if classes > 1 && classes-1 <= r.spare {
			r.spare -= classes - 1
			for class := range classes {
				part := slices.Clone(join)
				for _, i := range holders {
					part[i] = join[i].keeping(func(m *Match) bool { return classOf[m.Terms[slot].Shape] == class })
				}
				r.explore(part)
			}
			return
		}
		// In MAT's copy each triple is a row of its own, so those about one invented node are joined.
		if classes > 1 || r.query.Strategy == MAT || join[holders[0]].Matches[0].Terms[slot].Shape.Kind != shape.Invented {
			continue
		}
		if merged, ok := join.merge(slot); ok {
			r.explore(merged)
			return
		}
	}
	r.Branches = append(r.Branches, r.minimize(join))
}

// classesOf numbers the groups of shapes between which a variable cannot join. Invented nodes are one group.
func classesOf(join Join, holders []int, slot int) (int, map[*shape.Shape]int) {
	classOf := map[*shape.Shape]int{}
	var named, invented []*shape.Shape
	for _, i := range holders {
		for _, s := range shapesOf(join[i], slot) {
			if _, seen := classOf[s]; seen {
				continue
			}
			if classOf[s] = 0; s.Kind == shape.Invented {
				invented = append(invented, s)
			} else {
				named = append(named, s)
			}
		}
	}
	classes := shape.Classes(named)
	for class, members := range classes {
		for _, i := range members {
			classOf[named[i]] = class
		}
	}
	for _, s := range invented {
		classOf[s] = len(classes)
	}
	return len(classes) + min(1, len(invented)), classOf
}

// merge replaces the unions that bind a variable with their join. In each, the variable must
// hold invented nodes, or else every match must be a fact. It reports false if the result is too large.
func (j Join) merge(slot int) (Join, bool) {
	holders := j.holders(slot)
	if len(holders) < 2 {
		return nil, false
	}
	merged := j[holders[0]]
	for _, i := range holders[1:] {
		if merged = combine(merged, j[i], slot); merged == nil {
			return nil, false
		}
	}
	result := slices.Clone(j)
	result[holders[0]] = merged
	return slices.DeleteFunc(result, func(u *Union) bool { return u != merged && u.has(slot) }), true
}

func combine(a, b *Union, slot int) *Union {
	byTerm := map[*catalog.Term][]*Match{}
	for _, m := range b.Matches {
		byTerm[m.Terms[slot]] = append(byTerm[m.Terms[slot]], m)
	}
	size := 0
	for _, m := range a.Matches {
		size += len(byTerm[m.Terms[slot]])
	}
	// A product of views costs more than a join on the invented node once it outgrows its factors.
	if size > mostMatches || size > 0 && a.Matches[0].View != nil && size > 4*(len(a.Matches)+len(b.Matches)) {
		return nil
	}
	both := &Union{Vars: sortedUnion(a.Vars, b.Vars), triples: sortedUnion(a.triples, b.triples)}
	for _, left := range a.Matches {
		for _, right := range byTerm[left.Terms[slot]] {
			if m := left.with(right); m != nil {
				both.Matches = append(both.Matches, m)
			}
		}
	}
	return both
}

// with returns the match of both on the same row, or nil if no row can give both.
func (m *Match) with(other *Match) *Match {
	both := &Match{Rows: m.Rows, Equal: slices.Concat(m.Equal, other.Equal), mappings: m.mappings}
	both.Terms = slices.Clone(m.Terms)
	for slot, term := range other.Terms {
		if term != nil && !both.bind(slot, term) {
			return nil
		}
	}
	if m.View != nil {
		if both.Guard = m.Guard.And(other.Guard); len(both.Guard) == 0 {
			return nil
		}
	}
	return both
}

func sortedUnion(a, b []int) []int {
	both := slices.Concat(a, b)
	slices.Sort(both)
	return slices.Compact(both)
}
