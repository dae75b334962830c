package materialize_test

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/materialize"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestInventedNodesAreWrittenAndImpliedOnesAreNot(t *testing.T) {
	const prefixes = "@prefix : <e:> . @prefix owl: <" + rdf.OWL + "> . @prefix rdfs: <" + rdf.RDFS + "> ."
	const ontology = `:Chef rdfs:subClassOf [ owl:onProperty :father ; owl:someValuesFrom :Man ] . :runs owl:inverseOf :runBy .`
	cfg := load(t, map[string]string{
		"o.ttl": prefixes + ontology,
		"risgw.yaml": `{prefixes: {"": "e:", obda: "https://w3id.org/obda/vocabulary#"}, ontology: o.ttl,
			sources: {db: '` + pgtest.Database(t, "CREATE TABLE chef AS SELECT 1 AS id") + `'},
			rules: ["{ ?c a :Chef } => { ?t :taught ?c . ?c a :Cook }"],
			mappings: [
				{source: db, sql: SELECT id FROM chef, head: ":old{id} a :Chef ; :runs ?k . ?k a :Kitchen"},
				{source: db, sql: SELECT id FROM chef, head: ":new{id} obda:isCanonicalIRIOf :old{id}"}]}`,
	})
	const stated = ":new1 a :Chef ; :runs _:k . _:k a :Kitchen . "
	for saturate, text := range map[bool]string{
		false: stated,
		true:  stated + ":new1 a :Cook . _:k :runBy :new1 . ",
	} {
		variant := cfg
		if !saturate {
			variant = materialize.Stated(cfg)
		}
		all, err := dataset(t.Context(), variant)
		if err != nil {
			t.Fatal(err)
		}
		var got []rdf.Quad
		for _, q := range all {
			if strings.HasPrefix(q.P.Value, "e:") || q.P == rdf.Type && strings.HasPrefix(q.O.Value, "e:") {
				got = append(got, q)
			}
		}
		want, err := rdfsyntax.Parse(prefixes+text, rdfsyntax.Turtle, rdfsyntax.Options{})
		if err != nil || canonical(got) != canonical(want.Quads) {
			t.Errorf("saturate %t: got %v\n%s\nof\n%s", saturate, err, canonical(got), canonical(all))
		}
	}
}
