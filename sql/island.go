package sql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Lifted is a statement whose islands have become plans. An island is as much of a SELECT as is made only of
// virtual relations and of the plan's functions: all of it, its groups, its joins, or one relation's conditions.
type Lifted struct {
	// Rest is the statement that is left, in which each island is one relation. It is Whole if nothing else is left.
	Rest *Query
	// Islands has an entry for each of Rest's Relations.
	Islands []Island
	// Values holds the values of the plans' parameters, by their Index.
	Values [][]string

	slots      []slot
	zone       *string // the session's, if a plan depends on it
	isSpecific bool
	guarded    map[any]bool
}

// Island is a plan over some of a statement's relations.
type Island struct {
	// Plan is nil for a relation that stays as it is.
	Plan *plan.Query
	// Relations holds the indexes of those that it reads. The plan reads each through the table at the same place in Tables.
	Relations []int
	Tables    []*schema.Table
}

// blocks lifts the SELECTs of one statement.
type blocks struct {
	*Query
	*constants
	columns  [][]schema.Column
	scans    []*plan.Scan
	mentions map[*pg.CommonTableExpr]int
	computed plan.ColSet
	work     int

	// definedIn holds the common table expressions of the island that is being lifted, each with the frame around it.
	definedIn map[*pg.CommonTableExpr]*frame
	// narrowing holds the conditions that each relation can apply by itself, and applied the conjuncts that they stand for.
	narrowing [][]plan.Expr
	applied   map[*pg.Node]bool
	islands   map[any]Island // by the item of FROM that stands for each
}

// Lift finds a statement's islands. It takes the columns of each of Relations.
// The statement must be one that PostgreSQL accepts. An error is one of Ask.
func (q *Query) Lift(columns [][]schema.Column, run Execution) (*Lifted, error) {
	b := &blocks{
		Query: q, constants: &constants{Execution: run, hasSlots: true, slotOf: map[string]int{}}, columns: columns,
		scans: make([]*plan.Scan, len(columns)), narrowing: make([][]plan.Expr, len(columns)),
		mentions: map[*pg.CommonTableExpr]int{}, computed: plan.ColSet{}, applied: map[*pg.Node]bool{}, islands: map[any]Island{},
	}
	for _, cte := range q.cteOf {
		b.mentions[cte]++
	}
	var lifted *Lifted
	if !q.Whole && !run.AsWritten {
		b.guarded = guardedParts(q.core.node)
		lifted = b.statement()
	}
	if lifted == nil {
		lifted, b.slots, b.values = &Lifted{Rest: q}, nil, nil
		for i := range q.Relations {
			lifted.Islands = append(lifted.Islands, Island{Relations: []int{i}})
		}
	}
	lifted.Values, lifted.slots, lifted.isSpecific = b.values, b.slots, b.isSpecific
	lifted.guarded = b.guarded
	if b.readsZone {
		lifted.zone = &run.TimeZone
	}
	return lifted, b.err
}

// ValuesFor returns Values for another execution, whose parameters have the same types. It reports false if that needs other plans.
func (l *Lifted) ValuesFor(run Execution) (values [][]string, ok bool, err error) {
	if l.isSpecific || l.zone != nil && *l.zone != run.TimeZone {
		return nil, false, nil
	}
	c := constants{Execution: run, guarded: l.guarded}
	values = slices.Clone(l.Values)
	for i, s := range l.slots {
		if s.isFixed() {
			continue
		}
		if values[i], ok = c.read(s); !ok {
			return nil, false, c.err
		}
	}
	return values, true, nil
}

// isLiftable reports whether a relation's rows come from a plan that is the same each time.
func (r *Relation) isLiftable() bool {
	return !r.isNumbered && !r.Explain && !r.Lineage && (r.Schema != "ris" || r.Table != "activity")
}

