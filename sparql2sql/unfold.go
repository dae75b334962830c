package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mostViews bounds the views and tables in the plan of one query.
const mostViews = 20_000

// unfold rewrites triples and unfolds the views. The solutions leave the existential variables out.
func (c *compiler) unfold(triples []algebra.Triple, s scope, existential map[string]bool) relation {
	if c.err != nil {
		return relation{node: plan.Empty}
	}
	q := rewrite.Query{Triples: triples, Scope: s.graph, Strategy: c.opts.Strategy, Returned: s.returned, Wanted: s.wanted, Existential: existential}
	rewriting := c.rewrite(q)
	var names []string
	for _, slot := range rewriting.Slots {
		if slot.Var != "" && !q.Existential[slot.Var] {
			names = append(names, slot.Var)
		}
	}
	if len(rewriting.Branches) == 0 {
		none := noRows(rewriting.Slots, s)
		none.vars = none.vars.only(names...)
		return none
	}
	u := unfolder{compiler: c, slots: rewriting.Slots, names: names, given: s.given}
	branches := make([]relation, len(rewriting.Branches))
	for i, branch := range rewriting.Branches {
		branches[i] = u.branch(branch)
	}
	return unionOf(branches, len(q.Existential) == 0)
}

// rewrite keeps the rewriting, its notices and its fault.
func (c *compiler) rewrite(q rewrite.Query) *rewrite.Rewriting {
	rewriting := rewrite.Rewrite(c.catalog, q)
	if c.rewritings = append(c.rewritings, rewriting); rewriting.Err != nil {
		c.fail(rewriting.Err)
	}
	for _, notice := range rewriting.Notices {
		if !slices.ContainsFunc(c.notices, func(n *sqlerr.Error) bool { return n.Message == notice.Message }) {
			c.notices = append(c.notices, notice)
		}
	}
	return rewriting
}

// count adds views to the size of the plan, and reports whether it is within its bound.
func (c *compiler) count(views int) bool {
	if c.size += views; c.size > mostViews {
		c.fail(sqlerr.New(sqlerr.StatementTooComplex, "the query reads more than %d views", mostViews).
			WithHint("Name the properties and classes that it asks about."))
	}
	return c.size <= mostViews
}

// noRows returns an empty relation whose variables keep their types.
func noRows(slots []rewrite.Slot, s scope) relation {
	r, none := relation{vars: bindings{}}, &plan.Union{}
	for _, slot := range slots {
		var alts []alt
		for _, possible := range slot.Shapes {
			a := alt{Shape: possible}
			for _, t := range possible.Types {
				col := &plan.Col{Name: slot.Var, T: t}
				a.args, none.Cols = append(a.args, col), append(none.Cols, col)
			}
			if isNamed(a) || !s.returned[slot.Var] {
				alts = append(alts, a)
			}
		}
		if slot.Var != "" {
			r.vars[slot.Var] = s.useful(slot.Var, newValue(true, alts...))
		}
	}
	r.node = none
	return r
}

type unfolder struct {
	*compiler
	slots []rewrite.Slot
	names []string // of the variables that solutions keep
	given bindings // that solutions agree with
}

func (u unfolder) branch(join rewrite.Join) relation {
	if len(join) == 1 && len(join[0].Vars) == len(u.names) {
		return u.union(join[0], true)
	}
	r := relation{node: plan.Unit}
	for _, union := range join {
		r = joinOf(r, u.union(union, false))
	}
	r.vars = r.vars.only(u.names...)
	return distinctOf(r)
}

// mostCompared is the longest union whose members are compared in pairs.
const mostCompared = 2000

// union unfolds the matches. With asSet it removes duplicates, and only among members that may share a solution.
func (u unfolder) union(union *rewrite.Union, asSet bool) relation {
	pieces := u.pieces(union)
	if !u.count(len(pieces)) {
		return relation{node: plan.Empty}
	}
	groups := shape.Components(len(pieces), func(i, j int) bool { return len(pieces) > mostCompared || pieces[i].mayShare(pieces[j]) })
	members, unique := make([]relation, len(groups)), true
	for i, group := range groups {
		overlapping := make([]relation, len(group))
		for k, at := range group {
			overlapping[k] = scope{outer: u.given}.correlate(pieces[at].relation)
		}
		if members[i] = unionOf(overlapping, false); asSet {
			members[i] = distinctOf(members[i])
		}
		unique = unique && (asSet || len(group) == 1)
	}
	return unionOf(members, unique)
}

// A viewScan is one reading of a view.
type viewScan struct {
	view  *catalog.View
	scans []*plan.Scan
	args  map[*catalog.Arg]plan.Expr
	// aliases holds the terms that were looked up in alias tables, and lookups what that took.
	aliases map[*catalog.Term]value
	lookups []plan.Node
}

