// Package oracle says what a query means in the slowest and plainest way, for tests to compare with.
//
// It draws a random system, materialises its triples, saturates them and evaluates the query on the
// result. With the product it shares only the RDF terms and the SPARQL parser.
package oracle

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// Namespace is that of the empty prefix.
const Namespace = "http://example.org/"

// The names of the sources.
const (
	First     = "first"
	Second    = "second"
	Documents = "documents" // MongoDB
)

// System is an ontology, facts, and mappings over tables that it holds itself.
type System struct {
	Tables          []*Table
	Mappings        []*Mapping
	Ontology, Facts []rdf.Quad
}

// Table is a table or a collection.
type Table struct {
	Source, Name string
	Columns      []Column
	Key          []string
	Rows         []Row
}

// Column holds integers or text.
type Column struct {
	Name          string
	Text, NotNull bool
	References    *Table // whose key is its first column
}

// Row has no entry for a NULL.
type Row map[string]string

// Mapping reads Table, or its join with Joined, whose columns then end in 2.
type Mapping struct {
	Name          string
	Table, Joined *Table
	On            [2]string // a column of each
	// Unless Test is empty, only the rows are read in which that integer column equals Value, or with Above exceeds it.
	Test   string
	Value  int
	Above  bool
	Opaque bool // the body is written so that no planner sees into it
	Head   [][3]Term
}

// Term is a term as a head writes it: ?v, {column}, {column}@lang, _:b{column}, or a template or constant in angle brackets.
type Term string

// SQL returns the script that creates and fills the tables of a PostgreSQL source.
func (s *System) SQL(source string) string {
	var script strings.Builder
	for _, t := range s.Tables {
		if t.Source != source {
			continue
		}
		var parts []string
		for _, c := range t.Columns {
			part := c.Name + " " + c.sqlType()
			if c.NotNull {
				part += " NOT NULL"
			}
			if c.References != nil {
				part += " REFERENCES " + c.References.Name
			}
			parts = append(parts, part)
		}
		if t.Key != nil {
			parts = append(parts, "PRIMARY KEY ("+strings.Join(t.Key, ", ")+")")
		}
		fmt.Fprintf(&script, "CREATE TABLE %s (%s);\n", t.Name, strings.Join(parts, ", "))
		for _, row := range t.Rows {
			fmt.Fprintf(&script, "INSERT INTO %s VALUES (%s);\n", t.Name, strings.Join(t.literals(row), ", "))
		}
	}
	return script.String()
}

func (t *Table) literals(row Row) []string {
	literals := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		literals[i] = "NULL"
		if value, ok := row[c.Name]; ok {
			literals[i] = "'" + strings.ReplaceAll(value, "'", "''") + "'"
		}
	}
	return literals
}

func (c Column) sqlType() string {
	if c.Text {
		return "text"
	}
	return "bigint"
}

// Collections returns the documents of each collection as a JSON array.
func (s *System) Collections() map[string]string {
	collections := map[string]string{}
	for _, t := range s.Tables {
		if t.Source != Documents || len(t.Rows) == 0 {
			continue
		}
		documents := make([]map[string]any, len(t.Rows))
		for i, row := range t.Rows {
			documents[i] = map[string]any{}
			for _, c := range t.Columns {
				if value, ok := row[c.Name]; ok && c.Text {
					documents[i][c.Name] = value
				} else if ok {
					documents[i][c.Name] = json.Number(value)
				}
			}
		}
		text, _ := json.Marshal(documents) // maps of strings and numbers
		collections[t.Name] = string(text)
	}
	return collections
}

// Files returns risgw.yaml and the files that it names, given each source's URL. The configuration ends in a newline, so keys can be appended.
func (s *System) Files(urls map[string]string) map[string]string {
	var config strings.Builder
	fmt.Fprintf(&config, "prefixes: {'': %q}\nontology: [ontology.ttl]\nfacts: [facts.ttl]\nsources:\n", Namespace)
	for _, source := range []string{First, Second, Documents} {
		if slices.ContainsFunc(s.Tables, func(t *Table) bool { return t.Source == source }) {
			fmt.Fprintf(&config, "  %s: %q\n", source, urls[source])
		}
	}
	config.WriteString("mappings:\n")
	for _, m := range s.Mappings {
		var head []string
		for _, t := range m.Head {
			head = append(head, fmt.Sprintf("%s %s %s .", t[0], t[1], t[2]))
		}
		fmt.Fprintf(&config, "  - {name: %s, source: %s, %s,\n     head: %q}\n", m.Name, m.Table.Source, m.body(), strings.Join(head, " "))
	}
	return map[string]string{"risgw.yaml": config.String(), "ontology.ttl": nTriples(s.Ontology), "facts.ttl": nTriples(s.Facts)}
}

func nTriples(quads []rdf.Quad) string {
	var text strings.Builder
	for _, q := range quads {
		fmt.Fprintln(&text, q.S, q.P, q.O, ".")
	}
	return text.String()
}

// columns returns the columns of the body.
func (m *Mapping) columns() []Column {
	columns := slices.Clone(m.Table.Columns)
	if m.Joined != nil {
		for _, c := range m.Joined.Columns {
			c.Name += "2"
			columns = append(columns, c)
		}
	}
	return columns
}

// used returns the columns that the head uses.
func (m *Mapping) used() []Column {
	head := fmt.Sprint(m.Head)
	return slices.DeleteFunc(m.columns(), func(c Column) bool { return !strings.Contains(head, "{"+c.Name+"}") })
}

func (m *Mapping) body() string {
	if m.Table.Source == Documents {
		return m.documentBody()
	}
	list, from := "x.*", m.Table.Name+" x"
	if m.Joined != nil {
		for _, c := range m.Joined.Columns {
			list += fmt.Sprintf(", y.%s AS %[1]s2", c.Name)
		}
		from += fmt.Sprintf(" JOIN %s y ON x.%s = y.%s", m.Joined.Name, m.On[0], m.On[1])
	}
	if m.Test != "" {
		from += fmt.Sprintf(" WHERE x.%s %s %d", m.Test, map[bool]string{false: "=", true: ">"}[m.Above], m.Value)
	}
	if m.Opaque {
		from += " LIMIT 1000"
	}
	return fmt.Sprintf("sql: %q", "SELECT "+list+" FROM "+from)
}

func (m *Mapping) documentBody() string {
	var types []string
	for _, c := range m.used() {
		types = append(types, c.Name+": "+c.sqlType())
	}
	body := fmt.Sprintf("collection: %s, columns: {%s}", m.Table.Name, strings.Join(types, ", "))
	if m.Test != "" {
		body += fmt.Sprintf(", pipeline: [{$match: {%s: {%s: %d}}}]", m.Test, map[bool]string{false: "$eq", true: "$gt"}[m.Above], m.Value)
	}
	return body
}

// String writes all that is needed to reproduce the system.
func (s *System) String() string {
	files := s.Files(nil)
	text := fmt.Sprintf("%s# ontology\n%s# facts\n%s# first\n%s# second\n%s# documents\n%v\n",
		files["risgw.yaml"], files["ontology.ttl"], files["facts.ttl"], s.SQL(First), s.SQL(Second), s.Collections())
	return strings.NewReplacer(rdf.RDF, "rdf:", rdf.RDFS, "rdfs:", rdf.XSD, "xsd:", Namespace, ":").Replace(text)
}
