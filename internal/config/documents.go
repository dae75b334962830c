package config

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

var (
	owlImports    = rdf.IRI(rdf.OWL + "imports")
	owlOntology   = rdf.IRI(rdf.OWL + "Ontology")
	owlVersionIRI = rdf.IRI(rdf.OWL + "versionIRI")
)

func (l *loader) readOntology(v value) {
	for _, item := range v.items() {
		if document, ok := l.readDocument(item); ok {
			l.config.Ontology = append(l.config.Ontology, document)
		}
	}
	l.checkImports()
}

func (l *loader) readFacts(v value) {
	for _, item := range v.items() {
		file, graph := item, rdf.Term{}
		if item.isMap() {
			file = value{}
			item.decode(keys{"file": keep(&file), "graph": func(v value) { graph = rdf.IRI(v.iri()) }})
			if file.isNull() {
				l.report(item.at().Faultf(`%s needs a "file"`, item.key))
				continue
			}
		}
		document, ok := l.readDocument(file)
		if !ok {
			continue
		}
		document.Graph = graph
		for i := range document.Quads {
			if document.Quads[i].G.IsZero() {
				document.Quads[i].G = graph
			}
		}
		l.config.Facts = append(l.config.Facts, document)
	}
}

func (l *loader) readDocument(v value) (Document, bool) {
	path := v.path()
	if path == "" {
		return Document{}, false
	}
	prefix := fmt.Sprintf("d%db", len(l.config.Ontology)+len(l.config.Facts))
	parsed, err := rdfsyntax.ReadFile(path, rdfsyntax.Options{BlankPrefix: prefix})
	if !v.checkRead(path, err) {
		return Document{}, false
	}
	if len(parsed.Quads) == 0 {
		l.config.Warnings = append(l.config.Warnings, Position{File: path}.Faultf("the file has no triple"))
	}
	return Document{File: path, Quads: parsed.Quads, Lines: parsed.Lines}, true
}

// checkImports warns of each owl:imports that no listed file satisfies, by its
// ontology IRI, its version IRI or its file name. Nothing is ever fetched.
func (l *loader) checkImports() {
	bare := func(iri string) string { return strings.TrimRight(iri, "#/") }
	listed := map[string]bool{}
	for _, namespace := range rdf.BuiltinPrefixes() {
		listed[bare(namespace)] = true
	}
	for _, document := range l.config.Ontology {
		listed[filepath.Base(document.File)], listed[rdfsyntax.FileURL(document.File)] = true, true
		for _, q := range document.Quads {
			if q.P == rdf.Type && q.O == owlOntology {
				listed[bare(q.S.Value)] = true
			} else if q.P == owlVersionIRI {
				listed[bare(q.O.Value)] = true
			}
		}
	}
	for _, document := range l.config.Ontology {
		for i, q := range document.Quads {
			if iri := bare(q.O.Value); q.P == owlImports && !listed[iri] && !listed[iri[strings.LastIndexByte(iri, '/')+1:]] {
				l.config.Warnings = append(l.config.Warnings, Position{document.File, document.Lines[i]}.
					Faultf("the imported ontology %s is not among the listed files, so its axioms are not used", q.O).
					WithHint(`Download it, and add the file to "ontology".`))
			}
		}
	}
}
