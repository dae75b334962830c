package sparql2sql_test

import (
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/plantest"
	"github.com/risgw/risgw/sparql2sql"
)

func TestCompiledPlans(t *testing.T) {
	shop := plantest.Catalog(t, nil)
	plantest.EachFile(t, "*.plan", "compiled", func(t *testing.T, c plantest.Case) string {
		q := plantest.Compile(t, shop, c.Query).Plan(sparql2sql.Reading{})
		if err := q.Validate(); err != nil {
			t.Errorf("%s: %v", c.Query, err)
		}
		return q.Tree()
	})
}
