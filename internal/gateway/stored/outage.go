package stored

import (
	"slices"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// A load cannot describe what a source that is down would give. If the configuration is
// the one that is served, its copies are as good as before, so they take their columns from the last load.

// formerCopy returns the copy that is served under a name, if it has been defined as the one that is being loaded is.
func (set *Copies) formerCopy(name string) *Copy {
	if set.former == nil {
		return nil
	}
	if at := slices.IndexFunc(set.former.all, func(c *Copy) bool { return c.name == name }); at >= 0 {
		return set.former.all[at]
	}
	return nil
}

// ReviveMappings gives each unavailable mapping that has a copy the body that it last had.
func (set *Copies) ReviveMappings(cfg *config.Config, bodies []*schema.Body) {
	for i, body := range bodies {
		if body == nil || body.Unavailable == nil {
			continue
		}
		name := "mapping." + cfg.Mappings[i].Name
		if former := set.formerCopy(name); former != nil {
			bodies[i], set.outages[name] = cloneBody(former.body), body.Unavailable
		}
	}
}

// cloneBody returns a body with tables of its own, since a catalog adds to the tables that it is given.
func cloneBody(body *schema.Body) *schema.Body {
	clone := *body
	clone.Tables = nil
	for _, table := range body.Tables {
		own := *table
		own.Columns, own.Keys, own.ForeignKeys = slices.Clone(table.Columns), slices.Clone(table.Keys), nil
		clone.Tables = append(clone.Tables, &own)
	}
	return &clone
}

// ReviveView returns the columns that a view with a copy last had, or nil. It is told why they cannot be found now.
func (set *Copies) ReviveView(name string, outage error) []engine.Column {
	former := set.formerCopy("public." + name)
	if former == nil {
		return nil
	}
	set.outages[former.name] = outage
	return former.set.system.ViewColumns(name)
}

// outage returns why the copy cannot be rebuilt, if that is known.
func (c *Copy) outage() error { return c.set.outages[c.name] }
