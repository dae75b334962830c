package prepare

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
)

// TableInfo describes a virtual table.
type TableInfo struct {
	engine.Table
	IRI   rdf.Term // of a class or a property
	Query string   // of a view
}

// Tables describes the virtual tables.
func (s *System) Tables() []TableInfo {
	tables := make([]TableInfo, len(s.tables().all))
	for i, t := range s.tables().all {
		tables[i] = TableInfo{Table: t.Table, IRI: t.iri, Query: s.ViewQuery(t.Schema, t.Name)}
	}
	return tables
}

// ViewQuery returns the SPARQL of a table that is a view, and otherwise nothing.
func (s *System) ViewQuery(schemaName, name string) string {
	for _, view := range s.config.Views {
		if schemaName == "public" && view.Name == name {
			return view.Query
		}
	}
	return ""
}

// SourceKinds returns the kind of each source, by its name.
func (s *System) SourceKinds() map[string]config.SourceKind {
	kinds := map[string]config.SourceKind{}
	for _, source := range s.config.Sources {
		kinds[source.Name] = source.Kind
	}
	return kinds
}

// Suppliers returns the mappings that give rows to the table of a class or a property, inferred
// ones included, and reports whether facts give any.
func (s *System) Suppliers(schemaName, name string) (mappings []*catalog.Mapping, facts bool) {
	t := s.tables().byName[tableName{schemaName, name}]
	if t == nil || t.iri.IsZero() {
		return nil, false
	}
	predicate, object := s.catalog.Constant(t.iri), (*catalog.Term)(nil)
	if schemaName == "class" {
		predicate, object = s.catalog.Constant(rdf.Type), predicate
	}
	seen := map[*catalog.Mapping]bool{}
	for _, atom := range s.catalog.Saturated.Atoms(nil, predicate, object) {
		if atom.IsFact() {
			facts = true
			continue
		}
		for _, m := range atom.Mappings {
			if !seen[m] {
				seen[m] = true
				mappings = append(mappings, m)
			}
		}
	}
	return mappings, facts
}

// HeadTriples writes the stated or the inferred triples of a mapping's head, one by one.
func (s *System) HeadTriples(m *catalog.Mapping, inferred bool) []string {
	var triples []string
	for i := range m.Triples {
		single := *m
		single.Triples = m.Triples[i : i+1]
		if text := s.catalog.HeadText(&single, inferred); text != "" && !slices.Contains(triples, text) {
			triples = append(triples, text)
		}
	}
	return triples
}
