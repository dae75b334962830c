package materialize_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestManyTemplatesGiveEachQuadOnce(t *testing.T) {
	var heads, want []string
	for i := range 40 {
		heads = append(heads, fmt.Sprintf(":t%d/{id} :name {name} ; :in :t0/{id} .", i))
		want = append(want, fmt.Sprintf(`<e:t%d/1> <e:name> "a" `, i), fmt.Sprintf(`<e:t%d/1> <e:in> <e:t0/1> `, i),
			fmt.Sprintf(`<e:t%d/1> %s <e:Named> `, i, rdf.Type))
	}
	// These give the same triples as the first and the last template.
	heads = append(heads, ":t0/{text} :name {name} . :t39/1 :name 'a' .")
	got, err := dataset(t.Context(), load(t, map[string]string{
		"o.ttl": "<e:name> " + rdf.Domain.String() + " <e:Named> .",
		"risgw.yaml": `{prefixes: {"": "e:"}, ontology: o.ttl, sources: {db: '` + pgtest.Database(t, "CREATE TABLE t AS SELECT 1 AS id, 'a' AS name, '1' AS text") + `'},
			mappings: [{source: db, sql: SELECT * FROM t, head: "` + strings.Join(heads, " ") + `"}]}`,
	}))
	want = append(want, "<e:name> "+rdf.Domain.String()+" <e:Named> ")
	if slices.Sort(want); err != nil || canonical(got) != strings.Join(want, "\n") {
		t.Errorf("got %v\n%s", err, canonical(got))
	}
}
