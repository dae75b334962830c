package check

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// storedTable is a table, a collection, a file or a pattern of keys.
type storedTable struct{ source, name string }

// checkRoles warns where one mapping shows a role what its rule for another hides.
func (c *checker) checkRoles(loaded *catalog.Catalog) {
	if len(c.config.Roles) == 0 {
		return
	}
	tables, readers := map[*catalog.Mapping][]storedTable{}, map[storedTable][]*catalog.Mapping{}
	for _, m := range loaded.Mappings {
		tables[m] = tablesOf(m.Mapping)
		for _, table := range tables[m] {
			readers[table] = append(readers[table], m)
		}
	}
	for i := range c.config.Roles {
		role := &c.config.Roles[i]
		grants := map[*catalog.Mapping]*config.Grant{}
		for _, m := range loaded.Mappings {
			grants[m] = role.GrantOf(m.Name)
		}
		a := &ruleComparison{checker: c, role: role, grants: grants, reported: map[string]bool{}}
		for _, m := range loaded.Mappings {
			for _, table := range tables[m] {
				a.compare(m, table, readers[table])
			}
		}
	}
}

// A ruleComparison compares the rules of one role.
type ruleComparison struct {
	*checker
	role     *config.Role
	grants   map[*catalog.Mapping]*config.Grant
	reported map[string]bool // each table or column once
}

func (a *ruleComparison) compare(m *catalog.Mapping, table storedTable, readers []*catalog.Mapping) {
	grant := a.grants[m]
	if grant == nil {
		return
	}
	if grant.Rows.Text != "" && !isOnlyLookedUp(m, table, grant.Rows.Text) {
		a.report(fmt.Sprintf("filters %s", table.name), m, readers, func(_ *catalog.Mapping, other *config.Grant) bool { return other.Rows.Text == "" })
	}
	for _, mask := range grant.Masks {
		name := storedName(m, mask.Column)
		a.report(fmt.Sprintf("masks %s of %s", name, table.name), m, readers, func(reader *catalog.Mapping, other *config.Grant) bool {
			return slices.ContainsFunc(reader.Columns, func(c schema.Output) bool {
				isMasked := slices.ContainsFunc(other.Masks, func(m config.Mask) bool { return strings.EqualFold(m.Column, c.Name) })
				return strings.EqualFold(reader.View.Column(c.Ref).Name, name) && !isMasked
			})
		})
	}
}

func (a *ruleComparison) report(does string, m *catalog.Mapping, readers []*catalog.Mapping, isOpen func(*catalog.Mapping, *config.Grant) bool) {
	if a.reported[m.Source+does] {
		return
	}
	a.reported[m.Source+does] = true
	for _, reader := range readers {
		if other := a.grants[reader]; other != nil && isOpen(reader, other) {
			a.warn(other.At.Faultf("the role %q %s in the mapping %q, but not in %q", a.role.Name, does, m.Name, reader.Name).
				WithHint("A rule holds for a mapping, not for its table. Give %q a rule too, unless it is meant to show more.", reader.Name))
		}
	}
}

// storedName returns the name in its table of a column that a body may have renamed.
func storedName(m *catalog.Mapping, column string) string {
	for _, output := range m.Columns {
		if strings.EqualFold(output.Name, column) {
			return m.View.Column(output.Ref).Name
		}
	}
	return column
}

// isOnlyLookedUp reports whether a body joins a table by its key, and a condition names none of that table's columns.
func isOnlyLookedUp(m *catalog.Mapping, table storedTable, condition string) bool {
	parsed, err := pgsql.ParseExpression(condition)
	at := slices.IndexFunc(m.View.Tables, func(t *schema.Table) bool { return t.Name == table.name })
	if err != nil || at < 0 {
		return false
	}
	joined := m.View.Tables[at]
	isByKey := slices.ContainsFunc(m.View.Joins, func(join [2]schema.Ref) bool {
		return slices.ContainsFunc(joined.Keys, func(key []int) bool { return slices.Contains(join[:], schema.Ref{Table: at, Column: key[0]}) })
	})
	isNamed := false
	pgsql.Walk(parsed.Node, func(node any) bool {
		if ref, ok := node.(*pg.ColumnRef); ok {
			name := storedName(m, pgsql.Names(ref.Fields)[0])
			isNamed = isNamed || slices.ContainsFunc(joined.Columns, func(c schema.Column) bool { return strings.EqualFold(c.Name, name) })
		}
		return true
	})
	return isByKey && !isNamed
}

// tablesOf goes by the text of a body, so that it sees into one that the planner does not. A
// mapping without a source reads other mappings under their own rules, and so has none.
func tablesOf(m *config.Mapping) []storedTable {
	switch {
	case m.Source == "" || m.SPARQL != "":
		return nil
	case m.Collection != "":
		return []storedTable{{m.Source, m.Collection}}
	case m.Keys != nil:
		return []storedTable{{m.Source, strings.Join(m.Keys.Parts, "*")}}
	case m.SQL == "":
		return []storedTable{{m.Source, "the source " + m.Source}}
	}
	script, err := pgsql.Parse(strings.ReplaceAll(m.SQL, "`", `"`)) // as MySQL quotes names
	if err != nil || len(script.Statements) == 0 {
		return nil
	}
	var names, own []string
	pgsql.Walk(script.Statements[0].Stmt, func(node any) bool {
		switch n := node.(type) {
		case *pg.RangeVar:
			names = append(names, n.Relname)
		case *pg.CommonTableExpr:
			own = append(own, n.Ctename)
		}
		return true
	})
	var tables []storedTable
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if !slices.Contains(own, name) {
			tables = append(tables, storedTable{m.Source, name})
		}
	}
	return tables
}
