package optimize_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/plantest"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/optimize"
)

func TestOptimisedPlans(t *testing.T) {
	shop := plantest.Catalog(t, nil)
	plantest.EachFile(t, "*.plan", "optimised", func(t *testing.T, c plantest.Case) string {
		q, fired := optimize.Query(plantest.Compile(t, shop, c.Query).Plan(sparql2sql.Reading{}))
		for _, line := range c.Expectations {
			word, rule, _ := strings.Cut(line, " ")
			if word != "fires" && word != "spares" {
				continue
			}
			if !plantest.IsRule(t, rule) {
				t.Errorf("%s\nthere is no rule %q", c.Query, rule)
			} else if slices.Contains(fired, rule) != (word == "fires") {
				t.Errorf("%s\n%q does not hold: %s", c.Query, line, fired)
			}
		}
		return strings.TrimSpace("Rules "+strings.Join(fired, ", ")) + "\n" + q.Tree()
	})
}

func TestAMisspeltRuleIsNoRule(t *testing.T) {
	if !plantest.IsRule(t, "mergeKeyedScans") || plantest.IsRule(t, "mergeKeyedScan") {
		t.Error("rules are not known by their exact names")
	}
}
