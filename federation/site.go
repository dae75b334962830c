package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/codepage"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Site is a source that runs PostgreSQL's SQL, and so can finish a statement.
type Site interface {
	Traits(context.Context) (postgres.Traits, error)
	Query(context.Context, postgres.Query) (*postgres.Rows, error)
}

// A sitePlanner is a Site as a source of fragments, in a statement that runs elsewhere.
type sitePlanner struct {
	db     Site
	traits postgres.Traits
}

// Accept implements source.Planner. The site keeps the conditions that need a collation, a version or a character which this database lacks.
func (p sitePlanner) Accept(offer source.Offer) (source.Remote, bool) {
	r := &siteRemote{sitePlanner: p, Offer: offer}
	texts := repertoire(p.traits.Encoding)
	runs := func(n plan.Node) bool { return canRun(profileOf(n), p.traits) && texts.holdsAll(n, offer.Params) }
	if runs(offer.Node) {
		return r, true
	}
	inputs, conds := plan.Parts(offer.Node)
	if len(inputs) == 0 {
		return nil, false
	}
	conds = slices.Clone(conds)
	for i, cond := range conds {
		conds[i] = texts.narrowed(cond, offer.Params)
	}
	sent, kept := plan.Partition(conds, func(cond plan.Expr) bool { return runs(&plan.Join{Conds: []plan.Expr{cond}}) })
	r.Node, r.kept = plan.NewJoin(inputs, sent...), kept
	if _, apart := plan.Connected(inputs, sent); len(apart) > 0 || !runs(r.Node) {
		return nil, false
	}
	read := plan.ColSet{}
	read.Add(kept...)
	r.Columns = slices.DeleteFunc(slices.Clone(plan.Outputs(r.Node)), func(col *plan.Col) bool {
		return !read[col] && !slices.Contains(offer.Columns, col)
	})
	return r, true
}

type siteRemote struct {
	sitePlanner
	source.Offer
	kept []plan.Expr
}

func (r *siteRemote) Finish(fetched func([]*plan.Col) plan.Node) plan.Node {
	return plan.Filter(fetched(r.Columns), r.kept...)
}

func (r *siteRemote) Explain(keys []source.Keys) string { return r.query(keys).SQL }

func (r *siteRemote) Open(ctx context.Context, keys []source.Keys) (source.Rows, error) {
	rows, err := r.db.Query(ctx, r.query(keys))
	if err != nil {
		return nil, err
	}
	return rows, nil
}

func (r *siteRemote) query(keys []source.Keys) postgres.Query {
	node, params := r.Node, r.Params
	for _, k := range keys {
		if values, ok := repertoire(r.traits.Encoding).possible(k.Values); ok {
			node = plan.Filter(node, plan.In(k.Col, plan.Param{T: k.Col.T, Index: len(params), Array: true}))
			params = append(slices.Clip(params), values)
		}
	}
	q := &plan.Query{Branch: plan.Branch{Input: node, Exprs: plan.ColExprs(r.Columns)}}
	for _, col := range r.Columns {
		q.Names = append(q.Names, r.columnName(col))
	}
	b := &builder{unicode: r.traits.Collation, postGIS: r.traits.PostGIS}
	b.query.SQL = b.write(q, params)
	return b.query
}

func (r *siteRemote) columnName(col *plan.Col) string {
	if mayLack, _ := codepage.Lacks(r.traits.Encoding, col.Name); mayLack || col.Name == "" {
		return "value"
	}
	return col.Name
}
