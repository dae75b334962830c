package rdfsyntax

import (
	"fmt"
	"maps"
	"slices"

	"github.com/piprate/json-gold/ld"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// noDocuments refuses every context that is not in the text, and remembers the one that was asked for.
type noDocuments struct{ asked string }

func (n *noDocuments) LoadDocument(url string) (*ld.RemoteDocument, error) {
	n.asked = url
	return nil, ld.NewJsonLdError(ld.LoadingDocumentFailed, url)
}

// parseJSONLD gives every quad the line 0, as the library does not say where it is written.
func parseJSONLD(b *builder, text, base string) error {
	var document any
	if err := textfile.UnmarshalJSON(text, &document); err != nil {
		return err
	}
	dataset, err := toDataset(document, base)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(dataset.Graphs)) {
		for _, q := range dataset.Graphs[name] {
			quad := rdf.Quad{S: b.termOf(q.Subject), P: b.termOf(q.Predicate), O: b.termOf(q.Object), G: b.termOf(q.Graph)}
			if isWellFormed(quad) {
				b.add(quad, 0)
			}
		}
	}
	return nil
}

func toDataset(document any, base string) (dataset *ld.RDFDataset, err error) {
	defer func() {
		// The library takes the types of some values for granted.
		if cause := recover(); cause != nil {
			err = textfile.Errorf(0, "the JSON-LD is not valid: a keyword has a value of the wrong type")
		}
	}()
	if _, isURL := document.(string); isURL {
		return nil, textfile.Errorf(0, "a JSON-LD document is an object or an array")
	}
	loader, options := &noDocuments{}, ld.NewJsonLdOptions(base)
	options.DocumentLoader = loader
	result, err := ld.NewJsonLdProcessor().ToRDF(document, options)
	switch {
	case loader.asked != "":
		return nil, textfile.Errorf(0, "the context %q is in another document, which is never fetched", loader.asked).
			WithHint(`Put the context's content in place of its address in "@context".`)
	case err != nil:
		return nil, textfile.Errorf(0, "the JSON-LD is not valid: %s", fmt.Sprintf("%.200s", err))
	}
	return result.(*ld.RDFDataset), nil
}

func (b *builder) termOf(node ld.Node) rdf.Term {
	switch n := node.(type) {
	case ld.IRI:
		return withValidIRIs(rdf.IRI(n.Value))
	case ld.BlankNode:
		return b.labelledBlank(n.Attribute)
	case ld.Literal:
		if n.Language != "" {
			return rdf.LangLiteral(n.Value, n.Language)
		}
		return withValidIRIs(rdf.Literal(n.Value, n.Datatype))
	}
	return rdf.Term{}
}

// isWellFormed reports whether JSON-LD's conversion to RDF keeps a quad (section 8.1 of its algorithms).
func isWellFormed(q rdf.Quad) bool {
	return !q.S.IsZero() && q.P.Kind == rdf.KindIRI && !q.O.IsZero() &&
		!slices.ContainsFunc([]rdf.Term{q.S, q.P, q.O, q.G}, func(t rdf.Term) bool {
			return t.Kind == rdf.KindIRI && !scan.IsAbsoluteIRI(t.Value) ||
				t.Kind == rdf.KindLiteral && (!scan.IsAbsoluteIRI(t.Datatype) || t.Datatype == rdf.LangString && !isLangTag(t.Lang))
		})
}