// statement returns nil if nothing can be lifted.
func (b *blocks) statement() *Lifted {
	root := b.core.wrapped
	// An alias could be taken for a column of an island.
	takesOurName := hasPart(root, func(part any) bool {
		target, _ := part.(*pg.ResTarget)
		return strings.HasPrefix(target.GetName(), "risgw ")
	})
	if b.core.standsFor > 0 || takesOurName {
		return nil
	}
	if n := root.GetSelectStmt(); n != nil && b.Query.statement.Kind == Select {
		if outputs := b.whole(n); outputs != nil {
			return b.alone(outputs)
		}
	}
	b.narrow()
	edited := pgsql.Rebuild(root, func(node any) any {
		switch n := node.(type) {
		case *pg.SelectStmt:
			if rest := b.block(n); rest != nil {
				return rest
			}
		case *pg.Node:
			if b.applied[n] {
				return truth()
			}
		}
		return nil
	})
	if edited == root && !slices.ContainsFunc(b.narrowing, func(conds []plan.Expr) bool { return conds != nil }) {
		return nil
	}
	return b.around(edited)
}

func truth() *pg.Node {
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Val: &pg.A_Const_Boolval{Boolval: &pg.Boolean{Boolval: true}}}}}
}

// alone returns a statement that is all one island.
func (b *blocks) alone(o *outputs) *Lifted {
	if slices.ContainsFunc(o.targets, func(t *pg.Node) bool { return t.GetResTarget().Val.GetColumnRef() == nil }) {
		return b.around(selectNode(newSelect(o.targets, b.stand(o))))
	}
	for i, t := range o.targets {
		o.query.Names[i] = t.GetResTarget().Name
	}
	first := b.Relations[0]
	relation := &Relation{statement: first.statement, from: first.from, to: first.to}
	rest := &Query{Relations: []*Relation{relation}, Whole: true, statement: b.Query.statement, core: b.core, shippable: true}
	return &Lifted{Rest: rest, Islands: []Island{b.island(o.query)}}
}

// islandSchema is the schema of the tables that stand for islands.
const islandSchema = "risgw island"

// around prints what is left of the statement, and finds the islands in it again.
func (b *blocks) around(edited *pg.Node) *Lifted {
	text, ok := pgsql.Print(edited)
	if !ok {
		return nil
	}
	statements, err := Parse(b.Query.statement.withCore(text))
	if err != nil || len(statements) != 1 {
		return nil
	}
	scope := b.scope
	scope.IsVirtual = func(schema, name string) bool { return schema == islandSchema || b.scope.IsVirtual(schema, name) }
	rest, err := statements[0].Resolve(scope)
	if err != nil || rest == nil || b.shippable && !rest.shippable {
		return nil
	}
	for s := rest.statement; s != nil; s = s.Inner {
		s.isPrinted = true
	}
	// The two trees are alike, so their items of FROM come in the same order.
	before, after := itemsOf(edited), itemsOf(rest.core.wrapped)
	lifted := &Lifted{Rest: rest, Islands: make([]Island, len(rest.Relations))}
	for k, r := range rest.Relations {
		item := before[slices.Index(after, r.node)]
		if island, isNew := b.islands[item]; isNew {
			lifted.Islands[k] = island
		} else if i, isOld := b.indexOf[item]; isOld {
			lifted.Islands[k] = b.narrowed(i)
		} else {
			return nil
		}
	}
	return lifted
}

// withCore returns the statement's text with another in the place of the innermost statement.
func (s *Statement) withCore(text string) string {
	if s.Inner == nil {
		return text
	}
	return s.WithInner(s.Inner.withCore(text)).Text
}

func itemsOf(root *pg.Node) (items []any) {
	pgsql.Walk(root, func(node any) bool {
		switch node.(type) {
		case *pg.RangeVar, *pg.RangeFunction:
			items = append(items, node)
		}
		return true
	})
	return items
}

