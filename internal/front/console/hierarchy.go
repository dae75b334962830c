package console

import (
	"cmp"
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/rdf"
)

// A hierarchy holds, for the table of each class or property, those of all that are above it.
// It is read from the closure that queries see, so it has what intersections and equivalences imply.
type hierarchy map[string]map[string]bool

func hierarchyOf(c *catalog.Catalog, relation rdf.Term, schema string, tables []prepare.TableInfo) hierarchy {
	ids, h := map[rdf.Term]string{}, hierarchy{}
	for _, t := range tables {
		if t.Schema == schema {
			id := schema + "." + t.Name
			ids[t.IRI], h[id] = id, map[string]bool{}
		}
	}
	for _, atom := range c.Saturated.Atoms(nil, c.Constant(relation), nil) {
		below, above := ids[atom.Quad[catalog.S].Const], ids[atom.Quad[catalog.O].Const]
		if atom.Quad[catalog.P].Const == relation && below != "" && above != "" && below != above {
			h[below][above] = true
		}
	}
	return h
}

// around returns what is directly above a table, and what is both above and below it.
func (h hierarchy) around(id string) (parents, equivalents []string) {
	// Whatever has more above it comes before those.
	nearestFirst := slices.SortedFunc(maps.Keys(h[id]), func(a, b string) int { return cmp.Or(len(h[b])-len(h[a]), cmp.Compare(a, b)) })
	for _, above := range nearestFirst {
		isBetween := func(parent string) bool { return h[parent][above] && !h[above][parent] }
		if h[above][id] {
			equivalents = append(equivalents, above)
		} else if !slices.ContainsFunc(parents, isBetween) {
			parents = append(parents, above)
		}
	}
	slices.Sort(parents)
	return parents, equivalents
}
