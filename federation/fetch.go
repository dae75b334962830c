package federation

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// mostParallel is how many queries one statement has running at a time.
	mostParallel = 6
	// fewRows, from a condition whose selectivity is below isLookup, are fetched without asking for keys.
	fewRows, isLookup = 3, 0.01
	// A fragment that has keys still waits for those of a feeder with a share of its rows below isSmaller.
	isSmaller = 0.5
)

// fetchAll fetches the fragments in waves, so that the rows of one wave can give keys for the next.
func (e *execution) fetchAll(ctx context.Context) error {
	pending := slices.Clone(e.fragments)
	for _, f := range pending {
		// A lookup that is tiny as it stands is not worth a trip for keys.
		if len(f.semiJoins) > 0 && e.unboundRows(ctx, f) <= fewRows && hasLookup(f.node) {
			f.semiJoins = nil
		}
	}
	finder := &keyFinder{execution: e, known: map[string]*reply{}}
	for len(pending) > 0 {
		for _, f := range pending {
			if err := finder.find(ctx, f); err != nil {
				return withoutPosition(err)
			}
		}
		slices.SortStableFunc(pending, func(a, b *fragment) int { return cmp.Compare(a.rows, b.rows) })
		wave := e.nextWave(ctx, pending)
		if slices.ContainsFunc(wave, func(f *fragment) bool { return e.cannotFit(ctx, f) }) {
			return errTooLarge
		}
		transfers := e.transfersOf(wave, pending)
		e.transfers = append(e.transfers, transfers...)
		if err := e.fetch(ctx, transfers); err != nil {
			return withoutPosition(err)
		}
		if !e.site.isEngine() && slices.ContainsFunc(transfers, (*transfer).needsIndex) {
			return errTooLarge
		}
		pending = slices.DeleteFunc(pending, func(f *fragment) bool { return f.transfer != nil })
	}
	return nil
}

func hasLookup(n plan.Node) bool {
	_, conds := plan.Parts(n)
	return slices.ContainsFunc(conds, func(cond plan.Expr) bool { return selectivity(cond) < isLookup })
}

// nextWave takes the fragments that have keys or can get no more, but in the place of one that has a
// much smaller feeder it takes the feeder. If there are none, it takes the smallest whole, which come first.
func (e *execution) nextWave(ctx context.Context, pending []*fragment) []*fragment {
	feeders, sizes := feedersAmong(pending), map[*fragment]size{}
	sizeOf := func(f *fragment) size {
		if _, known := sizes[f]; !known {
			sizes[f] = e.sizeOf(ctx, f)
		}
		return sizes[f]
	}
	isReady := func(f *fragment) bool { return len(f.keys) > 0 || len(feeders[f]) == 0 }
	smallerFeeder := func(f *fragment) *fragment {
		for _, feeder := range feeders[f] {
			if !isReady(feeder) && !hasNarrowing(feeder.node) {
				continue
			}
			own := sizeOf(f)
			if own.rows <= fewKeys {
				break
			}
			// Keys are taken to be more selective than a condition, unless the source has said otherwise.
			if other := sizeOf(feeder); other.rows < isSmaller*own.rows && (isReady(feeder) || other.sampled) {
				return feeder
			}
		}
		return nil
	}
	chosen := map[*fragment]bool{}
	for _, f := range pending {
		if isReady(f) {
			for feeder := f; feeder != nil; feeder = smallerFeeder(f) {
				f = feeder
			}
			chosen[f] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(pending), func(f *fragment) bool {
		return len(chosen) > 0 && !chosen[f] || len(chosen) == 0 && f.rows > pending[0].rows
	})
}

func hasNarrowing(n plan.Node) bool {
	_, conds := plan.Parts(n)
	return slices.ContainsFunc(conds, func(cond plan.Expr) bool { return selectivity(cond) < 1 })
}

// feedersAmong returns for each fragment the others whose rows could give it keys, or fewer keys.
func feedersAmong(pending []*fragment) map[*fragment][]*fragment {
	byTable := map[*schema.Table]*fragment{}
	for _, f := range pending {
		byTable[f.fetched] = f
	}
	within := map[plan.Node][]*fragment{}
	fragmentsIn := func(input plan.Node) []*fragment {
		if _, known := within[input]; !known {
			within[input] = nil
			for _, table := range profileOf(input).tables {
				if f := byTable[table]; f != nil {
					within[input] = append(within[input], f)
				}
			}
		}
		return within[input]
	}
	feeders := map[*fragment][]*fragment{}
	for _, f := range pending {
		for _, d := range f.semiJoins {
			for _, input := range d.neighbours.inputs {
				if others := fragmentsIn(input); !slices.Contains(others, f) {
					feeders[f] = append(feeders[f], others...)
				}
			}
		}
	}
	return feeders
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
