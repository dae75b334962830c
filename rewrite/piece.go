package rewrite

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// A piece is a set of triples unified with what one generator says of its nodes.
type piece struct {
	*folder
	from      Folding
	generator *catalog.Generator

	subject, object algebra.Node // of the trigger
	bound           map[string]algebra.Node
	covered         []int
	needsResource   bool
	needsValue      shape.DataRange
	same            [][2]rdf.Term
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

// resolve also forgets where a node is written, so that equal nodes compare equal.
func (p *piece) resolve(n algebra.Node) algebra.Node {
	for n.Position = min(n.Position, 0); ; {
		next, ok := p.bound[n.Var]
		if !ok {
			return n
		}
		n = next
	}
}

// unify keeps a constant rather than a variable, and a variable that is used outside rather than a local one.
func (p *piece) unify(a, b algebra.Node, individuals bool) bool {
	a, b = p.resolve(a), p.resolve(b)
	if !a.IsVar() || b.IsVar() && (IsFresh(b.Var) || !p.isLocal(a) && p.isLocal(b)) {
		a, b = b, a
	}
	switch {
	case a == b:
	case individuals && p.synonyms && a.Term.Kind == rdf.KindIRI && b.Term.Kind == rdf.KindIRI:
		if pair := [2]rdf.Term{a.Term, b.Term}; !slices.Contains(p.same, pair) {
			p.same = append(slices.Clip(p.same), pair)
		}
	case !a.IsVar():
		return p.unions[a.Term][b.Term] || p.unions[b.Term][a.Term]
	case isImplied(b) && !p.isLocal(a):
		return false
	default:
		p.bound[a.Var] = b
	}
	return true
}

// extend unifies one more triple in every way, and then each other triple that has a variable of the implied nodes.
func (p piece) extend(first, next int, yield func(Folding)) {
	t := p.from.Triples[next]
	for _, conclusion := range p.conclusions(p.generator, t) {
		if p.unified++; p.unified > mostUnifications {
			return
		}
		q, more := conclusion.Quad, p
		more.bound, more.covered = make(map[string]algebra.Node, len(p.bound)+3), append(slices.Clip(p.covered), next)
		maps.Copy(more.bound, p.bound)
		more.needsResource, more.needsValue = p.needsResource || conclusion.NeedsResource, p.needsValue.Meet(conclusion.NeedsValue)
		if !more.unify(t.S, p.node(q[catalog.S]), true) || !more.unify(t.P, p.node(q[catalog.P]), false) ||
			!more.unify(t.O, p.node(q[catalog.O]), !q[catalog.P].IsType()) {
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

// conclusions returns what a generator says of its nodes with a triple's property and class.
// That they are things matters only to a triple that asks.
func (f *folder) conclusions(g *catalog.Generator, t algebra.Triple) (found []catalog.Conclusion) {
	isThing, union := t.P.Term == rdf.Type && t.O.Term == catalog.Thing && f.Ontology.IsOWL, f.unions[t.O.Term]
	for _, c := range g.Triples {
		switch class := c.Quad[catalog.O].Const; {
		case isThing:
			for _, node := range g.Nodes {
				if !node.IsLiteral() && slices.Contains(c.Quad[:], node) {
					thing := catalog.Quad{node, f.Constant(rdf.Type), f.Constant(catalog.Thing)}
					found = append(found, catalog.Conclusion{Quad: thing, NeedsResource: c.NeedsResource, NeedsValue: c.NeedsValue})
				}
			}
		case !t.P.IsVar() && t.P.Term != c.Quad[catalog.P].Const:
		case t.O.IsVar() || t.P.Term != rdf.Type || class.IsZero() || class == t.O.Term || union[class]:
			found = append(found, c)
		}
	}
	return found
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
	folded := Folding{Equal: map[string]algebra.Node{}, Same: slices.Concat(p.from.Same, p.same)}
	trigger := algebra.Triple{S: p.subject, P: p.node(p.generator.Trigger[catalog.P]), O: p.object}
	if trigger.P.Term == rdf.Type {
		trigger.O = someClass
	}
	for i, t := range append(slices.Clone(p.from.Triples), trigger) {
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
	if p.carryValues(&folded) {
		yield(folded)
	}
}

// carryValues gives a folding the ranges that its variables must lie in. It reports false if a term cannot.
func (p *piece) carryValues(folded *Folding) bool {
	if len(p.from.Values) == 0 && p.needsValue.IsAll() {
		return true
	}
	needs := map[string]shape.DataRange{p.object.Var: p.needsValue}
	maps.Copy(needs, p.from.Values)
	folded.Values = map[string]shape.DataRange{}
	for name, values := range needs {
		fits := true
		switch n := p.resolve(algebra.Var(name)); {
		case values.IsAll():
		case isImplied(n):
			_, fits = p.generator.Nodes[-1-n.Position].LiesIn(values)
		case n.IsVar():
			folded.Values[n.Var] = folded.Values[n.Var].Meet(values)
		default:
			fits = values.Holds(n.Term)
		}
		if !fits {
			return false
		}
	}
	return true
}
