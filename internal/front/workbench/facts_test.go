package workbench_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

func TestStepsNameTheFilesOfFacts(t *testing.T) {
	const prefixes = "@prefix : <urn:> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
	files := map[string]string{
		"risgw.yaml":   `{prefixes: {"": "urn:"}, ontology: [ontology.ttl], facts: [sizes.ttl, names.ttl, roads.ttl]}`,
		"ontology.ttl": prefixes + ":population rdfs:subPropertyOf :size . :leadsTo rdfs:range :City .",
		"sizes.ttl":    prefixes + ":rome :population 3 . :oslo :population 1 .",
		"names.ttl":    prefixes + `:rome :name "Rome" . :oslo :name "Oslo" .`,
		"roads.ttl":    prefixes + ":appia :leadsTo :rome .",
	}
	usual := config.PackedFacts
	defer func() { config.PackedFacts = usual }()
	for name, threshold := range map[string]int{"few": usual, "packed": 1} {
		t.Run(name, func(t *testing.T) {
			config.PackedFacts = threshold
			s := gatewaytest.Start(t, files)
			for pattern, want := range map[string]string{"?s :size ?n": "[sizes.ttl]", "?s a :City ; :name ?name": "[names.ttl roads.ttl]", "?s :none ?o": "[]"} {
				body := strings.NewReader(queryJSON("sparql", "SELECT * { "+pattern+" }"))
				request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, s.HTTP+"/api/steps", body)
				request.Header.Set("Content-Type", "application/json")
				response, err := http.DefaultClient.Do(request)
				if err != nil {
					t.Fatal(err)
				}
				var steps []struct{ Files []string }
				err = json.NewDecoder(response.Body).Decode(&steps)
				_ = response.Body.Close()
				if err != nil || len(steps) != 1 || fmt.Sprint(steps[0].Files) != want {
					t.Errorf("%s reads %v, %v; want %s", pattern, steps, err, want)
				}
			}
		})
	}
}
