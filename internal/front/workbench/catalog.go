package workbench

import (
	"net/http"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// overview is what the page needs at its start. It holds no source's address.
type overview struct {
	User     string                       `json:"user"`
	Demo     bool                         `json:"demo"`
	Examples []Example                    `json:"examples"`
	Prefixes rdf.Prefixes                 `json:"prefixes"`
	Sources  map[string]config.SourceKind `json:"sources"`
	Tables   []table                      `json:"tables"`
}

// table is a virtual table. Others refer to it as schema.name.
type table struct {
	Schema  string   `json:"schema"`
	Name    string   `json:"name"`
	SQL     string   `json:"sql"` // its name in a statement, without the schema
	Comment string   `json:"comment,omitempty"`
	Columns []column `json:"columns"`

	// These are for classes and properties.
	IRI     string   `json:"iri,omitempty"`
	Term    string   `json:"term,omitempty"` // its name in a query
	Parents []string `json:"parents,omitempty"`
	Domain  string   `json:"domain,omitempty"`
	Range   string   `json:"range,omitempty"`
	Mapped  bool     `json:"mapped,omitempty"` // some mapping or fact gives it rows
}

func (wb *workbench) catalog(r *http.Request) (any, error) {
	system := wb.Gateway.System()
	o := overview{User: wb.User(r), Examples: []Example{}, Prefixes: system.Prefixes(), Sources: system.SourceKinds(), Tables: tablesOf(system)}
	if wb.Demo != nil {
		o.Demo, o.Examples = true, list(wb.Demo.Examples)
	}
	return o, nil
}

func tablesOf(system *gateway.System) []table {
	type term struct {
		schema string
		iri    rdf.Term
	}
	infos, parents, names := system.Tables(), system.Parents(), map[term]string{}
	for _, info := range infos {
		names[term{info.Schema, info.IRI}] = info.Schema + "." + info.Name
	}
	tables := make([]table, len(infos))
	for i, info := range infos {
		t := table{Schema: info.Schema, Name: info.Name, SQL: quote.Ident(info.Name), Comment: info.Comment, Columns: []column{}}
		for _, c := range info.Columns {
			t.Columns = append(t.Columns, column{Name: quote.Ident(c.Name), Type: typeName(c.Type.OID()), Comment: c.Comment})
		}
		if !info.IRI.IsZero() {
			t.IRI, t.Term = info.IRI.Value, system.Prefixes().Abbreviate(info.IRI)
			suppliers, facts := system.Suppliers(info.Schema, info.Name)
			t.Mapped = facts || len(suppliers) > 0
			for _, parent := range parents[info.IRI] {
				if name, ok := names[term{info.Schema, parent}]; ok {
					t.Parents = append(t.Parents, name)
				}
			}
		}
		if info.Schema == "property" {
			t.Domain, t.Range = referredBy(info, "subject"), referredBy(info, "object")
		}
		tables[i] = t
	}
	return tables
}

func referredBy(info prepare.TableInfo, columnName string) string {
	for _, key := range info.ForeignKeys {
		if slices.Contains(key.Columns, columnName) {
			return key.Schema + "." + key.Table
		}
	}
	return ""
}
