package rewrite

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/internal/sqlerr"
)

// Folding is a pattern that stands for another where some local variables match implied nodes.
//
//	pattern: ?x :hasFather ?y . ?y a :Person      axiom: every :Person has a father who is a :Person
//	folding: ?x a :Person
type Folding struct {
	Triples []algebra.Triple
	// Equal gives what replaces those of the pattern's other variables that the triples have lost.
	Equal map[string]algebra.Node
	// Resources are variables that may not be literals.
	Resources []string
}

// mostFoldings bounds the foldings of the triples that local variables connect.
const mostFoldings = 2000

// Fold finds how a pattern may match nodes that rules and axioms imply, which only its local variables can.
//
// It returns the triples that no implied node can match, and for each connected group of
// the others, that group followed by its foldings. Each step replaces the triples about the
// nodes of one generator with its trigger, so a pattern never grows and the search ends.
func Fold(c *catalog.Catalog, triples []algebra.Triple, local map[string]bool) (plain []algebra.Triple, groups [][]Folding, err *sqlerr.Error) {
	if len(c.Ontology.Generators) == 0 || len(local) == 0 {
		return triples, nil, nil
	}
	f := &folder{generators: c.Ontology.Generators, local: local}
	for _, members := range shape.Components(len(triples), func(i, j int) bool {
		return slices.ContainsFunc(nodesOf(triples[i]), func(n algebra.Node) bool { return f.isLocal(n) && mentions(triples[j], n.Var) })
	}) {
		var group []algebra.Triple
		for _, i := range members {
			group = append(group, triples[i])
		}
		switch foldings := f.all(group); {
		case len(foldings) > mostFoldings:
			return nil, nil, tooLarge("the existential axioms give the pattern more than %d forms", mostFoldings)
		case len(foldings) > 1:
			groups = append(groups, foldings)
		default:
			plain = append(plain, group...)
		}
	}
	return plain, groups, nil
}

func tooLarge(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.StatementTooComplex, format, args...).
		WithHint("Name more of the classes and properties that the query asks about, or split it up. The strategy rew-c gives the smallest rewritings.")
}

type folder struct {
	generators []*catalog.Generator
	local      map[string]bool
	fresh      int
}

// freshPrefix starts the variables that folding adds, which are local.
const freshPrefix = ".i"

// IsFresh reports whether Fold made a variable up.
func IsFresh(name string) bool { return strings.HasPrefix(name, freshPrefix+" ") }

func (f *folder) isLocal(n algebra.Node) bool { return f.local[n.Var] || IsFresh(n.Var) }

func (f *folder) variable() algebra.Node {
	f.fresh++
	return algebra.Var(fmt.Sprint(freshPrefix, " ", f.fresh))
}

func nodesOf(t algebra.Triple) []algebra.Node { return []algebra.Node{t.S, t.P, t.O} }

func mentions(t algebra.Triple, name string) bool {
	return t.S.Var == name || t.P.Var == name || t.O.Var == name
}

func (f *folder) all(triples []algebra.Triple) []Folding {
	foldings := []Folding{{Triples: triples}}
	seen := map[string]bool{f.key(foldings[0]): true}
	for i := 0; i < len(foldings) && len(foldings) <= mostFoldings; i++ {
		from := foldings[i]
		for first, t := range from.Triples {
			if !f.isLocal(t.S) && !f.isLocal(t.O) {
				continue
			}
			for _, g := range f.generators {
				p := piece{folder: f, from: from, generator: g}
				p.extend(first, first, func(folded Folding) {
					if key := f.key(folded); !seen[key] {
						seen[key], foldings = true, append(foldings, folded)
					}
				})
			}
		}
	}
	return foldings
}

