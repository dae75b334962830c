package acceptance

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
	"github.com/risgw/risgw/internal/test/testenv/plantest"
)

const answersFollow = "\n----\n"

// TestPlans runs the cases of testdata/plans, whose README.md describes their format.
func TestPlans(t *testing.T) {
	t.Parallel()
	dir := testenv.Root(t, "testdata", "plans")
	c := serve(t, system{
		sources:  map[string]string{"db": pgtest.DatabaseWith(t, english, readFile(t, filepath.Join(dir, "shop.sql")))},
		ontology: readFile(t, filepath.Join(dir, "shop.ttl")),
		config:   readFile(t, filepath.Join(dir, "shop.yaml")),
	})
	c.checkPlans(t, filepath.Join(dir, "*.plan"))
}

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (c *client) checkPlans(t *testing.T, pattern string) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			cases := strings.Split(strings.TrimSpace(readFile(t, path)), "\n\n")
			for i, text := range cases {
				cases[i] = c.checkPlan(t, text)
			}
			if !*plantest.Update {
				return
			}
			if err := os.WriteFile(path, []byte(strings.Join(cases, "\n\n")+"\n"), 0o600); err != nil {
				t.Fatal(err)
			}
		})
	}
}

// checkPlan returns the case with its present answers.
func (c *client) checkPlan(t *testing.T, text string) string {
	t.Helper()
	head, answers, _ := strings.Cut(text+"\n", answersFollow)
	lines := strings.Split(strings.TrimSpace(head), "\n")
	sparql := lines[len(lines)-1]
	stages := c.stages(t, sparql)
	rules, sql := strings.Split(strings.Join(stages["optimisation"], ", "), ", "), strings.Join(stages["source db"], "\n")
	rewriting := strings.Join(stages["rewriting"], "\n")
	for _, line := range lines[:len(lines)-1] {
		word, argument, _ := strings.Cut(line, " ")
		holds, known := map[string]bool{
			"#":        true,
			"fires":    slices.Contains(rules, argument),
			"spares":   word == "spares" && plantest.IsRule(t, argument) && !slices.Contains(rules, argument),
			"has":      strings.Contains(sql, argument),
			"lacks":    !strings.Contains(sql, argument),
			"reads":    tablesIn(sql) == argument,
			"rewrites": strings.Join(atoms(stages["rewriting"]), " ∪ ") == argument,
		}[word]
		if !known || !holds {
			t.Errorf("%s\n%q does not hold\nrewriting: %s\nrules: %s\n%s", sparql, line, rewriting, rules, sql)
		}
	}
	got := c.rows(t, query(sparql))
	if !strings.Contains(sparql, "ORDER BY") {
		slices.Sort(got)
	}
	present := strings.Join(got, "\n")
	if !*plantest.Update && present != strings.TrimSpace(answers) {
		t.Errorf("%s\n got %q\nwant %q", sparql, present, strings.TrimSpace(answers))
	}
	return strings.TrimSpace(strings.Join(lines, "\n") + answersFollow + present)
}

// tablesIn lists the stored tables that a query reads, once for each reading.
func tablesIn(sql string) string {
	var tables []string
	for _, after := range strings.Split(sql, "public.")[1:] {
		tables = append(tables, strings.Trim(strings.Fields(after)[0], `"),`))
	}
	return strings.Join(sorted(tables), " ")
}
