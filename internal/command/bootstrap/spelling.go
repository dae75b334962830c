package bootstrap

import (
	"slices"
	"strings"
)

// chooseSpelling has every SQL mapping spell its templates as the source does, if a char(n) would otherwise put its
// padding into an IRI. Links are guessed from values without it, and would lead nowhere.
func (b *builder) chooseSpelling() {
	var tables []*table
	for _, o := range b.sources {
		tables = append(tables, o.tables...)
	}
	if b.spellsAsSource = slices.ContainsFunc(tables, (*table).padsATemplate); !b.spellsAsSource {
		return
	}
	for _, t := range tables {
		for _, c := range t.Columns {
			if c.Datatype == "xsd:decimal" {
				c.Form = "" // 2.5 may refer to 2.50
			}
		}
	}
}

func (t *table) padsATemplate() bool {
	return slices.ContainsFunc(t.Columns, func(c *column) bool {
		return strings.HasPrefix(c.Form, "char") && (c.guessedTarget != nil || slices.Contains(t.identity, c.Name))
	})
}
