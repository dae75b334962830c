package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// A plan may give a relation hidden columns, such as the keys of its IRIs, for a rewritten statement to read.
// Their names are unique in the statement, so they need no qualifier. Nothing else may notice them:
// stars are written out, and a relation whose whole row is read gets none.

// A reach is how far out a relation's hidden columns are needed, in subqueries that must pass them on.
type reach struct{ relation, depth int }

// A star is a * of a select list, with the columns that it stands for.
type star struct {
	span
	text string
}

func (b *binder) reachOf(c column) reach { return reach{c.origin.Relation, c.depth} }

// isHidden reports whether columns can be added so far without being seen.
func (b *binder) isHidden(r reach) bool {
	depth, isExposed := b.exposed[r.relation]
	return !isExposed || depth > r.depth
}

// expose notes that all the columns of some tables are read without being named.
func (b *binder) expose(columns []column) {
	for _, c := range columns {
		if b.keepsUsing = b.keepsUsing || c.isMerged; c.isDirect && b.isHidden(b.reachOf(c)) {
			b.exposed[c.origin.Relation] = c.depth
		}
	}
}

// qualify says how the columns of an item of FROM can be named, which is certain only under an alias.
func (b *binder) qualify(t table, node any) table {
	if _, isJoin := node.(*pg.JoinExpr); isJoin && aliasOf(node) == nil || !b.spend(len(t.columns)) {
		return t
	} else if isJoin {
		b.expose(t.columns)
	}
	i, isVirtual := b.indexOf[node]
	subquery, _ := node.(*pg.RangeSubselect)
	query := subquery.GetSubquery().GetSelectStmt()
	passesOn := query != nil && keepsRows(query)
	name := quote.Ident(itemName(node))
	isNamed := isVirtual && strings.HasSuffix(b.Relations[i].after, " "+name) || (isVirtual || passesOn) && aliasOf(node) != nil
	uses := map[string]int{}
	for _, c := range t.columns {
		uses[c.name]++
	}
	t.columns = slices.Clone(t.columns)
	for k := range t.columns {
		c := &t.columns[k]
		if c.isMerged = false; isVirtual {
			c.isDirect = c.origin != nil && b.Relations[i].definitions == nil && !b.Relations[i].isNumbered
		} else if c.isDirect = c.isDirect && passesOn; c.isDirect {
			b.passOn(c, query)
		}
		if c.qualified = ""; isNamed && uses[c.name] == 1 && c.name != "" {
			c.qualified = name + "." + quote.Ident(c.name)
		}
	}
	return t
}

// passOn notes where a subquery's select list can take the hidden columns that go with one of its own.
func (b *binder) passOn(c *column, query *pg.SelectStmt) {
	if lists := &b.lists[c.origin.Relation]; len(*lists) == c.depth {
		*lists = append(*lists, b.afterTarget(query.TargetList[len(query.TargetList)-1].GetResTarget()))
	}
	c.depth++
}

// noteStar keeps what to write in place of a star, if it can.
func (b *binder) noteStar(target *pg.ResTarget, tables []table) {
	ref := target.Val.GetColumnRef()
	var names []string
	for _, t := range tables {
		for _, c := range t.columns {
			names = append(names, c.qualified)
		}
		if t.isOpen {
			names = append(names, "")
		}
	}
	// A list would mean something else in brackets, or before an alias.
	isBare := ref.Location >= 0 && target.Name == "" && !b.isInBrackets(b.nameSpan(ref))
	if isBare && len(names) > 0 && !slices.Contains(names, "") {
		b.stars = append(b.stars, star{b.nameSpan(ref), strings.Join(names, ", ")})
		return
	}
	for _, t := range tables {
		b.expose(t.columns)
	}
}

// keepsRows reports whether a SELECT makes one row of each that meets its WHERE.
func keepsRows(n *pg.SelectStmt) bool {
	items := slices.Concat(n.TargetList, n.SortClause)
	return len(n.FromClause) > 0 && n.HavingClause == nil && len(n.GroupClause)+len(n.DistinctClause) == 0 &&
		!slices.ContainsFunc(items, func(item *pg.Node) bool { return !isScalar(item) })
}

// isScalar reports whether an expression is certain to have no aggregate or window function, and to return no set.
func isScalar(expression *pg.Node) bool {
	ok := true
	pgsql.Walk(expression, func(node any) bool {
		switch n := node.(type) {
		case *pg.FuncCall:
			ok = ok && allowedFunctions[pgsql.BuiltinName(n.Funcname)].isScalar
		case *pg.A_Indirection, *pg.JsonArrayAgg, *pg.JsonObjectAgg: // (x).count is a call too.
			ok = false
		}
		return ok
	})
	return ok
}
