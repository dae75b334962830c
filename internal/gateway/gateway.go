// Package gateway loads a configuration, and keeps it served through reloads and outages.
//
// A Gateway owns the sources, the engine and the current System, which the SQL, HTTP
// and command-line fronts share. Package prepare plans the statements over a System.
package gateway

import (
	"context"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/audit"
	"github.com/risgw/risgw/internal/gateway/stored"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Options are the settings that do not come from the configuration.
type Options struct {
	Log      *slog.Logger
	Progress io.Writer // where a download of PostgreSQL shows its progress
	// Engine, when set, is used instead of the configuration's and is not closed.
	Engine *engine.Engine
	// NeedsEngine makes Open start the engine, beside the load, and publish the virtual tables in it.
	NeedsEngine bool
	// OutlastsOutages loads without the sources that are down, and adds them when they are back.
	OutlastsOutages bool
	// Degraded, with OutlastsOutages, starts without the mappings that do not fit their sources.
	Degraded bool
	// SkipsInspection loads without asking a source that has no schema about its mappings.
	SkipsInspection bool
	// Slow is the time from which a statement is logged; 0 for none.
	Slow time.Duration
	// Audits makes the gateway keep the audit log that the configuration names.
	Audits bool
}

// Gateway is safe for concurrent use.
type Gateway struct {
	opts      Options
	engineURL string
	first     config.Limits // that the engine is sized by
	memory    budget.Memory
	system    atomic.Pointer[System]
	policy    atomic.Pointer[access.Policy]
	reloaded  atomic.Pointer[chan struct{}]
	ready     atomic.Pointer[engine.Engine] // once the virtual tables are in it

	audit       audit.Log
	auditIsDown atomic.Bool
	throttle    *access.Throttle

	// keeper is nil unless the gateway serves. A command that ends soon reads its sources instead of copies.
	keeper *stored.Keeper

	// loading is held for a whole load, and guards what follows.
	loading sync.Mutex
	sources map[sourceKey]*lease
	attempt *attempt // the load that is going on
	served  *attempt

	life       context.Context
	end        context.CancelFunc
	background sync.WaitGroup

	starting sync.Mutex // guards what follows, and keeps publications in order
	engine   *engine.Engine
	closed   bool
}

// Open loads a configuration against its sources. Unless the options ask for the engine, it starts on first use.
func Open(ctx context.Context, cfg *config.Config, opts Options) (*Gateway, error) {
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	g := &Gateway{opts: opts, engineURL: cfg.Engine, first: cfg.Limits, engine: opts.Engine, sources: map[sourceKey]*lease{}}
	g.life, g.end = context.WithCancel(context.Background())
	g.throttle = access.NewThrottle()
	g.reloaded.Store(new(make(chan struct{})))
	load := g.Reload
	if opts.NeedsEngine {
		load, g.keeper = g.loadWithEngine, stored.NewKeeper(g.startedEngine, opts.Log)
	}
	if err := load(ctx, cfg); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// loadWithEngine reports a fault of the configuration first, and does not wait for the engine to do so.
func (g *Gateway) loadWithEngine(ctx context.Context, cfg *config.Config) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	started := make(chan error, 1)
	g.background.Go(func() {
		var err error
		defer func() { started <- err }()
		defer sqlerr.Recover(&err)
		_, err = g.engineDB(ctx)
	})
	if err := g.Reload(ctx, cfg); err != nil {
		return err
	}
	if err := <-started; err != nil {
		return err
	}
	_, err := g.Engine(ctx)
	return err
}

// Close stops the engine and closes the sources.
func (g *Gateway) Close() {
	g.end()
	if g.keeper != nil {
		g.keeper.Close()
	}
	defer g.background.Wait()
	g.loading.Lock()
	defer g.loading.Unlock()
	for key, s := range g.sources {
		s.Close()
		delete(g.sources, key)
	}
	g.starting.Lock()
	defer g.starting.Unlock()
	if !g.closed && g.engine != nil && g.opts.Engine == nil {
		g.engine.Close()
	}
	g.closed = true
	g.audit.Switch(audit.Target{})
}

// System returns all that is loaded now, for an operator's commands. A front must use SystemFor.
// A statement keeps one System from start to end.
func (g *Gateway) System() *System { return g.system.Load() }

// Policy returns the users and limits that hold now. A reload replaces it before it replaces the System.
func (g *Gateway) Policy() *access.Policy { return g.policy.Load() }

// Throttle returns what slows down clients that guess passwords, on any front.
func (g *Gateway) Throttle() *access.Throttle { return g.throttle }

// Reloaded returns a channel that the next successful reload closes.
func (g *Gateway) Reloaded() <-chan struct{} { return *g.reloaded.Load() }

// Reload swaps in another configuration. Statements that are running keep their System.
func (g *Gateway) Reload(ctx context.Context, cfg *config.Config) error {
	return g.reload(ctx, cfg, "")
}

// reload is told the source whose return or change has caused it, if one has.
func (g *Gateway) reload(ctx context.Context, cfg *config.Config, returned string) (err error) {
	defer sqlerr.Recover(&err)
	g.loading.Lock()
	defer g.loading.Unlock()
	switch {
	case ctx.Err() != nil: // such as by a later configuration
		return ctx.Err()
	case cfg.Engine != g.engineURL:
		return sqlerr.New(sqlerr.FeatureNotSupported, "the engine cannot change while the gateway runs").WithHint("Restart it.")
	}
	defer metrics.Load.Since(time.Now())
	g.attempt = g.newAttempt(returned)
	system, err := g.load(ctx, cfg)
	if err != nil {
		return err
	}
	if g.opts.NeedsEngine {
		system.Published() // now, since swap waits for an engine that is starting
	}
	policy, err := access.New(cfg, system.HasTable)
	if err != nil {
		return err
	}
	policy.Succeed(g.Policy())
	if err := g.swap(ctx, system, policy); err != nil {
		return err
	}
	g.serve(g.attempt, cfg)
	for _, warning := range access.Unknown(cfg.Users, system.HasTable) {
		g.opts.Log.Warn(warning.Error())
	}
	return nil
}

func (g *Gateway) swap(ctx context.Context, system *System, policy *access.Policy) error {
	g.starting.Lock()
	defer g.starting.Unlock()
	log, err := g.openAudit(system.Config())
	if err != nil {
		return err
	}
	if e := g.ready.Load(); e != nil {
		if err := publish(ctx, e, system); err != nil {
			log.Close()
			return err
		}
	}
	g.audit.Switch(log)
	g.applyLimits(policy.Limits)
	g.attempt.begin(g.life)
	g.policy.Store(policy)
	g.system.Store(system)
	if g.keeper != nil {
		g.keeper.Keep(system.copies)
	}
	close(*g.reloaded.Swap(new(make(chan struct{}))))
	return nil
}

// publish shows a system's tables in the engine, and keeps from restricted users what they must not see there.
func publish(ctx context.Context, e *engine.Engine, system *System) error {
	hidesRows := len(system.roles) > 0 || slices.ContainsFunc(system.Config().Users, func(u config.User) bool { return len(u.Tables) > 0 })
	if hidesRows {
		if err := e.WithholdCounters(ctx, true); err != nil {
			return err
		}
	}
	if err := e.Publish(ctx, system.Published()); err != nil {
		return err
	}
	_ = e.WithholdCounters(ctx, hidesRows) // If they cannot be given back now, the next reload tries again.
	return nil
}

// Engine returns the engine, started and with the virtual tables published in it.
func (g *Gateway) Engine(ctx context.Context) (*engine.Engine, error) {
	if e := g.ready.Load(); e != nil {
		return e, nil
	}
	g.starting.Lock()
	defer g.starting.Unlock()
	if !g.closed {
		// The tables are derived while the engine starts. Should that panic, it does so again below.
		system := g.System()
		go func() {
			defer sqlerr.Recover(new(error))
			system.Published()
		}()
	}
	if err := g.start(ctx); err != nil {
		return nil, err
	}
	if g.ready.Load() == nil {
		if err := publish(ctx, g.engine, g.System()); err != nil {
			return nil, err
		}
		g.ready.Store(g.engine)
	}
	return g.engine, nil
}

// engineDB is for joins, which need no virtual tables.
func (g *Gateway) engineDB(ctx context.Context) (*postgres.DB, error) {
	e, err := g.startedEngine(ctx)
	if err != nil {
		return nil, err
	}
	return e.DB(), nil
}

// startedEngine is Engine without the virtual tables.
func (g *Gateway) startedEngine(ctx context.Context) (*engine.Engine, error) {
	if e := g.ready.Load(); e != nil {
		return e, nil
	}
	g.starting.Lock()
	defer g.starting.Unlock()
	if err := g.start(ctx); err != nil {
		return nil, err
	}
	return g.engine, nil
}

func (g *Gateway) enginePostGIS(ctx context.Context) (string, error) {
	if _, err := g.engineDB(ctx); err != nil {
		return "", err
	}
	return g.engine.PostGIS(ctx)
}

func (g *Gateway) start(ctx context.Context) (err error) {
	if g.closed {
		return sqlerr.New(sqlerr.AdminShutdown, "the gateway is shutting down")
	}
	if g.engine == nil {
		g.engine, err = engine.Start(ctx, engine.Options{
			URL: g.engineURL, Clients: g.first.Connections, Log: g.opts.Log, Progress: g.opts.Progress,
			TempFileBytes: g.first.TempFileBytes, ProcessBytes: g.first.EngineProcessBytes,
		})
	}
	return err
}
