package gateway

import (
	"context"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// A watcher is a source that can notice when its tables are no longer as it described them.
type watcher interface {
	// Watch returns the source for the statements that are planned over some bodies.
	// One that meets a change calls changed, and then fails with sqlerr.ErrStale.
	Watch(bodies []*schema.Body, changed func(context.Context)) source.Source
}

// watch has the sources of a load report their changes.
func (g *Gateway) watch(cfg *config.Config, sources map[string]source.Source, bodies []*schema.Body) {
	a := g.attempt
	for name, opened := range sources {
		if w, ok := opened.(watcher); ok {
			sources[name] = w.Watch(bodies, func(ctx context.Context) { g.describeAgain(ctx, a, cfg, name) })
		}
	}
}

// describeAgain returns when a later load than a is served. All who meet a change wait for one load,
// which goes on if they give up.
func (g *Gateway) describeAgain(ctx context.Context, a *attempt, cfg *config.Config, name string) {
	if !g.opts.OutlastsOutages || !a.isServed.Load() {
		return
	}
	done := a.again.DoChan("", func() (any, error) {
		if err := g.reload(a.life, cfg, name); err == nil {
			g.opts.Log.Info("reloaded, as the tables of a source have changed", "source", name)
		} else if a.life.Err() == nil {
			g.opts.Log.Error("the tables of a source have changed, but its mappings cannot be loaded again", "source", name, "cause", err)
		}
		return nil, nil
	})
	select {
	case <-done:
	case <-ctx.Done():
	}
}
