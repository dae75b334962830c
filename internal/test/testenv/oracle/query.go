package oracle

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// A writer holds the variables of the query that it writes.
type writer struct {
	*Generator
	graph *Graph
	// witness holds a term for each variable. Following the graph from these makes answers likely.
	witness  map[string]rdf.Term
	vars     []string
	assigned int
}

// Query draws a SELECT that is likely to have answers in a graph. With depth 0 it has a basic
// graph pattern alone; otherwise that is how deep the other operators may nest.
func (g *Generator) Query(graph *Graph, depth int) string {
	w := &writer{Generator: g, graph: graph, witness: map[string]rdf.Term{}}
	if depth == 0 {
		pattern := w.triples(1 + g.IntN(4))
		return fmt.Sprintf("SELECT %s%s { %s }", pick(g, "", "DISTINCT "), w.some(), pattern)
	}
	return w.selection(w.group(depth))
}

func (w *writer) selection(pattern string) string {
	if !w.chance(20) {
		return fmt.Sprintf("SELECT %s%s %s", pick(w.Generator, "", "", "DISTINCT "), w.some(), pattern)
	}
	count, key := pick(w.Generator, "*", w.variable(), "DISTINCT "+w.variable()), w.variable()
	if w.chance(30) {
		return fmt.Sprintf("SELECT (COUNT(%s) AS %s) %s", count, w.assign(), pattern)
	}
	return fmt.Sprintf("SELECT %s (COUNT(%s) AS %s) %s GROUP BY %[1]s", key, count, w.assign(), pattern)
}

func (w *writer) variable() string {
	if len(w.vars) == 0 {
		return "?none"
	}
	return pick(w.Generator, w.vars...)
}

func (w *writer) assign() string {
	w.assigned++
	w.vars = append(w.vars, fmt.Sprint("?n", w.assigned))
	return w.vars[len(w.vars)-1]
}

func (w *writer) some() string {
	chosen := []string{w.variable(), w.variable(), w.variable()}[:1+w.IntN(3)]
	slices.Sort(chosen)
	return strings.Join(slices.Compact(chosen), " ")
}

func (w *writer) group(depth int) string {
	parts := []string{w.triples(1 + w.IntN(2))}
	for i := w.IntN(3); depth > 0 && i >= 0; i-- {
		parts = append(parts, w.element(depth-1))
	}
	if w.chance(10) {
		parts = append(parts[1:], parts[0])
	}
	return "{ " + strings.Join(parts, " ") + " }"
}

func (w *writer) element(depth int) string {
	depth = w.IntN(depth + 1)
	switch w.IntN(14) {
	case 0, 1, 2:
		return "OPTIONAL " + w.group(depth)
	case 3:
		return fmt.Sprintf("OPTIONAL { %s FILTER(%s) }", w.triples(1), w.condition(1))
	case 4, 5:
		return w.group(depth) + " UNION " + w.group(depth)
	case 6:
		return "MINUS " + w.group(depth)
	case 7:
		return "FILTER " + pick(w.Generator, "", "NOT ") + "EXISTS " + w.group(depth)
	case 8, 9:
		return "FILTER(" + w.condition(1) + ")"
	case 10:
		return "{ " + w.selection(w.group(depth)) + " }"
	case 11:
		v := w.variable()
		return fmt.Sprintf("VALUES %s { %s %s %s }", v, w.constantFor(v), w.constantFor(w.variable()), pick(w.Generator, "", "UNDEF"))
	case 12:
		a, b := w.variable(), w.variable()
		expr := pick(w.Generator, a, "STR("+a+")", "COALESCE("+a+", "+b+")", "IF("+w.condition(0)+", "+a+", "+w.constantFor(b)+")")
		return fmt.Sprintf("BIND(%s AS %s)", expr, w.assign())
	}
	t := w.edge()
	return fmt.Sprintf("%s %s %s .", w.node(t.S, 20), w.path(t.P), w.node(t.O, 15))
}

func (w *writer) path(p rdf.Term) string {
	format := pick(w.Generator, "%s+", "%s*", "%s?", "(%s|%s)", "(%s|^%s)+", "(%s/%s)+", "(%s/^%s)*", "!(%[2]s)", "(%s+/%s)", "(%s?|%s)", "(%s+)?", "(%s*/%s)+")
	return fmt.Sprintf(format+"%.0[1]s", p, w.Property())
}

func (w *writer) condition(depth int) string {
	a, b := w.variable(), w.variable()
	if depth > 0 && w.chance(40) {
		operand := pick(w.Generator, w.condition(depth-1), w.condition(depth-1), "EXISTS { "+w.triples(1)+" }")
		return pick(w.Generator, "", "!") + "(" + w.condition(depth-1) + pick(w.Generator, " && ", " || ") + operand + ")"
	}
	return pick(w.Generator, "BOUND("+a+")", "!BOUND("+a+")", a+" = "+b, a+" != "+b, "sameTerm("+a+", "+b+")", a+" < "+b, "STR("+a+") < STR("+b+")",
		a+" = "+w.constantFor(a), a+" != "+w.constantFor(a), a+" IN ("+w.constantFor(a)+", "+w.constantFor(b)+")",
		"isIRI("+a+")", "isBlank("+a+")", "!isLiteral("+a+")", "STR("+a+") = STR("+b+")")
}

func (w *writer) constantFor(variable string) string {
	if t := w.witness[variable]; !t.IsZero() && t.Kind != rdf.KindBlank {
		return t.String()
	}
	return pick(w.Generator, w.Individual(), w.literal()).String()
}

func (w *writer) triples(n int) string {
	var text []string
	for range n {
		t, predicate := w.edge(), 85
		if w.chance(8) {
			t.P = w.Property()
		}
		object := 15
		if t.P == rdf.Type || rdf.IsSchemaProperty(t.P) {
			object = 60
		}
		text = append(text, fmt.Sprintf("%s %s %s .", w.node(t.S, 8), w.node(t.P, predicate), w.node(t.O, object)))
	}
	return strings.Join(text, " ")
}

// edge returns a triple of the graph that touches a witness, if there is one.
func (w *writer) edge() rdf.Quad {
	from := w.witness[w.variable()]
	near := slices.DeleteFunc(slices.Clone(w.graph.Triples), func(t rdf.Quad) bool { return t.S != from && t.O != from })
	switch {
	case len(near) > 0:
		return pick(w.Generator, near...)
	case len(w.graph.Triples) > 0:
		return pick(w.Generator, w.graph.Triples...)
	}
	return rdf.Quad{S: w.Individual(), P: w.Property(), O: w.Individual()}
}

// node writes a term as a constant, with some chance, or else as a variable that it witnesses.
func (w *writer) node(t rdf.Term, percent int) string {
	if t.Kind != rdf.KindBlank && w.chance(percent) {
		return t.String()
	}
	for _, name := range w.vars {
		if w.witness[name] == t && w.chance(80) || w.chance(2) {
			return name
		}
	}
	name := fmt.Sprint("?v", len(w.vars))
	w.vars, w.witness[name] = append(w.vars, name), t
	return name
}
