package sparql2sql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// LineageColumns are the columns of Lineage.
var LineageColumns = []schema.Column{
	{Name: "property"}, {Name: "value"}, {Name: "mapping"}, {Name: "source"}, {Name: "row_key", Type: schema.JSON}, {Name: "axioms"},
}

// Lineage returns each value that a subject has for a property, once for each row and each chain
// of axioms that gives it. The zero Term stands for every property.
func Lineage(c *catalog.Catalog, tracer *catalog.Tracer, subject, property rdf.Term) (*Relation, error) {
	var predicate *catalog.Term
	if !property.IsZero() {
		predicate = c.Constant(property)
	}
	comp := &compiler{catalog: c, opts: Options{Strategy: rewrite.REWC}}
	var named *catalog.Term // the subject, unless it may go by other names
	if !c.SameAs && len(c.Saturated.Aliases) == 0 {
		named = c.Constant(subject)
	}
	union := &plan.Union{}
	for _, column := range LineageColumns {
		union.Cols = append(union.Cols, &plan.Col{Name: column.Name})
	}
	for _, origin := range tracer.Origins(named, predicate, nil) {
		if view := origin.Atom.View; view != nil && view.Unavailable != nil {
			return nil, view.Unavailable
		}
		names := comp.aliasesOf(subject)
		scan, quad := scanView(origin.Atom.View), origin.Atom.Quad
		conds := []plan.Expr{sameTerm(scan.term(quad[catalog.S]), names.vars[""])}
		if predicate != nil {
			conds = append(conds, sameTerm(scan.term(quad[catalog.P]), constantValue(predicate)))
		}
		if origin.Atom.View != nil {
			conds = append(conds, scan.guard(origin.Atom.Guard))
		}
		exprs := lineageOf(origin, scan)
		if rows := plan.NewJoin([]plan.Node{names.node, scan.node()}, conds...); !plan.IsEmpty(rows) && comp.count(1) {
			union.Branches = append(union.Branches, plan.Branch{Input: rows, Exprs: exprs})
		}
	}
	if comp.err != nil {
		return nil, comp.err
	}
	r := distinctInOrder(union)
	r.Rewritings = comp.rewritings
	return r, nil
}

// aliasesOf binds the empty name to each IRI under which the graph may have a subject's triples.
func (c *compiler) aliasesOf(subject rdf.Term) relation {
	if len(c.linkAtoms()) == 0 {
		return c.standsFor("", subject)
	}
	link := algebra.PathExpr{Op: algebra.PathLink, IRIs: []rdf.Term{sameAs}}
	either := algebra.PathExpr{Op: algebra.PathAlternative, Args: []algebra.PathExpr{link, {Op: algebra.PathInverse, Args: []algebra.PathExpr{link}}}}
	path := &algebra.Path{S: algebra.Const(subject), Path: algebra.PathExpr{Op: algebra.PathZeroOrMore, Args: []algebra.PathExpr{either}}, O: algebra.Var("name")}
	query := &algebra.Query{Select: &algebra.Select{Input: path, Vars: []string{"name"}, Limit: algebra.NoLimit}}
	unlinked := *c.catalog
	unlinked.SameAs = false
	names, err := compile(&unlinked, query, c.opts, nil)
	if err != nil {
		c.fail(sqlerr.From(err))
		return relation{node: plan.Empty}
	}
	return relation{node: names.rows.node, vars: bindings{"": names.rows.vars["name"]}}
}

// mostInRowKey is half the arguments that a function of PostgreSQL may have.
const mostInRowKey = 50

// lineageOf returns the text of each of LineageColumns.
func lineageOf(origin catalog.Origin, scan *viewScan) []plan.Expr {
	null := plan.Null(schema.Text)
	mapping, source, key, axioms := plan.Text("facts"), null, null, null
	if m := origin.Mapping; m != nil {
		mapping = plan.Text(m.Name)
		if m.Source != "" {
			source = plan.Text(m.Source)
		}
		object := &plan.Call{T: schema.Text, Parts: []string{"jsonb_build_object("}}
		columns := origin.RowKey()
		for _, column := range columns[:min(len(columns), mostInRowKey)] {
			object.Args = append(object.Args, plan.Text(column.Name), scan.col(column.Ref))
			object.Parts = append(object.Parts, "::text, ", ", ")
		}
		if last := len(object.Args); last > 0 {
			object.Parts[last], key = ")::text", object
		}
	}
	if len(origin.Axioms) > 0 {
		axioms = plan.Text(strings.Join(origin.Axioms, "\n"))
	}
	text := func(at int) plan.Expr { return typed(scan.term(origin.Atom.Quad[at]), schema.Text) }
	return []plan.Expr{text(catalog.P), text(catalog.O), mapping, source, key, axioms}
}

// distinctInOrder makes a relation of the texts of a union, sorted by all of them.
func distinctInOrder(union *plan.Union) *Relation {
	rows, names := relation{node: union, vars: bindings{}}, make([]string, len(union.Cols))
	for i, col := range union.Cols {
		names[i] = strconv.Itoa(i)
		rows.vars[names[i]] = newValue(false, newAlt(shape.String, col))
	}
	r := over(unordered(distinctOf(rows)))
	for i, column := range LineageColumns {
		output := typed(r.rows.vars[names[i]], schema.Text)
		r.rows.order = append(slices.Clip(r.rows.order), plan.Order{Expr: output})
		if column.Type != schema.Text {
			output = plan.SQL(column.Type, "$1::"+column.Type.String(), output)
		}
		r.add(column.Name, value{}, output)
	}
	return r
}
