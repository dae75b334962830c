package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// leastFanIn is how many rows must refer to each parent, on average, for grouping them first to pay.
const leastFanIn = 50

// groupBeforeJoin sums up a large table before it is joined with the small ones that it refers to.
//
//	before: Group(v.country; sum(o.price))(Join(offer o, vendor v, o.vendor = v.id))
//	after:  Group(v.country; sum(p))(Join(Group(o.vendor; p = sum(o.price))(offer o), vendor v, o.vendor = v.id))
//
// It leaves a join alone if a condition picks among the small tables' rows: an index may then spare most of the large one.
func (o *optimizer) groupBeforeJoin(n plan.Node) plan.Node {
	n = plan.Map(n, o.groupBeforeJoin, nil)
	g, ok := n.(*plan.Group)
	if !ok || len(g.Keys) == 0 || len(g.Aggregates) == 0 {
		return n
	}
	inputs, conds := plan.Parts(g.Input)
	at := largestScan(inputs)
	if at < 0 || len(inputs) < 2 {
		return n
	}
	scan, _ := inputs[at].(*plan.Scan)
	own := plan.SetOf(scan)
	below, above := plan.Partition(conds, own.Covers)
	shared := with(nil, slices.Concat(above, plan.ExprsOf(g.Keys))...)
	if !refersToFew(scan, shared) || slices.ContainsFunc(below, plan.IsVolatile) ||
		slices.ContainsFunc(above, func(cond plan.Expr) bool { return !isNullTest(cond) && !equatesColumns(cond) }) {
		return n
	}
	first, second := &plan.Group{Input: plan.Filter(scan, below...)}, &plan.Group{}
	for _, def := range g.Aggregates {
		part := plan.Define("part", def.Expr)
		whole, combines := plan.Combined(def.Expr, part.Col)
		if !combines || !own.Covers(def.Expr) || readsGuarded(scan, def.Expr) || plan.CanRaise(def.Expr) {
			return n
		}
		first.Aggregates, second.Aggregates = append(first.Aggregates, part), append(second.Aggregates, plan.Def{Col: def.Col, Expr: whole})
	}
	by := map[*plan.Col]plan.Expr{}
	for _, col := range scan.Cols {
		if shared[col] {
			key := plan.Define(col.Name, col)
			first.Keys, by[col] = append(first.Keys, key), key.Col
		}
	}
	o.fire("groupBeforeJoin")
	inputs = slices.Clone(inputs)
	inputs[at] = first
	for i, cond := range above {
		above[i] = plan.Substitute(cond, by)
	}
	for _, key := range g.Keys {
		second.Keys = append(second.Keys, plan.Def{Col: key.Col, Expr: plan.Substitute(key.Expr, by)})
	}
	second.Input = plan.NewJoin(inputs, above...)
	return second
}

// largestScan returns the scan that has leastFanIn times the rows of any other input, or -1. All must be scans.
func largestScan(inputs []plan.Node) int {
	rows := make([]float64, len(inputs))
	for i, input := range inputs {
		scan, ok := input.(*plan.Scan)
		if !ok || scan.Table.Rows <= 0 {
			return -1
		}
		rows[i] = scan.Table.Rows
	}
	return slices.IndexFunc(rows, func(large float64) bool {
		return len(slices.DeleteFunc(slices.Clone(rows), func(small float64) bool { return small*leastFanIn <= large })) == 1
	})
}

// refersToFew reports whether the scan's columns among some are those of one foreign key to a far smaller table.
func refersToFew(scan *plan.Scan, cols plan.ColSet) bool {
	var read []int
	for i, col := range scan.Cols {
		if cols[col] {
			read = append(read, i)
		}
	}
	return slices.ContainsFunc(scan.Table.ForeignKeys, func(key schema.ForeignKey) bool {
		return slices.Equal(slices.Sorted(slices.Values(key.Columns)), read) && key.Parent.Rows*leastFanIn <= scan.Table.Rows
	})
}

func equatesColumns(cond plan.Expr) bool {
	equal, ok := plan.As(cond, plan.OpEqual)
	return ok && !slices.ContainsFunc(equal.Args, func(arg plan.Expr) bool { _, isCol := arg.(*plan.Col); return !isCol })
}

// readsGuarded reports whether e reads a column that must not be computed for a row that a join would drop.
func readsGuarded(scan *plan.Scan, e plan.Expr) bool {
	read, columns := with(nil, e), scan.Table.Columns
	for i, col := range scan.Cols {
		if read[col] && columns[i%len(columns)].Guarded {
			return true
		}
	}
	return false
}
