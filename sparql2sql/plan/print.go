package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Dialect holds what the SQL of a plan depends on, beside the plan.
type Dialect struct {
	// Unicode is the quoted name of a collation that changes case as Unicode says.
	Unicode string
	// PostGIS is the quoted schema of that extension.
	PostGIS string
	// Param writes a parameter.
	Param func(Param) string
	// Quote is set for another system than PostgreSQL, and writes a name. The plan's expressions must then be columns
	// or that system's own SQL, and its nodes scans, joins, groups and slices that read no column from beside them.
	// NULL sorts as the system has it.
	Quote func(name string) string
}

func (d Dialect) isForeign() bool { return d.Quote != nil }

func (d Dialect) ident(name string) string {
	if d.isForeign() {
		return protect(d.Quote(name))
	}
	return protect(quote.Ident(name))
}

// SQL writes q as a SELECT.
func (q *Query) SQL(d Dialect) string {
	p := &printer{
		Dialect: d, names: map[*Col]string{}, uses: UsesIn(q.Root()), stored: map[*Col]string{}, indirect: map[*Col]storedColumn{}, joins: q.IsJoined,
	}
	Walk(q.Root(), func(n Node) {
		switch n := n.(type) {
		case *Scan:
			for i, column := range n.Table.Columns {
				if column.Stored != "" {
					p.stored[n.Cols[i]] = column.Stored
				}
			}
		case *Join:
			p.joins = p.joins || len(n.Inputs) > 1
		case *LeftJoin:
			p.joins = true
		}
	}, func(e Expr) {
		_, isSubquery := e.(*Exists)
		p.joins = p.joins || isSubquery
	})
	sql := p.query(q.Input, func() []string {
		columns := make([]string, len(q.Exprs))
		for i, e := range q.Exprs {
			columns[i] = p.expr(e) + " AS " + d.ident(q.Names[i])
		}
		return columns
	})
	if slice, ok := q.Input.(*Slice); q.Fence && (!ok || slice.Offset == 0) {
		sql += "\nOFFSET 0"
	}
	return strings.ReplaceAll(sql, protectedBreak, "\n")
}

// TextSQL writes text that reads no column, parameter or collation of a plan. It sorts by code point.
func TextSQL(e Expr) string {
	return strings.ReplaceAll((&printer{}).collated(e), protectedBreak, "\n")
}

type printer struct {
	Dialect
	names    map[*Col]string // how the query being written refers to each column
	uses     Uses
	stored   map[*Col]string // the SQL types that are narrower than the plan's
	joins    bool            // something may be joined to a union
	indirect map[*Col]storedColumn
	aliases  int
	work     string // the name of the innermost recursive query
}

// A block is the FROM and WHERE clauses of one SELECT.
type block struct {
	from  []item
	where []Expr
}

type item struct {
	sql               string
	cols              []*Col
	joined, isLateral bool
}

func (p *printer) alias() string {
	p.aliases++
	return "t" + strconv.Itoa(p.aliases)
}

func indent(sql string) string { return strings.ReplaceAll(sql, "\n", "\n  ") }

// protectedBreak stands for a line break that indenting must not touch, as it may be inside a string.
// It is not UTF-8, so no text holds it.
const protectedBreak = "\xff"

func protect(sql string) string { return strings.ReplaceAll(sql, "\n", protectedBreak) }

// query writes a SELECT over n. The select list is asked for once the columns of n have names.
func (p *printer) query(n Node, columns func() []string) string {
	slice, isSlice := n.(*Slice)
	if !isSlice {
		return p.selectFrom("SELECT", n, columns)
	}
	sql := p.selectFrom("SELECT", slice.Input, columns)
	if order := p.order(slice.Order); order != "" {
		sql += "\nORDER BY " + order
	}
	if slice.Limit >= 0 {
		sql += fmt.Sprint("\nLIMIT ", slice.Limit)
	}
	if slice.Offset > 0 {
		sql += fmt.Sprint("\nOFFSET ", slice.Offset)
	}
	return sql
}

func (p *printer) selectFrom(keyword string, n Node, columns func() []string) string {
	b := p.block(n)
	list := strings.Join(columns(), ", ")
	if list == "" && p.isForeign() {
		list = "1"
	}
	sql := strings.TrimSpace(keyword + " " + list)
	for i, from := range b.from {
		if i == 0 {
			sql += "\nFROM " + indent(from.sql)
		} else {
			sql += ",\n  " + indent(from.sql)
		}
	}
	if len(b.where) > 0 {
		sql += "\nWHERE " + indent(p.conditions(b.where, "\nAND "))
	}
	return sql
}

func (p *printer) conditions(conds []Expr, separator string) string {
	if len(conds) == 0 {
		return "true"
	}
	texts := make([]string, len(conds))
	for i, cond := range conds {
		texts[i] = p.operand(p.asStored(cond), bindsNot)
	}
	return strings.Join(texts, separator)
}

