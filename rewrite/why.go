package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// because keeps the first reason why the rewriting is empty. A reason quotes only what the query's author wrote.
func (r *rewriter) because(format string, args ...any) {
	if r.WhyEmpty == "" {
		r.WhyEmpty = fmt.Sprintf(format, args...)
	}
}

// written returns a triple of the pattern without the names that were made up for its blank nodes, and with its graph.
func (r *rewriter) written(t algebra.Triple) string {
	for _, n := range []*algebra.Node{&t.S, &t.P, &t.O} {
		if algebra.IsHidden(n.Var) || n.Term.Kind == rdf.KindBlank && len(GeneratorsIn(n.Term)) == 0 {
			*n = algebra.Var(".")
		}
	}
	text := r.tripleText(t, nil)
	if t.P.Var == "." && t.S.Var == "." && t.O.Var == "." {
		text = "any triple"
	}
	return text + r.graphText()
}

// graphText says where the pattern is matched, unless that is the default graph.
func (r *rewriter) graphText() string {
	scope := r.query.Scope
	var names []string
	for _, graph := range scope.Graphs {
		if graph.IsZero() {
			return ""
		}
		names = append(names, r.prefixes.Abbreviate(graph))
	}
	switch {
	case scope.AnyNamed && scope.Var != "" && !algebra.IsHidden(scope.Var):
		return " in GRAPH ?" + scope.Var
	case scope.AnyNamed:
		return " in any named GRAPH"
	case len(names) == 0:
		return " in a GRAPH that FROM and FROM NAMED leave it"
	}
	return " in GRAPH " + strings.Join(names, " or ")
}

// elsewhere says which graphs would have matched a triple that those of the pattern do not.
func (r *rewriter) elsewhere(t algebra.Triple) string {
	slots := [3]int{r.slot(t.S), r.slot(t.P), r.slot(t.O)}
	atoms := r.atoms(r.Slots[slots[0]].Const, r.Slots[slots[1]].Const, r.Slots[slots[2]].Const)
	i := slices.IndexFunc(atoms, func(a *catalog.Atom) bool { return r.unify(a, slots, a.Quad[catalog.G], -1) != nil })
	if i < 0 {
		return ""
	}
	switch graph := atoms[i].Quad[catalog.G]; {
	case graph == nil:
		return ", but the default graph has such triples"
	case graph.IsConst():
		return ", but GRAPH " + r.prefixes.Abbreviate(graph.Const) + " has such triples"
	}
	return ", but a named GRAPH has such triples"
}

// mention returns a variable as the subject of a reason.
func mention(name string) string {
	if algebra.IsHidden(name) {
		return "a node without a name"
	}
	return "?" + name
}

// Facts returns the facts, stated or inferred, that match the triples which the rewriting answers from facts.
// A table of packed facts is one quad, as it is stated, whose only constants are its property and its class.
func (r *Rewriting) Facts() []catalog.Quad {
	if len(r.Branches) == 0 {
		return nil
	}
	readsFacts := map[int]bool{}
	for _, u := range slices.Concat(r.Branches...) {
		if slices.ContainsFunc(u.Matches, func(m *Match) bool { return (&catalog.Atom{View: m.View}).IsFact() }) {
			for _, i := range u.triples {
				readsFacts[i] = true
			}
		}
	}
	var facts []catalog.Quad
	for i, t := range r.query.Triples {
		atoms := r.catalog.Saturated.Atoms(r.constantAt(t.S, nil), r.constantAt(t.P, nil), r.constantAt(t.O, nil))
		// Facts may have settled a triple during the rewriting, so that no union is left of it.
		if !readsFacts[i] && slices.ContainsFunc(atoms, func(a *catalog.Atom) bool { return !a.IsFact() }) {
			continue
		}
		for _, atom := range atoms {
			if atom.View == nil {
				facts = append(facts, atom.Quad)
			} else if atom.IsFact() {
				for _, table := range atom.Mappings {
					facts = append(facts, table.Triples[0].Quad)
				}
			}
		}
	}
	return facts
}

// Triples returns the pattern that was rewritten.
func (r *Rewriting) Triples() []algebra.Triple { return r.query.Triples }
