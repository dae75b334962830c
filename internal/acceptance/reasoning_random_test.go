package acceptance

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/rdfsyntax"
	"github.com/risgw/risgw/internal/testenv/mongotest"
	"github.com/risgw/risgw/internal/testenv/oracle"
	"github.com/risgw/risgw/internal/testenv/pgtest"
)

var theories = flag.Uint64("theories", 8, "how many random systems with rules, axioms, aliases and links to try")

// The seed chooses among these, so a few seeds try each feature alone and with the others.
var featureSets = []oracle.Features{
	{OWL: true},
	{Rules: true},
	{Aliases: true},
	{SameAs: true},
	{OWL: true, Rules: true, Graphs: true},
	{OWL: true, Rules: true, Aliases: true},
	{OWL: true, Rules: true, SameAs: true},
	{OWL: true, Rules: true, Aliases: true, SameAs: true, Graphs: true},
}

const questionsPerTheory = 16

func TestRandomTheoriesAnswerAsTheChaseDoes(t *testing.T) {
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	asked, answered := 0, 0
	for seed := *firstSeed; seed < *firstSeed+*theories; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			model := c.loadTheory(t, g.Theory(featureSets[seed%uint64(len(featureSets))]), urls)
			for i := range questionsPerTheory {
				if asked++; c.agreesWithModel(t, model, g.Question(model), strategies[i%len(strategies)]) {
					answered++
				}
			}
		})
	}
	if t.Logf("%d of %d queries have answers", answered, asked); answered < asked/2 {
		t.Error("that tests little")
	}
}

func (c *client) loadTheory(t *testing.T, theory *oracle.Theory, urls map[string]string) *oracle.Model {
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(theory)
		}
	})
	for _, source := range []string{oracle.First, oracle.Second} {
		if script := theory.SQL(source); script != "" {
			pgtest.Exec(t, urls[source], script)
		}
	}
	mongotest.Insert(t, urls[oracle.Documents], theory.Collections())
	for err := c.Reload(t, theory.Files(urls)); err != nil; err = c.Reload(t, theory.Files(urls)) {
		if !strings.Contains(err.Error(), "its saturation may not end") {
			t.Fatal(err)
		}
		theory.UserRules = theory.UserRules[1:]
	}
	model, err := theory.Model()
	if err != nil {
		t.Skip(err)
	}
	return model
}

func (c *client) agreesWithModel(t *testing.T, model *oracle.Model, sparql, strategy string) (hasAnswers bool) {
	want, err := model.Answers(sparql)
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
		t.Errorf("%s by %s\nsurplus: %.300s\nmissing: %.300s", abbreviate(sparql), strategy, surplus(got, want), surplus(want, got))
	}
	return len(want) > 0
}
