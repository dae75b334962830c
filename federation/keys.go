package federation

import (
	"context"
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// mostKeys is the longest list of keys that a bind join sends.
	mostKeys = 20_000
	// fewKeys are worth sending however small the fragment is.
	fewKeys = 50
)

// keys restricts a column of a fragment to some values.
type keys struct {
	col    *plan.Col
	values []string // sorted
	domain float64  // the rows of the site's table that they come from; 0 if that is not known
}

// fitting drops the texts that no value of the demand's column is written as.
func (d demand) fitting(values []string) []string {
	if d.expr.Type() == d.col.T {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), func(text string) bool {
		_, fits := shape.Value(d.col.T, text)
		return !fits
	})
}

// A keyList is the result of asking the site for the values of an expression.
type keyList struct {
	values   []string
	complete bool
	asked    int
}

type keyFinder struct {
	*execution
	known map[string]*keyList // by SQL
}

// find gives a fragment keys for each column whose neighbours have few. The
// shortest list need not be the most selective, so the source gets them all.
func (k *keyFinder) find(ctx context.Context, f *fragment) error {
	f.keys = nil
	for _, d := range f.demands {
		driver := k.driver(d)
		if driver == nil {
			continue
		}
		list, err := k.ask(ctx, driver, d.expr, d.neighbours.params, f.worthSending())
		if err == nil && !list.complete && k.provesLarger(ctx, f) {
			list, err = k.ask(ctx, driver, d.expr, d.neighbours.params, f.worthSending())
		}
		if err != nil {
			return err
		}
		if list.complete {
			f.bind(keys{d.col, d.fitting(list.values), domainOf(d.expr, driver)})
		}
		if f.isEmpty() {
			return nil
		}
	}
	f.keys = slices.DeleteFunc(f.keys, func(some keys) bool { return k.isIdle(ctx, f, some) })
	return nil
}

// worthSending returns the most keys that would spare a fragment enough of its rows.
func (f *fragment) worthSending() int { return min(mostKeys, max(fewKeys, int(f.rows/2))) }

// provesLarger corrects the guess for a fragment whose conditions keep far more of a sample than it assumed.
func (k *keyFinder) provesLarger(ctx context.Context, f *fragment) bool {
	if f.worthSending() == mostKeys || !hasNarrowing(f.node) {
		return false
	}
	sampled, ok := k.sample(ctx, &fragment{source: f.source, node: f.node, params: f.params})
	if !ok || sampled.share < equalityShare || sampled.rows < 2*f.rows {
		return false
	}
	f.rows = sampled.rows
	return true
}

// bind adds keys. Two lists for one column leave the values that are in both.
func (f *fragment) bind(more keys) {
	at := slices.IndexFunc(f.keys, func(k keys) bool { return k.col == more.col })
	if at < 0 {
		f.keys = append(f.keys, more)
		return
	}
	known := &f.keys[at]
	known.domain = max(known.domain, more.domain)
	if t := more.col.T; t == schema.Int || t == schema.Text || t == schema.UUID { // whose equal values are spelt alike
		known.values = slices.DeleteFunc(slices.Clone(known.values), func(value string) bool {
			_, inBoth := slices.BinarySearch(more.values, value)
			return !inBoth
		})
	} else if len(more.values) < len(known.values) {
		known.values = more.values
	}
}

// isEmpty reports whether the keys leave no row.
func (f *fragment) isEmpty() bool {
	return slices.ContainsFunc(f.keys, func(k keys) bool { return len(k.values) == 0 })
}

// driver returns the join of the neighbours that the site can run now, if they give the demand's keys.
func (k *keyFinder) driver(d demand) plan.Node {
	ready := slices.DeleteFunc(slices.Clone(d.neighbours.inputs), func(n plan.Node) bool {
		p := profileOf(n)
		return p.unstable || p.inRecursion || len(plan.Free(n)) > 0 || slices.ContainsFunc(k.fragments, func(f *fragment) bool {
			return (f.transfer == nil || f.transfer.streams) && slices.Contains(p.tables, f.stand.Table)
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

// ask reads a bounded number of rows, so it is cheap also where the neighbours are not selective.
func (k *keyFinder) ask(ctx context.Context, driver plan.Node, expr plan.Expr, params [][]string, most int) (*keyList, error) {
	const mostRows = 4 * mostKeys
	limit := min(mostRows, 20*most)
	b := k.newBuilder()
	b.query.SQL = b.write(&plan.Query{Names: []string{"key"}, Branch: plan.Branch{
		Input: &plan.Slice{Input: plan.Filter(driver, plan.NotNull(expr)), Limit: int64(limit) + 1}, Exprs: []plan.Expr{expr},
	}}, params)
	id := b.identity()
	if list := k.known[id]; list != nil && list.asked == most {
		return list, nil
	}
	rows, err := k.site.db.Query(ctx, b.query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	seen, count := map[string]bool{}, 0
	for ; rows.Next(); count++ {
		if len(seen) <= most {
			seen[string(rows.Values()[0])] = true
		}
	}
	list := &keyList{asked: most, complete: count <= limit && len(seen) <= most}
	if list.complete {
		list.values = slices.Sorted(maps.Keys(seen))
	}
	k.known[id] = list
	return list, rows.Err()
}
