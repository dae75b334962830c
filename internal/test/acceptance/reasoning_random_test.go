package acceptance

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/oracle"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var theories = flag.Uint64("theories", 12, "how many random systems with rules, axioms, aliases and links to try")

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
	{OWL: true, Values: true},
	{OWL: true, Values: true, Rules: true},
	{OWL: true, Values: true, Rules: true, Aliases: true, Graphs: true},
	{OWL: true, Values: true, Rules: true, SameAs: true},
}

const questionsPerTheory = 16

// Random questions are narrow, so each theory is also asked for all its classes and axioms.
var surveys = []string{
	`SELECT ?x ?c { ?x a ?c FILTER(isIRI(?x)) FILTER(isIRI(?c)) }`,
	`SELECT ?x ?p ?c { ?x ?p ?y . ?y a ?c FILTER(isIRI(?x)) FILTER(isIRI(?c)) }`,
	`SELECT ?a ?p ?b { ?a ?p ?b FILTER(?p IN (<` + rdf.RDFS + `subClassOf>, <` + rdf.RDFS + `subPropertyOf>, <` + rdf.RDFS + `domain>, <` + rdf.RDFS + `range>)) FILTER(isIRI(?a)) FILTER(isIRI(?b)) }`,
}

func TestRandomTheoriesAnswerAsTheChaseDoes(t *testing.T) {
	t.Parallel()
	c := serve(t, system{})
	urls := map[string]string{oracle.First: pgtest.Database(t, ""), oracle.Second: pgtest.Database(t, ""), oracle.Documents: mongotest.Database(t, nil)}
	asked, answered := 0, 0
	for seed := *firstSeed; seed < *firstSeed+*theories; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := oracle.NewGenerator(seed)
			model := c.loadTheory(t, g.Theory(featureSets[seed%uint64(len(featureSets))]), urls)
			for i, survey := range surveys {
				c.agrees(t, model, survey, strategies[(int(seed%4)+i)%len(strategies)])
			}
			for i := range questionsPerTheory {
				if asked++; c.agrees(t, model, g.Question(model), strategies[i%len(strategies)]) {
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
