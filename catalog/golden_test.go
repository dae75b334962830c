package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/plantest"
)

func TestSaturatedHeadsAndTables(t *testing.T) {
	c := plantest.Catalog(t, nil)
	var parts []string
	for _, m := range c.Mappings {
		parts = append(parts, strings.TrimSpace(fmt.Sprintf("mapping %s\nstated: %s\ninferred: %s", m.Name, c.HeadText(m, false), c.HeadText(m, true))))
	}
	for _, table := range c.Tables() {
		text := "property " + table.Name
		if table.IsClass {
			text = "class " + table.Name
		}
		for _, field := range table.Fields {
			text += "\n  " + field.Name
			if field.Keyed {
				text += ", one value by a key"
			}
			if field.Refers != "" {
				text += ", refers to " + field.Refers
			}
		}
		parts = append(parts, text)
	}
	plantest.Golden(t, "golden/catalog.txt", strings.Join(parts, "\n\n")+"\n")
}
