package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// Narrowed returns the catalog of a role: that of cfg, which has c's mappings, over bodies that
// hide rows of c's or replace their columns. It has the same tables as c, with the same columns.
func (c *Catalog) Narrowed(cfg *config.Config, bodies []*schema.Body) (*Catalog, error) {
	// What the mappings declare is in the sources' tables already, and says nothing of a column that is replaced.
	plain := *cfg
	plain.Mappings = slices.Clone(cfg.Mappings)
	for i := range plain.Mappings {
		m := &plain.Mappings[i]
		m.Unique, m.NotNull, m.References = nil, nil, nil
	}
	narrow, err := New(&plain, bodies)
	narrow.whole = c
	return narrow, err
}

// narrowedTables are those of the whole catalog. A column stays Keyed only if it is so here too, as a replaced key may repeat.
func (c *Catalog) narrowedTables() []*Table {
	tables := c.whole.Tables()
	if !slices.ContainsFunc(c.Mappings, func(m *Mapping) bool { return m.View.computes() }) {
		return tables
	}
	type column struct{ class, property string }
	isKeyed := map[column]bool{}
	for _, t := range c.ownTables() {
		for _, field := range t.Fields {
			isKeyed[column{t.IRI.Value, field.Property.Value}] = field.Keyed
		}
	}
	for _, t := range tables {
		for i, field := range t.Fields {
			t.Fields[i].Keyed = field.Keyed && isKeyed[column{t.IRI.Value, field.Property.Value}]
		}
	}
	return tables
}

// computes reports whether the last table of the view only stands for columns that are computed from the others.
func (v *View) computes() bool { return len(v.Tables) > 0 && v.Tables[len(v.Tables)-1].Computed != nil }
