package materialize

import (
	"fmt"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/rdf"
)

// A part is the quads that one query reads.
type part struct {
	partKey
	atoms []*catalog.Atom
}

type partKey struct {
	named bool        // the named graphs, and not the default one
	fixed [4]rdf.Term // the property and the class, where all its quads have the same
}

// split groups atoms by property, and those of rdf:type by class. A template could
// give any of the constants beside it, so where there is one they stay together.
func split(atoms []*catalog.Atom) []*part {
	anyProperty, anyClass := map[bool]bool{}, map[bool]bool{}
	for _, a := range atoms {
		named := a.Quad[catalog.G] != nil
		if property := a.Quad[catalog.P]; !canBeAsked(property) {
			anyProperty[named] = true
		} else if property.Const == rdf.Type && !canBeAsked(a.Quad[catalog.O]) {
			anyClass[named] = true
		}
	}
	var parts []*part
	byKey := map[partKey]*part{}
	for _, a := range atoms {
		key := partKey{named: a.Quad[catalog.G] != nil}
		if !anyProperty[key.named] {
			key.fixed[catalog.P] = a.Quad[catalog.P].Const
		}
		if key.fixed[catalog.P] == rdf.Type && !anyClass[key.named] {
			key.fixed[catalog.O] = a.Quad[catalog.O].Const
		}
		if byKey[key] == nil {
			byKey[key] = &part{partKey: key}
			parts = append(parts, byKey[key])
		}
		byKey[key].atoms = append(byKey[key].atoms, a)
	}
	return parts
}

func canBeAsked(t *catalog.Term) bool { return t.Const.Kind == rdf.KindIRI }

// query returns the part's SPARQL, and the position in a quad of each of its columns.
func (p *part) query() (string, []int) {
	var selected []string
	var positions []int
	names := []string{"?s", "?p", "?o", "?g"}
	for at, term := range p.fixed {
		if !term.IsZero() {
			names[at] = term.String()
		} else if at != catalog.G || p.named {
			selected, positions = append(selected, names[at]), append(positions, at)
		}
	}
	pattern := strings.Join(names[:catalog.G], " ")
	if p.named {
		pattern = "GRAPH ?g { " + pattern + " }"
	}
	return fmt.Sprintf("SELECT %s { %s }", strings.Join(selected, " "), pattern), positions
}
