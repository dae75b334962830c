package sql

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The engine has accepted a statement before it is lifted, so a name that is found here is not ambiguous.

// A frame is the rows of one SELECT at one stage, with the names that its expressions can use.
type frame struct {
	outer  *frame
	node   plan.Node
	fields []field
	// input is set once the rows are groups, and is the frame of the rows that were grouped.
	input *frame
	group *plan.Group
	// joinsSubqueries is set where the row of a scalar subquery may be joined to node.
	joinsSubqueries bool
}

// A field is a column of something in FROM, or of a SELECT.
type field struct {
	schema, table, name string
	value               *scalar // nil if it cannot be lifted, which matters only if it is read
	needsQualifier      bool    // USING has merged it with another
	// primaryKey is the column that identifies its row, if it is a class's.
	primaryKey plan.Expr
}

// find returns the fields of this frame that a name stands for, and whether the name belongs to this frame.
func (f *frame) find(names []string) (found []field, isOwn bool) {
	if f.input != nil {
		return f.input.find(names)
	}
	name, qualifier := names[len(names)-1], names[:len(names)-1]
	for _, c := range f.fields {
		isOfTable := len(qualifier) == 1 && qualifier[0] == c.table || slices.Equal(qualifier, []string{c.schema, c.table})
		isOwn = isOwn || isOfTable
		if (isOfTable || len(qualifier) == 0 && !c.needsQualifier) && (name == "" || name == c.name) {
			found = append(found, c)
		}
	}
	return found, isOwn || len(found) > 0
}

func (f *frame) column(ref *pg.ColumnRef) *scalar {
	for ; f != nil && !isStar(ref); f = f.outer {
		switch found, isOwn := f.find(pgsql.Names(ref.Fields)); {
		case len(found) == 1:
			return f.read(found[0])
		case isOwn:
			return nil
		}
	}
	return nil
}

// read returns a field as the frame's rows have it.
func (f *frame) read(c field) *scalar {
	if f.input == nil || c.value == nil || c.value.expr == nil {
		return c.value
	}
	// A statement may read any column of a table by whose primary key it groups.
	if c.primaryKey != nil && f.key(scalarOf(c.primaryKey)) != nil {
		f.group.Key(c.name, c.value.expr)
	}
	return f.key(c.value)
}

// key returns the key of the groups that an expression over their rows is, or nil.
func (f *frame) key(s *scalar) *scalar {
	if s == nil || s.expr == nil {
		return nil
	}
	for _, key := range f.group.Keys {
		if plan.Same(key.Expr, s.expr) {
			return &scalar{expr: key.Col, oid: s.oid, isSmall: s.isSmall}
		}
	}
	return nil
}

// from lifts the items of FROM.
func (b *blocks) from(n *pg.SelectStmt, outer *frame) *frame {
	if b.work++; b.work > mostBlocks || len(n.FromClause) == 0 || n.IntoClause != nil || len(n.LockingClause) > 0 || n.WithClause.GetRecursive() {
		return nil
	}
	for _, item := range n.WithClause.GetCtes() {
		cte := item.GetCommonTableExpr()
		if cte.Ctequery.GetSelectStmt() == nil {
			return nil
		}
		b.definedIn[cte] = outer
	}
	here := &frame{outer: outer, node: plan.Unit}
	for _, item := range n.FromClause {
		next := b.item(item, here)
		if next == nil {
			return nil
		}
		here.node, here.fields = plan.NewJoin([]plan.Node{here.node, next.node}), append(here.fields, next.fields...)
	}
	return here
}

// mostBlocks bounds the attempts to lift a SELECT in one statement.
const mostBlocks = 5000

// item lifts one thing in FROM. LATERAL can see the fields of before.
func (b *blocks) item(item *pg.Node, before *frame) *frame {
	node := pgsql.Unwrap(item)
	var f *frame
	if i, isVirtual := b.indexOf[node]; isVirtual {
		f = b.relation(i)
	} else if join := item.GetJoinExpr(); join != nil {
		if f = b.join(join, before); join.Alias == nil {
			return f
		}
	} else if subquery := item.GetRangeSubselect(); subquery.GetLateral() {
		f = b.selection(subquery.Subquery.GetSelectStmt(), before)
	} else if subquery != nil {
		f = b.selection(subquery.Subquery.GetSelectStmt(), before.outer)
	} else if cte := b.cteOf[item.GetRangeVar()]; cte != nil {
		f = b.cte(cte)
	}
	if f == nil {
		return nil
	}
	f.fields = slices.DeleteFunc(f.fields, func(c field) bool { return c.needsQualifier })
	for i := range f.fields {
		f.fields[i].table, f.fields[i].schema = itemName(node), ""
		if at, isVirtual := b.indexOf[node]; isVirtual && aliasOf(node) == nil {
			f.fields[i].schema = b.Relations[at].Schema
		}
	}
	return renamed(f, aliasOf(node).GetColnames())
}

