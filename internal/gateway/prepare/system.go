// Package prepare plans statements over one loaded catalog, and starts them.
//
// Every way into the gateway comes through here, so that one pipeline serves them all.
package prepare

import (
	"sync"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
)

// System is one loaded catalog. It never changes; compare pointers to notice a reload.
type System struct {
	config     *config.Config
	catalog    *catalog.Catalog
	federation *federation.Federation
	services   sparql2sql.Services
	status     []StatusTable

	role       *Role      // nil for the whole system
	attributes [][]string // of a role's user
	isAudited  bool

	views map[string]*view
	// tables derives the virtual tables on first use, which a single SPARQL query never makes.
	tables   func() *tableSet
	tracer   func() *catalog.Tracer
	compiled cache[compileKey, *compiled]
	plans    cache[planKey, *planned]
}

// A table is a virtual table.
type table struct {
	engine.Table
	iri     rdf.Term         // of a class or a property
	derived *catalog.Table   // likewise
	mapping *catalog.Mapping // of a mapping
	compile func() (*sparql2sql.Relation, error)
}

type tableName struct{ schema, name string }

type tableSet struct {
	all    []*table
	byName map[tableName]*table
}

// Parts are what a System is made of.
type Parts struct {
	Config     *config.Config
	Catalog    *catalog.Catalog
	Federation *federation.Federation
	Services   sparql2sql.Services
	Status     []StatusTable
	Role       *Role // whose rules are in the catalog; nil for none
}

// StatusTable is a table of the schema ris that a source fills each time it is read.
type StatusTable struct {
	Table   *schema.Table
	Comment string
}

// NewSystem returns a System whose views are still to be loaded.
func NewSystem(parts Parts) *System {
	cfg, c := parts.Config, parts.Catalog
	s := &System{config: cfg, catalog: c, federation: parts.Federation, services: parts.Services, status: parts.Status, role: parts.Role}
	s.compiled, s.plans = newCache[compileKey, *compiled](), newCache[planKey, *planned]()
	s.tables = sync.OnceValue(s.deriveTables)
	s.tracer = sync.OnceValue(func() *catalog.Tracer { return catalog.NewTracer(c, cfg) })
	s.declareViews()
	return s
}

func newTable(schemaName, name string, columns []schema.Column, compile func() (*sparql2sql.Relation, error)) *table {
	t := &table{Table: engine.Table{Schema: schemaName, Name: name}, compile: compile}
	for _, column := range columns {
		t.Columns = append(t.Columns, engine.Column{Name: column.Name, Type: column.Type})
	}
	return t
}

func (s *System) deriveTables() *tableSet {
	set := &tableSet{byName: map[tableName]*table{}}
	for _, entry := range s.config.Views {
		set.all = append(set.all, s.views[entry.Name].table)
	}
	for _, m := range s.catalog.Mappings {
		columns := make([]schema.Column, len(m.Shown))
		for i, output := range m.Shown {
			columns[i] = schema.Column{Name: output.Name, Type: m.View.Column(output.Ref).Type}
		}
		t := newTable("mapping", m.Name, columns, func() (*sparql2sql.Relation, error) { return sparql2sql.MappingView(m) })
		t.mapping, set.all = m, append(set.all, t)
	}
	for _, derived := range s.catalog.Tables() {
		set.all = append(set.all, s.ontologyTable(derived))
	}
	set.all = append(set.all, s.statusTables()...)
	for _, t := range set.all {
		set.byName[tableName{t.Schema, t.Name}] = t
	}
	return set
}

func (s *System) ontologyTable(derived *catalog.Table) *table {
	t := newTable("property", derived.Name, sparql2sql.Columns(derived), func() (*sparql2sql.Relation, error) {
		relation, err := sparql2sql.Table(s.catalog, derived)
		if err == nil {
			relation.Notices = nil
		}
		return relation, err
	})
	t.iri, t.Comment, t.PrimaryKey = derived.IRI, derived.Comment, []string{"subject", "object"}
	t.derived = derived
	if derived.IsClass {
		t.Schema, t.PrimaryKey = "class", []string{"iri"}
	}
	for i, field := range derived.Fields {
		if t.Columns[i].Comment = field.Comment; field.Refers != "" {
			t.ForeignKeys = append(t.ForeignKeys, engine.ForeignKey{Columns: []string{field.Name}, Schema: "class", Table: field.Refers})
		}
	}
	return t
}

// Published returns the virtual tables, as the engine shows them. The first call derives them.
func (s *System) Published() []engine.Table {
	tables := make([]engine.Table, len(s.tables().all))
	for i, t := range s.tables().all {
		tables[i] = t.Table
	}
	return tables
}

// HasTable reports whether a virtual table exists in one of public, class, property, mapping and ris.
func (s *System) HasTable(schemaName, name string) bool {
	return s.tables().byName[tableName{schemaName, name}] != nil
}

// Prefixes returns the configured prefixes.
func (s *System) Prefixes() rdf.Prefixes { return s.catalog.Prefixes }

// Config returns the configuration that was loaded.
func (s *System) Config() *config.Config { return s.config }
