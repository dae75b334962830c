package federation

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// driver returns the join of the neighbours that the site can run now, if they give the semi-join's keys.
// It leaves out none that is connected: a mapping's join may be what hides a row, and its key with it.
func (k *keyFinder) driver(d semiJoin) plan.Node {
	ready := slices.DeleteFunc(slices.Clone(d.neighbours.inputs), func(n plan.Node) bool {
		p := profileOf(n)
		return p.unstable || p.inRecursion || len(plan.Free(n)) > 0 || slices.ContainsFunc(k.fragments, func(f *fragment) bool {
			return (f.transfer == nil || f.transfer.streams) && slices.Contains(p.tables, f.fetched)
		})
	})
	conds, _ := plan.Partition(d.neighbours.conds, plan.SetOf(ready...).Covers)
	for len(ready) > 0 {
		var group []plan.Node
		group, ready = plan.Connected(ready, conds)
		if cols := plan.SetOf(group...); cols.Covers(d.expr) {
			own, _ := plan.Partition(conds, cols.Covers)
			return plan.NewJoin(group, own...)
		}
	}
	return nil
}

// A reply holds the distinct values of one or two expressions over the rows of a driver.
type reply struct {
	rows      [][2]string
	isPartial bool // the driver is known to have more rows than were read
}

// A keyList is the values of one expression.
type keyList struct {
	values    []string
	overflows bool // there were too many values or rows, and none is kept
	repeats   bool // it overflows although the rows that were read have few values
}

// ask has the site read at most limit rows, so it is cheap also where the neighbours are not selective.
// For a single semi-join, the reply ends once it has more than most values.
func (k *keyFinder) ask(ctx context.Context, driver plan.Node, semiJoins []semiJoin, most, limit int) (*reply, error) {
	b := k.newBuilder()
	b.query.SQL = b.write(keyQuery(driver, semiJoins, most, limit), semiJoins[0].neighbours.params)
	id := b.identity()
	if known := k.known[id]; known != nil {
		return known, nil
	}
	rows, err := k.site.db.Query(ctx, b.query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	r, read := &reply{}, 0
	for rows.Next() {
		values := rows.Values()
		count, _ := strconv.Atoi(string(values[len(semiJoins)]))
		r.rows, read = append(r.rows, [2]string{string(values[0]), string(values[len(semiJoins)-1])}), read+count
	}
	r.isPartial = read > limit
	k.known[id] = r
	return r, rows.Err()
}

// keyQuery gives each combination of the semi-joins' expressions once, with the number of its rows.
func keyQuery(driver plan.Node, semiJoins []semiJoin, most, limit int) *plan.Query {
	group := &plan.Group{Aggregates: []plan.Def{plan.Define("count", plan.CountRows.Of())}}
	var names []string
	for i, d := range semiJoins {
		driver = plan.Filter(driver, plan.NotNull(d.expr))
		group.Keys, names = append(group.Keys, plan.Define("key", d.expr)), append(names, fmt.Sprint("key", i))
	}
	group.Input = &plan.Slice{Input: driver, Limit: int64(limit) + 1}
	var input plan.Node = group
	if len(semiJoins) == 1 {
		input = &plan.Slice{Input: group, Limit: int64(most) + 1}
	}
	return &plan.Query{Names: append(names, "count"), Branch: plan.Branch{Input: input, Exprs: plan.ColExprs(plan.Outputs(group))}}
}

// list returns the values in one column of a reply, unless they are more than most.
func (r *reply) list(column, most int) keyList {
	seen := map[string]bool{}
	for _, row := range r.rows {
		seen[row[column]] = true
	}
	if r.isPartial || len(seen) > most {
		return keyList{overflows: true, repeats: r.isPartial && len(seen) <= most/2}
	}
	return keyList{values: slices.Sorted(maps.Keys(seen))}
}
