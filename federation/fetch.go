package federation

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// mostParallel is how many queries one statement has running at a time.
	mostParallel = 6
	// mostKeys is the longest list of keys that a bind join sends.
	mostKeys = 20_000
	// fewKeys are worth sending however small the fragment is.
	fewKeys = 50
	// fewRows, from a condition whose selectivity is below isLookup, are fetched without asking for keys.
	fewRows, isLookup = 3, 0.01
)

// fetchAll fetches the fragments in waves. Each wave takes those whose neighbours give few keys,
// and asks only for the rows with these keys. If there are none, it takes the smallest one whole.
func (e *execution) fetchAll(ctx context.Context) error {
	pending := slices.Clone(e.fragments)
	for _, f := range pending {
		if len(f.demands) > 0 {
			f.rows = e.estimate(ctx, f.node)
		}
		// A lookup that is tiny as it stands is not worth a trip for keys.
		if _, conds := plan.Parts(f.node); f.rows <= fewRows && slices.ContainsFunc(conds, func(cond plan.Expr) bool { return selectivity(cond) < isLookup }) {
			f.demands = nil
		}
	}
	slices.SortStableFunc(pending, func(a, b *fragment) int { return cmp.Compare(a.rows, b.rows) })
	finder := &keyFinder{execution: e, known: map[string]*keyList{}}
	for len(pending) > 0 {
		keys, err := finder.find(ctx, pending)
		if err != nil {
			return withoutPosition(err)
		}
		var wave []*fragment
		for _, f := range pending {
			if len(f.demands) == 0 || keys[f] != nil {
				wave = append(wave, f)
			}
		}
		if len(wave) == 0 {
			wave = slices.DeleteFunc(slices.Clone(pending), func(f *fragment) bool { return f.rows > pending[0].rows })
		}
		transfers := e.transfersOf(wave, keys)
		e.transfers = append(e.transfers, transfers...)
		if err := e.fetch(ctx, transfers); err != nil {
			return withoutPosition(err)
		}
		pending = slices.DeleteFunc(pending, func(f *fragment) bool { return f.transfer != nil })
	}
	return nil
}

// fetch runs transfers side by side. The first that fails stops the others.
func (e *execution) fetch(ctx context.Context, transfers []*transfer) error {
	var group errgroup.Group
	var first atomic.Pointer[error]
	group.SetLimit(mostParallel)
	for _, t := range transfers {
		group.Go(func() error {
			err := t.fetch(ctx, e)
			if err != nil && first.CompareAndSwap(nil, &err) {
				e.stop()
			}
			return err
		})
	}
	if group.Wait() != nil {
		return *first.Load()
	}
	return nil
}

// keys restricts a column of a fragment to some values.
type keys struct {
	col    *plan.Col
	values []string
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

func (k *keyFinder) find(ctx context.Context, pending []*fragment) (map[*fragment]*keys, error) {
	found := map[*fragment]*keys{}
	for _, f := range pending {
		for _, d := range f.demands {
			driver := k.driver(d)
			if driver == nil {
				continue
			}
			list, err := k.ask(ctx, driver, d.expr, d.neighbours.params, min(mostKeys, max(fewKeys, int(f.rows/2))))
			if err != nil {
				return nil, err
			}
			if list.complete && (found[f] == nil || len(list.values) < len(found[f].values)) {
				found[f] = &keys{d.col, d.fitting(list.values)}
			}
		}
	}
	return found, nil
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
	list, seen, count := &keyList{asked: most}, map[string]bool{}, 0
	for ; rows.Next(); count++ {
		if value := string(rows.Values()[0]); !seen[value] {
			seen[value], list.values = true, append(list.values, value)
		}
	}
	list.complete, k.known[id] = count <= limit && len(list.values) <= most, list
	return list, rows.Err()
}
