// Package role applies a role's rules to the bodies of the mappings.
//
// The result is another list of bodies, of which the gateway makes a catalog like any other. Reasoning,
// rewriting and the optimiser therefore come after the rules, and see them as they see a body's own
// conditions and columns. What depends on the user is a parameter, so all users of a role share its plans.
package role

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Role is a role that has been applied. It never changes.
type Role struct {
	prepare.Role
	// Config is the configuration without what the role hides of it.
	Config *config.Config
	// Bodies has a body for each mapping, or nil for one that is left out.
	Bodies []*schema.Body

	params []param
}

// Engine returns a PostgreSQL that can judge an expression.
type Engine func(context.Context) (*postgres.DB, error)

// An applier applies one role.
type applier struct {
	*Role
	engine Engine
	faults []error

	// These keep what is alike the same pointer, so that a family of mappings still shares one scan.
	formulas map[string]*formula
	computed map[string]*schema.Table
	guarded  map[*schema.Table]*schema.Table

	maskIsUsed map[*config.Mask]bool
}

// Apply returns the role's bodies. Its error joins a *config.Fault for each rule that does not fit a mapping.
func Apply(ctx context.Context, cfg *config.Config, entry *config.Role, bodies []*schema.Body, engine Engine) (*Role, error) {
	narrow := *cfg
	if !entry.SeesFacts() {
		narrow.Facts = nil
	}
	a := &applier{
		Role: &Role{Config: &narrow, Role: prepare.Role{
			Name: entry.Name, Hidden: map[string]bool{}, MayRaise: map[*schema.Table]bool{}, ReadsSettings: map[*schema.Table]bool{},
		}},
		engine: engine, formulas: map[string]*formula{}, computed: map[string]*schema.Table{},
		guarded: map[*schema.Table]*schema.Table{}, maskIsUsed: map[*config.Mask]bool{},
	}
	for i, body := range bodies {
		m := &cfg.Mappings[i]
		a.Bodies = append(a.Bodies, a.body(ctx, m, body, entry.GrantOf(m.Name)))
	}
	a.checkMasksAreUsed(entry, cfg.Mappings, bodies)
	return a.Role, errors.Join(a.faults...)
}

// Copies returns the tables that the role reads in the place of a source's own, by the table that each is a copy of.
func (r *Role) Copies(bodies []*schema.Body) map[*schema.Table]*schema.Table {
	copies := map[*schema.Table]*schema.Table{}
	for i, body := range bodies {
		for k, table := range body.Tables {
			if own := r.Bodies[i].Tables[k]; own != table {
				copies[table] = own
			}
		}
	}
	return copies
}

// never is the condition of a mapping that a role does not see. The mapping stays, so that every column keeps its type.
var never = schema.Snippet{Parts: []string{"false"}, Formula: sparql2sql.Formula{Expr: plan.False}}

func (a *applier) body(ctx context.Context, m *config.Mapping, body *schema.Body, grant *config.Grant) *schema.Body {
	a.Hidden[m.Name] = grant == nil
	if body.Unavailable != nil && grant == nil {
		return nil // so that no statement of the role fails for want of it
	}
	if body.Unavailable != nil || grant != nil && grant.IsAll() {
		return body
	}
	narrow := *body
	if grant == nil {
		narrow.Where = append(slices.Clip(body.Where), never)
		return &narrow
	}
	var rows *formula
	if grant.Rows.Text != "" {
		var err error
		if rows, err = a.condition(ctx, grant.Rows.Text, body); err != nil {
			a.fail(grant.Rows.At, m, "rows", err)
			return body
		}
		narrow.Tables = a.withComputedColumnsGuarded(body.Tables)
		narrow.Where = append(slices.Clip(body.Where), rows.snippet())
		a.note(rows, m, &narrow)
	}
	a.mask(ctx, m, &narrow, grant, rows)
	// The body's own conditions meet the rows and values that the role hides.
	for _, table := range narrow.Tables {
		a.MayRaise[table] = a.MayRaise[table] || len(body.Where) > 0 || strings.HasPrefix(table.SQL, "(")
	}
	return &narrow
}

func (a *applier) fail(at config.Position, m *config.Mapping, part string, err error) {
	e := sqlerr.From(err)
	a.faults = append(a.faults, &config.Fault{At: at, Cause: fmt.Sprintf("role %q, mapping %q, %s: %s", a.Name, m.Name, part, e.Message), Hint: e.Hint})
}

// note marks a body's tables with what a statement that reads them must heed.
func (a *applier) note(f *formula, m *config.Mapping, body *schema.Body) {
	for _, table := range body.Tables {
		// The first reader of a copy waits for it to be built, from all rows.
		computes := m.Source == "" || m.Refresh > 0 || slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.IsComputed || c.Guarded })
		a.MayRaise[table] = a.MayRaise[table] || f.mayRaise || computes
		a.ReadsSettings[table] = a.ReadsSettings[table] || f.readsSettings
	}
}

// withComputedColumnsGuarded keeps a source from computing a body's column for a row that the role hides.
func (a *applier) withComputedColumnsGuarded(tables []*schema.Table) []*schema.Table {
	tables = slices.Clone(tables)
	for i, table := range tables {
		if !slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.IsComputed && !c.Guarded }) {
			continue
		}
		if a.guarded[table] == nil {
			guarded := *table
			guarded.Columns = slices.Clone(table.Columns)
			for k := range guarded.Columns {
				guarded.Columns[k].Guarded = table.Columns[k].Guarded || table.Columns[k].IsComputed
			}
			a.guarded[table] = &guarded
		}
		tables[i] = a.guarded[table]
	}
	return tables
}
