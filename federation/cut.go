package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A fragment is a part of a plan that runs on another source than the site.
type fragment struct {
	source  string
	node    plan.Node
	cols    []*plan.Col // that the site reads
	params  [][]string  // of its relation
	unicode string      // the source's collation for changes of case
	limit   int64       // unless 0, any that many rows of node will do
	top     *source.Top // unless nil, the rows of node that matter
	// whole is set instead of source and node for a relation that runs as a statement of its own.
	whole *Relation

	// stand is what the site scans in its place. It is filled in once the rows have come.
	stand    *plan.Scan
	demands  []demand
	keys     []keys  // that the demands give so far, one list for a column
	pairs    *pairs  // unless nil, the keys of two columns that occur together
	rows     float64 // an estimate, without the keys; 0 until it is needed
	transfer *transfer
}

// A demand says that a row matters only if its column, or that column's text, equals an expression over a row of its neighbours.
type demand struct {
	col        *plan.Col
	expr       plan.Expr
	neighbours *neighbourhood
	// isApart is set unless that is the same row for all demands with these neighbours.
	isApart bool
}

// A neighbourhood is a join at the site.
type neighbourhood struct {
	inputs []plan.Node
	conds  []plan.Expr
	params [][]string // of its relation
}

// A cutter replaces the fragments of one relation with scans.
type cutter struct {
	*execution
	traits map[string]postgres.Traits // of the PostgreSQL sources
	uses   plan.Uses
	params [][]string
}

// cut finds the fragments, and returns the cuts.
func (e *execution) cut(ctx context.Context) ([]*plan.Query, error) {
	queries := make([]*plan.Query, len(e.statement.Relations))
	roots := make([]neighbourhood, len(queries))
	for i, r := range e.statement.Relations {
		q := r.Plan.query
		if r.Plan.readsDigits && cutsDigits(e.statement.Query.Settings) {
			f := &fragment{whole: &r}
			for _, output := range q.Exprs[:r.Plan.columns+r.Plan.keys] {
				f.cols = append(f.cols, &plan.Col{T: output.Type()})
			}
			queries[i] = &plan.Query{Branch: plan.Branch{Input: e.add(f), Exprs: plan.ColExprs(f.cols)}, Names: q.Names}
			continue
		}
		if r.Plan.within(e.site.name) {
			roots[i] = rootOf(q, r.Params)
			continue
		}
		c := &cutter{execution: e, traits: map[string]postgres.Traits{}, uses: plan.UsesIn(q.Root()), params: r.Params}
		for _, name := range r.Plan.sources {
			if db, ok := e.database(name); ok {
				traits, err := db.Traits(ctx)
				if err != nil {
					return nil, err
				}
				c.traits[name] = traits
			}
		}
		queries[i] = c.query(q, e.joinsTo(i, roots))
		roots[i] = rootOf(queries[i], r.Params)
	}
	return queries, nil
}

func rootOf(q *plan.Query, params [][]string) neighbourhood {
	input := q.Input
	if slice, ok := input.(*plan.Slice); ok && slice.Limit < 0 && slice.Offset == 0 {
		input = slice.Input
	}
	inputs, conds := plan.Parts(input)
	return neighbourhood{inputs, settled(conds), params}
}

// settled returns the conditions that can be asked ahead of the statement. A subquery may read a fragment that has not come yet.
func settled(conds []plan.Expr) []plan.Expr {
	return slices.DeleteFunc(slices.Clone(conds), func(cond plan.Expr) bool {
		return plan.IsVolatile(cond) || plan.Has(cond, func(e plan.Expr) bool {
			_, isSubquery := e.(*plan.Exists)
			return isSubquery
		})
	})
}

// joinsTo returns the demands that the statement's own joins make on a relation.
func (e *execution) joinsTo(relation int, roots []neighbourhood) []demand {
	var demands []demand
	output := func(o Output) plan.Expr { return e.statement.Relations[o.Relation].Plan.query.Exprs[o.Column] }
	for _, join := range e.statement.Joins {
		if col := keyColumn(output(join[1])); col != nil && join[1].Relation == relation && plan.IsMovable(output(join[0])) {
			demands = append(demands, demand{col, output(join[0]), &roots[join[0].Relation], true})
		}
	}
	return demands
}

func (e *execution) add(f *fragment) plan.Node {
	f.stand = &plan.Scan{Table: &schema.Table{Name: "fragment"}, Cols: f.cols}
	e.fragments = append(e.fragments, f)
	return f.stand
}

