package config

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/syntax/mapping"
)

func (m *Mapping) readUnique(v value) {
	items := v.items()
	if len(items) > 1 && !slices.ContainsFunc(items, func(item value) bool { return item.node.Kind == yaml.SequenceNode }) {
		// Reading this the wrong way would promise keys that do not hold.
		v.report(v.at().Faultf("%s must be a list of lists of columns", v.key).
			WithHint("Write [[a, b]] for one key of two columns, or [[a], [b]] for two keys."))
		return
	}
	for _, item := range items {
		if columns := item.texts(); len(columns) > 0 {
			m.Unique = append(m.Unique, columns)
		} else {
			v.report(item.at().Faultf("%s names no column", item.key))
		}
	}
}

func (m *Mapping) readReferences(v value) {
	for _, item := range v.items() {
		r := Reference{At: item.at()}
		before := len(v.faults)
		item.decode(keys{
			"columns": func(v value) { r.Columns = v.texts() },
			"mapping": func(v value) { r.Mapping = v.text() },
			"to":      func(v value) { r.To = v.texts() },
		})
		switch {
		case len(v.faults) > before:
		case len(r.Columns) == 0 || r.Mapping == "" || len(r.To) == 0:
			v.report(r.At.Faultf(`a reference needs "columns", "mapping" and "to"`).WithHint("Write {columns: [a], mapping: other, to: [id]}."))
		case len(r.Columns) != len(r.To):
			v.report(r.At.Faultf(`"columns" and "to" must be equally long, but have %d and %d entries`, len(r.Columns), len(r.To)))
		default:
			m.References = append(m.References, r)
		}
	}
}

// checkReferences checks the names in declared constraints, as far as they are known without a source.
func (l *loader) checkReferences() {
	var names []string
	byName := map[string]*Mapping{}
	for i, m := range l.config.Mappings {
		names, byName[m.Name] = append(names, m.Name), &l.config.Mappings[i]
	}
	for _, m := range l.config.Mappings {
		l.checkColumns(m.At, &m, append(slices.Concat(m.Unique...), m.NotNull...))
		for _, r := range m.References {
			l.checkColumns(r.At, &m, r.Columns)
			if parent, ok := byName[r.Mapping]; ok {
				l.checkColumns(r.At, parent, r.To)
			} else {
				l.report(suggesting(r.At.Faultf("no mapping is named %q", r.Mapping), r.Mapping, names))
			}
		}
	}
}

func (l *loader) checkColumns(at Position, m *Mapping, columns []string) {
	if m.Columns == nil || m.Head == nil {
		return
	}
	for _, column := range columns {
		name, _ := mapping.Unquote(column)
		if names := m.columnNames(); !slices.Contains(names, name) {
			l.report(suggesting(at.Faultf("the mapping %q has no column %q", m.Name, column), column, names))
		}
	}
}
