package r2rml

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// maxAlias leaves room for a number within the 63 bytes of an identifier.
const maxAlias = 56

// join is the joint query of the referencing object maps (section 8) that share a parent and conditions.
type join struct {
	child, parent *triplesMap
	conditions    []string
	line          int

	head    []mapping.Quad
	list    []string          // the SELECT list
	aliases map[string]string // by qualified column
	taken   map[string]bool
}

// readJoin reads a referencing object map. It returns nil after a fault.
func (n node) readJoin(child *triplesMap) *join {
	const what = "a referencing object map"
	for _, other := range n.all("constant", "column", "template") {
		other.faultf("%s cannot have rr:%s", what, other.via)
	}
	named, ok := n.one(what, "parentTriplesMap")
	if !ok {
		return nil
	}
	j := &join{child: child, parent: n.maps[named.term], line: n.line, aliases: map[string]string{}, taken: map[string]bool{}}
	if j.parent == nil {
		named.faultf("the parent %s is not a triples map of this file", named.term)
		return nil
	}
	conditions := n.all("joinCondition")
	for _, condition := range conditions {
		j.conditions = append(j.conditions, condition.joinColumn("child", child)+" = "+condition.joinColumn("parent", j.parent))
	}
	if len(conditions) == 0 && child.table.line > 0 && j.parent.table.line > 0 && !child.table.sameRows(j.parent.table) {
		n.report(textfile.Errorf(n.line, "%s needs rr:joinCondition, as its parent has another logical table", what).
			WithHint(`Add rr:joinCondition [ rr:child "…" ; rr:parent "…" ].`))
	}
	return j
}

func (n node) joinColumn(side string, m *triplesMap) string {
	value, ok := n.one("a join condition", side)
	if !ok {
		return ""
	}
	return qualified(side, m, value.columnName(value.text()))
}

func qualified(side string, m *triplesMap, written string) string {
	return side + "." + quote.Ident(m.table.column(written))
}

func (j *join) equal(other *join) bool {
	return j.parent == other.parent && slices.Equal(j.conditions, other.conditions)
}

// add links the child's subject to the parent's. Predicates and graphs read the child's row.
func (j *join) add(predicates, graphs []mapping.Term, line int) {
	ofChild := func(terms ...mapping.Term) []mapping.Term {
		var selected []mapping.Term
		for _, t := range terms {
			selected = append(selected, j.selected("child", j.child, t))
		}
		return selected
	}
	child := *j.child
	child.subject, child.graphs = ofChild(child.subject)[0], ofChild(child.graphs...)
	j.head = append(j.head, child.quads(ofChild(predicates...), j.selected("parent", j.parent, j.parent.subject), ofChild(graphs...), line)...)
}

// selected adds a term's columns to the SELECT list, and returns the term over their names there.
func (j *join) selected(side string, m *triplesMap, t mapping.Term) mapping.Term {
	t.Columns = slices.Clone(t.Columns)
	for i, written := range t.Columns {
		column, name := qualified(side, m, written), m.table.column(written)
		if _, ok := j.aliases[column]; !ok {
			alias := name
			if side == "parent" {
				alias = "parent_" + name
			}
			j.aliases[column] = quote.Ident(j.unused(alias))
			if j.aliases[column] == quote.Ident(name) {
				j.list = append(j.list, column)
			} else {
				j.list = append(j.list, column+" AS "+j.aliases[column])
			}
		}
		t.Columns[i] = j.aliases[column]
	}
	return t
}

func (j *join) unused(alias string) string {
	stem := strings.ToValidUTF8(alias[:min(len(alias), maxAlias)], "")
	alias = stem
	for n := 2; j.taken[alias]; n++ {
		alias = stem + "_" + strconv.Itoa(n)
	}
	j.taken[alias] = true
	return alias
}

func (j *join) mapping() mapping.Imported {
	sql := "SELECT " + cmp.Or(strings.Join(j.list, ", "), "1 AS one") +
		" FROM " + j.child.table.fromItem() + " AS child JOIN " + j.parent.table.fromItem() + " AS parent" +
		" ON " + strings.Join(j.conditions, " AND ")
	return mapping.Imported{Name: j.child.name + " " + j.parent.name, Line: j.line, SQL: sql, SQLLine: j.line, Head: j.head}
}
