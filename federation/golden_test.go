package federation_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/plantest"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/optimize"
)

// A site is a PostgreSQL that is known only by its traits, which is all that EXPLAIN needs.
type site struct{ source.Source }

func (site) Query(context.Context, postgres.Query) (*postgres.Rows, error) {
	return nil, errors.New("there is no server")
}

func (site) Traits(context.Context) (postgres.Traits, error) {
	return postgres.Traits{Version: 150000, UTF8: true, Collation: `"C.utf8"`}, nil
}

type scanner struct{ source.Scanner }

func (scanner) Explain(scan source.Scan) string {
	return fmt.Sprintf("columns %v where %v limit %d", scan.Columns, scan.Conditions, scan.Limit)
}

// The sales and the offers lie in a second PostgreSQL that is no site, and the mentions in a source that can only scan.
func TestWhatEachSourceIsSent(t *testing.T) {
	shop := plantest.Catalog(t, func(table *schema.Table) {
		switch table.Name {
		case "sale", "offer":
			table.Source = "far"
		case "mention":
			table.Source, table.SQL = "notes", ""
		}
	})
	f := &federation.Federation{Sources: map[string]source.Source{"db": site{}, "far": site{}, "notes": scanner{}}, Secluded: map[string]bool{"far": true}}
	plantest.EachFile(t, "sources.plan", "federated", func(t *testing.T, c plantest.Case) string {
		q, _ := optimize.Query(plantest.Compile(t, shop, c.Query).Plan(sparql2sql.Reading{}))
		st := federation.Statement{Relations: []federation.Relation{{Plan: federation.NewPlan(q, len(q.Names), 0)}}}
		steps, err := f.Explain(t.Context(), st, false)
		if err != nil {
			t.Fatal(err)
		}
		var lines []string
		for _, step := range steps {
			lines = append(lines, step.Source+": "+strings.ReplaceAll(step.Text, "\n", "\n  "))
			for _, kept := range step.Kept {
				lines = append(lines, "  not sent: "+kept)
			}
		}
		return strings.Join(lines, "\n")
	})
}
