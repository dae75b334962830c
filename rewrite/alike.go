package rewrite

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// An offer sums up what a generator concludes with the property and class of a triple. It is zero if that is nothing.
type offer struct {
	kind int // the same for generators whose conclusions differ at most in a class that the triple gives
	// subject and object are set if that end may be one of the generator's nodes.
	subject, object bool
}

// alike groups the generators that may fit one of some triples. No piece that starts there tells the members of a group apart.
func (f *folder) alike(triples []algebra.Triple, first int) (groups [][]int) {
	offers := make([][]offer, len(triples))
	for i, t := range triples {
		offers[i] = f.offersTo(t)
	}
	isShared := func(n algebra.Node) bool {
		return f.isLocal(n) && slices.ContainsFunc(slices.Concat(triples[:first], triples[first+1:]), func(t algebra.Triple) bool { return mentions(t, n.Var) })
	}
	sharesSubject, sharesObject := isShared(triples[first].S), isShared(triples[first].O)
	places := map[string]int{}
	var key []byte
	for at, own := range offers[first] {
		if own.kind == 0 {
			continue
		}
		// The other triples matter only if the piece can spread to them.
		if key = binary.AppendVarint(key[:0], int64(own.kind)); own.subject && sharesSubject || own.object && sharesObject {
			for _, others := range offers {
				key = binary.AppendVarint(key, int64(others[at].kind))
			}
		}
		place, known := places[string(key)]
		if !known {
			place, places[string(key)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[place] = append(groups[place], at)
	}
	return groups
}

// offersTo returns the offer of each generator.
func (f *folder) offersTo(t algebra.Triple) []offer {
	var class, sought rdf.Term
	if t.P.Term == rdf.Type {
		class = t.O.Term
	}
	offers := f.offers[[2]rdf.Term{t.P.Term, class}]
	if offers != nil {
		return offers
	}
	if f.unions[class] == nil {
		sought = class
	}
	offers = make([]offer, len(f.Ontology.Generators))
	kinds := map[string]int{"": 0}
	for _, at := range f.Ontology.GeneratorsOf(t.P.Term, sought) {
		g := f.Ontology.Generators[at]
		var text strings.Builder
		for _, c := range f.conclusions(g, t) {
			writeConclusion(&text, g, c, !class.IsZero())
			offers[at].subject = offers[at].subject || slices.Contains(g.Nodes, c.Quad[catalog.S])
			offers[at].object = offers[at].object || slices.Contains(g.Nodes, c.Quad[catalog.O])
		}
		if _, known := kinds[text.String()]; !known {
			kinds[text.String()] = len(kinds)
		}
		offers[at].kind = kinds[text.String()]
	}
	f.offers[[2]rdf.Term{t.P.Term, class}] = offers
	return offers
}

func writeConclusion(text *strings.Builder, g *catalog.Generator, c catalog.Conclusion, classIsGiven bool) {
	text.WriteString(g.Trigger[catalog.P].Const.Value + " " + strconv.FormatBool(c.NeedsResource))
	if !c.NeedsValue.IsAll() {
		fmt.Fprint(text, c.NeedsValue)
	}
	for at, term := range c.Quad[:catalog.G] {
		switch own := slices.Index(g.Nodes, term); {
		case own >= 0:
			text.WriteString(" " + strconv.Itoa(own) + strconv.FormatBool(term.IsLiteral()))
			if term.IsLiteral() {
				fmt.Fprint(text, term.Among())
			}
		case !term.IsConst():
			text.WriteString(" " + strconv.FormatBool(term == catalog.Subject))
		case at != catalog.O || !classIsGiven:
			text.WriteString(" " + term.Const.String())
		}
	}
	text.WriteByte('\n')
}
