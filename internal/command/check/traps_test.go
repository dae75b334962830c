package check_test

import (
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAMappingThatAddsToAnotherClass(t *testing.T) {
	db := pgtest.Database(t, "CREATE TABLE customer (id int PRIMARY KEY, email text); CREATE TABLE profile (id int PRIMARY KEY, cid text, email text, tier text)")
	files := func(axioms string) map[string]string {
		return map[string]string{
			"o.ttl": turtle + ":Customer a owl:Class . :Profile a owl:Class . :email a owl:DatatypeProperty . :tier rdfs:domain :Profile . " + axioms,
			"risgw.yaml": `prefixes: {"": "http://e/"}
sources: {db: '` + db + `'}
ontology: o.ttl
mappings:
  - {name: customers, source: db, sql: TABLE customer, head: ":customer/{id} a :Customer ; :email {email} ."}
  - {name: profiles, source: db, sql: TABLE profile, head: ":profile/{id} a :Profile ; :email {email} ; :tier {tier} ."}
  - {name: added, source: db, sql: TABLE profile, head: ":customer/{cid} :email {email} ; :tier {tier} ."}`,
		}
	}
	expect(t, false, files(""),
		`warning risgw.yaml:7: … "customers" and "added" both give :email to a :Customer … owl:FunctionalProperty … prefer: [db]`,
		`warning risgw.yaml:7: … makes each :Customer that it gives :tier a :Profile … Delete ":tier rdfs:domain :Profile"`)
	expect(t, false, files(":email a owl:FunctionalProperty . :Customer rdfs:subClassOf :Profile ."))
}
