package config_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

func TestQueries(t *testing.T) {
	want := []config.Query{{Name: "All of it", SPARQL: "ASK {}"}, {Name: "one", Comment: "Just one", SQL: "SELECT 1"}}
	for _, text := range []string{
		`queries: [{name: All of it, sparql: "ASK {}"}, {name: one, comment: Just one, sql: SELECT 1}]`,
		`queries: {All of it: "ASK {}", one: {comment: Just one, sql: SELECT 1}}`,
	} {
		cfg, err := config.Parse(text, "risgw.yaml")
		if err != nil {
			t.Fatal(err)
		}
		for i := range cfg.Queries {
			cfg.Queries[i].At = config.Position{}
		}
		if !slices.Equal(cfg.Queries, want) {
			t.Errorf("%s gives %+v", text, cfg.Queries)
		}
	}
	for text, fault := range map[string]string{
		`queries: [{sql: SELECT 1}]`:                      `risgw.yaml:1: a query needs a "name"`,
		`queries: [{name: a}]`:                            `needs either "sparql" or "sql"`,
		`queries: [{name: a, sql: b, sparql: c}]`:         `needs either "sparql" or "sql"`,
		`queries: [{name: a, sql: b}, {name: a, sql: c}]`: `two queries have the name "a"`,
		`queries: [{name: a, sql: b, coment: c}]`:         `Did you mean "comment"?`,
		`queries: {a: }`:                                  `the query "a" has no text`,
	} {
		if _, err := config.Parse(text, "risgw.yaml"); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("%s gives %v, want %s", text, err, fault)
		}
	}
}
