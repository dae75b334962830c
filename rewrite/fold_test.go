package rewrite_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/sparql2sql"
)

// largeOntology has 400 classes in a tree, each with two existential axioms, and many cycles through them.
func largeOntology(t testing.TB) *config.Config {
	var text strings.Builder
	fmt.Fprintf(&text, "@prefix : <http://example.org/> . @prefix rdfs: <%s> . @prefix owl: <%s> .\n", rdf.RDFS, rdf.OWL)
	for i := 1; i < 400; i++ {
		fmt.Fprintf(&text, ":x%d a :C%[1]d . :C%[1]d rdfs:subClassOf :C%d, [ owl:onProperty :p%d ; owl:someValuesFrom :C%d ], [ owl:onProperty :p%d ; owl:someValuesFrom :C%d ] .\n",
			i, i/4, i%20, i*7%400, i%13, i*11%400)
	}
	for i := 1; i < 20; i++ {
		fmt.Fprintf(&text, ":p%d rdfs:subPropertyOf :related ; owl:inverseOf :q%[1]d ; rdfs:range :C0 .\n", i)
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "ontology.ttl"), []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Parse("prefixes: {'': 'http://example.org/'}\nontology: [ontology.ttl]", filepath.Join(dir, "risgw.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func loadCatalog(t testing.TB, cfg *config.Config) *catalog.Catalog {
	c, err := catalog.New(cfg, nil)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func compileOver(t testing.TB, c *catalog.Catalog, text string) (*sparql2sql.Relation, error) {
	query, err := sparql.Parse(text, sparql.Options{Prefixes: c.Prefixes})
	if err != nil {
		t.Fatal(err)
	}
	return sparql2sql.Compile(c, query, sparql2sql.Options{})
}

var treeQueries = map[string]string{
	"edge":  `SELECT DISTINCT ?x { ?x :p3 [ a :C1 ] }`,
	"chain": `SELECT DISTINCT ?x { ?x :p19 [ :related [ a :C0 ] ] }`,
	"tree":  `SELECT DISTINCT ?x { ?x :related ?y . ?y :related ?z, ?w . ?z :related ?v . ?w a :C1 }`,
	"ask":   `ASK { ?a :p3 ?b . ?b :p5 ?c }`,
}

func TestManyAxiomsMakeFewFoldings(t *testing.T) {
	c := loadCatalog(t, largeOntology(t))
	for _, text := range treeQueries {
		r, err := compileOver(t, c, text)
		if err != nil {
			t.Fatal(err)
		}
		if n := len(r.Rewritings); n < 2 || n > 20 {
			t.Errorf("%s became %d patterns; want 2 to 20", text, n)
		}
	}
	t.Run("a pattern that contains its foldings stays as it is", func(t *testing.T) {
		if r, err := compileOver(t, c, `SELECT ?s { ?s ?p ?o }`); err != nil || len(r.Rewritings) != 1 {
			t.Errorf("got %v, or more than one pattern", err)
		}
	})
	// Each branch of this star may or may not be implied, whatever the others are.
	star := ""
	for i := range 14 {
		star += fmt.Sprintf("?hub :p%d [] . ", i)
	}
	t.Run("branches fold one by one where their hub cannot be implied", func(t *testing.T) {
		r, err := compileOver(t, c, "ASK { ?hub :name [] . "+star+"}")
		if err != nil || len(r.Rewritings) > 30 {
			t.Errorf("got %v, or more than two patterns for each triple", err)
		}
	})
	t.Run("too many foldings are refused", func(t *testing.T) {
		_, err := compileOver(t, c, "ASK { "+star+"}")
		if err == nil || sqlerr.From(err).Code != sqlerr.StatementTooComplex || sqlerr.From(err).Hint == "" {
			t.Errorf("got %v; want 54001 with a hint", err)
		}
	})
}

func BenchmarkLargeOntology(b *testing.B) {
	cfg := largeOntology(b)
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			loadCatalog(b, cfg)
		}
	})
	c := loadCatalog(b, cfg)
	for name, text := range treeQueries {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := compileOver(b, c, text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
