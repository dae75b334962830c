package federation

import (
	"context"
	"fmt"
	"maps"
	"math"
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
	values    []string
	overflows bool // there were too many values or rows, and none is kept
	repeats   bool // it overflows although the rows that were read have few values
}

type keyFinder struct {
	*execution
	known map[string]*keyList // by query and bound
}

// find gives a fragment keys for each column whose neighbours have few. The
// shortest list need not be the most selective, so the source gets them all.
func (k *keyFinder) find(ctx context.Context, f *fragment) error {
	f.keys = nil
	var repeating []demand
	for _, d := range f.demands {
		list, err := k.try(ctx, f, d, f.shortRead())
		if err == nil && list.overflows && k.provesLarger(ctx, f) {
			list, err = k.try(ctx, f, d, f.shortRead())
		}
		if err != nil || f.isEmpty() {
			return err
		}
		if list.repeats {
			repeating = append(repeating, d)
		}
	}
	k.dropIdle(ctx, f)
	// A neighbour that repeats few keys is worth a longer read than that, if nothing else spares the whole fragment.
	for _, d := range repeating {
		if len(f.keys) > 0 || f.longRead() <= f.shortRead() {
			break
		}
		if _, err := k.try(ctx, f, d, f.longRead()); err != nil {
			return err
		}
		k.dropIdle(ctx, f)
	}
	return nil
}

// try gives a fragment the keys of one demand, if they are few and the neighbours have at most so many rows.
func (k *keyFinder) try(ctx context.Context, f *fragment, d demand, rows int) (*keyList, error) {
	driver := k.driver(d)
	if driver == nil {
		return &keyList{}, nil
	}
	list, err := k.ask(ctx, driver, d, f.worthSending(), rows)
	if err == nil && !list.overflows {
		f.bind(keys{d.col, d.fitting(list.values), domainOf(d.expr, driver)})
	}
	return list, err
}

func (k *keyFinder) dropIdle(ctx context.Context, f *fragment) {
	f.keys = slices.DeleteFunc(f.keys, func(some keys) bool { return k.isIdle(ctx, f, some) })
}

// shortRead returns how many rows of its neighbours are read for a fragment's keys at first.
func (f *fragment) shortRead() int { return min(20*f.worthSending(), 4*mostKeys) }

// longRead is two to four times the fragment's rows, which cost far more to fetch than a key does
// to read. It is a power of two, since each limit is another statement for the site to prepare.
func (f *fragment) longRead() int { return 4 << math.Ilogb(max(f.rows, 1)) }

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
// It leaves out none that is connected: a mapping's join may be what hides a row, and its key with it.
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
func (k *keyFinder) ask(ctx context.Context, driver plan.Node, d demand, most, limit int) (*keyList, error) {
	b := k.newBuilder()
	b.query.SQL = b.write(&plan.Query{Names: []string{"key"}, Branch: plan.Branch{
		Input: &plan.Slice{Input: plan.Filter(driver, plan.NotNull(d.expr)), Limit: int64(limit) + 1}, Exprs: []plan.Expr{d.expr},
	}}, d.neighbours.params)
	id := fmt.Sprint(most, b.identity())
	if list := k.known[id]; list != nil {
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
	list := &keyList{overflows: count > limit || len(seen) > most, repeats: count > limit && len(seen) <= most/2}
	if !list.overflows {
		list.values = slices.Sorted(maps.Keys(seen))
	}
	k.known[id] = list
	return list, rows.Err()
}
