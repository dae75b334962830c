package prepare

import (
	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/sparql2sql"
)

// Catalog returns the mappings and the ontology as they were loaded.
func (s *System) Catalog() *catalog.Catalog { return s.catalog }

// RelationOver compiles a query as if the graph were only some atoms of the catalog. Its values are terms, invented nodes included.
func (s *System) RelationOver(atoms []*catalog.Atom, text string) (*Relation, error) {
	query, err := sparql.Parse(text, sparql.Options{})
	if err != nil {
		return nil, err
	}
	relation, err := sparql2sql.Compile(s.catalog.Only(atoms), query, sparql2sql.Options{Terms: true, Invented: true})
	if err != nil {
		return nil, err
	}
	return &Relation{planned: plan(&compiled{relation: relation, form: query.Form, system: s}, sparql2sql.Reading{})}, nil
}