// narrowed returns a relation with the conditions that it can apply by itself.
func (b *blocks) narrowed(i int) Island {
	if b.narrowing[i] == nil {
		return Island{Relations: []int{i}}
	}
	scan := b.scans[i]
	query := &plan.Query{Branch: plan.Branch{Input: plan.Filter(scan, b.narrowing[i]...), Exprs: plan.ColExprs(scan.Cols)}}
	for _, col := range scan.Cols {
		query.Names = append(query.Names, col.Name)
	}
	return b.island(query)
}

func (b *blocks) island(query *plan.Query) Island {
	island := Island{Plan: query}
	plan.Walk(query.Root(), func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok {
			island.Relations, island.Tables = append(island.Relations, slices.Index(b.scans, scan)), append(island.Tables, scan.Table)
		}
	}, nil)
	return island
}

// outputs are the columns of an island that is being made, and the select list of what reads them.
type outputs struct {
	query   *plan.Query
	targets []*pg.Node
}

// add makes a scalar a column of the island, and returns the expression that reads it with its type in SQL.
func (o *outputs) add(e plan.Expr, oid uint32) *pg.Node {
	name := "risgw " + strconv.Itoa(len(o.query.Exprs))
	o.query.Exprs, o.query.Names = append(o.query.Exprs, e), append(o.query.Names, name)
	ref := pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(name)}, 0)
	for typeName, oids := range allowedTypes {
		if oids[0] == oid && oid != e.Type().OID() {
			names := []*pg.Node{pg.MakeStrNode("pg_catalog"), pg.MakeStrNode(typeName)}
			return &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: ref, TypeName: &pg.TypeName{Names: names, Typemod: -1}}}}
		}
	}
	return ref
}

// shared is add for an expression that may be a column already.
func (o *outputs) shared(e plan.Expr, oid uint32) *pg.Node {
	at := slices.IndexFunc(o.query.Exprs, func(other plan.Expr) bool { return plan.Same(e, other) })
	if at < 0 {
		return o.add(e, oid)
	}
	earlier := outputs{query: &plan.Query{Branch: plan.Branch{Exprs: o.query.Exprs[:at:at]}}}
	return earlier.add(e, oid)
}

// stand returns the item of FROM that stands for an island.
func (b *blocks) stand(o *outputs) *pg.Node {
	item := pg.MakeSimpleRangeVarNode(fmt.Sprint("island", len(b.islands)+1), 0)
	item.GetRangeVar().Schemaname = islandSchema
	b.islands[item.GetRangeVar()] = b.island(o.query)
	return item
}

// block returns what is left of a SELECT once as much of it as can be is an island, or nil.
func (b *blocks) block(n *pg.SelectStmt) *pg.SelectStmt {
	// A quoted literal or NULL may take its type from a UNION or an INSERT around it, and a cast may give a column a length.
	keepsTypes := all(n.TargetList, func(t *pg.Node) bool {
		value := t.GetResTarget().Val
		return value.GetAConst().GetSval() == nil && !value.GetAConst().GetIsnull() && len(value.GetTypeCast().GetTypeName().GetTypmods()) == 0
	})
	if keepsTypes {
		if o := b.whole(n); o != nil {
			return newSelect(o.targets, b.stand(o))
		}
	}
	if rest := b.cutAfterGroups(n); rest != nil {
		return rest
	}
	return b.cutAfterJoins(n)
}

// whole lifts all of a SELECT that reads nothing from around it.
func (b *blocks) whole(n *pg.SelectStmt) *outputs {
	b.definedIn = map[*pg.CommonTableExpr]*frame{}
	f := b.selection(n, nil)
	if f == nil {
		return nil
	}
	l, o := b.lifter(f), &outputs{query: &plan.Query{Branch: plan.Branch{Input: f.node}}}
	for _, c := range f.fields {
		e := l.own(c.value)
		if e == nil {
			return nil
		}
		o.targets = append(o.targets, pg.MakeResTargetNodeWithNameAndVal(c.name, o.add(e, c.value.oid), 0))
	}
	return o
}
