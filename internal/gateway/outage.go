package gateway

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// A source that has not described its mappings after suspicion is asked about just one.
	// If that takes longer than probeTime, it is not busy but down.
	suspicion = time.Second
	probeTime = 2 * time.Second

	firstRetry, longestRetry = 250 * time.Millisecond, 5 * time.Second
)

// An outage is a source whose mappings are not loaded.
type outage struct {
	name   string
	source source.Source
	probe  []*config.Mapping
}

// mayDefer is false for an address that a reload brings: a slip of the pen must not replace what works.
func (a *attempt) mayDefer(s config.Source) bool {
	return a.before == nil || slices.ContainsFunc(a.before.Sources, func(old config.Source) bool { return old.Name == s.Name && old.URL == s.URL })
}

// describeOrDefer is opened.Describe, but that the mappings of a source that is down get bodies that say so.
func (g *Gateway) describeOrDefer(ctx context.Context, s config.Source, opened source.Source, own []*config.Mapping) (bodies []*schema.Body, faults []error, err error) {
	defer sqlerr.Recover(&err)
	a := g.attempt
	if !g.opts.OutlastsOutages || !a.mayDefer(s) || len(own) == 0 {
		return opened.Describe(ctx, own)
	}
	o := outage{s.Name, opened, own[:1]}
	watched, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if s.Name != a.returned && s.Kind != config.File {
		defer time.AfterFunc(suspicion, func() { o.confirm(watched, stop) }).Stop()
	}
	if bodies, faults, err = opened.Describe(watched, own); ctx.Err() == nil && watched.Err() != nil {
		err = context.Cause(watched)
	}
	if !isOutage(err) {
		return bodies, faults, err
	}
	g.opts.Log.Error("a source is down: statements that need it fail until it is back", "source", s.Name, "cause", err)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.down = append(a.down, o)
	unavailable := sqlerr.From(err).WithHint("Its mappings are not loaded yet. The gateway keeps trying.")
	bodies = make([]*schema.Body, len(own))
	for i := range bodies {
		bodies[i] = &schema.Body{Unavailable: unavailable}
	}
	return bodies, make([]error, len(own)), nil
}

func isOutage(err error) bool {
	e, ok := errors.AsType[*sqlerr.Error](err)
	return ok && (e.Code == sqlerr.FDWUnableToConnect || e.Code == sqlerr.FDWError)
}

func (o outage) ask(ctx context.Context) (err error) {
	defer sqlerr.Recover(&err)
	_, _, err = o.source.Describe(ctx, o.probe)
	return err
}

// confirm calls stop if the source is silent.
func (o outage) confirm(ctx context.Context, stop context.CancelCauseFunc) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	if o.ask(ctx) != nil && ctx.Err() != nil {
		stop(sqlerr.New(sqlerr.FDWUnableToConnect, "cannot connect to source %q: it did not answer in time", o.name))
	}
}

// awaitSources loads cfg again when a source that was down answers, unless another load comes first.
func (g *Gateway) awaitSources(a *attempt, cfg *config.Config) {
	loaded := map[string]bool{}
	for _, s := range cfg.Sources {
		loaded[s.Name] = true
	}
	for _, o := range a.down {
		loaded[o.name] = false
		g.background.Go(func() { g.await(a.life, cfg, o.name, longestRetry, func() bool { return o.ask(a.life) == nil }) })
	}
	metrics.SetLoaded(loaded)
}

func (g *Gateway) await(ctx context.Context, cfg *config.Config, name string, longestPause time.Duration, isBack func() bool) {
	for pause := firstRetry; ; pause = min(2*pause, longestPause) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if !isBack() {
			continue
		}
		if err := g.reload(ctx, cfg, name); err == nil {
			g.opts.Log.Info("reloaded, as a source is back", "source", name)
		} else if ctx.Err() == nil {
			g.opts.Log.Error("a source is back, but its mappings cannot be loaded", "source", name, "cause", err)
		}
	}
}
