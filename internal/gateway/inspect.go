package gateway

import (
	"context"
	"sync"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// An inspector is a source that describes mappings without a connection, and so must be asked whether they fit it.
type inspector interface {
	// Inspect returns the fault of each mapping, or nil, and warnings. It says nothing of what it could not ask.
	Inspect(ctx context.Context, mappings []*config.Mapping) (faults []error, warnings []*config.Fault)
}

// inspect puts a fault in the place of each body that its source refuses, and returns the warnings.
func (g *Gateway) inspect(ctx context.Context, cfg *config.Config, sources map[string]source.Source, bodies []*schema.Body, faults []error) []*config.Fault {
	if g.opts.SkipsInspection {
		return nil
	}
	found := make([][]*config.Fault, len(cfg.Sources))
	var asking sync.WaitGroup
	for at, s := range cfg.Sources {
		opened, ok := sources[s.Name].(inspector)
		var own []*config.Mapping
		var places []int
		for i := range cfg.Mappings {
			if ok && cfg.Mappings[i].Source == s.Name && bodies[i] != nil {
				own, places = append(own, &cfg.Mappings[i]), append(places, i)
			}
		}
		if len(own) == 0 {
			continue
		}
		asking.Go(func() {
			var refused []error
			refused, found[at] = opened.Inspect(ctx, own)
			for k, fault := range refused {
				if fault != nil {
					bodies[places[k]], faults[places[k]] = nil, fault
				}
			}
		})
	}
	asking.Wait()
	var warnings []*config.Fault
	for _, some := range found {
		warnings = append(warnings, some...)
	}
	return warnings
}
