package session

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// cachedPlans is how many shippable statements a session remembers, besides those that it holds prepared.
const cachedPlans = 256

// mostLargePlans is how many of them may have a large relation.
const mostLargePlans = 16

// plan is what a statement that may have virtual relations means, before its parameters have values.
type plan struct {
	statement *sql.Statement
	system    *gateway.System
	epoch     int

	query     *sql.Query // nil if its names turn out to mean other things
	paramOIDs []uint32
	columns   []wire.Column // nil if it returns no rows
	shippable bool
	inner     *plan // of statement.Inner

	prepared *prepare.Query
	isLarge  bool
}

type planKey struct {
	statement *sql.Statement
	oids      string
}

func keyOf(st *sql.Statement, oids []uint32) planKey {
	var packed []byte
	for _, oid := range oids {
		packed = appendUint32(packed, oid)
	}
	return planKey{st, string(packed)}
}

func (s *session) forgetPlans() {
	s.plans.Purge()
	s.epoch++
}

// noteSize lets go of the remembered plans when too many are large.
func (s *session) noteSize(p *plan) {
	if p.isLarge || !p.prepared.IsLarge() {
		return
	}
	p.isLarge = true
	if s.largePlans++; s.largePlans%mostLargePlans == 0 {
		s.plans.Purge()
	}
}

// mentions reports whether a statement may have a virtual relation.
func (s *session) mentions(st *sql.Statement) bool {
	s.followReload()
	return st.IsRefresh || s.plans.Contains(planKey{statement: st}) || st.Mentions(s.mayBeVirtual)
}

// plan resolves a statement, and has the engine check it. An OID of 0 leaves a parameter's type to the engine.
func (s *session) plan(ctx context.Context, st *sql.Statement, oids []uint32) (*plan, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	key := keyOf(st, oids)
	if known, ok := s.plans.Get(key); ok {
		return known, nil
	}
	p := &plan{statement: st, system: s.system, epoch: s.epoch}
	if st.Kind == sql.Prepare { // planned when it runs
		return p, nil
	}
	var err error
	p.query, err = st.ResolveViews(s.scope(), s.view)
	switch {
	case err != nil:
	case p.query == nil:
		p.paramOIDs, p.columns, err = s.describe(ctx, st.Text, st.Position, oids)
	default:
		err = withCastHint(s.planVirtual(ctx, p, oids), st)
	}
	if err != nil {
		return nil, err
	}
	// What else a statement names can change without the session's knowing.
	if p.shippable && len(st.Text) <= longestCached {
		s.plans.Add(key, p)
	}
	return p, nil
}

// planVirtual has the engine describe the statement with a stub in the place of each relation.
func (s *session) planVirtual(ctx context.Context, p *plan, oids []uint32) error {
	shapes, isFixed, err := s.shapes(ctx, p)
	if err != nil {
		return err
	}
	p.prepared = p.system.NewQuery(p.query)
	if p.query.Whole && p.statement.Params == 0 && len(oids) == 0 && p.query.Shippable(nil) {
		if p.columns, p.shippable = described(shapes[0]); p.shippable {
			return nil
		}
	}
	spliced := p.withStubs(shapes, isFixed)
	p.paramOIDs, p.columns, err = s.describe(ctx, spliced.Text, spliced.Position, argumentTypes(p.query, oids))
	if err != nil {
		return err
	}
	p.shippable = p.query.Shippable(p.paramOIDs) && s.settings.conventions.let(p.query)
	if p.statement.Inner != nil {
		p.inner, err = s.plan(ctx, p.statement.Inner, p.paramOIDs)
	}
	return err
}

// PostgreSQL cuts a longer name short, and refuses more columns.
const longestName, mostColumns = 63, 1600

var typeSizes = map[schema.Type]int16{
	schema.Int: 8, schema.Float: 8, schema.Bool: 1, schema.Date: 4, schema.Time: 8, schema.Timestamp: 8, schema.TimestampTZ: 8, schema.UUID: 16,
}

// described spares a statement that is one whole relation the trip to the engine, if it can.
func described(columns []schema.Column) ([]wire.Column, bool) {
	result := make([]wire.Column, len(columns))
	for i, c := range columns {
		if len(c.Name) > longestName || !isASCII(c.Name) {
			return nil, false
		}
		result[i] = wire.Column{Name: c.Name, OID: c.Type.OID(), Size: cmp.Or(typeSizes[c.Type], -1), TypeModifier: -1}
	}
	return result, len(columns) <= mostColumns
}

// withStubs returns the statement with an empty query in the place of each relation, given what shapes returns.
func (p *plan) withStubs(shapes [][]schema.Column, isFixed bool) sql.Spliced {
	stubs := make([]string, len(shapes))
	for i, columns := range shapes {
		stubs[i] = stub(columns)
	}
	if isFixed && p.query.Groups() {
		return p.query.Rewrite(stubs, p.query.Analyze(shapes), sql.Changes{})
	}
	return p.query.Splice(stubs)
}

func stub(columns []schema.Column) string {
	return "(" + selectList(columns, func(_ int, c schema.Column) string { return "NULL::" + c.Type.String() }) + ")"
}

// argumentTypes adds the types of the parameters that are arguments of ris_query, which the engine does not see.
func argumentTypes(q *sql.Query, oids []uint32) []uint32 {
	oids = slices.Clone(oids)
	set := func(arg sql.Argument, oid uint32) {
		if arg.Param == 0 || arg.Param > maxParams {
			return
		}
		oids = append(oids, make([]uint32, max(arg.Param-len(oids), 0))...)
		if given := &oids[arg.Param-1]; *given == 0 || *given == pgtype.UnknownOID {
			*given = oid
		}
	}
	for _, r := range q.Relations {
		set(r.SPARQL, pgtype.TextOID)
		set(r.Strategy, pgtype.TextOID)
		set(r.Subject, pgtype.TextOID)
		set(r.Property, pgtype.TextOID)
		set(r.Terms, pgtype.BoolOID)
	}
	return oids
}

// maxParams is the most parameters that the protocol can bind.
const maxParams = 1<<16 - 1

func errNoParameter(n int) error {
	return sqlerr.New(sqlerr.UndefinedParameter, "there is no parameter $%d", n)
}

// describe asks the engine for the types of a statement's parameters, and for its columns.
func (s *session) describe(ctx context.Context, text string, position func(int) int, given []uint32) (oids []uint32, columns []wire.Column, err error) {
	if text, err = s.encode(ctx, text); err != nil {
		return nil, nil, err
	}
	err = s.exchange(ctx, func(r reply) (err error) {
		switch r.kind {
		case parameterDescription:
			var description pgproto3.ParameterDescription
			err = description.Decode(r.body)
			oids = description.ParameterOIDs
		case rowDescription:
			columns, err = columnsOf(r, s.settings.charset)
		}
		return err
	}, closeScratch, &pgproto3.Parse{Name: scratch, Query: text, ParameterOIDs: given},
		&pgproto3.Describe{ObjectType: wire.Statement, Name: scratch}, closeScratch)
	return oids, columns, relocate(err, position)
}

func columnsOf(r reply, c charset) ([]wire.Column, error) {
	var description pgproto3.RowDescription
	if err := description.Decode(r.body); err != nil {
		return nil, err
	}
	columns := make([]wire.Column, len(description.Fields))
	for i, f := range description.Fields {
		name, err := c.decode(string(f.Name))
		if err != nil {
			return nil, err
		}
		columns[i] = wire.Column{Name: name, OID: f.DataTypeOID, Size: f.DataTypeSize, TypeModifier: f.TypeModifier}
	}
	return columns, nil
}
