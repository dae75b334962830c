package gateway

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A lease keeps a source open for those who use it: the gateway while its
// configuration names the source, and each statement of a System that has it.
type lease struct {
	source.Source
	users atomic.Int64
	gate  budget.Gate // for its queries, unless it is pooled
}

func newLease(opened source.Source) *lease {
	l := &lease{Source: opened}
	l.users.Store(1)
	l.gate.Resize(usualQueries)
	return l
}

// enter fails once the source is closed.
func (l *lease) enter() bool {
	for users := l.users.Load(); users > 0; users = l.users.Load() {
		if l.users.CompareAndSwap(users, users+1) {
			return true
		}
	}
	return false
}

func (l *lease) leave() {
	if l.users.Add(-1) == 0 {
		go l.Close()
	}
}

func leaveAll(leases []*lease) {
	for _, l := range leases {
		l.leave()
	}
}

// retireSources lets go of the sources that a reload has dropped. Each closes when its last statement ends.
func (g *Gateway) retireSources(cfg *config.Config) {
	for key, l := range g.sources {
		if !slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Name == key.name && s.URL == key.url }) {
			delete(g.sources, key)
			l.leave()
		}
	}
}

// admission returns what lets in the statements of one load: it keeps their sources open, and finds them memory.
func (g *Gateway) admission(cfg *config.Config) func(context.Context, func(context.Context) error) (func(), error) {
	var leases []*lease
	for _, s := range cfg.Sources {
		if l := g.sources[sourceKey{s.Name, s.URL}]; l != nil {
			leases = append(leases, l)
		}
	}
	return func(ctx context.Context, start func(context.Context) error) (func(), error) {
		for i, l := range leases {
			if !l.enter() {
				leaveAll(leases[:i])
				return nil, sqlerr.Stale("a reload has closed a source since the statement was planned")
			}
		}
		isAdmitted := false
		defer func() {
			if !isAdmitted {
				leaveAll(leases)
			}
		}()
		end, err := g.memory.Admit(ctx, start)
		if err != nil {
			return nil, err
		}
		isAdmitted = true
		return func() {
			end()
			leaveAll(leases)
		}, nil
	}
}

// A pooled source bounds its own connections.
type pooled interface {
	LimitPool(size int, patience time.Duration)
}

// applyLimits gives the pools and the budget of memory the sizes of a configuration that is now served.
func (g *Gateway) applyLimits(limits config.Limits) {
	patience := patienceOf(limits)
	g.memory.Configure(cmp.Or(limits.MemoryBytes, config.DefaultLimits().MemoryBytes), patience)
	for _, l := range g.sources {
		l.gate.Resize(int64(cmp.Or(limits.SourceConnections, usualQueries)))
		if p, ok := l.Source.(pooled); ok {
			p.LimitPool(limits.SourceConnections, patience)
		}
	}
}

func patienceOf(limits config.Limits) time.Duration {
	return cmp.Or(limits.QueueTime, config.DefaultLimits().QueueTime)
}
