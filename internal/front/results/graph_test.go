package results

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

func writeQuads(f Format, quads []rdf.Quad) (string, error) {
	var text strings.Builder
	w := NewQuadWriter(&text, f, rdf.Prefixes{"": "http://e/", "ns": "http://n/", "xmlx": "http://x/", "rdf": "http://not-rdf/"})
	for _, q := range quads {
		if err := w.Write(q); err != nil {
			return "", err
		}
	}
	err := w.Close()
	return text.String(), err
}

func TestEveryGraphFormatReadsBack(t *testing.T) {
	s, p := rdf.IRI("http://e/s?a=1&b=2"), rdf.IRI("http://e/p")
	triples := []rdf.Quad{
		{S: s, P: rdf.Type, O: rdf.IRI("http://e/C")}, {S: s, P: p, O: rdf.String(" <a> & \"b\"\r\n\t")}, {S: s, P: p, O: rdf.LangLiteral("é", "fr")},
		{S: s, P: rdf.IRI("http://x/1/2q.r"), O: rdf.Literal("007", rdf.XSDInteger)}, {S: s, P: p, O: rdf.String("")}, {S: s, P: rdf.Type, O: rdf.String("C")},
		{S: rdf.Blank("1"), P: rdf.IRI("http://not-rdf/about"), O: rdf.Blank("1")}, {S: s, P: rdf.IRI("http://n/p"), O: s},
	}
	lines := func(quads []rdf.Quad) (lines []string) {
		for _, q := range quads {
			lines = append(lines, strings.ReplaceAll(q.S.String()+q.P.String()+q.O.String()+q.G.String(), "_:b1", "_:1"))
		}
		return slices.Sorted(slices.Values(lines))
	}
	for format, syntax := range map[Format]rdfsyntax.Format{
		NTriples: rdfsyntax.NTriples, Turtle: rdfsyntax.Turtle, NQuads: rdfsyntax.NQuads, TriG: rdfsyntax.TriG, RDFXML: rdfsyntax.RDFXML, JSONLD: rdfsyntax.JSONLD,
	} {
		all := triples
		if format.HoldsNamedGraphs() {
			all = slices.Concat(triples[:2], []rdf.Quad{{S: s, P: p, O: p, G: s}, {S: s, P: p, O: p, G: p}}, triples[2:])
		}
		for _, quads := range [][]rdf.Quad{all, nil} {
			text, err := writeQuads(format, quads)
			if err != nil {
				t.Fatal(err)
			}
			if got, err := rdfsyntax.Parse(text, syntax, rdfsyntax.Options{}); err != nil || !slices.Equal(lines(got.Quads), lines(quads)) {
				t.Errorf("%s reads back as %v, %v:\n%s", format, got, err, text)
			}
		}
	}
}

func TestRDFXMLRefusesWhatItCannotHold(t *testing.T) {
	s := rdf.IRI("http://e/s")
	for _, q := range []rdf.Quad{{S: s, P: rdf.IRI("http://e/1"), O: s}, {S: s, P: rdf.IRI(rdf.RDF + "li"), O: s}, {S: s, P: s, O: rdf.String("\x01")}} {
		if text, err := writeQuads(RDFXML, []rdf.Quad{q}); err == nil {
			t.Errorf("%v was written as %s", q, text)
		}
	}
}
