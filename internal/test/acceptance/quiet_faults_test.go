package acceptance

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAFilterThatCanOnlyBeAnErrorGetsANotice(t *testing.T) {
	t.Parallel()
	c := serve(t, system{facts: `:a :name "Ann" ; :age 3 ; :any 1, "x" . :b :name "Cy" .`})
	for pattern, want := range map[string]string{
		`?s :name ?n FILTER REGEX(?n, "^(?!C)")`:                    "not valid in XPath",
		`?s :name ?n FILTER(?n = "Cy" || REGEX(?n, "a", "g"))`:      "not valid in XPath",
		`?s :name ?n FILTER(?n > 3)`:                                "type error",
		`?s :age ?n FILTER(?n > 1 && STRLEN(?n) > 0)`:               "type error",
		`?s :name ?n OPTIONAL { ?s :age ?a FILTER(?a < "4") }`:      "type error",
		`?s :name ?n FILTER(?m = "Ann")`:                            "?m is not bound",
		`?s :name ?n { ?s :age ?a FILTER(?n != "Cy") }`:             "?n is not bound",
		`?s :any ?n FILTER(?n > 0)`:                                 "",
		`?s :name ?n FILTER(isIRI(?n) && false && !BOUND(?m))`:      "",
		`?s :name ?n FILTER(?n > 3 || ?n = "Cy")`:                   "",
		`?s :name ?n FILTER EXISTS { ?s :age ?a FILTER(?n > "A") }`: "",
		`:nobody :age ?n . ?s :name [] FILTER(?n > 3)`:              "",
	} {
		c.rows(t, query("SELECT ?s { "+pattern+" }"))
		var got string
		for _, notice := range c.notices {
			got += notice.Message + "\n"
		}
		if len(c.notices) != min(len(want), 1) || !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", pattern, got, want)
		}
	}
}

func TestThePrimaryKeyOfAPropertyHolds(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, "CREATE TABLE n (id int, text text, lang text); INSERT INTO n VALUES (1, 'Inn', 'en'), (1, 'Inn', 'de'), (1, 'Gasthof', 'de')")},
		config:  `mappings: [{name: n, source: db, sql: TABLE n, head: ':n/{id} :name "{text}"@en, "{text}"@de .'}]`,
		facts: `:h :label "Hotel"@en, "Hotel"@de, "Hotel", "Hôtel"@fr ; :size 1, 1.0, 01, 2 ; :mixed :x, "http://example.org/x", 7, "7" ;
			:at "2024-01-01T01:00:00+01:00"^^xsd:dateTime, "2024-01-01T00:00:00Z"^^xsd:dateTime .`,
	})
	for table, want := range map[string]string{"label": "2", "size": "2", "mixed": "2", "at": "1", "name": "2"} {
		c.expect(t, "SELECT count(*) FROM property."+table, want)
	}
	c.expect(t, "SELECT object FROM property.label WHERE object = 'Hotel' AND subject = 'http://example.org/h'", "Hotel")
	c.expect(t, query("SELECT (COUNT(*) AS ?n) { :h :label ?l }"), "4")
}

func TestJSONThatJSONBCannotHoldIsNull(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE e (id int PRIMARY KEY, doc json NOT NULL);
			INSERT INTO e VALUES (1, '"x\u0000"'), (2, '"\\u0000"'), (3, '"\ud83d"'), (4, '"\ud83d\uDE00"'), (5, '{"\\\u0000": 1}'), (6, '[]')`)},
		config: `mappings:
- {name: e, source: db, sql: TABLE e, head: ":e/{id} :doc {doc} ."}
- {name: few, source: db, sql: SELECT * FROM e WHERE doc IS NOT NULL LIMIT 9, head: ":e/{id} :few {doc} ."}`,
	})
	for _, table := range []string{"e", "few"} {
		c.expect(t, "SELECT id, doc FROM mapping."+table, "1 -", `2 "\\u0000"`, "3 -", `4 "😀"`, "5 -", "6 []")
	}
	c.expect(t, query("SELECT (COUNT(*) AS ?n) { { ?e :doc [] } UNION { ?e :few [] } }"), "6")
}
