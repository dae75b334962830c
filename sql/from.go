package sql

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// from brings the items of FROM into scope. The result has no columns.
func (b *binder) from(items []*pg.Node, here *level) (all table) {
	for _, item := range items {
		t := b.item(pgsql.Unwrap(item), here)
		here.tables = append(here.tables, t)
		all.owns = append(all.owns, t.owns...)
	}
	if len(items) == 1 {
		all.flow = here.tables[0].flow
	}
	return all
}

// item binds one thing in FROM and adds its names to here, which holds what LATERAL can see.
func (b *binder) item(node any, here *level) table {
	t := table{isOpen: true}
	i, isVirtual := b.indexOf[node]
	switch n := node.(type) {
	case *pg.RangeVar:
		if !isVirtual && b.cteOf[n] != nil {
			t = b.cte(b.cteOf[n])
		} else if !isVirtual {
			t.stored = n
		}
	case *pg.RangeSubselect:
		if query := n.Subquery.GetSelectStmt(); n.Lateral {
			t = b.correlated(query, here, true)
		} else {
			t = b.selection(query, here.outer)
		}
	case *pg.JoinExpr:
		t = b.join(n, here)
	case *pg.RangeFunction:
		if !isVirtual {
			t = b.function(n, here)
		}
	default:
		b.isLost = true
	}
	if isVirtual {
		t = b.relation(i)
	}
	t = b.qualify(b.rename(t, aliasOf(node).GetColnames()), node)
	here.named[tableKey(itemName(node))] = t
	if isVirtual && aliasOf(node) == nil {
		here.named[tableKey(b.Relations[i].Schema, b.Relations[i].Table)] = t
	}
	return t
}

func (b *binder) cte(cte *pg.CommonTableExpr) table {
	if b.ctes[cte] == nil { // A recursive WITH can refer to itself or ahead.
		b.ctes[cte] = &table{isOpen: true}
	}
	return *b.ctes[cte]
}

func (b *binder) relation(i int) table {
	r := b.Relations[i]
	b.used[i] = make([]bool, len(b.columns[i]))
	t := table{flow: flow{Need: &b.Needs[i], relation: i}, owns: []*Need{&b.Needs[i]}}
	for j, given := range b.columns[i] {
		c := column{name: given.Name, text: notText, origin: &ColumnRef{i, j}, isFilterable: !r.isNumbered, isHarmless: true}
		switch given.Type {
		case schema.Text:
			c.text = virtualText
		case schema.JSON:
			c.text = ownText
		}
		if given.Type.IsArray() { // No plan compares, sorts or groups by an array.
			c.text, c.isFilterable = ownText, false
		}
		if j < len(r.definitions) {
			definition := r.definitions[j]
			c.name, c.text = definition.Colname, castKind(definition.TypeName, c.text)
			isCast := typeOID(definition.TypeName) != given.Type.OID()
			c.isFilterable = c.isFilterable && !isCast && definition.CollClause == nil
			b.mayRaise = b.mayRaise || isCast && typeOID(definition.TypeName) != schema.Text.OID()
		}
		t.columns = append(t.columns, c)
	}
	if r.isNumbered {
		t.columns = append(t.columns, column{name: "ordinality", text: notText, isHarmless: true})
	}
	return t
}

func (b *binder) function(n *pg.RangeFunction, here *level) table {
	for _, item := range n.Functions {
		b.expression(item.GetList().Items[0], here)
	}
	if isSeries(n) && !n.Ordinality {
		return table{columns: []column{{name: itemName(n), text: notText, isHarmless: true}}}
	}
	return table{isOpen: true}
}

func (b *binder) join(n *pg.JoinExpr, here *level) table {
	// The condition sees the two sides and no other item of FROM, but a LATERAL on the right also sees those.
	sides := &level{outer: here.outer, named: map[string]table{}}
	visible := &level{outer: here.outer, tables: slices.Clone(here.tables), named: maps.Clone(here.named)}
	b.spend(len(here.named))
	for _, side := range []*pg.Node{n.Larg, n.Rarg} {
		t := b.item(pgsql.Unwrap(side), visible)
		visible.tables, sides.tables = append(visible.tables, t), append(sides.tables, t)
	}
	for key, t := range visible.named {
		if _, isEarlier := here.named[key]; !isEarlier {
			sides.named[key] = t
		}
	}
	left, right := sides.tables[0], sides.tables[1]
	var preserved []table
	if n.Jointype == pg.JoinType_JOIN_LEFT || n.Jointype == pg.JoinType_JOIN_FULL {
		preserved = append(preserved, left)
	}
	if n.Jointype == pg.JoinType_JOIN_RIGHT || n.Jointype == pg.JoinType_JOIN_FULL {
		preserved = append(preserved, right)
	}
	b.restrict(n.Quals, sides, preserved)
	t := b.merge(n, left, right, preserved)
	t.owns = slices.Concat(left.owns, right.owns)
	for _, need := range t.owns {
		need.isPadded = need.isPadded || slices.ContainsFunc(preserved, func(side table) bool { return !slices.Contains(side.owns, need) })
	}
	if n.Alias == nil {
		maps.Copy(here.named, sides.named)
	}
	if n.JoinUsingAlias != nil {
		here.named[tableKey(n.JoinUsingAlias.Aliasname)] = table{columns: t.columns[:min(len(n.UsingClause), len(t.columns))]}
	}
	return t
}

