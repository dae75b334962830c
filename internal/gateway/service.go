package gateway

import (
	"slices"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/endpoint"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
)

// servicesOf lets SERVICE reach the endpoints among the sources, and nothing else.
func servicesOf(cfg *config.Config, fed *federation.Federation) sparql2sql.Services {
	return func(p *algebra.Service, base string) (*schema.Table, []sparql2sql.ServiceVariable) {
		for _, s := range cfg.Sources {
			e, ok := fed.Sources[s.Name].(*endpoint.Endpoint)
			if !ok || !e.IsAt(p.Endpoint.Term.Value) {
				continue
			}
			table, described := e.Service(p, base)
			variables := make([]sparql2sql.ServiceVariable, len(described))
			for i, v := range described {
				variables[i] = sparql2sql.ServiceVariable{Name: v.Name, IsBound: v.IsBound}
				for _, form := range v.Forms {
					variables[i].Shapes = append(variables[i].Shapes, form.Shape)
					variables[i].Columns = append(variables[i].Columns, form.Columns...)
				}
			}
			return table, variables
		}
		return nil, nil
	}
}

// withTermsExpanded returns the configuration as the catalog takes it, without the bare placeholders of endpoints.
func withTermsExpanded(cfg *config.Config, fed *federation.Federation, bodies []*schema.Body) *config.Config {
	expanded := *cfg
	expanded.Mappings = slices.Clone(cfg.Mappings)
	for i, m := range cfg.Mappings {
		if e, ok := fed.Sources[m.Source].(*endpoint.Endpoint); ok && bodies[i] != nil && bodies[i].Unavailable == nil {
			expanded.Mappings[i].Head = e.Expand(m.Head, bodies[i])
		}
	}
	return &expanded
}
