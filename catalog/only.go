package catalog

// Only returns a catalog whose graph is some atoms of c, with no reasoning left to do.
// It lets a graph that is too wide for one statement be read in parts.
func (c *Catalog) Only(atoms []*Atom) *Catalog {
	part, graph := *c, indexed(atoms)
	part.Stated, part.Saturated = graph, graph
	part.Ontology, part.SameAs = &Ontology{rdfType: c.Ontology.rdfType}, false
	return &part
}
