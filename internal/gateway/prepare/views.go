package prepare

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sql"
)

// A view is an entry of "views". It is complete once LoadViews has returned.
type view struct {
	*config.View
	system *System
	table  *table

	// live computes the view's rows. It is nil after a fault, and while a source is down.
	live *sparql2sql.Relation
	// stored, unless it is nil, is read instead.
	stored *sparql2sql.Relation
	err    error

	// definition is the SQL of a view that has some, and reads are the relations that it names.
	definition string
	reads      []Request
	readsZone  bool // its rows may depend on TimeZone
}

// searchPath gives a schema to the names in a view.
var searchPath = []string{"public", "class", "property", "mapping"}

func (s *System) viewScope() sql.Scope {
	return sql.Scope{SearchPath: searchPath, IsVirtual: s.HasTable}
}

// declareViews gives each view a table that has no columns yet.
func (s *System) declareViews() {
	s.views = map[string]*view{}
	for i := range s.config.Views {
		v := &view{View: &s.config.Views[i], system: s}
		v.table = newTable("public", v.Name, nil, v.relation)
		v.table.Comment, s.views[v.Name] = v.Comment, v
	}
}

func (v *view) relation() (*sparql2sql.Relation, error) {
	if v.stored != nil {
		return v.stored, nil
	}
	return v.live, v.err
}

// LoadViews finds the columns of the views, and returns their faults. It must be called before the System is shared.
// For a view whose source is unavailable, revive may return the columns of a copy that will be read instead.
func (s *System) LoadViews(ctx context.Context, revive func(name string, outage error) []engine.Column) error {
	l := &viewLoader{System: s, revive: revive, done: map[*view]bool{}}
	for _, entry := range s.config.Views {
		l.load(ctx, s.views[entry.Name])
	}
	for _, entry := range s.config.Views {
		if v := s.views[entry.Name]; v.err == nil {
			l.annotate(v)
		}
	}
	for _, entry := range s.config.Views {
		if v := s.views[entry.Name]; v.err == nil {
			l.link(v)
		}
	}
	return errors.Join(l.faults...)
}

type viewLoader struct {
	*System
	revive func(name string, outage error) []engine.Column
	done   map[*view]bool
	path   []string // the views that are being loaded, each read by the one before it
	faults []error
}

// errFaultyView is the fault of a view that reads a faulty one.
var errFaultyView = errors.New("a view that it reads has a fault")

func (l *viewLoader) load(ctx context.Context, v *view) {
	if l.done[v] {
		return
	}
	l.done[v], l.path = true, append(l.path, v.Name)
	if v.SQL != "" {
		v.err = l.loadSQL(ctx, v)
	} else {
		v.err = l.loadSPARQL(v)
	}
	l.path = l.path[:len(l.path)-1]
	if v.err != nil && l.isOutage(v.err) {
		if columns := l.revive(v.Name, v.err); columns != nil {
			v.table.Columns, v.readsZone, v.err = columns, v.SQL != "", nil
			v.live = v.scan()
		}
	}
	// The columns of a view over a source that is down are known once it is back.
	// A view that a role cannot have fails when it is read.
	if v.err == nil || errors.Is(v.err, errFaultyView) || l.isOutage(v.err) || l.HasRole() {
		return
	}
	e, at := sqlerr.From(v.err), v.At
	line, _ := sparql.LineColumn(v.Query+v.SQL, max(e.Position, 1))
	at.Line += line - 1
	l.faults, v.err = append(l.faults, &config.Fault{At: at, Cause: "view " + v.Name + ": " + e.Message, Hint: e.Hint}), errFaultyView
}

func (s *System) isOutage(err error) bool {
	return slices.ContainsFunc(s.catalog.Mappings, func(m *catalog.Mapping) bool { return m.View.Unavailable != nil && errors.Is(err, m.View.Unavailable) })
}

func (l *viewLoader) loadSPARQL(v *view) error {
	query, err := l.compile(Request{SPARQL: v.Query})
	if err != nil {
		return err
	}
	relation := *query.relation
	relation.Notices = nil
	v.live, v.reads = &relation, []Request{{SPARQL: v.Query}}
	v.table.Columns = newTable("", "", relation.Columns, nil).Columns
	return nil
}

// annotate adds the comments of a view's columns, and its key.
func (l *viewLoader) annotate(v *view) {
	for _, described := range v.Columns {
		if column := l.column(v, described.Name, described.At); column != nil {
			column.Comment = described.Comment
		}
	}
	for _, name := range v.Key {
		switch column := l.column(v, name, v.KeyAt); {
		case column == nil || slices.Contains(v.table.PrimaryKey, name):
		case column.SQLType == "json" || column.SQLType == "json[]":
			l.faults = append(l.faults, v.KeyAt.Faultf("view %s: the column %q is of the type json, which cannot be a key", v.Name, name))
		default:
			v.table.PrimaryKey = append(v.table.PrimaryKey, name)
		}
	}
}