// key is the same for most foldings that differ only in the names of local variables.
func (f *folder) key(folding Folding) string {
	numbers := map[string]string{}
	text := func(n algebra.Node) string {
		if f.isLocal(n) {
			return "_" + numbers[n.Var]
		}
		return "?" + n.Var + n.Term.String()
	}
	line := func(t algebra.Triple) string { return text(t.P) + " " + text(t.S) + " " + text(t.O) }
	triples := slices.SortedStableFunc(slices.Values(folding.Triples), func(a, b algebra.Triple) int { return cmp.Compare(line(a), line(b)) })
	var lines []string
	for _, t := range triples {
		for _, n := range nodesOf(t) {
			if numbers[n.Var] == "" {
				numbers[n.Var] = fmt.Sprint(len(numbers))
			}
		}
		lines = append(lines, line(t))
	}
	for name, node := range folding.Equal {
		lines = append(lines, name+"="+text(node))
	}
	for _, name := range folding.Resources {
		lines = append(lines, text(algebra.Var(name)))
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n")
}

// A piece is a set of triples unified with what one generator says of its nodes.
type piece struct {
	*folder
	from      Folding
	generator *catalog.Generator

	subject, object algebra.Node // of the trigger
	bound           map[string]algebra.Node
	covered         []int
	needsResource   bool
}

// node returns a generator's term as a node. One of its own nodes is a constant that no query can write.
func (p *piece) node(t *catalog.Term) algebra.Node {
	switch t {
	case catalog.Subject:
		return p.subject
	case catalog.Object:
		return p.object
	}
	if at := slices.Index(p.generator.Nodes, t); at >= 0 {
		return algebra.Node{Position: -1 - at}
	}
	return algebra.Const(t.Const)
}

func isImplied(n algebra.Node) bool { return n.Position < 0 }

func (p *piece) resolve(n algebra.Node) algebra.Node {
	for {
		next, ok := p.bound[n.Var]
		if !ok {
			return n
		}
		n = next
	}
}

// unify keeps a constant rather than a variable, and a variable that is used outside rather than a local one.
func (p *piece) unify(a, b algebra.Node) bool {
	a, b = p.resolve(a), p.resolve(b)
	if !a.IsVar() || b.IsVar() && (IsFresh(b.Var) || !p.isLocal(a) && p.isLocal(b)) {
		a, b = b, a
	}
	switch {
	case !a.IsVar():
		return a.Term == b.Term && (!isImplied(a) || a.Position == b.Position)
	case isImplied(b) && !p.isLocal(a):
		return false
	case a.Var != b.Var:
		p.bound[a.Var] = b
	}
	return true
}

// extend unifies one more triple in every way, and then each other triple that has a variable of the implied nodes.
func (p piece) extend(first, next int, yield func(Folding)) {
	t := p.from.Triples[next]
	for _, conclusion := range p.generator.Triples {
		if !t.P.IsVar() && t.P.Term != conclusion.Quad[catalog.P].Const {
			continue
		}
		if p.bound == nil {
			p.bound, p.subject, p.object = map[string]algebra.Node{}, p.variable(), p.variable()
		}
		more := p
		more.bound, more.covered = maps.Clone(p.bound), append(slices.Clip(p.covered), next)
		more.needsResource = p.needsResource || conclusion.NeedsResource
		q := conclusion.Quad
		if !more.unify(t.S, p.node(q[catalog.S])) || !more.unify(t.P, p.node(q[catalog.P])) || !more.unify(t.O, p.node(q[catalog.O])) {
			continue
		}
		switch open := more.open(); {
		case open < 0:
			more.finish(yield)
		case open > first: // Otherwise the piece is found from that triple.
			more.extend(first, open, yield)
		}
	}
}

func (p *piece) open() int {
	for i, t := range p.from.Triples {
		if !slices.Contains(p.covered, i) && slices.ContainsFunc(nodesOf(t), func(n algebra.Node) bool { return isImplied(p.resolve(n)) }) {
			return i
		}
	}
	return -1
}

func (p *piece) finish(yield func(Folding)) {
	if isImplied(p.resolve(p.subject)) || isImplied(p.resolve(p.object)) {
		return
	}
	folded := Folding{Equal: map[string]algebra.Node{}}
	trigger := p.generator.Trigger
	for i, t := range append(slices.Clone(p.from.Triples), algebra.Triple{S: p.subject, P: p.node(trigger[catalog.P]), O: p.node(trigger[catalog.O])}) {
		if t = (algebra.Triple{S: p.resolve(t.S), P: p.resolve(t.P), O: p.resolve(t.O)}); !slices.Contains(p.covered, i) && !slices.Contains(folded.Triples, t) {
			folded.Triples = append(folded.Triples, t)
		}
	}
	for name, node := range p.from.Equal {
		folded.Equal[name] = p.resolve(node)
	}
	for name := range p.bound {
		if v := algebra.Var(name); !p.isLocal(v) {
			folded.Equal[name] = p.resolve(v)
		}
	}
	resources := slices.Clone(p.from.Resources)
	if p.needsResource {
		resources = append(resources, p.object.Var)
	}
	for _, name := range resources {
		switch n := p.resolve(algebra.Var(name)); {
		case n.Term.Kind == rdf.KindLiteral, isImplied(n) && p.generator.Nodes[-1-n.Position].IsLiteral():
			return
		case n.IsVar() && !slices.Contains(folded.Resources, n.Var):
			folded.Resources = append(folded.Resources, n.Var)
		}
	}
	yield(folded)
}