// merge returns the columns of a join: those of USING, then the others of each side.
func (b *binder) merge(n *pg.JoinExpr, left, right table, preserved []table) table {
	t := table{isOpen: left.isOpen || right.isOpen}
	if n.IsNatural && t.isOpen || !b.spend(len(left.columns)+len(right.columns)) {
		b.opaque(left)
		b.mayRaise, b.keepsUsing = true, true
		return b.opaque(right)
	}
	shared := pgsql.Names(n.UsingClause)
	for _, c := range left.columns {
		if !n.IsNatural {
			break
		}
		if _, ok := b.find(c.name, right); ok {
			shared = append(shared, c.name)
		}
	}
	var pairs [][2]column
	for _, name := range shared {
		l, _ := b.find(name, left)
		r, _ := b.find(name, right)
		b.use(l, r)
		b.narrower.byKeys(l, right.stored, name, preserved)
		b.narrower.byKeys(r, left.stored, name, preserved)
		b.equate(l, r, preserved)
		b.mayRaise = b.mayRaise || l.origin == nil || r.origin == nil
		b.noteCompared(nil, []column{l, r})
		merged := column{text: commonKind(l.text, r.text), isHarmless: l.isHarmless && r.isHarmless}
		switch {
		case !b.haveOneType(l, r) || n.Jointype == pg.JoinType_JOIN_FULL:
			if l.text != r.text { // The value, and its collation, may be of one side alone.
				merged.text = ownText
			}
		case n.Jointype == pg.JoinType_JOIN_RIGHT:
			merged = r
		default:
			merged = l
		}
		merged.name, merged.isMerged = name, true
		t.columns, pairs = append(t.columns, merged), append(pairs, [2]column{l, r})
	}
	if n.IsNatural || len(pairs) > 0 {
		b.noteUsing(n, pairs)
	}
	for _, c := range slices.Concat(left.columns, right.columns) {
		if !slices.Contains(shared, c.name) {
			t.columns = append(t.columns, c)
		}
	}
	return t
}

// union stands for any set operation.
func (b *binder) union(left, right table) table {
	b.use(left.columns...)
	b.use(right.columns...)
	t := table{isOpen: left.isOpen}
	for i, c := range left.columns {
		merged := column{name: c.name}
		if !left.isOpen && !right.isOpen && i < len(right.columns) {
			merged.text, merged.isHarmless = commonKind(c.text, right.columns[i].text), c.isHarmless && right.columns[i].isHarmless
		} else if c.text == notText {
			merged.text = notText
		}
		t.columns = append(t.columns, merged)
	}
	return t
}

func (b *binder) values(rows []*pg.Node, here *level) (t table) {
	for _, row := range rows {
		for i, item := range row.GetList().Items {
			if i == len(t.columns) {
				t.columns = append(t.columns, column{name: "column" + strconv.Itoa(i+1), text: untypedText, isHarmless: true})
			}
			t.columns[i].text = commonKind(t.columns[i].text, b.expression(item, here))
		}
	}
	return t
}

// expressionName returns the name that PostgreSQL gives a column without an alias, or the empty string if it is not known.
func expressionName(node *pg.Node) string {
	name, _ := nameOf(node)
	return name
}

// nameOf also reports whether the name is one that a cast or a CASE around the expression keeps.
func nameOf(node *pg.Node) (name string, isKept bool) {
	last := func(names []*pg.Node) string { return pgsql.Names(names)[len(names)-1] }
	switch n := pgsql.Unwrap(node).(type) {
	case nil, *pg.A_Const, *pg.ParamRef, *pg.BoolExpr, *pg.NullTest, *pg.BooleanTest:
		return unnamed, false
	case *pg.ColumnRef:
		return last(n.Fields), true
	case *pg.FuncCall:
		return last(n.Funcname), true
	case *pg.CoalesceExpr:
		return "coalesce", true
	case *pg.MinMaxExpr:
		return strings.ToLower(strings.TrimPrefix(n.Op.String(), "IS_")), true
	case *pg.SQLValueFunction:
		return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N")), true
	case *pg.A_Expr:
		if n.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif", true
		}
		return unnamed, false
	case *pg.CollateClause:
		return nameOf(n.Arg)
	case *pg.TypeCast:
		if name, isKept = nameOf(n.Arg); !isKept {
			name = last(n.TypeName.Names)
		}
		return name, isKept
	case *pg.CaseExpr:
		if name, isKept = nameOf(n.Defresult); !isKept {
			name = "case"
		}
		return name, isKept
	case *pg.SubLink:
		return subqueryName(n), true
	}
	return "", true
}

func subqueryName(n *pg.SubLink) string {
	targets := n.Subselect.GetSelectStmt().GetTargetList()
	switch {
	case n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK:
		return "exists"
	case n.SubLinkType != pg.SubLinkType_EXPR_SUBLINK || len(targets) != 1:
		return ""
	}
	return cmp.Or(targets[0].GetResTarget().Name, expressionName(targets[0].GetResTarget().Val))
}

const unnamed = "?column?"
