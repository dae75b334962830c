package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Services returns the table of a SERVICE pattern's solutions, or nil if its endpoint is no source.
type Services func(p *algebra.Service, base string) (*schema.Table, []ServiceVariable)

// ServiceVariable says where in such a table the terms of a variable are.
type ServiceVariable struct {
	Name string
	// Columns holds the arguments of each of Shapes in turn. In any row, those of all shapes but one are NULL.
	Shapes  []*shape.Shape
	Columns []int
	IsBound bool // in every row
}

// service scans the solutions that another endpoint gives (SPARQL 1.1 Federated Query, section 3.2).
func (c *compiler) service(p *algebra.Service) relation {
	var table *schema.Table
	var variables []ServiceVariable
	fault := sqlerr.New(sqlerr.InsufficientPrivilege, "SERVICE may call only an endpoint that is a source, and %s is none", p.Endpoint.Term).
		WithHint(`Add its URL to "sources" in the configuration.`)
	switch {
	case p.Endpoint.IsVar():
		fault = sqlerr.New(sqlerr.FeatureNotSupported, "SERVICE needs an IRI, not a variable")
	case p.Nests:
		fault = sqlerr.New(sqlerr.FeatureNotSupported, "one SERVICE cannot hold another").WithHint("Write them side by side.")
	case c.opts.Services != nil:
		table, variables = c.opts.Services(p, c.query.Base)
	}
	if table == nil {
		c.fail(fault.At(p.Endpoint.Position))
		return relation{node: plan.Empty}
	}
	c.asksService = true
	scan := plan.NewScan(table)
	r := relation{node: scan, vars: bindings{}}
	for _, v := range variables {
		args := make([]plan.Expr, len(v.Columns))
		for i, column := range v.Columns {
			args[i] = scan.Cols[column]
		}
		r.vars[v.Name] = gather(v.Shapes, args, v.IsBound)
	}
	return r
}
