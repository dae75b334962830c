package ontoptest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestDatesAndStatistics(t *testing.T) {
	db := pgtest.Database(t, `CREATE TABLE stay (id int PRIMARY KEY, hut text, arrives timestamptz, leaves timestamp, booked date, guests int, price float8);
		INSERT INTO stay VALUES (1, 'a', '2024-02-28 23:30:06.5+00', '2024-03-02 00:00', '2023-01-31', 2, 1), (2, 'a', 'infinity', NULL, NULL, 4, 3),
			(3, 'a', NULL, NULL, NULL, 4, 5), (4, 'a', NULL, NULL, NULL, 6, NULL), (5, 'b', NULL, NULL, NULL, 7, NULL)`)
	s := gatewaytest.Start(t, map[string]string{
		"risgw.yaml": prefixes + "sources: {db: \"" + db + "\"}\nmappings: [{file: m.obda, source: db}]",
		"m.obda":     obda(":stay/{id} :hut {hut}; :arrives {arrives}; :leaves {leaves}; :booked {booked}; :guests {guests}; :price {price} .", "SELECT * FROM stay"),
	})
	const zoned = `"2001-01-01T00:30:00+02:00"^^xsd:dateTime`
	for expression, want := range map[string]string{
		"ofn:millisBetween(?a, ?l)": `"174593500"^^<long>`, "ofn:secondsBetween(?a, ?l)": `"174593"^^<long>`, "ofn:minutesBetween(?a, ?l)": `"2909"^^<long>`,
		"ofn:hoursBetween(?a, ?l)": `"48"^^<long>`, "ofn:daysBetween(?l, ?a)": `"-2"^^<long>`, "ofn:weeksBetween(?b, ?l)": `"56"^^<long>`,
		"ofn:monthsBetween(?b, ?l)": `"13"^^<long>`, "ofn:yearsBetween(?b, ?l)": `"1"^^<long>`, `ofn:daysBetween(?b, "x")`: "",
		`ofn:hoursBetween(` + zoned + `, "2001-01-01"^^xsd:date)`: `"1"^^<long>`,
		"obdaf:week-from-dateTime(?a)":                            "9", "obdaf:quarter-from-dateTime(?a)": "1", "obdaf:decade-from-dateTime(?a)": "202",
		"obdaf:century-from-dateTime(?a)": "21", "obdaf:millennium-from-dateTime(" + zoned + ")": "3", "obdaf:millenium-from-dateTime(?b)": "3",
		"obdaf:milliseconds-from-dateTime(?a)": `"6500"^^<decimal>`, "obdaf:microseconds-from-dateTime(?a)": `"6500000"^^<decimal>`,
		`obdaf:dateTrunc(?a, "month")`: `"2024-02-01T00:00:00Z"^^<dateTime>`, `obdaf:dateTrunc(?l, "decade")`: `"2020-01-01T00:00:00"^^<dateTime>`,
		`obdaf:dateTrunc(?b, "week")`: `"2023-01-30"^^<date>`, `obdaf:dateTrunc(` + zoned + `, "day")`: `"2001-01-01T00:00:00+02:00"^^<dateTime>`,
		"<http://www.w3.org/2005/xpath-functions#year-from-dateTime>(?l)": "2024",
	} {
		expect(t, s, "SELECT ("+expression+" AS ?v) { :stay/1 :arrives ?a; :leaves ?l; :booked ?b }", want)
	}
	expect(t, s, "SELECT (ofn:daysBetween(?a, NOW()) AS ?v) { :stay/2 :arrives ?a }", "")
	expectFailure(t, s, `SELECT (obdaf:dateTrunc(?a, "fortnight") AS ?v) { ?s :arrives ?a }`, "granularity")

	expect(t, s, "SELECT ?h (agg:var_pop(?g) AS ?p) (agg:stdev(DISTINCT ?g) AS ?d) { ?s :hut ?h; :guests ?g } GROUP BY ?h",
		`"a" "2"^^<decimal> "2"^^<decimal>; "b" "0"^^<decimal> `)
	expect(t, s, "SELECT (agg:variance(?p) AS ?a) (agg:var_samp(?p) AS ?b) (agg:stdev_samp(?p) AS ?c) { ?s :price ?p } HAVING (agg:stdev_pop(?p) < 2)", "4.0E0 4.0E0 2.0E0")
	expect(t, s, "SELECT (agg:stdev(?h) AS ?v) { ?s :hut ?h }", "")
}

