package oracle

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// pairs returns the ends of a path as triples without a predicate. A path of
// length zero starts at each node of the graph, and at the constants of the pattern.
func (e *evaluation) pairs(p algebra.PathExpr, constants ...rdf.Term) []rdf.Quad {
	var result []rdf.Quad
	switch p.Op {
	case algebra.PathLink, algebra.PathNegated:
		for _, t := range e.Triples {
			if slices.Contains(p.IRIs, t.P) == (p.Op == algebra.PathLink) {
				result = append(result, rdf.Quad{S: t.S, O: t.O})
			}
		}
	case algebra.PathInverse:
		for _, pair := range e.pairs(p.Args[0], constants...) {
			result = append(result, rdf.Quad{S: pair.O, O: pair.S})
		}
	case algebra.PathAlternative:
		for _, arg := range p.Args {
			result = append(result, e.pairs(arg, constants...)...)
		}
	case algebra.PathSequence:
		result = e.pairs(p.Args[0])
		for _, arg := range p.Args[1:] {
			result = e.follow(result, e.pairs(arg))
		}
	default:
		return e.closure(p, constants)
	}
	return result
}

func (e *evaluation) follow(first, then []rdf.Quad) []rdf.Quad {
	if !e.spend(len(first) * len(then) / 10) {
		return nil
	}
	var result []rdf.Quad
	for _, a := range first {
		for _, b := range then {
			if a.O == b.S {
				result = append(result, rdf.Quad{S: a.S, O: b.O})
			}
		}
	}
	return result
}

func (e *evaluation) closure(p algebra.PathExpr, constants []rdf.Term) []rdf.Quad {
	var result []rdf.Quad
	seen := map[rdf.Quad]bool{}
	add := func(pairs ...rdf.Quad) []rdf.Quad {
		before := len(result)
		for _, pair := range pairs {
			if !seen[pair] && !pair.S.IsZero() {
				seen[pair], result = true, append(result, pair)
			}
		}
		return result[before:]
	}
	steps := e.pairs(p.Args[0], constants...)
	for fresh := add(steps...); len(fresh) > 0 && p.Op != algebra.PathZeroOrOne; {
		fresh = add(e.follow(fresh, steps)...)
	}
	if p.Op != algebra.PathOneOrMore {
		for _, t := range e.Triples {
			add(rdf.Quad{S: t.S, O: t.S}, rdf.Quad{S: t.O, O: t.O})
		}
		for _, t := range constants {
			add(rdf.Quad{S: t, O: t})
		}
	}
	return result
}
