package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/shape"
)

// mostShown is how many members of a union are written out for people.
const mostShown = 40

// Reformulation writes the union of patterns that is left once the ontology has been consulted, a member a line.
func (r *Rewriting) Reformulation() []string {
	var answered []int
	for _, u := range r.reformulation {
		answered = append(answered, u.triples...)
	}
	return expand([]Join{r.reformulation}, func(matches []*Match) string {
		bound := r.constantsOf(matches)
		var body []string
		for i, t := range r.query.Triples {
			if !slices.Contains(answered, i) {
				body = append(body, r.tripleText(t, bound))
			}
		}
		return r.rule(bound, body, " . ")
	})
}

// Members writes the rewriting as a union of conjunctive queries over the mappings, a member a line.
func (r *Rewriting) Members() []string {
	return expand(r.Branches, func(matches []*Match) string {
		var body []string
		bound := r.constantsOf(matches)
		if bound == nil {
			return ""
		}
		for _, m := range matches {
			if m.View != nil {
				body = append(body, r.viewText(m))
			}
		}
		return r.rule(bound, body, ", ")
	})
}

// Mappings returns the mappings that the rewriting reads.
func (r *Rewriting) Mappings() []*catalog.Mapping {
	var used []*catalog.Mapping
	seen := map[*catalog.Mapping]bool{}
	for _, u := range slices.Concat(r.Branches...) {
		for _, match := range u.Matches {
			for _, m := range match.mappings {
				if !seen[m] {
					seen[m] = true
					used = append(used, m)
				}
			}
		}
	}
	return used
}

// expand multiplies joins out. It leaves out the members for which write returns nothing.
func expand(joins []Join, write func([]*Match) string) []string {
	var lines []string
	steps := 100 * mostShown
	var choose func(Join, []*Match) bool
	choose = func(rest Join, chosen []*Match) bool {
		if len(rest) > 0 {
			return !slices.ContainsFunc(rest[0].Matches, func(m *Match) bool { return !choose(rest[1:], append(chosen, m)) })
		}
		if steps--; steps < 0 || len(lines) == mostShown {
			return false
		}
		if line := write(chosen); line != "" && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
		return true
	}
	if !slices.ContainsFunc(joins, func(j Join) bool { return !choose(j, nil) }) {
		return lines
	}
	total := 0.0
	for _, join := range joins {
		product := 1.0
		for _, u := range join {
			product *= float64(len(u.Matches))
		}
		total += product
	}
	return append(lines, fmt.Sprintf("… up to %.0f members in all, which are never multiplied out", total))
}

// constantsOf returns the variables that matches bind to constants, or nil if two disagree.
func (r *Rewriting) constantsOf(matches []*Match) map[string]rdf.Term {
	bound := map[string]rdf.Term{}
	for _, m := range matches {
		for slot, term := range m.Terms {
			if name := r.Slots[slot].Var; term != nil && term.IsConst() {
				if known, ok := bound[name]; ok && known != term.Const {
					return nil
				}
				bound[name] = term.Const
			}
		}
	}
	return bound
}

func (r *Rewriting) rule(bound map[string]rdf.Term, body []string, separator string) string {
	var head []string
	for _, slot := range r.Slots {
		if r.query.Returned[slot.Var] {
			head = append(head, r.nodeText(algebra.Var(slot.Var), bound))
		}
	}
	if len(body) == 0 {
		body = []string{"true"}
	}
	return "q(" + strings.Join(head, ", ") + ") ← " + strings.Join(body, separator)
}

// viewText writes a match as an atom over a mapping, with an argument for each column that its head uses.
func (r *Rewriting) viewText(m *Match) string {
	first := m.mappings[0]
	args := make([]string, len(first.Columns))
	for i, column := range first.Columns {
		args[i] = "_"
		for slot, term := range m.Terms {
			if term == nil || term.Shape.Kind == shape.Invented ||
				!slices.ContainsFunc(term.Args, func(a *catalog.Arg) bool { return slices.Contains(a.Refs, column.Ref) }) {
				continue
			}
			if args[i] = variableText(r.Slots[slot].Var); r.Slots[slot].Const != nil {
				args[i] = r.prefixes.Abbreviate(r.Slots[slot].Const.Const)
			}
		}
	}
	name := first.Name
	switch n := len(m.mappings); {
	case n == 2:
		name = "{" + name + ", " + m.mappings[1].Name + "}"
	case n > 2:
		name = fmt.Sprintf("{%s and %d more}", name, n-1)
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

func (r *Rewriting) tripleText(t algebra.Triple, bound map[string]rdf.Term) string {
	predicate := r.nodeText(t.P, bound)
	if t.P.Term == rdf.Type {
		predicate = "a"
	}
	return r.nodeText(t.S, bound) + " " + predicate + " " + r.nodeText(t.O, bound)
}

func (r *Rewriting) nodeText(n algebra.Node, bound map[string]rdf.Term) string {
	if term, ok := bound[n.Var]; ok {
		return r.prefixes.Abbreviate(term)
	}
	if n.IsVar() {
		return variableText(n.Var)
	}
	return r.prefixes.Abbreviate(n.Term)
}

func variableText(name string) string {
	if algebra.IsHidden(name) {
		return "_:" + name[1:]
	}
	return "?" + name
}
