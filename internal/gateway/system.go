package gateway

import (
	"context"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/facts"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/gateway/stored"
	"github.com/risgw/risgw/internal/model/schema"
)

// System is one loaded catalog, with what is stored for it. It never changes; compare pointers to notice a reload.
type System struct {
	*prepare.System
	saturated *stored.Saturated
	copies    *stored.Copies          // empty for a role
	roles     map[string]*roleSystems // of the whole system only
}

// newSystem also returns the faults of the views. The role is nil for the whole system.
func (g *Gateway) newSystem(ctx context.Context, cfg *config.Config, c *catalog.Catalog, fed *federation.Federation, role *prepare.Role, copies *stored.Copies) (*System, error) {
	saturated := &stored.Saturated{Engine: g.Engine}
	services := servicesOf(cfg, fed)
	if role != nil {
		services = nil // SERVICE would read an endpoint past its mappings
	}
	system := prepare.NewSystem(prepare.Parts{
		Config: cfg, Catalog: c, Federation: fed, Role: role, Services: services, Status: []prepare.StatusTable{saturated.Status(), copies.Status()},
	})
	saturated.System = system
	fed.Sources[stored.SaturatedSource] = saturated
	fed.Sources[stored.DerivedSource] = stored.Derived(system)
	fed.Sources[catalog.FactsSource] = &facts.Source{}
	fed.Sources[stored.StatusSource], fed.Sources[prepare.ViewSource] = stored.Status{}, prepare.Views{}
	fed.Secluded = map[string]bool{}
	for _, s := range cfg.Sources {
		fed.Secluded[s.Name] = s.IsSecluded
	}
	fed.MostStaged = cfg.Limits.StagedBytes
	fed.StoreCopy = func(ctx context.Context) error { return saturated.Store(ctx, false) }
	return &System{System: system, saturated: saturated, copies: copies}, system.LoadViews(ctx, copies.ReviveView)
}

// withCopies returns the catalog that reads each mapping with a refresh from its copy, and the bodies that roles apply to.
func withCopies(live *catalog.Catalog, cfg *config.Config, bodies []*schema.Body, copies *stored.Copies) (*catalog.Catalog, []*schema.Body, error) {
	copied, isAnyStored := copies.StoreMappings(live, cfg, bodies)
	if !isAnyStored {
		return live, bodies, nil
	}
	c, err := catalog.New(cfg, copied)
	c.KeepTablesOf(live)
	c.Warnings = live.Warnings
	// The copy of a mapping without a source was made from rows that no role has filtered.
	for i, m := range cfg.Mappings {
		if m.Source == "" {
			copied[i] = bodies[i]
		}
	}
	return c, copied, err
}

// RefreshCopy builds the copy of a mapping or a view again. Statements keep reading the old one until it is done.
func (s *System) RefreshCopy(ctx context.Context, name string) error {
	return s.copies.Refresh(ctx, name)
}

// Refresh builds the saturated copy again. Statements keep reading the old one until it is done.
func (s *System) Refresh(ctx context.Context) error { return s.saturated.Store(ctx, true) }
