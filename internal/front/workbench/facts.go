package workbench

import (
	"path/filepath"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
)

// A triplePattern has the zero term where any will do.
type triplePattern struct{ s, p, o rdf.Term }

// filesOf names the documents that state some facts, or something from which the ontology infers one.
func filesOf(c *catalog.Catalog, documents []config.Document, facts []catalog.Quad) []string {
	wanted := map[triplePattern]bool{}
	for _, fact := range facts {
		s, p, o := fact[catalog.S], fact[catalog.P], fact[catalog.O]
		wanted[triplePattern{s.Const, p.Const, o.Const}] = true
		if !s.IsConst() { // a table of packed facts, which is given as it is stated
			continue
		}
		for _, d := range c.Derivations(p, o) {
			premise := triplePattern{p: d.Premise[catalog.P].Const, o: d.Premise[catalog.O].Const}
			for _, end := range []int{catalog.S, catalog.O} {
				switch d.Quad[end] {
				case catalog.Subject:
					premise.s = fact[end].Const
				case catalog.Object:
					premise.o = fact[end].Const
				}
			}
			wanted[premise] = true
		}
	}
	isWanted := func(q rdf.Quad) bool {
		return wanted[triplePattern{q.S, q.P, q.O}] || wanted[triplePattern{s: q.S, p: q.P}] ||
			wanted[triplePattern{p: q.P, o: q.O}] || wanted[triplePattern{p: q.P}]
	}
	names := []string{}
	for _, d := range documents {
		if name := filepath.Base(d.File); len(wanted) > 0 && !slices.Contains(names, name) && slices.ContainsFunc(d.Quads, isWanted) {
			names = append(names, name)
		}
	}
	return names
}
