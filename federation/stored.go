package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Stored is the Handle of a table of catalog.EngineSource that is the copy of a mapping or a view.
// Such a table without one is a part of the saturated copy.
type Stored interface {
	// Await returns once the engine holds the table, with what its reader should be told.
	Await(ctx context.Context) (warnings []*sqlerr.Error, err error)
	// String says in one line what the table is a copy of, and how old.
	String() string
}

// engineTables returns the tables of catalog.EngineSource that a statement reads.
func (st Statement) engineTables() (tables []*schema.Table) {
	for _, r := range st.Relations {
		for _, table := range r.Plan.tables {
			if table.Source == catalog.EngineSource && !slices.Contains(tables, table) {
				tables = append(tables, table)
			}
		}
	}
	return tables
}

// awaitCopies returns once the engine holds every copy that a statement reads.
func (f *Federation) awaitCopies(ctx context.Context, st Statement) (warnings []*sqlerr.Error, err error) {
	for _, table := range st.engineTables() {
		var own []*sqlerr.Error
		if stored, ok := table.Handle.(Stored); ok {
			own, err = stored.Await(ctx)
		} else {
			err = f.StoreCopy(ctx)
		}
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, own...)
	}
	return warnings, nil
}

// describeCopies returns a comment, to go before the site's SQL, for each copy of a mapping or a view that a statement reads.
func (st Statement) describeCopies() (comments string) {
	for _, table := range st.engineTables() {
		if stored, ok := table.Handle.(Stored); ok {
			comments += "-- " + stored.String() + "\n"
		}
	}
	return comments
}
