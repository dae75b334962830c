package bootstrap

import (
	"fmt"
	"slices"
	"strings"
)

// A query is the body of a mapping. It selects the columns that the head asks for, and joins only to reach one.
type query struct {
	db      database
	root    *row
	joined  []*row
	outputs []output
	names   names
	where   string
}

// A row is the query's own table, or one that a foreign key leads to.
type row struct {
	*table
	child *row
	via   *foreignKey
	alias string // empty until it is joined
}

// An output is a column of a row. Without a column it is the row's label.
type output struct {
	row          *row
	column, name string
	isUnnested   bool // it gives a row for each element of an array
}

func newQuery(db database, t *table) *query {
	return &query{db: db, root: &row{table: t, alias: "t"}, names: names{}}
}

// follow returns the row that a foreign key of r refers to.
func (q *query) follow(r *row, fk *foreignKey) *row {
	if at := slices.IndexFunc(q.joined, func(j *row) bool { return j.child == r && j.via == fk }); at >= 0 {
		return q.joined[at]
	}
	return &row{table: fk.parent, child: r, via: fk}
}

// node returns the term of a row in a head.
func (q *query) node(r *row) string {
	if r.super != nil {
		return q.node(q.follow(r, r.super))
	}
	if r.identity == nil {
		return "_:" + r.stem + "/{" + q.placeholder(r, "") + "}"
	}
	return r.template(q.placeholders(r, r.identity)...)
}

func (q *query) placeholders(r *row, columns []string) []string {
	placeholders := make([]string, len(columns))
	for i, name := range columns {
		placeholders[i] = q.placeholder(r, name)
	}
	return placeholders
}

// placeholder selects a column under a plain name. A column that a foreign key repeats is read from the child.
func (q *query) placeholder(r *row, column string) string {
	// Only all of its columns say that there is a partner, so a key with others than the identifier is joined.
	if r.via != nil && r.via.Holds && (r.child.notNull(r.via.Columns) || sameSet(r.via.ParentColumns, r.identity)) {
		if at := slices.Index(r.via.ParentColumns, column); at >= 0 {
			own := r.child.column(r.via.Columns[at])
			if own.Form != "" && own.Form == r.column(column).Form {
				return q.placeholder(r.child, own.Name)
			}
		}
	}
	q.join(r)
	if at := slices.IndexFunc(q.outputs, func(o output) bool { return o.row == r && o.column == column }); at >= 0 {
		return q.outputs[at].name
	}
	name := words{"row", "label"}
	if column != "" {
		name = wordsOf(column)
	}
	if r != q.root {
		name = name.after(wordsOf(r.Name))
	}
	q.outputs = append(q.outputs, output{row: r, column: column, name: q.names.claim(name.snake())})
	return q.outputs[len(q.outputs)-1].name
}

func (q *query) join(r *row) {
	if r.alias == "" {
		q.join(r.child)
		q.joined = append(q.joined, r)
		r.alias = fmt.Sprint("p", len(q.joined))
	}
}

// needsJoin reports whether the term of what a foreign key refers to takes more than the key's own columns.
func needsJoin(t *table, fk *foreignKey) bool {
	q := newQuery(nil, t)
	q.node(q.follow(q.root, fk))
	return len(q.joined) > 0
}

// elements selects each element of an array column of the query's own table.
func (q *query) elements(column string) string {
	name := q.names.claim(wordsOf(column).singular().snake())
	q.outputs = append(q.outputs, output{row: q.root, column: column, name: name, isUnnested: true})
	return name
}

// item writes an output for the select list.
func (q *query) item(o output) string {
	qualifier := o.row.alias + "."
	if len(q.joined) == 0 {
		qualifier = ""
	}
	item := qualifier + q.db.ident(o.column)
	switch {
	case o.isUnnested:
		item = "unnest(" + item + ")"
	case o.column == "" && qualifier == "":
		item = q.db.rowLabel(o.row.table)
	case o.column == "":
		item = qualifier + o.row.labelName()
	}
	if o.column != o.name || o.isUnnested {
		item += " AS " + q.db.ident(o.name)
	}
	return item
}

func (q *query) sql() string {
	var items []string
	for _, o := range q.outputs {
		items = append(items, q.item(o))
	}
	text := wrap("SELECT ", items) + "\nFROM "
	if len(q.joined) == 0 {
		text += q.root.From
	} else {
		text += q.from(q.root)
	}
	for _, r := range q.joined {
		var equalities []string
		for i, name := range r.via.Columns {
			equalities = append(equalities, r.alias+"."+q.db.ident(r.via.ParentColumns[i])+" = "+r.child.alias+"."+q.db.ident(name))
		}
		text += "\nJOIN " + q.from(r) + " ON " + strings.Join(equalities, " AND ")
	}
	if q.where != "" {
		text += "\nWHERE " + q.where
	}
	return text
}

// from labels the rows of a table before they are joined, so that a label is the same in every mapping.
func (q *query) from(r *row) string {
	if !slices.ContainsFunc(q.outputs, func(o output) bool { return o.row == r && o.column == "" }) {
		return r.From + " AS " + r.alias
	}
	return fmt.Sprintf("(SELECT %s AS %s, %s FROM %s) AS %s",
		q.db.rowLabel(r.table), r.labelName(), strings.Join(columnList(q.db, r.table), ", "), r.From, r.alias)
}

func (t *table) labelName() string {
	return firstFree([]string{"row_label"}, func(name string) bool { return t.column(name) == nil })
}

func columnList(db database, t *table) []string {
	columns := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		columns[i] = db.ident(c.Name)
	}
	return columns
}

// wrap joins items with commas, in lines that fit a screen.
func wrap(start string, items []string) string {
	const width = 100
	lines := []string{start + items[0]}
	for _, item := range items[1:] {
		if last := &lines[len(lines)-1]; len(*last)+len(item) < width {
			*last += ", " + item
		} else {
			lines = append(lines, strings.Repeat(" ", len(start))+item)
		}
	}
	return strings.Join(lines, ",\n")
}

// mapping returns a mapping with this body. A row's label is declared a key, which the planner cannot see for itself.
func (q *query) mapping(comment, head string) *mapping {
	m := &mapping{comment: comment, query: q, sql: q.sql(), head: head}
	for _, o := range q.outputs {
		if o.row == q.root && o.column == "" && len(q.joined) == 0 && !q.outputs[len(q.outputs)-1].isUnnested {
			m.key = []string{o.name}
		}
	}
	return m
}
