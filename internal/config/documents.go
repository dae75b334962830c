package config

import (
	"fmt"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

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
