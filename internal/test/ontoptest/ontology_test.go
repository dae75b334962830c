package ontoptest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

func TestLargeOntology(t *testing.T) {
	ontology := "Prefix(:=<http://e/>) Ontology(\nClassAssertion(:Hut :alta) SubClassOf(:Hut ObjectSomeValuesFrom(:in :Valley))\n" +
		"SubClassOf(:Valley ObjectSomeValuesFrom(:has :River)) ObjectPropertyDomain(:in :Place)\n"
	for i := range 1500 {
		ontology += fmt.Sprintf("SubClassOf(:C%d ObjectSomeValuesFrom(:p%[1]d :D%[1]d)) SubClassOf(:C%[1]d ObjectAllValuesFrom(:p%[1]d :D%[1]d))\n", i)
	}
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + "ontology: o.ofn", "o.ofn": ontology + ")"})
	const classes = `SELECT DISTINCT ?c { ?s a ?c FILTER(STRSTARTS(STR(?c), "http://e/")) }`
	expect(t, s, classes, "<Hut>; <Place>; <River>; <Valley>")
	if warnings := s.Gateway.System().Catalog().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0].Cause, "1499 more") {
		t.Errorf("got %d warnings, the first %v", len(warnings), warnings[0])
	}

	if err := s.Reload(t, map[string]string{"risgw.yaml": prefixes + "ontology: o.ofn\nexistentials: false"}); err != nil {
		t.Fatal(err)
	}
	expect(t, s, classes, "<Hut>; <Place>")
	expect(t, s, "SELECT ?s { ?s :in [] }", "")
}
