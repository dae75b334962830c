package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// CheckBody returns the first fault that New would find for a column which a mapping names and its body lacks.
func CheckBody(m *config.Mapping, body *schema.Body) error {
	names := slices.Concat(mapping.Placeholders(m.Head), m.NotNull, slices.Concat(m.Unique...))
	for _, reference := range m.References {
		names = append(names, reference.Columns...)
	}
	for _, name := range names {
		if _, fault := findColumn(m, body, name, m.At.Line); fault != nil {
			return fault
		}
	}
	return nil
}
