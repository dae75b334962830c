package gateway

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A PostgreSQL source bounds its connections and notices a frozen server by itself. The gateway does both for the other servers.

const (
	// usualQueries is how many queries such a source runs at a time: half of what MySQL allows unless it is told otherwise.
	usualQueries = 75
	// A query that has waited for between one and two silenceTimes has its server asked to describe a mapping, within answerTime.
	silenceTime, answerTime = 5 * time.Second, 15 * time.Second
)

// An attendant looks after the queries to one source.
type attendant struct {
	outage
	gate     *budget.Gate
	patience time.Duration
	probes   singleflight.Group
}

// attendance returns the Attend of a load's federation.
func (g *Gateway) attendance(cfg *config.Config) func(context.Context, string, federation.Opener) (source.Rows, error) {
	attendants := map[string]*attendant{}
	for _, s := range cfg.Sources {
		if l := g.sources[sourceKey{s.Name, s.URL}]; l != nil {
			attendants[s.Name] = &attendant{outage: outage{name: s.Name, source: l.Source}, gate: &l.gate, patience: patienceOf(cfg.Limits)}
		}
	}
	for i, m := range cfg.Mappings {
		if a := attendants[m.Source]; a != nil && a.probe == nil {
			a.probe = []*config.Mapping{&cfg.Mappings[i]}
		}
	}
	return func(ctx context.Context, name string, open federation.Opener) (source.Rows, error) {
		if a := attendants[name]; a != nil {
			return a.attend(ctx, open)
		}
		return open(ctx)
	}
}

func (a *attendant) attend(ctx context.Context, open federation.Opener) (source.Rows, error) {
	loan, err := a.gate.Borrow(ctx, 1, a.patience)
	if errors.Is(err, budget.ErrFull) || errors.Is(err, budget.ErrShare) {
		return nil, sqlerr.New(sqlerr.FDWUnableToConnect, "source %q: the statement has waited %v for the pool of connections, and %v", a.name, a.patience, err).
			WithHint("The limits are source_connections and queue_time, under limits in the gateway's configuration.")
	} else if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(ctx)
	rows := &attendedRows{stop: stop, leave: sync.OnceFunc(loan.Return)}
	context.AfterFunc(ctx, rows.leave)
	if a.probe != nil {
		go a.watch(ctx, rows)
	}
	rows.waits.Add(1)
	rows.Rows, err = open(ctx)
	rows.waits.Add(1)
	if err != nil {
		err = sqlerr.Blame(ctx, err)
		stop(nil)
		return nil, err
	}
	return rows, nil
}

// watch ends a query whose server has stopped answering.
func (a *attendant) watch(ctx context.Context, rows *attendedRows) {
	for seen := int64(1); ; seen = rows.waits.Load() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(silenceTime):
		}
		if seen%2 == 1 && rows.waits.Load() == seen && a.isFrozen() && rows.waits.Load() == seen {
			rows.stop(sqlerr.New(sqlerr.FDWError, "lost the connection to source %q: the server did not answer in time", a.name))
		}
	}
}

// isFrozen takes a refusal for a sign of life. A driver may give up on a silent server before answerTime, so it asks until then.
func (a *attendant) isFrozen() bool {
	frozen, _, _ := a.probes.Do("", func() (any, error) {
		const refusalTime = time.Second
		ctx, cancel := context.WithTimeout(context.Background(), answerTime)
		defer cancel()
		for ctx.Err() == nil {
			if began := time.Now(); a.ask(ctx) == nil || time.Since(began) < refusalTime && ctx.Err() == nil {
				return false, nil
			}
		}
		return true, nil
	})
	return frozen == true
}

type attendedRows struct {
	source.Rows
	waits atomic.Int64 // counts the beginnings and ends of waits for the source, so it is odd during one
	stop  context.CancelCauseFunc
	leave func()
}

func (r *attendedRows) Next() bool {
	r.waits.Add(1)
	more := r.Rows.Next()
	r.waits.Add(1)
	return more
}

func (r *attendedRows) Close() {
	r.Rows.Close()
	r.stop(nil)
	r.leave()
}

// Examined implements source.Examiner.
func (r *attendedRows) Examined(ctx context.Context) (int64, bool) {
	if examiner, ok := r.Rows.(source.Examiner); ok {
		return examiner.Examined(ctx)
	}
	return 0, false
}
