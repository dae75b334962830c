package sparql2sql

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// This file compiles a run of OPTIONALs, such as the columns of a class, with one left join for each row that they read.
//
//	before: LeftJoin(LeftJoin(x, Scan(t) a, x.k = a.k AND a.p IS NOT NULL), Scan(t) b, x.k = b.k AND b.q IS NOT NULL)
//	after:  LeftJoin(x, Scan(t) a, x.k = a.k)
//
// The subject must leave at most one row of the view, and no other part of the run may use an object.
// It is done here and not by the optimiser, since merely making a scan for each of many columns takes quadratic time.

// mostSuppliers bounds the left joins that one OPTIONAL is spread over. With more, a join with their union is better.
const mostSuppliers = 8

// An attribute is an OPTIONAL of one triple that has at most one value for a subject.
type attribute struct {
	object    string
	rewriting *rewrite.Rewriting
	cells     []cell // of which at most one has a value for any subject
}

// A cell is where a supplier has an attribute's value.
type cell struct {
	supplier *supplier
	term     *catalog.Term
	notNull  []schema.Ref
	value    value // once the supplier is joined
}

// A supplier is some rows of a view, with at most one for each subject.
type supplier struct {
	variable string
	view     *catalog.View
	subject  *catalog.Term
	guard    catalog.Guard // without the tests for NULL, which differ from cell to cell
	cells    []*cell
	isJoined bool
}

type supplierKey struct {
	variable string
	view     *catalog.View
	subject  *catalog.Term
	guard    string
}

// optionals translates a left join with those on its left.
func (c *compiler) optionals(last *algebra.LeftJoin, s scope) relation {
	var run []*algebra.LeftJoin
	for p, ok := last, true; ok; p, ok = p.Left.(*algebra.LeftJoin) {
		run = append(run, p)
	}
	slices.Reverse(run)
	r := c.pattern(run[0].Left, s)
	attributes := c.attributesOf(run, r.vars, s)
	r.vars = r.vars.only(r.vars.names()...) // a copy, to which attributes are added in place
	for i, p := range run {
		a := attributes[i]
		if a == nil {
			r = c.compact(c.leftJoin(r, p, s))
			continue
		}
		var alts []alt
		for k := range a.cells {
			if from := a.cells[k].supplier; !from.isJoined {
				r.node = c.joinSupplier(r, from)
			}
			alts = append(alts, a.cells[k].value.alts...)
		}
		r.vars[a.object], c.rewritings = newValue(false, alts...), append(c.rewritings, a.rewriting)
	}
	return r
}

// attributesOf returns the attribute that each OPTIONAL is, or nil if it is none or shares no supplier with another.
func (c *compiler) attributesOf(run []*algebra.LeftJoin, left bindings, s scope) []*attribute {
	attributes := make([]*attribute, len(run))
	if len(run) < 2 || c.err != nil || c.takesHints() || len(s.outer) > 0 || s.graph.Var != "" {
		return attributes
	}
	inRun := &census{mentions: map[string]int{}}
	inRun.pattern(run[len(run)-1])
	suppliers, users := map[supplierKey]*supplier{}, map[*supplier]int{}
	for i, p := range run {
		bgp, ok := p.Right.(*algebra.BGP)
		if !ok || p.Cond != nil || len(bgp.Triples) != 1 {
			continue
		}
		t := bgp.Triples[0]
		if !left[t.S.Var].certain || t.P.IsVar() || !t.O.IsVar() || inRun.mentions[t.O.Var] != 1 ||
			len(rewrite.MayBeImplied(c.catalog, bgp.Triples, c.census.local(bgp))) > 0 {
			continue
		}
		if attributes[i] = c.attribute(t, s.beside(left.only(t.S.Var)), suppliers); attributes[i] != nil {
			for _, own := range attributes[i].cells {
				users[own.supplier]++
			}
		}
	}
	for i, a := range attributes {
		if a == nil || !slices.ContainsFunc(a.cells, func(own cell) bool { return users[own.supplier] > 1 }) {
			attributes[i] = nil
			continue
		}
		for k := range a.cells {
			a.cells[k].supplier.cells = append(a.cells[k].supplier.cells, &a.cells[k])
		}
	}
	return attributes
}

