package rolestest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/check"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestTheExampleOfManyTenants(t *testing.T) {
	page, err := os.ReadFile(testenv.Root(t, "docs", "tenants.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[string]string{}
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] += block[2]
	}
	t.Setenv("BILLING_URL", pgtest.Database(t, blocks["sql"]))
	for _, user := range []string{"ACME", "DASHBOARDS", "DANA"} {
		t.Setenv(user+"_PASSWORD", password)
	}
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": blocks["yaml"], "disputes.csv": blocks["csv"], "ontology.ttl": blocks["turtle"]})

	clients := map[string]*client{}
	steps := regexp.MustCompile(`(?m)^(\w+)=> (.*)\n((?:[^=\n]*\n)*)`).FindAllStringSubmatch(blocks["console"], -1)
	for _, step := range steps {
		if clients[step[1]] == nil {
			clients[step[1]] = as(t, s, step[1])
		}
		clients[step[1]].expect(step[2], strings.Join(strings.Fields(step[3]), " "))
	}
	if lines := logged(t, filepath.Join(s.Dir, "audit.jsonl")); len(steps) == 0 || len(lines) != len(steps) {
		t.Errorf("%d statements have %d lines", len(steps), len(lines))
	}
	report, err := check.Run(t.Context(), filepath.Join(s.Dir, "risgw.yaml"), check.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, finding := range report.Findings {
		if strings.Contains(finding.Cause, "role") || !finding.IsWarning {
			t.Error(finding)
		}
	}
}