// A pattern from a column is translated in SQL, and must match as the same pattern does when it is a constant.
func TestPatternsThatAreNotConstant(t *testing.T) {
	texts := []string{"", "abc", "ABC ab", "a.c\nb_2 ٣", "É-[x]\\$", "aab+"}
	searches := [][3]string{
		{"b", "", "<$0>"}, {"^a.c$", "", "x"}, {"^b|c$", "m", ""}, {"c.b", "s", `\$\\`}, {"c.b", "", "-"}, {"é", "i", "e"}, {"a b [ ]?", "xi", "$1"},
		{"a.c", "q", `$1\`}, {"A.C", "qi", "x"}, {`(\w)(\W)`, "", "$2$1"}, {`[\d_]+`, "", "#"}, {`[^a-b\s]`, "", "."}, {`[\[\]-]`, "", "|"},
		{`a{2,3}b\+`, "", "$3"}, {"a*", "", "x"}, {"", "", "x"}, {`\\\$`, "", "$"}, {"(a|b)+?c", "", ""}, {"^*a|é", "", "x"},
		{"(", "", "x"}, {")(", "", "x"}, {"*a", "", "x"}, {"[b-a]", "", "x"}, {"a{3,2}", "", "x"}, {`\b`, "", "x"}, {"[^]", "", "x"}, {"(?i)a", "", "x"}, {"a", "z", "x"},
	}
	script := "CREATE TABLE search (id int PRIMARY KEY, pattern text, flags text, replacement text); INSERT INTO search VALUES (-1, '\\p{L}', '', ''), (-2, 'a|ab', '', '');"
	for i, search := range searches {
		script += fmt.Sprintf("INSERT INTO search VALUES (%d, %s, %s, %s);", i, quote.Literal(search[0]), quote.Literal(search[1]), quote.Literal(search[2]))
	}
	s := gatewaytest.Start(t, map[string]string{
		"risgw.yaml": prefixes + "sources: {db: \"" + pgtest.Database(t, script) + "\"}\nmappings: [{file: m.obda, source: db}]",
		"m.obda":     obda(":search/{id} :pattern {pattern}; :flags {flags}; :replacement {replacement} .", "SELECT * FROM search"),
	})
	values := "VALUES ?t {"
	for _, text := range texts {
		values += " " + rdf.String(text).String()
	}
	query := func(id int, expression string) string {
		return fmt.Sprintf("SELECT ?t (%s AS ?v) { <http://e/search/%d> :pattern ?p; :flags ?f; :replacement ?r %s} }", expression, id, values)
	}
	for i, search := range searches {
		constants := strings.NewReplacer("?p", rdf.String(search[0]).String(), "?f", rdf.String(search[1]).String(), "?r", rdf.String(search[2]).String())
		expressions := []string{"REGEX(?t, ?p, ?f)"}
		if !strings.Contains(search[0], "|") {
			expressions = append(expressions, "REPLACE(?t, ?p, ?r, ?f)")
		}
		for _, expression := range expressions {
			want, failure := try(t, s, query(i, constants.Replace(expression)))
			expect(t, s, query(i, expression), want+failure)
		}
	}
	expect(t, s, `SELECT (REPLACE("a-b", "(a)-(b|c)", ?r) AS ?v) { :search/9 :replacement ?r }`, `"ba"`)
	expect(t, s, `SELECT ?p { VALUES ?p { "\\p{Lu}" "(" "\\p{Nd}" } FILTER REGEX("É", ?p) }`, `"\\p{Lu}"`)
	expectFailure(t, s, query(-1, "REGEX(?t, ?p)"), "cannot have a category")
	expectFailure(t, s, query(-2, `REPLACE(?t, ?p, "")`), "cannot have |")
}
