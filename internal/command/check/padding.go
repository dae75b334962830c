package check

import (
	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// checkPadding warns of a char(n) column whose padding goes into IRIs, once for each mapping.
func (c *checker) checkPadding(loaded *catalog.Catalog) {
	reported := map[*catalog.Mapping]bool{}
	for _, u := range usages(loaded) {
		column, found := paddedColumn(u)
		if !found || reported[u.mapping] {
			continue
		}
		reported[u.mapping] = true
		c.warn(config.Position{File: u.mapping.At.File, Line: u.line}.
			Faultf("the template %s of mapping %q takes the char(n) column %q with its padding, so a short value ends in %%20 and joins with no unpadded one",
				c.template(u.written), u.mapping.Name, column.Name).
			WithHint(`Set "spelling: source" on the mappings that build these IRIs.`))
	}
}

func paddedColumn(u *usage) (schema.Column, bool) {
	for _, arg := range u.term.Args {
		for _, ref := range arg.Refs {
			if column := u.mapping.View.Column(ref); column.Spelling != nil && column.Spelling.IsPadded {
				return column, true
			}
		}
	}
	return schema.Column{}, false
}