func (c *cutter) query(q *plan.Query, demands []demand) *plan.Query {
	input := q.Input
	if slice, ok := input.(*plan.Slice); ok && slice.Limit >= 0 && len(slice.Order) > 0 && c.remoteSource(slice) == "" {
		input = c.slice(slice)
	} else if ok && len(slice.Order) > 0 {
		// Rows lose their order on the way, so the site sorts them again.
		if slice.Limit >= 0 {
			input = &plan.Slice{Input: slice, Order: slice.Order, Limit: -1}
			c.uses = plan.UsesIn((&plan.Query{Branch: plan.Branch{Input: input, Exprs: q.Exprs}}).Root())
		}
		if slice.Limit >= 0 || slice.Offset > 0 {
			demands = nil
		}
		input = plan.Map(input, func(n plan.Node) plan.Node { return c.node(n, demands, nil) }, c.subqueries(nil))
	} else {
		input = c.node(input, demands, nil)
	}
	result := &plan.Query{Branch: plan.Branch{Input: input}, Names: q.Names}
	for _, e := range q.Exprs {
		result.Exprs = append(result.Exprs, c.subqueries(nil)(e))
	}
	return result
}

func (c *cutter) subqueries(outer *neighbourhood) func(plan.Expr) plan.Expr {
	return func(e plan.Expr) plan.Expr {
		return plan.InSubqueries(e, func(n plan.Node) plan.Node { return c.node(n, nil, outer) })
	}
}

// remoteSource returns the PostgreSQL source, other than the site, that can run all of n by itself.
func (c *cutter) remoteSource(n plan.Node) string {
	p := profileOf(n)
	if len(p.sources) != 1 || p.sources[0] == c.site.name || p.inRecursion {
		return ""
	}
	if traits, ok := c.traits[p.sources[0]]; !ok || !canRun(p, traits) || len(plan.Free(n)) > 0 {
		return ""
	}
	return p.sources[0]
}

func (c *cutter) fragment(source string, n plan.Node, demands []demand) plan.Node {
	f := &fragment{source: source, node: n, cols: c.uses.Needed(n), params: c.params, unicode: c.traits[source].Collation}
	if _, isSQL := c.traits[source]; !isSQL {
		// The site checks the conditions again, so it reads their columns too.
		f.cols = slices.DeleteFunc(slices.Clone(plan.Outputs(n)), func(col *plan.Col) bool { return c.uses[col] == 0 })
	}
	f.demands = slices.DeleteFunc(slices.Clone(demands), func(d demand) bool { return !slices.Contains(f.cols, d.col) })
	return c.add(f)
}

// node cuts n. The join around a subquery is its outer neighbourhood.
func (c *cutter) node(n plan.Node, demands []demand, outer *neighbourhood) plan.Node {
	if profileOf(n).within(c.site.name) {
		return n
	}
	switch n.(type) {
	case *plan.Join, *plan.Scan:
		// An input that looks rows up for its neighbours needs its source's indexes.
		if inputs, _ := plan.Parts(n); !slices.ContainsFunc(inputs, looksUp) || c.remoteSource(n) == "" {
			return c.join(n, demands, outer)
		}
	}
	if source := c.remoteSource(n); source != "" {
		return c.fragment(source, n, demands)
	}
	switch n := n.(type) {
	case *plan.LeftJoin:
		left := &neighbourhood{inputs: []plan.Node{c.left(n.Left, demands, outer)}, params: c.params}
		right := c.node(n.Right, demandsOn(n.Right, n.Conds, left), outer)
		return plan.Map(&plan.LeftJoin{Left: left.inputs[0], Right: right, Conds: n.Conds}, nil, c.subqueries(left))
	case *plan.Union:
		next := 0
		return plan.Map(n, func(input plan.Node) plan.Node {
			next++
			return c.node(input, through(demands, n.Cols, n.Branches[next-1].Exprs), outer)
		}, c.subqueries(nil))
	case *plan.Group:
		demands = through(demands, plan.Outputs(n)[:len(n.Keys)], plan.ExprsOf(n.Keys))
	case *plan.Slice:
		return c.slice(n)
	case *plan.Recursive:
		demands = nil
	}
	return plan.Map(n, func(input plan.Node) plan.Node { return c.node(input, demands, outer) }, c.subqueries(nil))
}

func looksUp(n plan.Node) bool { return len(plan.Free(n)) > 0 && len(profileOf(n).sources) > 0 }

