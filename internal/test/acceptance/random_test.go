package acceptance

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/oracle"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first random system")
	systems   = flag.Uint64("systems", 20, "how many random systems to try")
)

const queriesPerSystem = 24

func TestRandomSystemsAnswerAsTheOracleDoes(t *testing.T) {
	t.Parallel()
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	asked, answered := 0, 0
	for seed := *firstSeed; seed < *firstSeed+*systems; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			graph := c.load(t, g.System(), urls)
			for i := range queriesPerSystem {
				// Half of the queries take the default strategy, and the others take turns.
				strategy := strategies[i/3%2*g.IntN(12)%len(strategies)]
				if asked++; c.agrees(t, graph, g.Query(graph, i%3), strategy) {
					answered++
				}
			}
		})
	}
	if answered < asked/2 {
		t.Errorf("only %d of %d queries have answers, which tests little", answered, asked)
	}
}

// load serves a random system, and returns its saturated graph.
func (c *client) load(t *testing.T, s *oracle.System, urls map[string]string) *oracle.Graph {
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s)
		}
	})
	for _, source := range []string{oracle.First, oracle.Second} {
		if script := s.SQL(source); script != "" {
			pgtest.Exec(t, urls[source], script)
		}
	}
	mongotest.Insert(t, urls[oracle.Documents], s.Collections())
	c.reload(t, s.Files(urls))
	graph := s.Materialise()
	graph.Saturate()
	return graph
}

// An answerer is an oracle: a saturated graph, or the model of a theory.
type answerer interface {
	Answers(sparql string) ([]string, error)
}

// agrees compares the answers to a query with the oracle's, and reports whether there are any.
func (c *client) agrees(t *testing.T, truth answerer, sparql, strategy string) bool {
	want, err := truth.Answers(sparql)
	if errors.Is(err, oracle.ErrTooLarge) {
		return false
	} else if err != nil {
		t.Fatalf("%s: %v", sparql, err)
	}
	result, err := c.run(t, query(sparql, "terms => true", by(strategy)))
	if err != nil {
		t.Errorf("%s by %s\nfailed: %v", abbreviate(sparql), strategy, err)
		return false
	}
	var got []string
	for _, row := range result.Rows {
		parsed := make([]rdf.Term, len(row))
		for i, cell := range row {
			if parsed[i], err = rdfsyntax.ParseTerm(string(cell)); cell != nil && err != nil {
				t.Errorf("%s gave %q: %v", sparql, cell, err)
			}
		}
		got = append(got, oracle.Line(parsed))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("%s by %s\nsurplus: %.500s\nmissing: %.500s", abbreviate(sparql), strategy, surplus(got, want), surplus(want, got))
	}
	return len(want) > 0
}

// surplus lists the lines that a has more often than b.
func surplus(a, b []string) string {
	a = slices.Clone(a)
	for _, line := range b {
		if at := slices.Index(a, line); at >= 0 {
			a = slices.Delete(a, at, at+1)
		}
	}
	return strings.Join(a, " | ")
}
