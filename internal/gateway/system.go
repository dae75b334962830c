package gateway

import (
	"context"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/facts"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/gateway/stored"
)

// System is one loaded catalog, with what is stored for it. It never changes; compare pointers to notice a reload.
type System struct {
	*prepare.System
	saturated *stored.Saturated
	roles     map[string]*roleSystems // of the whole system only
}

// newSystem also returns the faults of the views. The role is nil for the whole system.
func (g *Gateway) newSystem(cfg *config.Config, c *catalog.Catalog, fed *federation.Federation, role *prepare.Role) (*System, error) {
	saturated := &stored.Saturated{Engine: g.Engine}
	services := servicesOf(cfg, fed)
	if role != nil {
		services = nil // SERVICE would read an endpoint past its mappings
	}
	system, faults := prepare.NewSystem(prepare.Parts{
		Config: cfg, Catalog: c, Federation: fed, Role: role, Services: services, Status: []prepare.StatusTable{saturated.Status()},
	})
	saturated.System = system
	fed.Sources[stored.SaturatedSource] = saturated
	fed.Sources[stored.DerivedSource] = stored.Derived(system)
	fed.Sources[catalog.FactsSource] = &facts.Source{}
	fed.MostStaged = cfg.Limits.StagedBytes
	fed.StoreCopy = func(ctx context.Context) error { return saturated.Store(ctx, false) }
	return &System{System: system, saturated: saturated}, faults
}

// Refresh builds the saturated copy again. Statements keep reading the old one until it is done.
func (s *System) Refresh(ctx context.Context) error { return s.saturated.Store(ctx, true) }
