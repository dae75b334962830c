package config

import (
	"fmt"
	"iter"
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// PackedFacts is the number of facts from which they stay packed. Fewer are compiled into plans as constants. Only tests change it.
var PackedFacts = 50_000

func (l *loader) readFacts(v value) {
	terms, total := rdf.NewDictionary(), 0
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
		if document, ok := l.readPacked(file, graph, terms); ok {
			l.config.Facts, total = append(l.config.Facts, document), total+len(document.Packed.Quads)
		}
	}
	if total < PackedFacts {
		l.config.Facts = Unpacked(l.config.Facts)
		return
	}
	for i := range l.config.Facts {
		l.config.Facts[i].unpackAxioms()
	}
}

func (l *loader) readPacked(v value, graph rdf.Term, terms *rdf.Dictionary) (Document, bool) {
	path := v.path()
	if path == "" {
		return Document{}, false
	}
	packed, isFull := &rdf.Packed{Terms: terms}, false
	err := rdfsyntax.StreamFile(path, rdfsyntax.Options{BlankPrefix: l.blankPrefix()}, func(q rdf.Quad, line int) {
		if q.G.IsZero() {
			q.G = graph
		}
		if isFull = terms.TextSize() > rdf.MaxDictionaryText/2; !isFull {
			packed.Add(q, line)
		}
	})
	if err == nil && isFull {
		err = textfile.Errorf(0, "the terms of the facts take more than the limit of 2 GiB").WithHint("Load them into a database, and map that.")
	}
	if !v.checkRead(path, err) {
		return Document{}, false
	}
	if len(packed.Quads) == 0 {
		l.config.Warnings = append(l.config.Warnings, Position{File: path}.Faultf("the file has no triple"))
	}
	return Document{File: path, Graph: graph, Packed: packed}, true
}

func (l *loader) blankPrefix() string {
	return fmt.Sprintf("d%db", len(l.config.Ontology)+len(l.config.Facts))
}

// unpackAxioms fills Quads with what is not rdf.IsData, and with the first use of each class and property in the rest.
func (d *Document) unpackAxioms() {
	type use struct {
		property, class rdf.ID
		subject, object rdf.Kind
	}
	seen := map[use]bool{}
	for _, packed := range d.Packed.Quads {
		q := d.Packed.Terms.Quad(packed)
		own := use{property: packed.P, subject: q.S.Kind, object: q.O.Kind}
		if q.P == rdf.Type {
			own.class = packed.O
		}
		if !seen[own] || !rdf.IsData(q.P, q.O) {
			seen[own], d.Quads, d.Lines = true, append(d.Quads, q), append(d.Lines, int(packed.Line))
		}
	}
}

// All yields each quad with its line, packed or not.
func (d *Document) All() iter.Seq2[rdf.Quad, int] {
	if d.Packed != nil {
		return d.Packed.All()
	}
	return func(yield func(rdf.Quad, int) bool) {
		for i, q := range d.Quads {
			if !yield(q, d.Lines[i]) {
				return
			}
		}
	}
}

// Unpacked returns documents that have all their quads in Quads.
func Unpacked(documents []Document) []Document {
	documents = slices.Clone(documents)
	for i, d := range documents {
		if d.Packed == nil {
			continue
		}
		whole := Document{File: d.File, Graph: d.Graph}
		for q, line := range d.All() {
			whole.Quads, whole.Lines = append(whole.Quads, q), append(whole.Lines, line)
		}
		documents[i] = whole
	}
	return documents
}