// attribute returns nil unless keys show that a triple has at most one object for a subject.
func (c *compiler) attribute(t algebra.Triple, s scope, suppliers map[supplierKey]*supplier) *attribute {
	rewriting := rewrite.Rewrite(c.catalog, rewrite.Query{Triples: []algebra.Triple{t}, Scope: s.graph, Strategy: c.opts.Strategy, Returned: s.returned, Wanted: s.wanted})
	if rewriting.Err != nil || len(rewriting.Notices) > 0 || len(rewriting.Branches) != 1 || len(rewriting.Branches[0][0].Matches) > mostSuppliers {
		return nil
	}
	const subjectSlot, predicateSlot, objectSlot = 0, 1, 2
	a := &attribute{object: t.O.Var, rewriting: rewriting}
	for _, m := range rewriting.Branches[0][0].Matches {
		subject := m.Terms[subjectSlot]
		if m.View == nil || len(m.Equal) > 0 || m.Terms[predicateSlot] != nil || !identifiesRow(subject, m.View) ||
			slices.ContainsFunc(a.cells, func(other cell) bool { return other.supplier.subject.MayEqual(subject) }) {
			return nil
		}
		key, guard := supplierKey{variable: t.S.Var, view: m.View, subject: subject}, catalog.Guard(nil)
		for _, clause := range m.Guard {
			if !slices.Equal(clause.NotNull, m.Guard[0].NotNull) || len(clause.Values) > 0 {
				return nil
			}
			guard = append(guard, &catalog.Clause{Tests: clause.Tests, Where: clause.Where, Form: clause.Form})
			key.guard += identityOf(clause)
		}
		if suppliers[key] == nil {
			suppliers[key] = &supplier{variable: t.S.Var, view: m.View, subject: subject, guard: guard}
		}
		a.cells = append(a.cells, cell{supplier: suppliers[key], term: m.Terms[objectSlot], notNull: m.Guard[0].NotNull})
	}
	return a
}

// identityOf is the same for clauses of a view that differ only in their tests for NULL.
func identityOf(clause *catalog.Clause) string {
	identity := ";"
	for _, test := range clause.Tests {
		identity += fmt.Sprintf("%d=%q", test.Arg.ID, test.Value)
	}
	for _, snippet := range clause.Where {
		identity += fmt.Sprintf("%p", snippet)
	}
	return identity
}

func identifiesRow(subject *catalog.Term, view *catalog.View) bool {
	var refs []schema.Ref
	for _, arg := range subject.Args {
		if arg.IsColumn {
			refs = append(refs, arg.Refs[0])
		}
	}
	return !subject.IsConst() && !slices.Contains(view.Determined(refs), false)
}

// joinSupplier left joins a supplier, and sets the values of its cells.
func (c *compiler) joinSupplier(left relation, from *supplier) plan.Node {
	c.count(1)
	scan := scanView(from.view)
	subject := scan.term(from.subject)
	right := relation{vars: bindings{"": subject}}
	for i, own := range from.cells {
		var present []plan.Expr
		for _, r := range own.notNull {
			if col := scan.col(r); !slices.Contains(subject.args(), col) {
				present = append(present, plan.NotNull(col))
			}
		}
		v := scan.term(own.term).mapArgs(func(arg plan.Expr) plan.Expr { return plan.When(plan.And(present...), arg) })
		right.vars[fmt.Sprint(i)] = newValue(false, v.alts...)
	}
	right.node = plan.Filter(scan.node(), scan.guard(from.guard))
	cond, _ := compatible(left.vars[from.variable], subject)
	right = nullable(right)
	for i, own := range from.cells {
		own.value = right.vars[fmt.Sprint(i)]
	}
	from.isJoined = true
	return &plan.LeftJoin{Left: left.node, Right: right.node, Conds: plan.Conjuncts(cond)}
}
