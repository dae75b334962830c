package federation

import (
	"context"
	"math"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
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

// fitting drops the texts that no value of the semi-join's column is written as.
func (d semiJoin) fitting(values []string) []string {
	if d.expr.Type() == d.col.T {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), func(text string) bool {
		_, fits := shape.Value(d.col.T, text)
		return !fits
	})
}

type keyFinder struct {
	*execution
	known map[string]*reply // by the query's identity
}

// find gives a fragment keys for each column whose neighbours have few. The
// shortest list need not be the most selective, so the source gets them all.
func (k *keyFinder) find(ctx context.Context, f *fragment) error {
	f.keys, f.pairs = nil, nil
	var repeating []semiJoin
	for _, d := range f.semiJoins {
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

// try gives a fragment the keys of one semi-join, if they are few and the neighbours have at most so many rows.
func (k *keyFinder) try(ctx context.Context, f *fragment, d semiJoin, rows int) (keyList, error) {
	driver := k.driver(d)
	if driver == nil {
		return keyList{}, nil
	}
	asked := []semiJoin{d}
	disjoiner, takesPairs := k.Sources[f.source].(source.Disjoiner)
	if takesPairs && f.isScan() && rows == f.shortRead() {
		asked = f.pairedWith(d, driver)
	}
	reply, err := k.ask(ctx, driver, asked, f.worthSending(), rows)
	if err != nil {
		return keyList{}, err
	}
	list := reply.list(slices.Index(asked, d), f.worthSending())
	if !list.overflows {
		f.bind(keys{d.col, d.fitting(list.values), domainOf(d.expr, driver)})
	}
	if len(asked) == 2 && !reply.isPartial && f.pairs == nil {
		f.pairs = pairsOf(asked, reply.rows, disjoiner.MostAlternatives())
	}
	return list, nil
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