func renamed(f *frame, names []*pg.Node) *frame {
	if f == nil || len(names) > len(f.fields) {
		return nil
	}
	for i, name := range pgsql.Names(names) {
		f.fields[i].name = name
	}
	return f
}

// cte takes in a common table expression that the island itself defines, and reads once.
func (b *blocks) cte(cte *pg.CommonTableExpr) *frame {
	outer, isInside := b.definedIn[cte]
	if !isInside || b.mentions[cte] > 1 || cte.Ctematerialized == pg.CTEMaterialize_CTEMaterializeAlways {
		return nil
	}
	return renamed(b.selection(cte.Ctequery.GetSelectStmt(), outer), cte.Aliascolnames)
}

// scan returns the table that stands for a relation in an island, or nil if the relation cannot be in one.
func (b *blocks) scan(i int) *plan.Scan {
	if b.scans[i] == nil && b.Relations[i].isLiftable() {
		b.scans[i] = plan.NewScan(&schema.Table{Source: "virtual", Name: "relation", SQL: "r" + strconv.Itoa(i), Columns: b.columns[i]})
	}
	return b.scans[i]
}

func (b *blocks) relation(i int) *frame {
	r, scan := b.Relations[i], b.scan(i)
	if scan == nil {
		return nil
	}
	f := &frame{node: plan.Filter(scan, b.narrowing[i]...)}
	for k, col := range scan.Cols {
		c := field{name: col.Name, value: scalarOf(col)}
		if r.Schema == "class" {
			c.primaryKey = scan.Cols[0]
		}
		if k < len(r.definitions) {
			definition := r.definitions[k]
			if c.name = definition.Colname; typeOID(definition.TypeName) != col.T.OID() || definition.CollClause != nil {
				c.value = nil
			}
		}
		f.fields = append(f.fields, c)
	}
	return f
}

func (b *blocks) join(n *pg.JoinExpr, before *frame) *frame {
	left := b.item(n.Larg, before)
	if left == nil || n.Jointype == pg.JoinType_JOIN_FULL || n.JoinUsingAlias != nil {
		return nil
	}
	right := b.item(n.Rarg, &frame{outer: before.outer, fields: slices.Concat(before.fields, left.fields)})
	if right == nil {
		return nil
	}
	kept, optional := left, right
	if n.Jointype == pg.JoinType_JOIN_RIGHT {
		kept, optional = right, left
	}
	if n.Jointype != pg.JoinType_JOIN_INNER {
		b.pad(optional)
	}
	joined := &frame{outer: before.outer}
	conds, ok := b.merge(n, joined, left, right)
	on, rest := b.conjuncts(n.Quals, joined)
	switch {
	case !ok || len(rest) > 0:
		return nil
	case n.Jointype == pg.JoinType_JOIN_INNER:
		joined.node = plan.NewJoin([]plan.Node{left.node, right.node}, append(conds, on...)...)
	default:
		joined.node = &plan.LeftJoin{Left: kept.node, Right: optional.node, Conds: plan.Conjuncts(append(conds, on...)...)}
	}
	return joined
}

// pad has the optional side of a join compute its fields, so that they are NULL where it has no row.
func (b *blocks) pad(f *frame) {
	l, own := b.lifter(f), plan.SetOf(f.node)
	extend := &plan.Extend{Input: f.node}
	for i, c := range f.fields {
		e := l.own(c.value)
		if col, _ := e.(*plan.Col); own[col] {
			continue
		}
		if f.fields[i].value = nil; e != nil {
			def := plan.Define(c.name, e)
			b.computed[def.Col] = true
			extend.Defs, f.fields[i].value = append(extend.Defs, def), withOID(def.Col, c.value.oid)
		}
	}
	if len(extend.Defs) > 0 {
		f.node = extend
	}
}

// merge gives a join its fields, those of USING first, and returns the conditions of USING.
func (b *blocks) merge(n *pg.JoinExpr, joined, left, right *frame) (conds []plan.Expr, ok bool) {
	shared := pgsql.Names(n.UsingClause)
	for _, c := range left.fields {
		if _, isShared := right.find([]string{c.name}); n.IsNatural && isShared && !c.needsQualifier {
			shared = append(shared, c.name)
		}
	}
	for _, name := range shared {
		l, _ := left.find([]string{name})
		r, _ := right.find([]string{name})
		if len(l) != 1 || len(r) != 1 {
			return nil, false
		}
		equal := b.lifter(joined).compare("=", l[0].value, r[0].value)
		if equal == nil || l[0].value.oid != r[0].value.oid {
			return nil, false
		}
		merged := l[0]
		if n.Jointype == pg.JoinType_JOIN_RIGHT {
			merged = r[0]
		}
		merged.schema, merged.table = "", ""
		conds, joined.fields = append(conds, equal), append(joined.fields, merged)
	}
	for _, c := range slices.Concat(left.fields, right.fields) {
		c.needsQualifier = c.needsQualifier || slices.Contains(shared, c.name)
		joined.fields = append(joined.fields, c)
	}
	return conds, true
}
