package rewrite

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// How many members of a union of queries, and of a union of classes, are written out for people.
const (
	mostShown   = 40
	mostClasses = 5
)

// Reformulation writes the union of patterns that is left once the ontology has been consulted, a member a line.
func (r *Rewriting) Reformulation() []string {
	var data []algebra.Triple
	ways := 1.0
	for i, t := range r.query.Triples {
		if !slices.ContainsFunc(r.reformulation, func(u *Union) bool { return slices.Contains(u.triples, i) }) {
			data, ways = append(data, t), ways*float64(1+len(r.derivations(t, nil)))
		}
	}
	return expand([]Join{r.reformulation}, ways, func(matches []*Match, add func(string) bool) bool {
		bound := r.constantsOf(matches)
		return bound == nil || r.alternatives(data, bound, nil, add)
	})
}

// alternatives writes each way to choose, for each triple, itself or under REW-CA one that entails it.
func (r *Rewriting) alternatives(triples []algebra.Triple, bound map[string]rdf.Term, chosen []algebra.Triple, add func(string) bool) bool {
	if len(triples) == 0 {
		body := make([]string, len(chosen))
		for i, t := range chosen {
			body[i] = r.tripleText(t, bound)
		}
		return add(r.rule(bound, body, " . "))
	}
	t := triples[0]
	if !r.alternatives(triples[1:], bound, append(chosen, t), add) {
		return false
	}
	for _, d := range r.derivations(t, bound) {
		more, fits := maps.Clone(bound), true
		premise := algebra.Triple{S: algebra.Var("."), P: algebra.Const(d.Premise[catalog.P].Const), O: algebra.Var(".")}
		if class := d.Premise[catalog.O]; class.IsConst() {
			premise.O = algebra.Const(class.Const)
		} else if !d.NeedsValue.IsAll() {
			premise.O = algebra.Var("[ a " + d.NeedsValue.Text(r.prefixes) + " ]")
		}
		for at, n := range nodesOf(t) {
			switch term := d.Quad[at]; {
			case term == catalog.Subject:
				premise.S = n
			case term == catalog.Object:
				premise.O = n
			case r.constantAt(n, bound) == nil:
				more[n.Var] = term.Const
			default:
				own := r.constantAt(n, bound)
				fits = fits && (own.Const == term.Const || slices.Contains(r.triggers(own), term))
			}
		}
		if fits && !r.alternatives(triples[1:], more, append(chosen, premise), add) {
			return false
		}
	}
	return true
}

func (r *Rewriting) derivations(t algebra.Triple, bound map[string]rdf.Term) []catalog.Derivation {
	if r.query.Strategy != REWCA {
		return nil
	}
	p, o := r.constantAt(t.P, bound), r.constantAt(t.O, bound)
	derivations := r.catalog.Derivations(p, o)
	for _, class := range r.triggers(o) {
		derivations = slices.Concat(derivations, r.catalog.Derivations(p, class))
	}
	return derivations
}

func (r *Rewriting) constantAt(n algebra.Node, bound map[string]rdf.Term) *catalog.Term {
	if term := cmp.Or(n.Term, bound[n.Var]); !term.IsZero() {
		return r.catalog.Constant(term)
	}
	return nil
}

// Members writes the rewriting as a union of conjunctive queries over the mappings, a member a line.
func (r *Rewriting) Members() []string {
	return expand(r.Branches, 1, func(matches []*Match, add func(string) bool) bool {
		var body []string
		bound := r.constantsOf(matches)
		if bound == nil {
			return true
		}
		for _, m := range matches {
			if m.View != nil {
				body = append(body, r.viewText(m, bound))
			}
		}
		return add(r.rule(bound, body, ", "))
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

// expand multiplies joins out. Each choice of matches is written in at most so many ways. Each function reports whether to go on.
func expand(joins []Join, ways float64, write func(matches []*Match, add func(string) bool) bool) []string {
	var lines []string
	steps := 100 * mostShown
	var choose func(Join, []*Match) bool
	choose = func(rest Join, chosen []*Match) bool {
		if len(rest) > 0 {
			return !slices.ContainsFunc(rest[0].Matches, func(m *Match) bool { return !choose(rest[1:], append(chosen, m)) })
		}
		steps--
		return steps >= 0 && write(chosen, func(line string) bool {
			if steps--; steps < 0 || len(lines) == mostShown {
				return false
			}
			if !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
			return true
		})
	}
	if !slices.ContainsFunc(joins, func(j Join) bool { return !choose(j, nil) }) {
		return lines
	}
	total := 0.0
	for _, join := range joins {
		product := ways
		for _, u := range join {
			product *= float64(len(u.Matches))
		}
		total += product
	}
	if total <= float64(len(lines)) {
		return append(lines, "… and more members, which are never multiplied out")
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
func (r *Rewriting) viewText(m *Match, bound map[string]rdf.Term) string {
	first := m.mappings[0]
	args := make([]string, len(first.Columns))
	for i, column := range first.Columns {
		args[i] = "_"
		for slot, term := range m.Terms {
			if term == nil || term.Shape.Kind == shape.Invented ||
				!slices.ContainsFunc(term.Args, func(a *catalog.Arg) bool { return slices.Contains(a.Refs, column.Ref) }) {
				continue
			}
			if args[i] = r.nodeText(algebra.Var(r.Slots[slot].Var), bound); r.Slots[slot].Const != nil {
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
	var classes []string
	for _, at := range GeneratorsIn(n.Term) {
		if text := r.catalog.Ontology.Generators[at].Text(r.prefixes); !slices.Contains(classes, text) {
			classes = append(classes, text)
		}
	}
	switch {
	case len(classes) == 0:
		return r.prefixes.Abbreviate(n.Term)
	case len(classes) == 1:
		return classes[0]
	case len(classes) > mostClasses:
		classes = append(classes[:mostClasses], "…")
	}
	return "(" + strings.Join(classes, " ⊔ ") + ")"
}

func variableText(name string) string {
	if name == "." {
		return "[]"
	}
	if strings.HasPrefix(name, "[") {
		return name
	}
	if algebra.IsHidden(name) {
		return "_:" + strings.ReplaceAll(name[1:], " ", "")
	}
	return "?" + name
}