// scanView takes a nil view too, which has one row.
func scanView(view *catalog.View) *viewScan {
	v := &viewScan{view: view, args: map[*catalog.Arg]plan.Expr{}, aliases: map[*catalog.Term]value{}}
	if view != nil {
		for _, table := range view.Tables {
			if table.Computed == nil {
				v.scans = append(v.scans, plan.NewScan(table))
			}
		}
	}
	return v
}

func (v *viewScan) col(r schema.Ref) plan.Expr {
	if computed := v.view.Tables[r.Table].Computed; computed != nil {
		return v.formula(&computed[r.Column])
	}
	return v.scans[r.Table].Cols[r.Column]
}

// node must be asked for after the terms.
func (v *viewScan) node() plan.Node {
	if v.view == nil {
		return plan.Unit
	}
	inputs := make([]plan.Node, len(v.scans))
	for i, scan := range v.scans {
		inputs[i] = scan
	}
	var conds []plan.Expr
	for _, join := range v.view.Joins {
		conds = append(conds, plan.Equal(v.col(join[0]), v.col(join[1])))
	}
	return plan.NewJoin(append(inputs, v.lookups...), conds...)
}

func (v *viewScan) arg(a *catalog.Arg) plan.Expr {
	if known := v.args[a]; known != nil {
		return known
	}
	cols := make([]plan.Expr, len(a.Refs))
	for i, r := range a.Refs {
		cols[i] = v.col(r)
		if a.Casts && v.view.Cast(r) != "" {
			cols[i] = plan.SQL(schema.Text, v.view.Cast(r), cols[i])
		}
	}
	switch {
	case a.IsColumn:
		v.args[a] = cols[0]
	case a.IsRow:
		v.args[a] = row(cols)
	case a.Converts && a.Type == schema.Numeric:
		// A direct cast keeps only 15 digits.
		v.args[a] = plan.SQL(a.Type, "$1::text::numeric", cols[0])
	case a.Converts:
		v.args[a] = cast(convert(cols[0], schema.Timestamp), a.Type)
	case a.Lower:
		v.args[a] = lowerASCII(lexical(cols[0]))
	case a.Base != "":
		text := concatenation(a.Text, cols)
		v.args[a] = plan.SQL(schema.Text, "CASE WHEN $1 THEN $2 ELSE $3 END", matches(text, hasScheme), text, plan.Concat(plan.Text(a.Base), text))
	default:
		v.args[a] = concatenation(a.Text, cols)
	}
	return v.args[a]
}

const hasScheme = "^[A-Za-z][A-Za-z0-9+.-]*:"

func (v *viewScan) term(t *catalog.Term) value {
	if t.IsConst() {
		return constantValue(t)
	}
	if t.Alias != nil {
		return v.canonical(t)
	}
	a := alt{Shape: t.Shape}
	for _, arg := range t.Args {
		a.args = append(a.args, v.arg(arg))
	}
	return newValue(true, a)
}

// untested returns the conditions of a clause other than its tests.
func (v *viewScan) untested(c *catalog.Clause) []plan.Expr {
	var conds []plan.Expr
	for _, r := range c.NotNull {
		conds = append(conds, plan.NotNull(v.col(r)))
	}
	for _, test := range c.Values {
		conds = append(conds, v.term(test.Term).liesIn(test.Range))
	}
	for _, snippet := range c.Where {
		if snippet.Formula != nil {
			conds = append(conds, v.formula(snippet))
			continue
		}
		call := &plan.Call{T: schema.Bool, Parts: snippet.Parts, Source: v.view.Tables[0].Source}
		for _, r := range snippet.Refs {
			call.Args = append(call.Args, v.scans[r.Table].Stored(r.Column))
		}
		conds = append(conds, call)
	}
	return conds
}

// guard writes clauses that differ in the value of their only test as one IN.
func (v *viewScan) guard(g catalog.Guard) plan.Expr {
	var options []plan.Expr
	for _, alike := range groupBy(g, func(c *catalog.Clause) string { return c.Form }) {
		var tests, values []plan.Expr
		for _, c := range alike {
			var conds []plan.Expr
			for _, test := range c.Tests {
				constant := plan.Const{T: test.Arg.Type, Value: test.Value}
				if values = append(values, constant); len(c.Tests) > 1 {
					conds = append(conds, plan.Equal(v.arg(test.Arg), constant))
				}
			}
			tests = append(tests, plan.And(conds...))
		}
		tested := plan.Or(tests...)
		if first := alike[0].Tests; len(first) == 1 {
			tested = plan.In(v.arg(first[0].Arg), values...)
		}
		options = append(options, plan.And(append(v.untested(alike[0]), tested)...))
	}
	return plan.Or(options...)
}

// groupBy keeps the order of the groups' first members.
func groupBy[T any, K comparable](items []T, key func(T) K) [][]T {
	var groups [][]T
	at := map[K]int{}
	for _, item := range items {
		k := key(item)
		i, known := at[k]
		if !known {
			i, at[k], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], item)
	}
	return groups
}
