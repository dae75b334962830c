package gateway

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/schema"
)

// An attempt is one load, as far as sources that are down or have changed are concerned.
type attempt struct {
	before       *config.Config // nil at the start
	brokenBefore []string       // the names of mappings
	returned     string         // a source that has just answered, and is given all the time that it needs

	opened       map[string]source.Source
	bodies       map[string]*schema.Body // by mapping, on the sources that are watched
	broken       []*config.Mapping
	kept         prepare.Broken // those of them that have had a body
	couldDegrade bool           // it would have tolerated a mapping under Options.Degraded

	mu   sync.Mutex
	down []outage

	// life lasts from when it is served until another is.
	isServed atomic.Bool
	life     context.Context
	end      context.CancelFunc
	again    singleflight.Group
}

func (g *Gateway) newAttempt(returned string) *attempt {
	a := &attempt{returned: returned, bodies: map[string]*schema.Body{}, kept: prepare.Broken{}}
	if g.served != nil {
		a.before = g.System().Config()
		for _, m := range g.served.broken {
			a.brokenBefore = append(a.brokenBefore, m.Name)
		}
	}
	return a
}

// begin must be called before a statement can reach the attempt's System.
func (a *attempt) begin(life context.Context) {
	a.life, a.end = context.WithCancel(life)
	a.isServed.Store(true)
}

// serve lets go of the load before a, and starts to wait for what a lacks.
func (g *Gateway) serve(a *attempt, cfg *config.Config) {
	if g.served != nil {
		g.served.end()
	}
	g.served = a
	g.awaitSources(a, cfg)
	g.awaitRepairs(a, cfg)
	g.retireSources(cfg)
	unloaded, _ := g.Unloaded()
	metrics.SetUnloaded(unloaded)
}