// link adds a view's foreign keys, once every view has its own key.
func (l *viewLoader) link(v *view) {
	for _, reference := range v.References {
		at, column, parent := reference.Table.At, l.column(v, reference.Column, reference.Table.At), l.find(reference.Table)
		switch {
		case column == nil, parent != nil && len(parent.Columns) == 0:
		case parent == nil:
			l.faults = append(l.faults, at.Faultf("view %s: there is no table %q to refer to", v.Name, reference.Table.Name))
		case len(parent.PrimaryKey) != 1:
			l.faults = append(l.faults, at.Faultf("view %s: %s.%s has no key of one column", v.Name, parent.Schema, parent.Name))
		case columnOf(parent, parent.PrimaryKey[0]).Type != column.Type || column.Type == schema.Text && column.SQLType != columnOf(parent, parent.PrimaryKey[0]).SQLType:
			l.faults = append(l.faults, at.Faultf("view %s: the column %q and the key of %s.%s differ in type", v.Name, column.Name, parent.Schema, parent.Name))
		default:
			v.table.ForeignKeys = append(v.table.ForeignKeys, engine.ForeignKey{Columns: []string{column.Name}, Schema: parent.Schema, Table: parent.Name})
		}
	}
}

func (s *System) find(name config.TableName) *table {
	for _, schemaName := range searchPath {
		if t := s.tables().byName[tableName{schemaName, name.Name}]; t != nil && (name.Schema == "" || name.Schema == schemaName) {
			return t
		}
	}
	return nil
}

func columnOf(t *table, name string) *engine.Column {
	if at := slices.IndexFunc(t.Columns, func(c engine.Column) bool { return c.Name == name }); at >= 0 {
		return &t.Columns[at]
	}
	return nil
}

// column reports a name that is no column of a view, and then returns nil.
func (l *viewLoader) column(v *view, name string, at config.Position) *engine.Column {
	if column := columnOf(v.table, name); column != nil {
		return column
	}
	var names []string
	for _, column := range v.table.Columns {
		names = append(names, column.Name)
	}
	fault := at.Faultf("view %s has no column %q", v.Name, name).WithHint("Its columns are %s.", strings.Join(names, ", "))
	if nearest, isClose := suggest.Nearest(name, names); isClose {
		fault = fault.WithHint("Did you mean %q?", nearest)
	}
	l.faults = append(l.faults, fault)
	return nil
}

// View implements sql.Views. A view with a refresh is one relation even where it has no copy, so that it means the same everywhere.
func (s *System) View(schemaName, name string) sql.View {
	v := s.views[name]
	if schemaName != "public" || v == nil || v.SQL == "" || v.err != nil {
		return sql.View{}
	}
	result := sql.View{IsRelation: true, Casts: v.casts()}
	if v.Refresh == 0 && len(v.reads) > 0 {
		result.Definition = v.definition
	}
	return result
}

// casts returns the SELECT that gives the view's relation the types that no plan has, if it needs any.
func (v *view) casts() string {
	if !slices.ContainsFunc(v.table.Columns, func(c engine.Column) bool { return c.SQLType != "" }) {
		return ""
	}
	items := make([]string, len(v.table.Columns))
	for i, column := range v.table.Columns {
		if items[i] = quote.Ident(column.Name); column.SQLType != "" {
			items[i] += "::" + column.SQLType + " AS " + items[i]
		}
	}
	return "SELECT " + strings.Join(items, ", ") + " FROM public." + quote.Ident(v.Name)
}

// LiveView returns the relation that computes a view, or nil if a source that it needs is down.
func (s *System) LiveView(name string) *sparql2sql.Relation { return s.views[name].live }

// ViewColumns returns the columns of a view.
func (s *System) ViewColumns(name string) []engine.Column {
	return slices.Clone(s.views[name].table.Columns)
}

// StoreView has a view read from a table with the columns of LiveView. If readsZone
// is set, that holds only for readers in UTC. It must be called before the System is shared.
func (s *System) StoreView(name string, stored *schema.Table, readsZone bool) {
	v := s.views[name]
	v.stored, v.readsZone = sparql2sql.Scan(stored), readsZone
	for i := range v.stored.Columns {
		v.stored.Columns[i].Name = v.live.Columns[i].Name
	}
}

// ViewInputs returns the views that a view is made from, itself first, and the mappings that they read.
func (s *System) ViewInputs(name string) (views []*config.View, mappings []*catalog.Mapping) {
	isRead, readsAll := map[*catalog.Mapping]bool{}, s.catalog.SameAs || len(s.catalog.Saturated.Aliases) > 0
	views = []*config.View{s.views[name].View}
	for i := 0; i < len(views); i++ {
		for _, r := range s.views[views[i].Name].reads {
			if r.Schema == "public" {
				if inner := s.views[r.Table].View; !slices.Contains(views, inner) {
					views = append(views, inner)
				}
				continue
			}
			own, isKnown := s.mappingsOf(r)
			readsAll = readsAll || !isKnown
			for _, m := range own {
				isRead[m], readsAll = true, readsAll || m.Source == ""
			}
		}
	}
	return views, slices.DeleteFunc(slices.Clone(s.catalog.Mappings), func(m *catalog.Mapping) bool { return !readsAll && !isRead[m] })
}

// mappingsOf returns the mappings that a relation reads, if they are known.
func (s *System) mappingsOf(r Request) (mappings []*catalog.Mapping, isKnown bool) {
	if r.Lineage != nil || r.Schema == "ris" || r.Strategy != "" {
		return nil, false
	}
	if r.Schema == "mapping" {
		return []*catalog.Mapping{s.tables().byName[tableName{r.Schema, r.Table}].mapping}, true
	}
	c, err := s.compile(r)
	if err != nil {
		return nil, false
	}
	for _, rewriting := range c.relation.Rewritings {
		mappings = append(mappings, rewriting.Mappings()...)
	}
	return mappings, true
}
