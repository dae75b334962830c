package prepare

import (
	"time"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql"
)

// Inspection says how a request becomes a plan.
type Inspection struct {
	Rewritings []*rewrite.Rewriting // one for each basic graph pattern
	Rules      []string             // of the optimiser, that fired
	Notices    []*sqlerr.Error
	Elapsed    time.Duration
}

// Inspect compiles a request afresh, so that the time is not that of the cache. It reaches no source.
func (s *System) Inspect(r Request) (*Inspection, error) {
	compile := s.compileQuery
	if r.Table != "" {
		compile = s.compileTable
	}
	start := time.Now()
	c, err := compile(r)
	if err != nil {
		return nil, err
	}
	relation := plan(c, sparql2sql.Reading{})
	return &Inspection{Rewritings: c.relation.Rewritings, Rules: relation.rules, Notices: relation.Notices, Elapsed: time.Since(start)}, nil
}
