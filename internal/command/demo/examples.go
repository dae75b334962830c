package demo

import (
	"fmt"
	"io"
	"strings"

	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/front/workbench"
)

// examples are in the order in which they are best read.
var examples = []workbench.Example{
	{
		Title: "Join three sources", Language: "sparql",
		About: "Who uses which ship, and since which film? Names are RDF, ships MongoDB, films PostgreSQL. No source says :uses.",
		Text: `SELECT ?name ?ship (MIN(?released) AS ?first_seen) {
  ?who :name ?name ;
       :uses [ :model ?ship ] ;
       :appearsIn [ :released ?released ] .
} GROUP BY ?name ?ship ORDER BY ?name`,
	},
	{
		Title: "A ship that nobody names", Language: "sparql",
		About: "Who flies a star fighter? Obi-Wan does, although no source says which one.",
		Text: `SELECT DISTINCT ?name {
  [] :name ?name ; :pilotOf [ a :StarFighter ] .
} ORDER BY ?name`,
	},
	{
		Title: "Ask the ontology too", Language: "sparql",
		About: "The Obi-Wan paper's question, which also reads the ontology: who has a light saber, and how do they use starships?",
		Text: `SELECT DISTINCT ?name ?how {
  ?who :name ?name ; :uses [ a :LightSaber ] ; ?how [ a ?kind ] .
  ?how rdfs:subPropertyOf :uses .
  ?kind rdfs:subClassOf :StarShip .
} ORDER BY ?name`,
	},
	{
		Title: "A class as a table", Language: "sql",
		About: "Each class and each property is also a table.",
		Text:  `SELECT model, length FROM class.star_ship WHERE length < 100 ORDER BY length`,
	},
	{
		Title: "A time series", Language: "sql",
		About: "Tickets sold for each film, from a SPARQL query that has a name.",
		Text: `SELECT date_bin('6 hours', hour, '2000-01-01') AS time, title, sum(tickets) AS tickets
FROM ticket_sales
GROUP BY time, title ORDER BY time, title`,
	},
	{
		Title: "An empty answer", Language: "sparql",
		About: "Only ships have a model, and only props a colour. The mappings prove it, so no source is asked.",
		Text:  `SELECT * { ?thing :model ?model ; :colour ?colour }`,
	},
	{
		Title: "Explain in SQL", Language: "sql",
		About: "How a query is rewritten, and what each source receives.",
		Text: `SELECT * FROM ris_explain($$
  SELECT ?who { ?who :uses [ a :LightSaber ], [ :model "X-wing" ] }
$$)`,
	},
}

// asSQL returns an example as a statement, without the final semicolon.
func asSQL(e workbench.Example) string {
	if e.Language == "sql" {
		return e.Text
	}
	return "SELECT * FROM ris_query($$\n  " + strings.ReplaceAll(e.Text, "\n", "\n  ") + "\n$$)"
}

// Greet tells a newcomer how to connect and what to ask.
func Greet(w io.Writer, s *server.Server) {
	fmt.Fprintf(w, "The Star Wars demo is ready. In another terminal, run\n\n  psql %s\n\nand try these:\n", s.URL())
	for _, example := range examples {
		fmt.Fprintf(w, "\n-- %s\n%s;\n", example.About, asSQL(example))
	}
	fmt.Fprintln(w)
	if root := s.HTTPURL(); root != "" {
		fmt.Fprintf(w, "The workbench is at %s/ and the SPARQL endpoint at %s/sparql\n", root, root)
		fmt.Fprintf(w, "An AI agent connects to %s/mcp\n", root)
	}
	fmt.Fprintf(w, "Connect with: psql %s\nCtrl-C stops the demo and removes its data.\n", s.URL())
}