func (p *printer) order(keys []Order) string {
	var texts []string
	for _, key := range keys {
		if _, isConst := key.Expr.(Const); isConst {
			continue
		}
		text := p.collated(key.Expr)
		switch isDefault := key.NotNull || key.NullIsGreatest || p.isForeign(); {
		case key.Descending && isDefault:
			text += " DESC"
		case key.Descending:
			text += " DESC NULLS LAST"
		case !isDefault:
			text += " NULLS FIRST"
		}
		texts = append(texts, text)
	}
	return strings.Join(texts, ", ")
}

func (p *printer) block(n Node) block {
	switch n := n.(type) {
	case *Join:
		var b block
		for _, input := range n.Inputs {
			inner := p.block(input)
			b.from, b.where = append(b.from, inner.from...), append(b.where, inner.where...)
		}
		b.where = append(b.where, n.Conds...)
		return b
	case *LeftJoin:
		return p.leftJoin(n)
	case *Union:
		return p.union(n)
	case *Scan:
		return block{from: []item{{sql: p.scan(n), cols: n.Cols}}}
	case *Work:
		alias := p.alias()
		p.name(alias, n.Cols)
		return block{from: []item{{sql: p.work + " " + alias, cols: n.Cols}}}
	}
	return block{from: []item{p.subquery(n)}}
}

// leftJoin joins only the items that the conditions read, so that PostgreSQL is free to order the others.
func (p *printer) leftJoin(j *LeftJoin) block {
	left := p.block(j.Left)
	right := block{}
	if len(Free(j.Right)) > 0 {
		right.from = []item{p.subquery(j.Right)}
	} else {
		right = p.block(j.Right)
	}
	conds, read := slices.Concat(j.Conds, right.where), ColSet{}
	read.Add(conds...)
	anyLateral := slices.ContainsFunc(slices.Concat(left.from, right.from), func(i item) bool { return i.isLateral })
	var partners, others []item
	for _, from := range left.from {
		if anyLateral || slices.ContainsFunc(from.cols, func(c *Col) bool { return read[c] }) {
			partners = append(partners, from)
		} else {
			others = append(others, from)
		}
	}
	outer, inner := p.product(partners), p.product(right.from)
	if inner.joined {
		inner.sql = "(" + inner.sql + ")"
	}
	joined := item{cols: slices.Concat(outer.cols, inner.cols), joined: true, isLateral: anyLateral}
	joined.sql = outer.sql + "\nLEFT JOIN " + indent(inner.sql) + " ON " + p.conditions(conds, " AND ")
	return block{from: append(others, joined), where: left.where}
}

func (p *printer) product(items []item) item {
	if len(items) == 0 {
		return item{sql: "(SELECT) " + p.alias()}
	}
	all := items[0]
	for _, next := range items[1:] {
		if next.joined {
			next.sql = "(" + next.sql + ")"
		}
		all = item{sql: all.sql + "\nCROSS JOIN " + next.sql, cols: slices.Concat(all.cols, next.cols), joined: true}
	}
	return all
}

func (p *printer) name(alias string, cols []*Col) {
	for i, col := range cols {
		p.names[col] = alias + "." + columnName(i)
	}
}

func columnName(i int) string { return "c" + strconv.Itoa(i) }

func columnList(n int) string {
	if n == 0 {
		return ""
	}
	names := make([]string, n)
	for i := range names {
		names[i] = columnName(i)
	}
	return "(" + strings.Join(names, ", ") + ")"
}

func (p *printer) scan(s *Scan) string {
	alias, table := p.alias(), s.Table
	if table.Source == "" {
		p.name(alias, s.Cols)
		from := table.SQL
		if from == "" {
			from = p.rows(table)
		}
		return from + " " + alias + columnList(len(s.Cols))
	}
	for i, column := range table.Columns {
		if p.uses[s.Cols[i]] == 0 && p.uses[s.Stored(i)] == 0 {
			continue
		}
		stored := alias + "." + p.ident(column.Name)
		if p.names[s.Stored(i)] = stored; column.Read != "" {
			p.names[s.Cols[i]] = "(" + strings.ReplaceAll(column.Read, "$1", stored) + ")"
			p.indirect[s.Cols[i]] = storedColumn{&table.Columns[i], s.Stored(i), stored, p.names[s.Cols[i]]}
		}
		if column.IsGeometryText() { // The body knows it only as text.
			p.names[s.Stored(i)] = p.names[s.Cols[i]]
		}
	}
	return protect(table.SQL) + " " + alias
}

// mostValues is the longest table that is written as VALUES. Arrays are quicker to parse.
const mostValues = 12

