package w3ctest

import (
	"encoding/json"
	"log/slog"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/rewrite"
)

// outsideTheRegime lists, by reason, the cases that expect what this regime does not entail.
// A case that is listed here and passes fails the run.
var outsideTheRegime = map[string]string{
	"it expects rdfs:subClassOf or rdfs:subPropertyOf to be reflexive":    "paper-sparqldl-Q1 paper-sparqldl-Q1-rdfs paper-sparqldl-Q4 rdfs05 rdfs11 sparqldl-02 sparqldl-03",
	"it expects axiomatic triples about rdf:Property or owl:Thing":        "rdf01 sparqldl-11 sparqldl-12",
	"it expects owl:sameAs to be reflexive, and to apply without same_as": "sparqldl-10 sparqldl-13",
	"it expects a variable that is not returned to match no implied node": "parent2",
	"it needs rules written in RIF":                                       "rif01 rif03 rif04 rif06",
	"its query has a class expression, which the Direct Semantics evaluates": `paper-sparqldl-Q2 paper-sparqldl-Q3 parent4 parent5 parent6 parent7
		parent8 parent9 parent10 simple1 simple2 simple3 simple4 simple5 simple6 simple7 simple8`,
}

func TestEntailment(t *testing.T) {
	reasons := map[string]string{}
	for reason, names := range outsideTheRegime {
		for name := range strings.FieldsSeq(names) {
			reasons[name] = reason
		}
	}
	e, applicable := startEngine(t), 0
	for _, c := range Cases(t, "QueryEvaluationTest") {
		name, isEntailment := strings.CutPrefix(c.Name, "sparql11/entailment/")
		if !isEntailment {
			continue
		}
		reason := reasons[name]
		if delete(reasons, name); reason == "" {
			applicable++
		}
		t.Run(name, func(t *testing.T) {
			v := newEvaluation(t, c)
			text, err := json.Marshal(map[string]any{"facts": v.facts})
			must(t, err)
			cfg, err := config.Parse(string(text), "risgw.yaml")
			must(t, err)
			g, err := gateway.Open(t.Context(), cfg, gateway.Options{Engine: e, Log: slog.New(slog.DiscardHandler)})
			must(t, err)
			defer g.Close()
			for _, strategy := range rewrite.Strategies {
				v.request.Strategy = string(strategy)
				got, fault := v.answer(t, g.System())
				if fault == "" {
					fault = v.diff(got, v.want)
				}
				switch {
				case fault == "" && reason != "":
					t.Fatal("the case passes; it is not outside the regime")
				case reason != "":
					t.Skip(reason)
				case fault != "":
					t.Fatalf("by %s: %s\n%s", strategy, strings.TrimSpace(fault), v)
				}
			}
		})
	}
	if applicable < 36 || len(reasons) > 0 {
		t.Errorf("%d cases apply, and these are listed but do not exist: %v", applicable, reasons)
	}
}
