package gateway

import "github.com/risgw/risgw/catalog"

// Catalog returns the mappings and the ontology as they were loaded.
func (s *System) Catalog() *catalog.Catalog { return s.catalog }
