package check_test

import (
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAPaddedColumnInATemplate(t *testing.T) {
	expect(t, false, map[string]string{"risgw.yaml": `prefixes: {"": "http://e/"}
sources: {db: '` + pgtest.Database(t, "CREATE TABLE tier (id int PRIMARY KEY, code char(8))") + `'}
mappings:
  - {name: padded, source: db, sql: TABLE tier, head: ":a/{code} :id {id} ; :code {code} ."}
  - {name: spelled, source: db, sql: TABLE tier, spelling: source, head: ":b/{code} :id {id} ."}
  - {name: literal, source: db, sql: TABLE tier, head: ":c/{id} :code {code} ."}
  - {name: slip, source: db, sql: TABLE tier, spelling: ontop, head: ":d/{id} :id {id} ."}`},
		`warning risgw.yaml:4 … :a/{code} of mapping "padded" … "code" with its padding`, "risgw.yaml:7 … must be canonical or source")
}
