package workload

import (
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A Query is one question, asked of each contestant in its own language.
type Query struct {
	Name   string
	About  string
	SPARQL string // without the prefixes
	SQL    string // hand-written, for the source

	// Statement is what risgw gets in place of a call of ris_query. The SPARQL is then for the peer alone.
	Statement string
	// NoPeer says why a system with R2RML mappings cannot be asked.
	NoPeer string `yaml:"no_peer"`
	// Among has the rows to choose from, for a query with a LIMIT and no order.
	Among string
	// Offers says that the answer depends on the table of offers.
	Offers bool
}

// ForGateway returns the statement for risgw. The strategy is empty for the default.
func (q Query) ForGateway(strategy string) string {
	switch {
	case q.Statement != "":
		return q.Statement
	case strategy != "":
		return fmt.Sprintf("SELECT * FROM ris_query($$%s$$, strategy => '%s')", q.SPARQL, strategy)
	}
	return fmt.Sprintf("SELECT * FROM ris_query($$%s$$)", q.SPARQL)
}

// ForPeer returns the query for a SPARQL endpoint.
func (q Query) ForPeer() string {
	return "PREFIX : <" + Namespace + ">\nPREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n" +
		"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n" + q.SPARQL
}

// Queries returns 28 queries modelled on Table 4 of the EDBT 2020 paper, then 8 like those of BI tools.
func (s Size) Queries() []Query {
	return append(s.queries("paper.yaml", s), s.queries("tools.yaml", s)...)
}

// WarmUps returns queries that are not measured, which let a process load and compile its code.
func (s Size) WarmUps() []Query { return s.queries("warmups.yaml", s) }

// Lookups returns queries whose parameter is a product: its number in SQL, its IRI in Statement.
func (s Size) Lookups() []Query { return s.queries("lookups.yaml", s) }

// Stream returns a query with 40 rows for each product.
func (s Size) Stream() Query { return s.queries("stream.yaml", s)[0] }

func (s Size) queries(file string, data any) []Query {
	var queries []Query
	decoder := yaml.NewDecoder(strings.NewReader(s.expand(file, data)))
	decoder.KnownFields(true)
	if err := decoder.Decode(&queries); err != nil {
		panic(fmt.Errorf("%s: %w", file, err))
	}
	return queries
}
