package rewrite

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
)

// matchTriple returns every atom that unifies with one triple of the pattern.
func (r *rewriter) matchTriple(i int) *Union {
	t, scope := r.query.Triples[i], r.query.Scope
	slots := [3]int{r.slot(t.S), r.slot(t.P), r.slot(t.O)}
	u := &Union{triples: []int{i}}
	graphSlot := -1
	if scope.Var != "" {
		graphSlot = r.slot(algebra.Var(scope.Var))
	}
	for slot, s := range r.Slots {
		if s.Var != "" && (slot == graphSlot || slices.Contains(slots[:], slot)) {
			u.Vars = append(u.Vars, slot)
		}
	}
	graphs := make([]*catalog.Term, len(scope.Graphs))
	for g, name := range scope.Graphs {
		if !name.IsZero() {
			graphs[g] = r.catalog.Constant(name)
		}
	}
	hidden := ""
	r.checkAvailable(r.Slots[slots[1]].Const, r.Slots[slots[2]].Const)
	atoms := r.atoms(r.Slots[slots[0]].Const, r.Slots[slots[1]].Const, r.Slots[slots[2]].Const)
	if r.overBudget(len(atoms)) {
		return u
	}
	r.size += len(atoms)
	for _, atom := range atoms {
		own := atom.Quad[catalog.G]
		if scope.AnyNamed {
			graphs = append(graphs[:0], own)
		}
		for _, graph := range graphs {
			if (own == nil) != (graph == nil) || own == nil && scope.AnyNamed || own != nil && !own.MayEqual(graph) {
				continue
			}
			m := r.unify(atom, slots, graph, graphSlot)
			if m == nil {
				continue
			}
			if name := r.returnedInvented(m, u.Vars); name != "" {
				hidden = name
			} else {
				u.Matches = append(u.Matches, m)
			}
		}
	}
	if len(u.Matches) == 0 {
		r.explainUnmatched(t, hidden)
	}
	return u
}

func (r *rewriter) unify(atom *catalog.Atom, slots [3]int, graph *catalog.Term, graphSlot int) *Match {
	m := &Match{Rows: catalog.Rows{View: atom.View, Guard: atom.Guard, Terms: make([]*catalog.Term, len(r.Slots))}, mappings: atom.Mappings}
	for at, slot := range slots {
		// A constant that meets a constant has been checked, and leaves nothing to do.
		if term := atom.Quad[at]; (r.Slots[slot].Const == nil || !term.IsConst()) && !m.bind(slot, term) {
			return nil
		}
	}
	if own := atom.Quad[catalog.G]; own != graph && !own.IsConst() {
		m.Equal = append(m.Equal, [2]*catalog.Term{own, graph})
	}
	if graphSlot >= 0 && !m.bind(graphSlot, graph) {
		return nil
	}
	return m
}

// bind gives a slot a term. It reports false if the slot has one that can never be the same.
func (m *Match) bind(slot int, term *catalog.Term) bool {
	known := m.Terms[slot]
	switch {
	case known == nil || known == term:
		m.Terms[slot] = term
	case !known.MayEqual(term):
		return false
	case !known.IsConst() || !term.IsConst():
		m.Equal = append(m.Equal, [2]*catalog.Term{known, term})
	}
	return true
}

// returnedInvented returns a returned variable that a match binds to an invented node, if there is one.
func (r *rewriter) returnedInvented(m *Match, vars []int) string {
	for _, v := range vars {
		if name := r.Slots[v].Var; m.Terms[v].Shape.Kind == shape.Invented && r.query.Returned[name] {
			return name
		}
	}
	return ""
}

func (r *rewriter) explainUnmatched(t algebra.Triple, hidden string) {
	if hidden != "" {
		returned := "the returned variable ?" + hidden
		if algebra.IsHidden(hidden) {
			returned = "what is returned"
		}
		r.because("in %s, %s would match only invented nodes", r.written(t), returned)
		return
	}
	r.because("no mapping or fact matches %s%s", r.written(t), r.elsewhere(t))
	graph, predicate := r.catalog.Saturated, r.Slots[r.slot(t.P)].Const
	kind, name, at, atoms := "property", t.P, catalog.P, graph.Atoms(nil, predicate, nil)
	if t.P.Term == rdf.Type && !t.O.IsVar() {
		kind, name, at, atoms = "class", t.O, catalog.O, graph.Atoms(nil, predicate, r.Slots[r.slot(t.O)].Const)
	}
	if name.IsVar() || name.Position == 0 || rdf.IsSchemaProperty(name.Term) {
		return
	}
	if len(atoms) == 0 && !r.isImplied(name.Term, at) {
		r.noteUnmapped(kind, name, at)
		return
	}
	// The types of the result's columns do not hang on whether a constant can match.
	for at, node := range []algebra.Node{t.S, t.P, t.O} {
		for _, atom := range atoms {
			if slot := &r.Slots[r.slot(node)]; !slices.Contains(slot.Shapes, atom.Quad[at].Shape) {
				slot.Shapes = append(slot.Shapes, atom.Quad[at].Shape)
			}
		}
	}
}

func (r *rewriter) isImplied(name rdf.Term, at int) bool {
	return slices.ContainsFunc(r.catalog.Ontology.Generators, func(g *catalog.Generator) bool {
		return slices.ContainsFunc(g.Triples, func(c catalog.Conclusion) bool { return c.Quad[at].Const == name })
	})
}

func (r *rewriter) noteUnmapped(kind string, name algebra.Node, at int) {
	var predicate *catalog.Term
	if at == catalog.O {
		predicate = r.catalog.Constant(rdf.Type)
	}
	var known []string
	seen := map[*catalog.Term]bool{}
	for _, atom := range r.catalog.Saturated.Atoms(nil, predicate, nil) {
		if term := atom.Quad[at]; term.Const.Kind == rdf.KindIRI && !seen[term] {
			seen[term] = true
			known = append(known, r.prefixes.Abbreviate(term.Const))
		}
	}
	written := r.prefixes.Abbreviate(name.Term)
	notice := sqlerr.New(sqlerr.SuccessfulCompletion, "no mapping or fact gives the %s %s", kind, written).At(name.Position)
	notice.Severity = sqlerr.Notice
	if nearest, isClose := suggest.Nearest(written, known); isClose {
		notice = notice.WithHint("Did you mean %s?", nearest)
	} else if nearest != "" {
		notice = notice.WithHint("The nearest %s that has data is %s.", kind, nearest)
	}
	r.Notices = append(r.Notices, notice)
}
