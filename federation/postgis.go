package federation

import (
	"context"
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// engineOrPostGIS returns the site of a statement that none of its own sources suits. That is the engine,
// unless the statement has spatial functions, the engine lacks PostGIS, and another source that has it would do.
func (f *Federation) engineOrPostGIS(ctx context.Context, st Statement) (site, error) {
	if f.EnginePostGIS == nil || !slices.ContainsFunc(st.Relations, func(r Relation) bool { return r.Plan.spatial }) {
		return engineSite, nil
	}
	engine := engineSite
	var err error
	if engine.postGIS, err = f.EnginePostGIS(ctx); err != nil || engine.postGIS != "" {
		return engine, err
	}
	for _, name := range slices.Sorted(maps.Keys(f.Sources)) {
		if db, isSite := f.database(name); isSite {
			// A source that the statement does not read need not be up.
			if traits, err := db.Traits(ctx); err == nil && f.suits(st, name, traits) {
				return siteAt(name, db, traits), nil
			}
		}
	}
	return engine, nil
}

// requirePostGIS fails if what is left for the site has spatial functions, and the site cannot run them.
func (e *execution) requirePostGIS(ctx context.Context, cuts []*plan.Query) (err error) {
	isNeeded := false
	for i, r := range e.statement.Relations {
		isNeeded = isNeeded || r.Plan.spatial && (cuts[i] == nil || profileOf(cuts[i].Root()).spatial)
	}
	if isNeeded && e.site.postGIS == "" && e.site.isEngine() && e.EnginePostGIS != nil {
		e.site.postGIS, err = e.EnginePostGIS(ctx)
	}
	if err != nil || !isNeeded || e.site.postGIS != "" {
		return err
	}
	return sqlerr.New(sqlerr.FeatureNotSupported, "GeoSPARQL's functions need PostGIS, and no database that can run this statement has it").
		WithHint("Install PostGIS for the PostgreSQL on this machine (on Debian, the package postgresql-postgis), " +
			"or run CREATE EXTENSION postgis in an engine of your own or in a PostgreSQL source. Then restart risgw.")
}