// left cuts the left of a left join. If that is a few of the site's own rows, they are
// fetched like another source's, so that the keys for the right come from the very same rows.
func (c *cutter) left(n plan.Node, demands []demand, outer *neighbourhood) plan.Node {
	if slice, ok := n.(*plan.Slice); ok && slice.Limit >= 0 && slice.Limit <= mostKeys && len(plan.Free(n)) == 0 {
		if _, isSource := c.traits[c.site.name]; isSource && profileOf(n).within(c.site.name) {
			return c.fragment(c.site.name, n, nil)
		}
	}
	return c.node(n, demands, outer)
}

// through restates demands on some columns for the columns that define them.
func through(demands []demand, cols []*plan.Col, exprs []plan.Expr) []demand {
	var below []demand
	for _, d := range demands {
		if at := slices.Index(cols, d.col); at >= 0 {
			if col := keyColumn(exprs[at]); col != nil {
				below = append(below, demand{col, d.expr, d.neighbours, d.isApart})
			}
		}
	}
	return below
}

// keyColumn returns the column that e is, or whose text it is where an integer or a UUID is joined with text.
func keyColumn(e plan.Expr) *plan.Col {
	if call, ok := plan.CallOf(e, plan.Cast); ok && call.T == schema.Text {
		if t := call.Args[0].Type(); t == schema.Int || t == schema.UUID {
			e = call.Args[0]
		}
	}
	col, _ := e.(*plan.Col)
	return col
}

func demandsOn(n plan.Node, conds []plan.Expr, around ...*neighbourhood) []demand {
	var demands []demand
	own := plan.SetOf(n)
	for _, cond := range conds {
		equal, ok := plan.As(cond, plan.OpEqual)
		if !ok {
			continue
		}
		for side, arg := range equal.Args {
			col := keyColumn(arg)
			partner, read := equal.Args[1-side], plan.ColSet{}
			if read.Add(partner); !own[col] || len(read) == 0 || own.Touches(partner) || !plan.IsMovable(partner) || partner.Type() != arg.Type() {
				continue
			}
			for _, neighbours := range around {
				if neighbours != nil {
					demands = append(demands, demand{col: col, expr: partner, neighbours: neighbours})
				}
			}
		}
	}
	return demands
}

// join sends to each source the inputs that it can join by itself, with the conditions on them.
func (c *cutter) join(n plan.Node, demands []demand, outer *neighbourhood) plan.Node {
	inputs, conds := plan.Parts(n)
	inputs = c.joinScans(inputs, conds)
	here, all := &neighbourhood{params: c.params}, conds
	for len(inputs) > 0 {
		input, source := inputs[0], c.remoteSource(inputs[0])
		scan, isScan := input.(*plan.Scan)
		var own []plan.Expr
		switch {
		case source != "":
			input, inputs, conds = c.sameSource(source, inputs, conds)
		case isScan && scan.Table.Source != "" && scan.Table.Source != c.site.name:
			own, _ = plan.Partition(conds, plan.SetOf(scan).Covers)
			source, input, inputs = scan.Table.Source, plan.Filter(scan, own...), inputs[1:]
		default:
			inputs = inputs[1:]
		}
		wanted := slices.Concat(demands, demandsOn(input, all, here, outer))
		if source == "" {
			here.inputs = append(here.inputs, c.node(input, wanted, outer))
		} else {
			here.inputs = append(here.inputs, c.fragment(source, input, wanted))
		}
	}
	here.conds = settled(conds)
	return plan.Map(&plan.Join{Inputs: here.inputs, Conds: conds}, nil, c.subqueries(here))
}

// sameSource takes out the first input, those of its source that conditions link to it, and those conditions.
func (c *cutter) sameSource(source string, inputs []plan.Node, conds []plan.Expr) (plan.Node, []plan.Node, []plan.Expr) {
	peers := slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return c.remoteSource(n) != source })
	covered := plan.SetOf(peers...)
	runnable, _ := plan.Partition(conds, func(cond plan.Expr) bool {
		p := profileOfCondition(cond)
		return covered.Covers(cond) && p.within(source) && canRun(p, c.traits[source]) && !plan.IsVolatile(cond)
	})
	group, _ := plan.Connected(peers, runnable)
	covered = plan.SetOf(group...)
	own, rest := plan.Partition(conds, func(cond plan.Expr) bool { return slices.Contains(runnable, cond) && covered.Covers(cond) })
	return plan.NewJoin(group, own...), slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return slices.Contains(group, n) }), rest
}
