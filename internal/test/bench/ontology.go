package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const largeClasses, largeProperties, mappedClasses = 3000, 1500, 30

// largeOntology has a tree of described classes, and properties with a domain, a range and an existential axiom. A fifth have an inverse.
func largeOntology() string {
	var text strings.Builder
	text.WriteString("@prefix : <http://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n")
	for i := range largeClasses {
		fmt.Fprintf(&text, ":C%d a owl:Class ; rdfs:label \"Class %[1]d\"@en ; rdfs:comment \"What the instances of class %[1]d have in common.\"@en .\n", i)
		if i > 0 {
			fmt.Fprintf(&text, ":C%d rdfs:subClassOf :C%d .\n", i, (i-1)/5)
		}
	}
	for i := range largeProperties {
		domain, filler := largeClasses-1-i, (i*7+3)%largeClasses
		fmt.Fprintf(&text, ":p%d a owl:ObjectProperty ; rdfs:label \"property %[1]d\"@en ; rdfs:domain :C%d ; rdfs:range :C%d .\n", i, domain, filler)
		fmt.Fprintf(&text, ":C%d rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p%d ; owl:someValuesFrom :C%d ] .\n", domain, i, filler)
		if i%5 == 0 {
			fmt.Fprintf(&text, ":p%d owl:inverseOf :inverse%[1]d .\n", i)
		}
	}
	return text.String()
}

// ontology times the start of a gateway whose mappings use little of a large ontology.
func (r *run) ontology(ctx context.Context) (string, error) {
	if err := os.WriteFile(filepath.Join(r.folder, "large.ttl"), []byte(largeOntology()), 0o644); err != nil {
		return "", err
	}
	config := fmt.Sprintf("prefixes: {\"\": \"http://example.org/\"}\nsources: {db: %q}\nontology: large.ttl\ntables: {only_mapped: true}\nmappings:\n", r.source.url)
	for i := range mappedClasses {
		config += fmt.Sprintf("  - {source: db, sql: SELECT %d AS id, head: \":thing/{id} a :C%d ; :p%[1]d :other/{id} .\"}\n", i, largeClasses-1-i)
	}
	var startups []time.Duration
	var peak float64
	for range starts {
		gateway, err := r.startGateway(ctx, "large-ontology", config, startupLimit)
		if err != nil {
			return "", err
		}
		megabytes, _ := gateway.peakMegabytes()
		gateway.stop()
		startups, peak = append(startups, gateway.startup), max(peak, megabytes)
	}
	t, startup := newTargets(), median(startups)
	t.add(fmt.Sprintf("Start-up with %s classes and %s properties", whole(largeClasses), whole(largeProperties)), "at most 3 s",
		figure(startup.Seconds())+" s", startup <= 3*time.Second)
	if peak > 0 {
		t.add("The gateway's peak memory", "at most 300 MB", figure(peak)+" MB", peak <= 300)
	}
	return t.String() + fmt.Sprintf("\nEach property has an existential axiom. %d classes and properties are mapped, under `only_mapped`.\n", mappedClasses), nil
}
