package console

import (
	"slices"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Table is a virtual table. Others refer to it by its ID.
type Table struct {
	Schema  string   `json:"schema"`
	Name    string   `json:"name"`
	SQL     string   `json:"sql"` // its name in a statement, without the schema
	Comment string   `json:"comment,omitempty"`
	Columns []Column `json:"columns"`
	// Refers holds, for a column's name, the class whose iri it holds.
	Refers map[string]string `json:"-"`

	// These are for classes and properties.
	IRI         string   `json:"iri,omitempty"`
	Term        string   `json:"term,omitempty"` // its name in a query
	Parents     []string `json:"parents,omitempty"`
	Equivalents []string `json:"equivalents,omitempty"`
	Domain      string   `json:"domain,omitempty"`
	Range       string   `json:"range,omitempty"`
	Mapped      bool     `json:"mapped,omitempty"` // some mapping or fact gives it rows
}

// ID returns schema.name.
func (t Table) ID() string { return t.Schema + "." + t.Name }

// Tables describes the virtual tables of a system that the user may read.
func (c Client) Tables(system *gateway.System) []Table {
	infos := slices.DeleteFunc(system.Tables(), func(info prepare.TableInfo) bool { return c.User.CheckTable(info.Schema, info.Name) != nil })
	hierarchies := map[string]hierarchy{
		"class":    hierarchyOf(system.Catalog(), rdf.SubClassOf, "class", infos),
		"property": hierarchyOf(system.Catalog(), rdf.SubPropertyOf, "property", infos),
	}
	tables := make([]Table, len(infos))
	for i, info := range infos {
		t := Table{Schema: info.Schema, Name: info.Name, SQL: quote.Ident(info.Name), Comment: info.Comment, Columns: []Column{}, Refers: map[string]string{}}
		for _, column := range info.Columns {
			t.Columns = append(t.Columns, Column{Name: quote.Ident(column.Name), Type: typeName(column.Type.OID()), Comment: column.Comment})
		}
		for _, key := range info.ForeignKeys {
			if len(key.Columns) == 1 && c.User.CheckTable(key.Schema, key.Table) == nil {
				t.Refers[quote.Ident(key.Columns[0])] = key.Schema + "." + key.Table
			}
		}
		if !info.IRI.IsZero() {
			t.IRI, t.Term = info.IRI.Value, system.Prefixes().Abbreviate(info.IRI)
			suppliers, facts := system.Suppliers(info.Schema, info.Name)
			t.Mapped = facts || len(suppliers) > 0
			t.Parents, t.Equivalents = hierarchies[info.Schema].around(t.ID())
		}
		if info.Schema == "property" {
			t.Domain, t.Range = t.Refers["subject"], t.Refers["object"]
		}
		tables[i] = t
	}
	return tables
}

// Saved is a query to start from.
type Saved struct {
	Title    string `json:"title"`
	About    string `json:"about"`
	Language string `json:"language"`
	Text     string `json:"text"`
}

// SavedQueries returns those of the configuration. A user who is limited to some tables gets none, as they tell of others.
func (c Client) SavedQueries(system *gateway.System) []Saved {
	saved := []Saved{}
	if c.User.CheckGraph("saved queries") != nil {
		return saved
	}
	for _, q := range system.Config().Queries {
		if q.SQL != "" {
			saved = append(saved, Saved{q.Name, q.Comment, SQL, q.SQL})
		} else {
			saved = append(saved, Saved{q.Name, q.Comment, SPARQL, q.SPARQL})
		}
	}
	return saved
}
