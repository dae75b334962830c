// Package federation decides where a statement runs, and runs it.
//
// One PostgreSQL is the site: the source that holds the bulk of the rows, or else the engine.
// The site runs the whole statement. Every part of a plan that reads another source is a
// fragment, which is fetched first and sent along. Each source is offered the largest parts that read
// nothing else, and the site does whatever it leaves, so where a statement runs never changes its answer.
package federation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Federation is a set of open sources. It is safe for concurrent use.
type Federation struct {
	// Sources holds, by name, a Site, a source.Planner or a source.Scanner.
	Sources map[string]source.Source
	// Engine returns the engine's own connections, and starts it if need be.
	Engine func(context.Context) (*postgres.DB, error)
	// EnginePostGIS, unless it is nil, returns the quoted schema of PostGIS in the engine, or the empty string.
	EnginePostGIS func(context.Context) (string, error)
	// StoreCopy sees to it that the engine holds the tables of catalog.EngineSource.
	StoreCopy func(context.Context) error
	// Admit, unless it is nil, must surround each statement. It calls start once the sources and the
	// memory may be used, perhaps more than once, and they may be used until end is called.
	Admit func(ctx context.Context, start func(context.Context) error) (end func(), err error)
	// Attend, unless it is nil, surrounds each query to a source that is no Site.
	Attend func(ctx context.Context, source string, open Opener) (source.Rows, error)
	// MostStaged bounds the bytes that one statement moves between sources, unless it is 0.
	MostStaged int64
	// Secluded holds the sources that are never sent the rows of another.
	Secluded map[string]bool
	// ReadsSettings holds the tables of bodies that must not run under a client's settings.
	ReadsSettings map[*schema.Table]bool
}

// Opener starts a query.
type Opener func(context.Context) (source.Rows, error)

// Relation is a plan with the values of its parameters.
type Relation struct {
	Plan   *Plan
	Params [][]string
	// NeedsNoFence is set if the plan reads no row that it hides, or the statement has a fence of its own around it.
	NeedsNoFence bool
	// ShunsSettings is set if the plan must not run under the settings of a client that has changed them.
	ShunsSettings bool
}

// Statement is a SELECT over relations.
type Statement struct {
	Relations []Relation
	// Splice returns the statement with each relation replaced by the given
	// parenthesised query. Nil means the only relation as it is.
	Splice func(relations []string) string
	// Query holds the statement's own parameters, result formats and settings. Its SQL is not used.
	Query postgres.Query
	Needs Needs
	// Joins say that a row of the second output's relation matters only if a row of the first's has an equal value.
	Joins [][2]Output
	// Probed lists the relations that a correlated subquery reads again for each row, by a column that Joins names.
	Probed []int
	// CannotRaise is set if the statement's own SQL may safely be merged with that of its relations.
	CannotRaise bool
}

// Output is an output of the plan of one of a Statement's relations.
type Output struct{ Relation, Column int }

func (st Statement) readsCopy() bool {
	return slices.ContainsFunc(st.Relations, func(r Relation) bool { return slices.Contains(r.Plan.sources, catalog.EngineSource) })
}

// Needs is what a client's own SQL asks of the site.
type Needs struct {
	Version         int  // the least server_version_num
	ChangesCase     bool // it depends on character classes
	CollatesOwnText bool // it may order, or change the case of, text from no virtual column
	ReadsLocale     bool // it may write or read numbers and dates by a locale
	// ChangedIn, unless it is 0, is a version from which it gives other values.
	ChangedIn int
}

// Rows is the streamed result of a statement.
type Rows struct {
	*postgres.Rows
	fetched []*sqlerr.Error
	done    context.CancelFunc
}

// Warnings implements source.Rows.
func (r *Rows) Warnings() []*sqlerr.Error { return r.fetched }

// Close implements source.Rows.
func (r *Rows) Close() {
	r.Rows.Close()
	r.done()
}

// Run starts a statement. Cancelling ctx stops the work on every source.
func (f *Federation) Run(ctx context.Context, st Statement) (*Rows, error) {
	rows, _, err := f.run(ctx, st)
	return rows, err
}

func (f *Federation) run(ctx context.Context, st Statement) (*Rows, *execution, error) {
	warnings, err := f.awaitCopies(ctx, st)
	if err != nil {
		return nil, nil, err
	}
	site, err := f.place(ctx, st)
	for err == nil {
		e := f.newExecution(st, site)
		var rows *Rows
		if rows, err = e.run(ctx); err == nil {
			rows.fetched = append(rows.fetched, warnings...)
		}
		if !errors.Is(err, errTooLarge) && !f.blamesVersion(ctx, site, err) {
			return rows, e, err
		}
		site, err = engineSite, nil
	}
	return nil, nil, err
}

// An execution is one attempt to run a statement at a site.
type execution struct {
	*Federation
	statement Statement
	site      site
	// cuts holds what the site runs for each relation, or nil where that is its plan as it is.
	cuts      []*plan.Query
	fragments []*fragment
	transfers []*transfer
	moved     meter
	stop      context.CancelFunc
	// unreachable holds, by source, the failure to connect for an estimate. Such a source is not waited for again.
	unreachable map[string]error
}

func (f *Federation) newExecution(st Statement, at site) *execution {
	return &execution{Federation: f, statement: st, site: at, moved: meter{most: f.MostStaged}}
}

func (e *execution) run(ctx context.Context) (*Rows, error) {
	if e.site.db == nil {
		db, err := e.Engine(ctx)
		if err != nil {
			return nil, err
		}
		e.site.db = db
	}
	var err error
	if e.cuts, err = e.cut(ctx); err != nil {
		return nil, err
	}
	result := &Rows{done: func() {}}
	if len(e.fragments) > 0 {
		ctx, e.stop = context.WithCancel(ctx)
		result.done = e.stop
		defer e.closeTransfers()
		err = e.fetchAll(ctx)
	}
	if err == nil {
		result.Rows, err = e.site.db.Query(ctx, e.query())
	}
	if err != nil {
		result.done()
		if e.statement.Splice == nil {
			err = withoutPosition(err)
		}
		return nil, err
	}
	for _, t := range e.transfers {
		for _, warning := range t.rows.Warnings() {
			if !slices.ContainsFunc(result.fetched, func(w *sqlerr.Error) bool { return w.Message == warning.Message }) {
				result.fetched = append(result.fetched, warning)
			}
		}
	}
	return result, nil
}

// withoutPosition is for an error in SQL that the client never saw.
func withoutPosition(err error) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok && e.Position != 0 {
		return e.At(0)
	}
	return err
}

func (f *Federation) database(name string) (Site, bool) {
	db, ok := f.Sources[name].(Site)
	return db, ok
}

func (f *Federation) scanner(name string) source.Scanner {
	scanner, ok := f.Sources[name].(source.Scanner)
	if !ok {
		panic(fmt.Sprintf("federation: source %q can neither run SQL nor scan", name))
	}
	return scanner
}
