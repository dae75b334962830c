package federation

import (
	"context"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A site is the PostgreSQL that runs a statement.
type site struct {
	name    string
	db      Site
	unicode string // a collation that sorts by code point and changes case as Unicode says
	postGIS string // the schema of that extension, if the site is known to have it
}

func siteAt(name string, db Site, traits postgres.Traits) site {
	return site{name, db, traits.Collation, traits.PostGIS}
}

var engineSite = site{name: catalog.EngineSource, unicode: `"default"`}

func (s site) isEngine() bool { return s.name == catalog.EngineSource }

// oldestVersion is the first PostgreSQL with every function that plans use.
const oldestVersion = 130000

// place returns the PostgreSQL source with the most rows among those that would give the right answer.
func (f *Federation) place(ctx context.Context, st Statement) (site, error) {
	if st.readsCopy() {
		return engineSite, nil
	}
	rows := map[string]float64{}
	var names []string
	for _, r := range st.Relations {
		if r.runsApart(st.Query.Settings) || cutsDigits(st.Query.Settings) && slices.ContainsFunc(r.Plan.tables, spellsFloat) {
			return engineSite, nil
		}
		for _, table := range r.Plan.tables {
			if _, ok := f.database(table.Source); ok {
				if rows[table.Source] += table.Rows; !slices.Contains(names, table.Source) {
					names = append(names, table.Source)
				}
			}
		}
	}
	best := engineSite
	for _, name := range names {
		db, _ := f.database(name)
		traits, err := db.Traits(ctx)
		if err != nil {
			return site{}, err
		}
		if f.suits(st, name, traits) && (best.isEngine() || rows[name] > rows[best.name]) && f.agreesWithEngine(ctx, st.Needs, traits) {
			best = siteAt(name, db, traits)
		}
	}
	if best.isEngine() {
		return f.engineOrPostGIS(ctx, st)
	}
	return best, nil
}

func (f *Federation) suits(st Statement, name string, traits postgres.Traits) bool {
	switch needs := st.Needs; {
	case !traits.UTF8 || traits.Version < max(oldestVersion, needs.Version),
		st.Splice != nil && !traits.PlainSyntax, needs.ReadsLocale && !traits.PlainLocale,
		needs.ChangesCase && traits.Collation == "",
		needs.CollatesOwnText && (!traits.CodePointOrder || needs.ChangesCase && !traits.UnicodeCase):
		return false
	}
	readsOthers := func(r Relation) bool { return !r.Plan.within(name) }
	if f.Secluded[name] && slices.ContainsFunc(st.Relations, readsOthers) {
		return false
	}
	sensitive := func(table *schema.Table) bool { return table.Source == name && f.ReadsSettings[table] }
	return !slices.ContainsFunc(st.Relations, func(r Relation) bool {
		return !canRun(r.Plan.profile, traits) || slices.ContainsFunc(r.Plan.tables, sensitive) && !sameSettings(st.Query.Settings, traits.Settings)
	})
}

// The engine says what a client's SQL means, whatever its version.

// agreesWithEngine reports whether a source and the engine are on one side of a change that the statement would show.
func (f *Federation) agreesWithEngine(ctx context.Context, needs Needs, traits postgres.Traits) bool {
	return needs.ChangedIn == 0 || (traits.Version < needs.ChangedIn) == (f.engineVersion(ctx) < needs.ChangedIn)
}

// versionCodes are the errors by which PostgreSQL refuses a function, an argument or a literal that another version takes.
var versionCodes = []string{
	pgerrcode.UndefinedFunction, pgerrcode.AmbiguousFunction, pgerrcode.DatatypeMismatch, pgerrcode.CannotCoerce, pgerrcode.SyntaxError,
	pgerrcode.FeatureNotSupported, pgerrcode.InvalidParameterValue, pgerrcode.InvalidTextRepresentation, pgerrcode.InvalidDatetimeFormat,
}

// blamesVersion reports whether a statement that has failed on a source, before its first row, may succeed in the engine.
func (f *Federation) blamesVersion(ctx context.Context, at site, err error) bool {
	if err == nil || at.isEngine() || !slices.Contains(versionCodes, sqlerr.From(err).Code) {
		return false
	}
	const major = 10000
	traits, err := at.db.Traits(ctx)
	own := f.engineVersion(ctx)
	return err == nil && own != 0 && traits.Version/major != own/major
}

// engineVersion returns 0 if the engine cannot be asked.
func (f *Federation) engineVersion(ctx context.Context) int {
	db, err := f.Engine(ctx)
	if err != nil {
		return 0
	}
	traits, _ := db.Traits(ctx)
	return traits.Version
}

func canRun(p profile, traits postgres.Traits) bool {
	return traits.Version >= p.version && (!p.unicode || traits.Collation != "") && (!p.spatial || traits.PostGIS != "") &&
		(!p.computes || traits.UTF8 && traits.Version >= oldestVersion)
}

func spellsFloat(table *schema.Table) bool {
	return slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.Spells != nil && table.Columns[*c.Spells].Type == schema.Float })
}

// neutralSettings are those of a client that has changed none.
var neutralSettings = map[string]string{"TimeZone": "UTC", "DateStyle": "ISO, MDY", "IntervalStyle": "postgres", "bytea_output": "hex"}

// runsApart reports whether a relation must be a statement of its own, out of reach of a client's settings.
func (r Relation) runsApart(settings map[string]string) bool {
	return r.Plan.readsDigits && cutsDigits(settings) || r.ShunsSettings && !sameSettings(settings, neutralSettings)
}

func cutsDigits(settings map[string]string) bool {
	digits, err := strconv.Atoi(settings["extra_float_digits"])
	return err == nil && digits < 1
}

func sameSettings(client, own map[string]string) bool {
	isUTC := func(zone string) bool { return zone == "UTC" || zone == "Etc/UTC" }
	for name, value := range client {
		switch {
		case value == own[name], name == "TimeZone" && isUTC(value) && isUTC(own[name]), name == "extra_float_digits" && !cutsDigits(client):
		default:
			return false
		}
	}
	return true
}
