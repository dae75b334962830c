package postgres

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// Describe implements source.Source. It reads no row of any table.
//
// A body is written for the source's own search path and will run under pg_catalog alone, so
// all SQL in the result is qualified. The number of round trips does not grow with the mappings.
func (db *DB) Describe(ctx context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	if len(mappings) == 0 {
		return nil, nil, nil
	}
	drafts := make([]*draft, len(mappings))
	for i, m := range mappings {
		drafts[i] = &draft{mapping: m}
	}
	err := db.borrow(ctx, func(conn *pgx.Conn) error {
		d := &describer{
			source: mappings[0].Source, conn: conn, objects: map[objectName][]object{}, relations: map[uint32]*relation{},
			types: map[uint32]sourceType{}, opaque: map[string]*schema.Table{},
		}
		if err := d.describeFamilies(ctx, drafts); err != nil {
			return db.failure(ctx, err)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	bodies, faults := make([]*schema.Body, len(drafts)), make([]error, len(drafts))
	for i, dr := range drafts {
		if bodies[i] = dr.body; dr.fault != nil {
			bodies[i], faults[i] = nil, dr.fault
		}
	}
	return bodies, faults, nil
}

// describer holds what one call of Describe has learnt about the source.
type describer struct {
	source     string
	conn       *pgx.Conn
	searchPath string   // the source's own
	schemas    []string // what searchPath stands for, with pg_catalog in its place

	objects   map[objectName][]object
	relations map[uint32]*relation
	types     map[uint32]sourceType
	opaque    map[string]*schema.Table // by SQL
	allTables []string                 // for suggestions; loaded when one is needed
}

// draft is a mapping on its way to a body or a fault.
type draft struct {
	mapping *config.Mapping
	fault   *config.Fault
	body    *schema.Body

	written   *bodyQuery
	qualified *bodyQuery
	fields    []pgconn.FieldDescription
	rows      float64
	// equalAt gives the index in body.Equals for a constant's index among those of the text.
	equalAt map[int]int
}

func pendingDrafts(drafts []*draft) []*draft {
	return slices.DeleteFunc(slices.Clone(drafts), func(dr *draft) bool { return dr.fault != nil })
}

// describeFamilies asks the source about one member of each family, and about those that do not follow from it.
func (d *describer) describeFamilies(ctx context.Context, drafts []*draft) error {
	if err := d.start(ctx); err != nil {
		return err
	}
	if err := d.expandLenses(ctx, drafts); err != nil {
		return err
	}
	leaders, followers := groupFamilies(pendingDrafts(drafts))
	if err := d.describe(ctx, leaders); err != nil {
		return err
	}
	var rest []*draft
	for _, f := range followers {
		if !f.follow() {
			rest = append(rest, f.draft)
		}
	}
	return d.describe(ctx, rest)
}

func (d *describer) describe(ctx context.Context, drafts []*draft) error {
	for _, dr := range drafts {
		var err error
		if dr.written, err = parseBody(dr.mapping.SQL); err != nil {
			dr.fault = textFault(dr.mapping, err)
		}
	}
	for _, step := range []func(context.Context, []*draft) error{d.loadCatalog, d.prepare, d.qualify, d.plan} {
		if drafts = pendingDrafts(drafts); len(drafts) == 0 {
			return nil
		}
		if err := step(ctx, drafts); err != nil {
			return err
		}
	}
	for _, dr := range pendingDrafts(drafts) {
		d.build(dr)
	}
	return nil
}

// prepare has the source check each body as it is written, and name its columns.
func (d *describer) prepare(ctx context.Context, drafts []*draft) error {
	probes := make([]*probe, len(drafts))
	for i, dr := range drafts {
		probes[i] = &probe{sql: dr.written.text(), ownPath: true, parseOnly: true}
	}
	if err := d.send(ctx, probes...); err != nil {
		return err
	}
	var types []uint32
	for i, dr := range drafts {
		if dr.fields = probes[i].fields; probes[i].refusal != nil {
			if err := d.explainRefusal(ctx, dr, probes[i].refusal); err != nil {
				return err
			}
		}
		for _, field := range dr.fields {
			types = append(types, field.DataTypeOID)
		}
	}
	return d.loadTypes(ctx, types)
}

// plan has the source plan each body as it will run, which also checks the privileges.
func (d *describer) plan(ctx context.Context, drafts []*draft) error {
	probes := make([]*probe, len(drafts))
	for i, dr := range drafts {
		probes[i] = &probe{sql: "EXPLAIN SELECT * FROM (" + dr.qualified.text() + ") AS q"}
	}
	if err := d.send(ctx, probes...); err != nil {
		return err
	}
	for i, dr := range drafts {
		if dr.rows = probes[i].estimate(); probes[i].refusal != nil {
			dr.fault = planFault(dr.mapping, probes[i].refusal)
		}
	}
	return nil
}

func (d *describer) build(dr *draft) {
	q := dr.qualified
	outline := d.outline(q, len(dr.fields))
	if outline != nil && outline.isExact {
		dr.body, dr.equalAt = &outline.Body, outline.equalAt
		for i, field := range dr.fields {
			dr.body.Columns = append(dr.body.Columns, schema.Output{Name: field.Name, Ref: outline.outputs[i].Ref})
		}
	} else {
		dr.body = &schema.Body{Tables: []*schema.Table{d.opaqueTable(dr, outline)}}
		for i, field := range dr.fields {
			dr.body.Columns = append(dr.body.Columns, schema.Output{Name: field.Name, Ref: schema.Ref{Column: i}})
		}
	}
	dr.body.ReadsSettings = d.readsSettings(q) || slices.ContainsFunc(dr.fields, func(f pgconn.FieldDescription) bool {
		return d.types[f.DataTypeOID].readUsesSettings
	})
}
