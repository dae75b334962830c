package materialize

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// A part is the quads that one query reads.
type part struct {
	partKey
	atoms []*catalog.Atom
	// isSlice is set if other parts have the same key, and other subjects.
	isSlice bool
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

// widest is how many kinds of subject a query reads. Its size grows with the square of their number.
const widest = 16

// narrowed cuts the parts that have more, keeping together the atoms that could share a subject.
func narrowed(parts []*part) (narrow []*part) {
	for _, p := range parts {
		var shapes []*shape.Shape
		byShape := map[*shape.Shape][]*catalog.Atom{}
		for _, a := range p.atoms {
			s := a.Quad[catalog.S].Shape
			if byShape[s] == nil {
				shapes = append(shapes, s)
			}
			byShape[s] = append(byShape[s], a)
		}
		if len(shapes) <= widest {
			narrow = append(narrow, p)
			continue
		}
		for classes := range slices.Chunk(shape.Classes(shapes), widest) {
			slice := &part{partKey: p.partKey, isSlice: true}
			for _, i := range slices.Concat(classes...) {
				slice.atoms = append(slice.atoms, byShape[shapes[i]]...)
			}
			narrow = append(narrow, slice)
		}
	}
	return narrow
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
