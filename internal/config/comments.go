package config

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// readComments needs the mapping's head.
func (l *loader) readComments(m *Mapping, v value) {
	for _, e := range v.entries() {
		iri := strings.TrimSuffix(strings.TrimPrefix(e.name, "<"), ">")
		if prefix, local, ok := strings.Cut(e.name, ":"); ok && l.config.Prefixes[prefix] != "" {
			iri = l.config.Prefixes[prefix] + local
		}
		// A comment stays harmless when its triple is deleted from the head.
		if !slices.ContainsFunc(m.Head, func(q mapping.Quad) bool { return q.P.Const == rdf.IRI(iri) }) {
			continue
		}
		if m.Comments == nil {
			m.Comments = map[string]string{}
		}
		m.Comments[iri] = e.text()
	}
}
