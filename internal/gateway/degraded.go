package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// A broken mapping is one that does not fit its source. Where it is tolerated, it gets a body that
// says so, as the mappings of a source that is down do, and only the statements that need it fail.

// longestRepair is the longest pause between two looks at a broken mapping.
const longestRepair = 10 * time.Second

var errMayDegrade = errors.New("to serve without the mappings that do not fit their sources, start with --degraded")

// tolerates is false for a mapping that a reload brings or changes: a slip of the pen must not replace what works.
func (g *Gateway) tolerates(cfg *config.Config, m *config.Mapping) bool {
	a := g.attempt
	switch {
	case a.before == nil:
		return g.opts.Degraded
	case a.returned != "": // the source has changed, and not the configuration
		return true
	}
	isKnown := slices.ContainsFunc(a.before.Mappings, func(old config.Mapping) bool { return asksTheSame(&old, m) })
	isMoved := slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Name == m.Source && !a.mayDefer(s) })
	return isKnown && !isMoved && (g.opts.Degraded || slices.Contains(a.brokenBefore, m.Name))
}

func asksTheSame(a, b *config.Mapping) bool {
	return a.Name == b.Name && a.Source == b.Source && a.SQL == b.SQL && a.SPARQL == b.SPARQL &&
		a.Collection == b.Collection && a.Pipeline == b.Pipeline && slices.Equal(mapping.Placeholders(a.Head), mapping.Placeholders(b.Head))
}

// setAside gives the broken mappings that are tolerated their bodies, and clears their faults.
func (g *Gateway) setAside(cfg *config.Config, bodies []*schema.Body, faults []error) {
	for i := range cfg.Mappings {
		m, fault := &cfg.Mappings[i], faults[i]
		if bodies[i] != nil && bodies[i].Unavailable == nil && g.opts.OutlastsOutages {
			fault = catalog.CheckBody(m, bodies[i])
		}
		switch {
		case fault == nil:
		case g.tolerates(cfg, m):
			bodies[i], faults[i] = g.brokenBody(m, fault), nil
		default:
			g.attempt.couldDegrade = g.attempt.before == nil && g.opts.OutlastsOutages
		}
		if _, isWatched := g.attempt.opened[m.Source].(watcher); isWatched && bodies[i] != nil && bodies[i].Unavailable == nil {
			g.attempt.bodies[m.Name] = bodies[i]
		}
	}
}

// setAsideDerived does the same for the mappings over other mappings, whose faults come as one. It returns what is left of it.
func (g *Gateway) setAsideDerived(cfg *config.Config, bodies []*schema.Body, fault error) error {
	var broken []int
	for i := range cfg.Mappings {
		if m := &cfg.Mappings[i]; bodies[i] == nil && m.Source == "" {
			if !g.tolerates(cfg, m) {
				return fault
			}
			broken = append(broken, i)
		}
	}
	if len(broken) == 0 || !errors.As(fault, new(*config.Fault)) {
		return fault
	}
	for _, i := range broken {
		bodies[i] = g.brokenBody(&cfg.Mappings[i], fault)
	}
	return nil
}

// brokenBody keeps the fault from the client, since it may name what no mapping exposes.
func (g *Gateway) brokenBody(m *config.Mapping, fault error) *schema.Body {
	g.attempt.broken = append(g.attempt.broken, m)
	g.opts.Log.Error("a mapping is broken: statements that need it fail until it is mended", "mapping", m.Name, "cause", fault)
	inputs := "the mappings that it reads"
	if m.Source != "" {
		inputs = fmt.Sprintf("source %q", m.Source)
	}
	e := sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, "mapping %q does not fit %s, and is not loaded", m.Name, inputs).
		WithHint("The gateway's log and ris.mappings say why.")
	e.Cause = fault
	if g.served != nil && g.served.bodies[m.Name] != nil {
		return g.attempt.kept.Keep(m.Name, g.served.bodies[m.Name], e)
	}
	return &schema.Body{Unavailable: e}
}

// awaitRepairs loads cfg again when a broken mapping fits its source, unless another load comes first.
func (g *Gateway) awaitRepairs(a *attempt, cfg *config.Config) {
	bySource := map[string][]*config.Mapping{}
	for _, m := range a.broken {
		bySource[m.Source] = append(bySource[m.Source], m)
	}
	for name, opened := range a.opened {
		if broken := bySource[name]; broken != nil {
			g.background.Go(func() {
				g.await(a.life, cfg, name, longestRepair, func() bool { return anyFits(a.life, opened, broken) })
			})
		}
	}
}

func anyFits(ctx context.Context, opened source.Source, mappings []*config.Mapping) bool {
	defer sqlerr.Recover(new(error))
	bodies, _, _ := opened.Describe(ctx, mappings)
	for i, body := range bodies {
		if body != nil && catalog.CheckBody(mappings[i], body) == nil {
			return true
		}
	}
	return false
}

// Unloaded returns how many mappings are broken or wait for their source, and how many there are.
func (g *Gateway) Unloaded() (unloaded, all int) {
	system := g.System()
	mappings := system.Catalog().Mappings
	for _, m := range mappings {
		if system.WhyUnloaded(m) != nil {
			unloaded++
		}
	}
	return unloaded, len(mappings)
}