func (p *printer) rows(table *schema.Table) string {
	if len(table.Columns) == 0 {
		return fmt.Sprintf("generate_series(1, %d)", len(table.Data))
	}
	if n := len(table.Data); n == 0 || n > mostValues {
		arrays := make([]string, len(table.Columns))
		for i, column := range table.Columns {
			array := NewArray()
			for _, row := range table.Data {
				array.AddString(row[i])
			}
			arrays[i] = "unnest(" + literal(string(array.Bytes())) + "::" + column.Type.String() + "[])"
		}
		// In FROM, unnest would store all its rows before it gave the first, and take twice as long.
		return "(SELECT " + strings.Join(arrays, ", ") + ")"
	}
	rows := make([]string, len(table.Data))
	for r, row := range table.Data {
		values := make([]string, len(row))
		for i, value := range row {
			if values[i] = p.expr(Null(table.Columns[i].Type)); value != nil {
				values[i] = p.expr(Const{T: table.Columns[i].Type, Value: *value})
			}
		}
		rows[r] = "(" + strings.Join(values, ", ") + ")"
	}
	return "(VALUES " + strings.Join(rows, ", ") + ")"
}

func (p *printer) list(exprs []Expr) func() []string {
	return func() []string {
		texts := make([]string, len(exprs))
		for i, e := range exprs {
			if texts[i] = p.expr(e); p.isForeign() { // Not every system names a subquery's columns after its alias.
				texts[i] += " AS " + columnName(i)
			}
		}
		return texts
	}
}

func (p *printer) subquery(n Node) item {
	cols, sql := Outputs(n), ""
	switch n := n.(type) {
	case *Group:
		sql = p.group(n)
	case *Recursive:
		sql = p.recursive(n)
	case *Extend:
		cols = p.uses.Needed(n)
		sql = p.selectFrom("SELECT", n.Input, func() []string {
			exprs := ColExprs(cols)
			for _, def := range n.Defs {
				if at := slices.Index(cols, def.Col); at >= 0 {
					exprs[at] = def.Expr
				}
			}
			return p.list(exprs)()
		})
		if n.Fence {
			sql += "\nOFFSET 0"
		}
	default:
		cols = p.uses.Needed(n)
		sql = p.query(n, p.list(ColExprs(cols)))
	}
	return p.derived(sql, cols, len(Free(n)) > 0)
}

// derived makes an item of a query, and names its columns.
func (p *printer) derived(sql string, cols []*Col, lateral bool) item {
	alias := p.alias()
	p.name(alias, cols)
	if !p.isForeign() {
		alias += columnList(len(cols))
	}
	if sql = "(\n  " + indent(sql) + "\n) " + alias; lateral {
		sql = "LATERAL " + sql
	}
	return item{sql: sql, cols: cols, isLateral: lateral}
}

// ColExprs returns columns as expressions.
func ColExprs(cols []*Col) []Expr {
	exprs := make([]Expr, len(cols))
	for i, col := range cols {
		exprs[i] = col
	}
	return exprs
}

func (p *printer) branch(n Node, columns func() []string) string {
	if _, isSlice := n.(*Slice); isSlice {
		return "(" + p.query(n, columns) + ")"
	}
	return p.query(n, columns)
}

func (p *printer) group(g *Group) string {
	columns := p.list(Exprs(g))
	switch {
	case len(g.Keys) == 0 && len(g.Aggregates) == 0:
		return "SELECT"
	case g.Streams:
		// The UNION of a recursion is the one way of removing duplicates that does not wait for the last row.
		return fmt.Sprintf("WITH RECURSIVE %s%s AS (\n  %s\n  UNION SELECT * FROM %[1]s WHERE false\n)\nSELECT * FROM %[1]s",
			"distinct_"+p.alias(), columnList(len(g.Keys)), indent(p.selectFrom("SELECT", g.Input, columns)))
	case len(g.Aggregates) == 0:
		return p.selectFrom("SELECT DISTINCT", g.Input, columns)
	case len(g.Keys) == 0:
		return p.selectFrom("SELECT", g.Input, columns)
	}
	positions := make([]string, len(g.Keys))
	for i := range positions {
		positions[i] = strconv.Itoa(i + 1)
	}
	return p.selectFrom("SELECT", g.Input, columns) + "\nGROUP BY " + strings.Join(positions, ", ")
}

// recursive casts both branches, which PostgreSQL wants to agree in type and collation.
func (p *printer) recursive(r *Recursive) string {
	typed := func(b Branch) string {
		return p.branch(b.Input, func() []string {
			texts := make([]string, len(b.Exprs))
			for i, e := range b.Exprs {
				if texts[i] = p.operand(e, bindsCast) + "::" + r.Cols[i].T.String(); r.Cols[i].T == schema.Text {
					texts[i] += ` COLLATE "default"`
				}
			}
			return texts
		})
	}
	base, outer, name := typed(r.Base), p.work, "closure_"+p.alias()
	p.work = name
	// A step may name its recursion only once.
	isShared := len(r.Works()) > 1
	if isShared {
		p.work = "last_" + p.alias()
	}
	step := typed(r.Step)
	if isShared {
		step = fmt.Sprintf("(WITH %s AS (SELECT * FROM %s)\n%s)", p.work, name, step)
	}
	p.work = outer
	return fmt.Sprintf("WITH RECURSIVE %s%s AS (\n  %s\n  UNION\n  %s\n)\nSELECT * FROM %[1]s", name, columnList(len(r.Cols)), indent(base), indent(step))
}
