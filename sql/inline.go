package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/pgsql"
	"github.com/risgw/risgw/internal/pgsql/quote"
)

// Equality is a conjunct that compares columns of two relations in its own FROM. Were the
// relations given more columns, the statement would not notice, and could compare those instead.
type Equality struct {
	Left, Right ColumnRef
	locations   [2]int32
}

// A star is a * of a select list, with the columns that it stands for.
type star struct {
	location int32
	text     string
}

func (b *binder) noteEquality(e *pg.A_Expr, l, r column) {
	if l.isDirect && r.isDirect && b.haveOneType(l, r) && l.origin.Relation != r.origin.Relation {
		b.Equalities = append(b.Equalities, Equality{*l.origin, *r.origin, [2]int32{e.Lexpr.GetColumnRef().Location, e.Rexpr.GetColumnRef().Location}})
	}
}

// expose notes that all the columns of some relations are read without being named.
func (b *binder) expose(columns []column) {
	for _, c := range columns {
		if c.isDirect {
			b.exposed[c.origin.Relation] = true
		}
	}
}

// qualify says how the columns of an item of FROM can be named, which is certain only for a relation under its own alias.
func (b *binder) qualify(t table, node any) table {
	i, isVirtual := b.indexOf[node]
	name := quote.Ident(itemName(node))
	isNamed := isVirtual && (aliasOf(node) != nil || strings.HasSuffix(b.Relations[i].after, " "+name))
	if _, isJoin := node.(*pg.JoinExpr); isJoin && aliasOf(node) == nil || !b.spend(len(t.columns)) {
		return t
	} else if isJoin {
		b.expose(t.columns)
	}
	t.columns = slices.Clone(t.columns)
	for k, c := range t.columns {
		t.columns[k].isDirect = isVirtual && c.origin != nil && b.Relations[i].definitions == nil && !b.Relations[i].isNumbered
		if t.columns[k].qualified = ""; isNamed && len(aliasOf(node).GetColnames()) == 0 {
			t.columns[k].qualified = name + "." + quote.Ident(c.name)
		}
	}
	return t
}

// noteStar keeps what to write in place of a star, if it can. Further columns then stay out of its sight.
func (b *binder) noteStar(ref *pg.ColumnRef, tables []table) {
	var names []string
	for _, t := range tables {
		for _, c := range t.columns {
			names = append(names, c.qualified)
		}
		if t.isOpen {
			names = append(names, "")
		}
	}
	if ref.Location >= 0 && len(names) > 0 && !slices.Contains(names, "") {
		b.stars = append(b.stars, star{ref.Location, strings.Join(names, ", ")})
		return
	}
	for _, t := range tables {
		b.expose(t.columns)
	}
}

// SpliceKeys is Splice for relations that have further columns. For each of the
// analysis's Equalities, operands holds what to compare instead, or empty strings.
func (q *Query) SpliceKeys(relations []string, analysis *Analysis, operands [][2]string) Spliced {
	var edits []pgsql.Edit
	script := q.core.script
	replace := func(location int32, text string) {
		from := script.Tokens.Index(location)
		edits = append(edits, script.Replace(from, script.Tokens.AfterName(from), " "+text+" "))
	}
	for i, pair := range operands {
		for side, text := range pair {
			if text != "" {
				replace(analysis.Equalities[i].locations[side], text)
			}
		}
	}
	if edits != nil {
		for _, s := range analysis.stars {
			replace(s.location, s.text)
		}
	}
	return q.splice(relations, edits)
}

// noteConditions finds out whether a WHERE or an ON could raise an error that shows a value.
func (b *binder) noteConditions(node *pg.Node, here *level) {
	isSafe := func(n *pg.Node) bool {
		if ref := n.GetColumnRef(); ref != nil {
			return b.reference(ref, here).origin != nil
		}
		return !readsRows(n)
	}
	switch n := pgsql.Unwrap(node).(type) {
	case nil:
	case *pg.BoolExpr:
		for _, arg := range n.Args {
			b.noteConditions(arg, here)
		}
	case *pg.NullTest:
		b.mayRaise = b.mayRaise || !isSafe(n.Arg)
	case *pg.BooleanTest:
		b.noteConditions(n.Arg, here)
	case *pg.A_Expr:
		operator := pgsql.BuiltinName(n.Name)
		_, compares := operators[operator]
		compares = compares || operator == "<>" || isBetween(n)
		isLike := (n.Kind == pg.A_Expr_Kind_AEXPR_LIKE || n.Kind == pg.A_Expr_Kind_AEXPR_ILIKE) && !readsRows(n.Rexpr)
		// An array literal in a column would be parsed, and so could fail.
		isPlain := n.Kind == pg.A_Expr_Kind_AEXPR_OP || !readsRows(n.Rexpr)
		b.mayRaise = b.mayRaise || readsRows(node) && (!compares && !isLike || !isPlain || !isSafe(n.Lexpr) || !isSafe(n.Rexpr))
	default:
		b.mayRaise = b.mayRaise || !isSafe(node)
	}
}

func readsRows(n *pg.Node) (reads bool) {
	if n == nil {
		return false
	}
	pgsql.Walk(n, func(node any) bool {
		switch node.(type) {
		case *pg.ColumnRef, *pg.SubLink:
			reads = true
		}
		return !reads
	})
	return reads
}

// computesEarly reports whether PostgreSQL might compute something, other than a
// WHERE or an ON, for a row before the joins and conditions of its relation are done with it.
func computesEarly(root any) bool {
	early, hasOuterJoin, computes := false, false, false
	pgsql.Walk(root, func(node any) bool {
		switch n := node.(type) {
		case *pg.SubLink:
			early = true
		case *pg.RangeSubselect:
			early = early || n.Lateral
		case *pg.RangeFunction:
			early = early || slices.ContainsFunc(n.Functions, readsRows)
		case *pg.JoinExpr:
			hasOuterJoin = hasOuterJoin || n.Jointype != pg.JoinType_JOIN_INNER
		case *pg.SelectStmt:
			early = early || slices.ContainsFunc(pgsql.Conjuncts(n.HavingClause), func(c *pg.Node) bool { return !comparesAggregate(c) })
			computes = computes || node != root && slices.ContainsFunc(n.TargetList, func(t *pg.Node) bool {
				return t.GetResTarget().Val.GetColumnRef() == nil
			})
		}
		return !early
	})
	return early || hasOuterJoin && computes
}

// comparesAggregate reports whether a condition of HAVING must wait for the groups.
func comparesAggregate(cond *pg.Node) bool {
	name := pgsql.BuiltinName(cond.GetAExpr().GetLexpr().GetFuncCall().GetFuncname())
	return cond.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_OP && slices.Contains([]string{"count", "sum", "avg", "min", "max"}, name)
}
