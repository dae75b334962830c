// Package rewrite turns a basic graph pattern into a query over the views of mappings.
//
// It follows REW-C (Buron, Goasdoué, Manolescu and Mugnier, EDBT 2020): the triples
// about the ontology are answered from its closure, and the rest are rewritten with
// MiniCon over the saturated heads. The result is never multiplied out into a union
// of conjunctive queries. It stays a union of joins of unions, and is minimised in that form.
//
// The package does no I/O.
package rewrite

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Query is a basic graph pattern with what the query around it asks of its variables.
type Query struct {
	Triples  []algebra.Triple
	Scope    Scope
	Strategy Strategy
	// Returned holds the variables that may not match an invented node.
	Returned map[string]bool
	// Wanted holds, for some variables, the shapes of the only terms for which a solution is of use.
	Wanted map[string][]*shape.Shape
	// Existential holds the variables of which it matters only that they have some value.
	Existential map[string]bool
}

// Scope says in which graphs a pattern is matched. The zero Scope has none.
type Scope struct {
	Graphs   []rdf.Term // the zero term is the default graph
	AnyNamed bool       // instead of Graphs
	Var      string     // unless it is empty, it is bound to the graph, which is the same for all triples
}

// DefaultGraph is the scope of a query without FROM and GRAPH.
var DefaultGraph = Scope{Graphs: []rdf.Term{{}}}

// Rewriting gives the solutions of a pattern, some of them more than once.
type Rewriting struct {
	// Slots are the pattern's variables and constants. A Match has a term for each.
	Slots []Slot
	// Branches never share a solution, unless they differ only in a variable of Query.Existential.
	Branches []Join
	Notices  []*sqlerr.Error
	// WhyEmpty says why there are no branches.
	WhyEmpty string
	// Err is set if the rewriting is too large, or might need a source that is unavailable.
	Err *sqlerr.Error

	query         Query
	catalog       *catalog.Catalog
	prefixes      rdf.Prefixes
	reformulation Join
}

// Slot is a variable, or a constant that a term must equal.
type Slot struct {
	Var   string
	Const *catalog.Term
	// Shapes holds what the variable could be if each triple stood alone.
	Shapes []*shape.Shape
}

// Join is a natural join of unions.
type Join []*Union

// Union holds the ways to answer some of the triples.
type Union struct {
	Vars    []int // slots, in order
	Matches []*Match
	triples []int
}

// Match answers triples from one row of a view, or from facts. It is what MiniCon calls a description.
type Match struct {
	catalog.Rows
	Equal    [][2]*catalog.Term
	mappings []*catalog.Mapping
}

// A rewriter holds the state of one Rewrite.
type rewriter struct {
	*Rewriting
	spare int // how many more branches may be made
	size  int // the matches so far
}

// Past these sizes a rewriting is left factored, which costs speed and never answers.
const (
	mostBranches = 64
	mostMatches  = 20_000
)

// Rewrite rewrites a pattern that has at least one triple.
func Rewrite(c *catalog.Catalog, q Query) *Rewriting {
	r := &rewriter{Rewriting: &Rewriting{query: q, catalog: c, prefixes: c.Prefixes}, spare: mostBranches}
	r.assignSlots()
	join := make(Join, len(q.Triples))
	for i := range q.Triples {
		join[i] = r.matchTriple(i)
	}
	r.noteShapes(join)
	r.keepWanted(join)
	if r.Err == nil && !slices.ContainsFunc(join, func(u *Union) bool { return len(u.Matches) == 0 }) {
		r.explore(r.reformulate(join))
	}
	if len(r.Branches) > 0 {
		r.WhyEmpty = ""
	}
	return r.Rewriting
}

func (r *rewriter) assignSlots() {
	for _, t := range r.query.Triples {
		for _, node := range []algebra.Node{t.S, t.P, t.O} {
			if r.slot(node) >= 0 {
				continue
			}
			slot := Slot{Var: node.Var}
			if !node.IsVar() {
				slot.Const = r.catalog.Constant(node.Term)
			}
			r.Slots = append(r.Slots, slot)
		}
	}
	if graph := r.query.Scope.Var; graph != "" && r.slot(algebra.Var(graph)) < 0 {
		r.Slots = append(r.Slots, Slot{Var: graph})
	}
}

func (r *Rewriting) slot(node algebra.Node) int {
	return slices.IndexFunc(r.Slots, func(s Slot) bool {
		return s.Var == node.Var && (node.IsVar() || s.Const.Const == node.Term)
	})
}

// noteShapes gives each variable the shapes that the most selective of its triples allows.
func (r *rewriter) noteShapes(join Join) {
	for _, u := range join {
		for _, v := range u.Vars {
			shapes := shapesOf(u, v)
			if known := r.Slots[v].Shapes; len(known) == 0 || len(shapes) > 0 && len(shapes) < len(known) {
				r.Slots[v].Shapes = shapes
			}
		}
	}
}

func shapesOf(u *Union, slot int) []*shape.Shape {
	var shapes []*shape.Shape
	seen := map[*shape.Shape]bool{}
	for _, m := range u.Matches {
		if s := m.Terms[slot].Shape; !seen[s] {
			seen[s] = true
			shapes = append(shapes, s)
		}
	}
	return shapes
}

func (u *Union) has(slot int) bool { return slices.Contains(u.Vars, slot) }

// keeping returns u with the matches that pass a test. It is u itself if all do.
func (u *Union) keeping(keep func(*Match) bool) *Union {
	first := slices.IndexFunc(u.Matches, func(m *Match) bool { return !keep(m) })
	if first < 0 {
		return u
	}
	kept := &Union{Vars: u.Vars, triples: u.triples, Matches: slices.Clone(u.Matches[:first])}
	for _, m := range u.Matches[first+1:] {
		if keep(m) {
			kept.Matches = append(kept.Matches, m)
		}
	}
	return kept
}

// holders returns the indexes of the unions that bind a variable.
func (j Join) holders(slot int) []int {
	var at []int
	for i, u := range j {
		if u.has(slot) {
			at = append(at, i)
		}
	}
	return at
}
