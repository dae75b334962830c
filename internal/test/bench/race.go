package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

const (
	mostRepeats   = 101
	fewestRepeats = 3
)

var (
	errTimeout = errors.New("timeout")
	errWrong   = errors.New("wrong answer")
)

// An entry is one contestant's attempt at one query.
type entry struct {
	name   string
	client client
	query  string

	first time.Duration
	warm  []time.Duration
	err   error

	again func(context.Context) error
	spent time.Duration
}

// A race is the entries for one query. The first is the hand-written SQL, whose answer counts as right.
type race struct {
	workload.Query
	entries []*entry
	rows    int
}

// timed runs f under a time limit.
func timed(ctx context.Context, limit time.Duration, f func(context.Context) error) (time.Duration, error) {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	began := time.Now()
	err := f(limited)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		err = errTimeout
	}
	return time.Since(began), err
}

// race times a first run of each entry and checks its answer, and then lets the entries take turns.
// An entry that fails keeps its error and drops out. Only a failure of the hand-written SQL is returned.
func (r *run) race(ctx context.Context, q workload.Query, direct client, others ...*entry) (race, error) {
	c := race{Query: q, entries: append([]*entry{{name: "SQL", client: direct, query: q.SQL}}, others...)}
	among := r.firstRun(ctx, c.entries[0])
	c.rows = among.size()
	if q.Among != "" && c.entries[0].err == nil {
		whole := &entry{client: direct, query: q.Among}
		among = r.firstRun(ctx, whole)
		c.entries[0].err = whole.err
	}
	if err := c.entries[0].err; err != nil {
		return c, fmt.Errorf("%s by hand: %w", q.Name, err)
	}
	for _, e := range others {
		if rows := r.firstRun(ctx, e); e.err == nil {
			if err := rows.check(c.rows, among); err != nil {
				e.err = fmt.Errorf("%w: %w", errWrong, err)
			}
		}
	}
	for round := range mostRepeats {
		for i := range c.entries {
			// The order rotates, so that nobody always follows the slowest.
			if e := c.entries[(i+round)%len(c.entries)]; r.hasTurn(e) {
				r.turn(ctx, e)
			}
		}
	}
	return c, errors.Join(ctx.Err(), c.entries[0].err)
}

func (r *run) firstRun(ctx context.Context, e *entry) bag {
	if c, ok := e.client.(*sqlClient); ok {
		if e.err = c.connect(ctx); e.err != nil {
			return nil
		}
	}
	var out bytes.Buffer
	e.first, e.err = timed(ctx, r.Timeout, func(ctx context.Context) error { return e.client.ask(ctx, e.query, &out) })
	if e.err != nil {
		return nil
	}
	var rows bag
	rows, e.err = parseBag(out.Bytes())
	return rows
}

// hasTurn gives an entry one warm run at least, a few if they fit five budgets, and more while they fit one.
func (r *run) hasTurn(e *entry) bool {
	if e.err != nil || len(e.warm) == 0 {
		return e.err == nil
	}
	return e.spent < r.Budget || len(e.warm) < fewestRepeats && e.warm[0]*fewestRepeats < 5*r.Budget
}

func (r *run) turn(ctx context.Context, e *entry) {
	if e.again == nil && r.Unprepared {
		e.again = func(ctx context.Context) error { return e.client.ask(ctx, e.query, nil) }
	} else if e.again == nil {
		if e.again, e.err = e.client.prepare(ctx, e.query); e.err != nil {
			return
		}
	}
	var took time.Duration
	took, e.err = timed(ctx, r.Timeout, e.again)
	e.warm, e.spent = append(e.warm, took), e.spent+took
}

// refused reports whether risgw declined a query as too large, which a strategy may do.
func (e *entry) refused() bool {
	var failure *pgconn.PgError
	return errors.As(e.err, &failure) && failure.Code[:2] == "54"
}

// blame records an entry of risgw that failed for another reason than its time.
func (r *run) blame(where string, e *entry) {
	if e.err != nil && !errors.Is(e.err, errTimeout) {
		r.faults = append(r.faults, fmt.Errorf("%s, %s: %w", where, e.name, e.err))
	}
}

// milliseconds returns the warm time. It is NaN if there is none, and so are ratios with it.
func (e *entry) milliseconds() float64 {
	if e == nil || e.err != nil {
		return math.NaN()
	}
	return inMilliseconds(median(e.warm))
}

func (e *entry) firstMilliseconds() float64 {
	if e == nil || e.err != nil {
		return math.NaN()
	}
	return inMilliseconds(e.first)
}

// cell returns a time for a table, or the reason why there is none.
func (e *entry) cell(milliseconds float64) string {
	switch {
	case e == nil || e.err == nil:
		return figure(milliseconds)
	case errors.Is(e.err, errTimeout):
		return "timeout"
	case errors.Is(e.err, errWrong):
		return "wrong"
	case e.refused():
		return "refused"
	}
	return "error"
}

func inMilliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func median[T time.Duration | float64](values []T) T {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// geometricMean leaves out NaNs, and says how many values it took.
func geometricMean(values []float64) (mean float64, n int) {
	sum := 0.0
	for _, v := range values {
		if !math.IsNaN(v) {
			sum += math.Log(v)
			n++
		}
	}
	return math.Exp(sum / float64(n)), n
}
