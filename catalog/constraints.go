package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// declareConstraints adds to the tables what the mappings declare of their bodies. A
// declaration about a join, or about some of a table's rows, says nothing of the table.
func (l *loader) declareConstraints(mappings []config.Mapping, bodies []*schema.Body) {
	byName := make(map[string]int, len(mappings))
	for i := range mappings {
		byName[mappings[i].Name] = i
	}
	for i, body := range bodies {
		m := &mappings[i]
		if body == nil || body.Unavailable != nil {
			continue
		}
		for _, key := range m.Unique {
			if table, columns := l.wholeTable(m, body, key); table != nil {
				table.Keys = append(table.Keys, columns)
			}
		}
		if table, columns := l.wholeTable(m, body, m.NotNull); table != nil {
			for _, column := range columns {
				table.Columns[column].NotNull = true
			}
		}
		for _, reference := range m.References {
			at := byName[reference.Mapping]
			// A copy is older than the rows that it refers to, or that refer to it.
			if bodies[at] == nil || bodies[at].Unavailable != nil || m.Refresh > 0 || mappings[at].Refresh > 0 {
				continue
			}
			child, columns := l.wholeTable(m, body, reference.Columns)
			parent, parentColumns := l.wholeTable(&mappings[at], bodies[at], reference.To)
			if child != nil && parent != nil && slices.EqualFunc(columns, parentColumns, func(c, p int) bool {
				return child.Columns[c].Type == parent.Columns[p].Type
			}) {
				child.ForeignKeys = append(child.ForeignKeys, schema.ForeignKey{Columns: columns, Parent: parent, ParentColumns: parentColumns})
			}
		}
	}
}

// wholeTable resolves names in a body. The table is nil unless the body is all the rows of one.
func (l *loader) wholeTable(m *config.Mapping, body *schema.Body, names []string) (*schema.Table, []int) {
	columns := make([]int, len(names))
	for i, name := range names {
		at, fault := findColumn(m, body, name, m.At.Line)
		if fault != nil {
			l.fail(fault)
			return nil, nil
		}
		columns[i] = body.Columns[at].Column
	}
	if len(body.Tables) != 1 || len(body.Joins)+len(body.Equals)+len(body.Where) > 0 {
		return nil, nil
	}
	return body.Tables[0], columns
}
