// Package plantest lets the planner's packages be tested without a server, on the cases of testdata/plans.
//
// The tables come from a recording of what PostgreSQL describes. Each package compares whole plans with golden files.
package plantest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/sparql2sql"
)

// Update is the flag that makes tests write what they find, instead of comparing it.
var Update = flag.Bool("update", false, "write the present plans and answers into testdata/plans")

func path(t testing.TB, name ...string) string {
	return testenv.Root(t, append([]string{"testdata", "plans"}, name...)...)
}

// Read returns a file of testdata/plans.
func Read(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// Config returns the shop's configuration, with its source at a URL.
func Config(t testing.TB, url string) *config.Config {
	t.Helper()
	const namespace = "http://example.org/"
	ontology := filepath.Join(t.TempDir(), "shop.ttl")
	prologue := fmt.Sprintf("@prefix : <%s> . @prefix rdfs: <%s> .\n", namespace, rdf.RDFS)
	if err := os.WriteFile(ontology, []byte(prologue+Read(t, "shop.ttl")), 0o600); err != nil {
		t.Fatal(err)
	}
	head := fmt.Sprintf("prefixes: {'': %q}\nontology: [%q]\nsources: {db: %q}\n", namespace, ontology, url)
	cfg, err := config.Parse(head+Read(t, "shop.yaml"), "shop.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// Catalog loads the shop. Unless it is nil, move is called with each table first, and may put it in another source.
func Catalog(t testing.TB, move func(*schema.Table)) *catalog.Catalog {
	t.Helper()
	tables, bodies := replay(t, Read(t, Recording))
	for _, table := range tables {
		if move != nil {
			move(table)
		}
	}
	c, err := catalog.New(Config(t, "postgres:///shop"), bodies)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// Compile compiles a query.
func Compile(t testing.TB, c *catalog.Catalog, text string) *sparql2sql.Relation {
	t.Helper()
	query, err := sparql.Parse(text, sparql.Options{Prefixes: c.Prefixes})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	relation, err := sparql2sql.Compile(c, query, sparql2sql.Options{})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return relation
}

// Case is a query, with the lines before it that say what is expected of its plan.
type Case struct {
	Query        string
	Expectations []string
}

// EachFile writes what show returns for each case of the files that match a pattern, and compares that with golden/STAGE/NAME.txt.
func EachFile(t *testing.T, pattern, stage string, show func(*testing.T, Case) string) {
	files, err := filepath.Glob(path(t, pattern))
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, file := range files {
		name := filepath.Base(file)
		t.Run(name, func(t *testing.T) {
			var shown []string
			for text := range strings.SplitSeq(strings.TrimSpace(Read(t, name)), "\n\n") {
				head, _, _ := strings.Cut(text+"\n", "\n----\n")
				lines := strings.Split(strings.TrimSpace(head), "\n")
				c := Case{Query: lines[len(lines)-1], Expectations: lines[:len(lines)-1]}
				shown = append(shown, c.Query+"\n----\n"+show(t, c))
			}
			Golden(t, filepath.Join("golden", stage, strings.TrimSuffix(name, ".plan")+".txt"), strings.Join(shown, "\n\n")+"\n")
		})
	}
}

// Golden compares a text with a file of testdata/plans, and shows the first paragraph that differs.
func Golden(t testing.TB, name, got string) {
	t.Helper()
	if *Update {
		if err := os.MkdirAll(filepath.Dir(path(t, name)), 0o750); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path(t, name), []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	have, want := append(strings.Split(got, "\n\n"), "(the end)"), append(strings.Split(Read(t, name), "\n\n"), "(the end)")
	for i := range min(len(have), len(want)) {
		if have[i] != want[i] {
			t.Errorf("%s differs; run with -update and read the diff\n got %s\nwant %s", name, have[i], want[i])
			return
		}
	}
}

var firing = regexp.MustCompile(`\bfire\("(\w+)"\)`)

// IsRule reports whether the optimiser has a rule of that name.
func IsRule(t testing.TB, name string) bool {
	t.Helper()
	files, _ := filepath.Glob(testenv.Root(t, "sparql2sql", "optimize", "*.go"))
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range firing.FindAllSubmatch(text, -1) {
			if string(match[1]) == name {
				return true
			}
		}
	}
	return false
}
