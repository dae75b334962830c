package sparql2sql

import (
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Services returns the table of a SERVICE pattern's solutions.
type Services func(p *algebra.Service, q *algebra.Query) (*schema.Table, error)

func (c *compiler) service(p *algebra.Service) relation {
	c.fail(sqlerr.New(sqlerr.FeatureNotSupported, "SERVICE is not supported").At(p.Endpoint.Position).
		WithHint("Map the data that the query needs, and ask for it through the ontology."))
	return relation{node: plan.Empty}
}
