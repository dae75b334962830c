package demo

import (
	"fmt"
	"io"

	"github.com/risgw/risgw/internal/server"
)

// Example is a statement to try on the demo.
type Example struct {
	Name  string
	About string
	SQL   string // without the final semicolon
}

// Examples are in the order in which they are best read.
var Examples = []Example{
	{
		Name:  "join",
		About: "Who uses which ship, and since which film? Names are RDF, ships MongoDB, films PostgreSQL. No source says :uses.",
		SQL: `SELECT name, ship, min(released) AS first_seen FROM ris_query($$
  SELECT ?name ?ship ?released { ?who :name ?name ; :uses [ :model ?ship ] ; :appearsIn [ :released ?released ] }
$$) GROUP BY name, ship ORDER BY name`,
	},
	{
		Name:  "unnamed",
		About: "Who flies a star fighter? Obi-Wan does, although no source says which one.",
		SQL:   `SELECT * FROM ris_query($$ SELECT DISTINCT ?name { [] :name ?name ; :pilotOf [ a :StarFighter ] } ORDER BY ?name $$)`,
	},
	{
		Name:  "ontology",
		About: "The Obi-Wan paper's question, which also reads the ontology: who has a light saber, and how do they use starships?",
		SQL: `SELECT * FROM ris_query($$
  SELECT DISTINCT ?name ?how {
    ?who :name ?name ; :uses [ a :LightSaber ] ; ?how [ a ?kind ] .
    ?how rdfs:subPropertyOf :uses . ?kind rdfs:subClassOf :StarShip
  } ORDER BY ?name
$$)`,
	},
	{
		Name:  "class",
		About: `Each class is also a table. \dt lists them.`,
		SQL:   `SELECT model, length FROM class.star_ship WHERE length < 100 ORDER BY length`,
	},
	{
		Name:  "series",
		About: "A time series to plot: tickets sold each day, from a SPARQL query that has a name.",
		SQL:   `SELECT date_trunc('day', hour) AS day, sum(tickets) AS tickets FROM ticket_sales GROUP BY day ORDER BY day`,
	},
	{
		Name:  "explain",
		About: "How a query is rewritten, and what each source receives.",
		SQL:   `SELECT * FROM ris_explain($$ SELECT ?who { ?who :uses [ a :LightSaber ], [ :model "X-wing" ] } $$)`,
	},
}

// Greet tells a newcomer how to connect and what to ask.
func Greet(w io.Writer, s *server.Server) {
	fmt.Fprintf(w, "The Star Wars demo is ready. In another terminal, run\n\n  psql %s\n\nand try these:\n", s.URL())
	for _, example := range Examples {
		fmt.Fprintf(w, "\n-- %s\n%s;\n", example.About, example.SQL)
	}
	fmt.Fprintln(w)
	if root := s.HTTPURL(); root != "" {
		fmt.Fprintf(w, "The SPARQL endpoint is %s/sparql\n", root)
	}
	fmt.Fprintf(w, "Connect with: psql %s\nCtrl-C stops the demo and removes its data.\n", s.URL())
}
