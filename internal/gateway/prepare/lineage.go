package prepare

import (
	"context"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/sparql2sql"
)

// Lineage holds the arguments of ris_lineage. Each is an IRI or a prefixed name. An empty Property stands for all.
type Lineage struct{ Subject, Property string }

// lineage returns the rows of ris_lineage. Its plan serves one subject, so it is not kept.
func (s *System) lineage(ctx context.Context, l Lineage) (*Relation, error) {
	subject, err := s.resource("subject", l.Subject)
	if err != nil {
		return nil, err
	}
	var property rdf.Term
	switch l.Property {
	case "":
	case "a":
		property = rdf.Type
	default:
		if property, err = s.resource("property", l.Property); err != nil {
			return nil, err
		}
	}
	return interruptible(ctx, func() (*Relation, error) {
		relation, err := sparql2sql.Lineage(s.catalog, s.tracer(), subject, property)
		if err != nil {
			return nil, err
		}
		return s.whole(relation), nil
	})
}

// resource reads an IRI as a column shows it, in angle brackets, or as a prefixed name.
func (s *System) resource(argument, text string) (rdf.Term, error) {
	if inner, ok := strings.CutPrefix(text, "<"); ok && strings.HasSuffix(inner, ">") {
		return rdf.IRI(strings.TrimSuffix(inner, ">")), nil
	}
	prefix, local, hasColon := strings.Cut(text, ":")
	if namespace, known := s.Prefixes()[prefix]; hasColon && known && !strings.HasPrefix(local, "//") {
		return rdf.IRI(namespace + local), nil
	}
	if !hasColon || !scan.IsAbsoluteIRI(prefix+":") || strings.ContainsRune(text, 0) {
		return rdf.Term{}, sqlerr.New(sqlerr.InvalidParameterValue, "the %s of ris_lineage must be an IRI or a prefixed name, not %q", argument, text).
			WithHint("Write ris_lineage('http://example.org/customer/7', ':email').")
	}
	return rdf.IRI(text), nil
}

var columnsColumns = []schema.Column{
	{Name: "schema_name"}, {Name: "table_name"}, {Name: "column_name"}, {Name: "property"},
	{Name: "mapping"}, {Name: "source"}, {Name: "source_columns"}, {Name: "axioms"},
}

// columnsTable returns ris.columns.
func (s *System) columnsTable() *table {
	t := newTable("ris", "columns", columnsColumns, func() (*sparql2sql.Relation, error) {
		var rows [][]*string
		seen := map[[8]string]bool{}
		for _, t := range s.tables().all {
			s.traceColumns(t, func(column, property string, m *catalog.Mapping, from []schema.Output, axioms []string) {
				values := [8]string{t.Schema, t.Name, column, property, "facts", "", namesOf(from), strings.Join(axioms, "\n")}
				if m != nil {
					values[4], values[5] = m.Name, m.Source
				}
				if !seen[values] && (m == nil || !s.hides(m.Name)) {
					seen[values], rows = true, append(rows, rowWithNulls(values[:]))
				}
			})
		}
		return sparql2sql.Constants(columnsColumns, rows), nil
	})
	t.Comment = "The mappings and axioms that each column's values come from"
	return t
}

// traceColumns yields each origin of each column of a table.
func (s *System) traceColumns(t *table, yield func(column, property string, m *catalog.Mapping, from []schema.Output, axioms []string)) {
	if t.mapping != nil {
		for _, column := range t.mapping.Shown {
			yield(column.Name, "", t.mapping, []schema.Output{column}, nil)
		}
	}
	if t.Schema == "public" { // What a query makes of its inputs is not traced.
		_, mappings := s.ViewInputs(t.Name)
		for _, m := range mappings {
			yield("", "", m, nil, nil)
		}
	}
	if t.derived == nil {
		return
	}
	for i, field := range t.derived.Fields {
		property, at := field.Property, catalog.O
		if i == 0 {
			property, at = rdf.Type, catalog.S
		}
		if !t.derived.IsClass {
			property = t.derived.IRI
		}
		for _, origin := range s.tracer().FieldOrigins(t.derived, i) {
			yield(field.Name, property.Value, origin.Mapping, origin.Columns(at), origin.Axioms)
		}
	}
}

func namesOf(columns []schema.Output) string {
	var names []string
	for _, column := range columns {
		if !slices.Contains(names, column.Name) {
			names = append(names, column.Name)
		}
	}
	return strings.Join(names, ", ")
}

// rowWithNulls is row, where an empty text is NULL.
func rowWithNulls(values []string) []*string {
	cells := row(values...)
	for i, value := range values {
		if value == "" {
			cells[i] = nil
		}
	}
	return cells
}
