package acceptance

import (
	"crypto/sha1" //nolint:gosec // SPARQL has it.
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// expectValues evaluates each expression over a pattern with one solution. The empty text stands for an error.
func (c *client) expectValues(t *testing.T, pattern string, cases [][2]string) {
	t.Helper()
	exprs := make([]string, len(cases))
	for i, each := range cases {
		exprs[i] = each[0]
	}
	got := c.table(t, "", exprs, pattern)
	for _, each := range cases {
		if value := got[abbreviate(each[0])+" at []"]; value != each[1] {
			t.Errorf("%s is %q; want %q", each[0], value, each[1])
		}
	}
}

const (
	yes = `"true"^^xsd:boolean`
	no  = `"false"^^xsd:boolean`
)

func integer(n string) string { return `"` + n + `"^^xsd:integer` }
func decimal(n string) string { return `"` + n + `"^^xsd:decimal` }
func double(n string) string  { return `"` + n + `"^^xsd:double` }

func TestValuesOfExpressionsOverColumns(t *testing.T) {
	t.Parallel()
	c := serve(t, typedSystem(t))
	t.Run("numbers", func(t *testing.T) {
		c.expectValues(t, "{ :int\\/3 :int ?i . :big\\/2 :big ?b . :num\\/2 :num ?n . :real\\/0 :real ?r . :dbl\\/6 :dbl ?nan . :byte\\/2 :byte ?bad }", [][2]string{
			{"?i + 1", integer("2147483648")}, {"?b + 1", integer("9223372036854775808")}, {"-?i * 2", integer("-4294967294")},
			{"?i / 2", decimal("1073741823.5")}, {"?i / 0", ""}, {"?n / 0", ""}, {"?r / 0", double("INF")}, {"?n / 0e0", double("-INF")}, {"0 / 0e0", double("NaN")},
			{"ROUND(?n)", decimal("-2")}, {"FLOOR(?n)", decimal("-3")}, {"CEIL(?n)", decimal("-2")}, {"ABS(?n)", decimal("2.5")}, {"?n * 2", decimal("-5")},
			{"?r", double("1.1E0")}, {"?r = 1.1", yes}, {"xsd:integer(?n)", integer("-2")}, {"xsd:string(?r)", `"1.1"`}, {"xsd:short(?i)", ""},
			{"?nan = ?nan", no}, {"?nan != ?nan", yes}, {"?nan > 1", no}, {"1 < ?nan", no}, {"sameTerm(?nan, ?nan)", yes}, {"!?nan", yes}, {"xsd:integer(?nan)", ""},
			{"?bad", `"300"^^xsd:byte`}, {"?bad + 1", ""}, {"isNumeric(?bad)", no}, {"?i < 'a'", ""}, {"?i < 'a' || true", yes}, {"?i < 'a' && false", no},
		})
	})
	t.Run("text", func(t *testing.T) {
		c.expectValues(t, "{ :text\\/1 :text ?a . :text\\/2 :text ?B . :text\\/4 :text ?s . :text\\/10 :text ?wide . :en\\/2 :en ?en . :dirty\\/1 :dirty ?one }", [][2]string{
			{"?B < ?a", yes}, {"UCASE(?s)", `"STRAßE Ǆ"`}, {"LCASE(?s)", `"straße ǆ"`}, {"STRLEN(?wide)", integer("1")}, {"ENCODE_FOR_URI(?wide)", `"%F0%9F%98%80"`},
			{"UCASE(?B) < LCASE(?a)", yes}, {"REPLACE(?B, 'x', 'y') < ?a", yes}, {"SUBSTR(?s, 0, 3)", `"St"`}, {"SUBSTR(?s, 2, -1)", `""`},
			{"UCASE(?en)", `"AB"@en`}, {"CONCAT(?en, ?en)", `"AbAb"@en`}, {"CONCAT(?en, ?a)", `"Aba"`}, {"STRAFTER(?en, 'x')", `""`}, {"CONTAINS(?a, ?en)", ""},
			{"?one", integer("01")}, {"?one = 1", yes}, {"sameTerm(?one, 1)", no}, {"?one + 0", integer("1")}, {"xsd:integer(?a)", ""},
		})
	})
	t.Run("times", func(t *testing.T) {
		c.rows(t, "SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'German'")
		defer c.rows(t, "RESET TimeZone; RESET DateStyle")
		c.expectValues(t, "{ :ts\\/0 :ts ?local . :tstz\\/0 :tstz ?utc . :dirtyts\\/0 :dirtyts ?east . :date\\/0 :date ?day }", [][2]string{
			{"?utc", `"2024-02-29T00:00:00Z"^^xsd:dateTime`}, {"?local = ?utc", yes}, {"?east = ?utc", yes}, {"sameTerm(?east, ?utc)", no},
			{"HOURS(?utc)", integer("0")}, {"HOURS(?east)", integer("2")}, {"TZ(?east)", `"+02:00"`}, {"TZ(?local)", `""`}, {"TIMEZONE(?local)", ""},
			{"TIMEZONE(?east)", `"PT2H"^^xsd:dayTimeDuration`}, {"DAY(?day)", integer("29")}, {"STR(?day)", `"2024-02-29"`}, {"xsd:date(?utc)", `"2024-02-29Z"^^xsd:date`},
			{"?day < ?utc", ""}, {"xsd:dateTime(?day) = ?utc", yes},
		})
	})
	t.Run("result types", func(t *testing.T) { expectTypes(t, c) })
}

func expectTypes(t *testing.T, c *client) {
	for pattern, want := range map[string]string{
		"?s :int ?v": "bigint", "?s :big ?v": "bigint", "?s :num ?v": "numeric", "?s :real ?v": "double precision", "?s :bool ?v": "boolean",
		"?s :date ?v": "date", "?s :ts ?v": "timestamp without time zone", "?s :tstz ?v": "timestamp with time zone",
		"?s :time ?v": "text", "?s :uuid ?v": "text", "?s :bytes ?v": "text", "?s :json ?v": "text", "?s :dirty ?v": "text", "?v :int ?o": "text",
		"?s :int|:num ?v": "numeric", "?s :int|:num|:dbl ?v": "double precision", "?s :int|:text ?v": "text", "?s :ts|:date ?v": "text",
		"?s :ts|:tstz ?v": "timestamp with time zone", "?s :int ?v FILTER(false)": "bigint", "?s :int ?v . ?s :date []": "bigint",
		"?s :text [] OPTIONAL { ?s :int ?v }": "bigint", "?s :int ?i BIND(?i / 2 AS ?v)": "numeric", "?s :int ?i BIND(?i > 2 AS ?v)": "boolean",
		"?s :text ?t BIND(xsd:double(?t) AS ?v)": "double precision", "SELECT (SUM(?i) AS ?v) { ?s :int ?i }": "bigint",
		"SELECT (AVG(?i) AS ?v) { ?s :int ?i }": "numeric", "SELECT (MAX(?d) AS ?v) { ?s :date ?d }": "date", "SELECT (SUM(?d) AS ?v) { ?s :real ?d }": "double precision",
	} {
		for _, strategy := range strategies {
			c.expect(t, "SELECT DISTINCT pg_typeof(v) FROM (SELECT) one LEFT JOIN ("+query("SELECT ?v { "+pattern+" }", by(strategy))+") q ON true", want)
		}
	}
}

// Where PostgreSQL's own operators would raise, at the ends of the range, the result must be IEEE 754's too.
func TestDoublesComputeAsGoDoes(t *testing.T) {
	t.Parallel()
	values := []float64{0, 1, -1, 0.5, 3, 1e-160, -1e-170, 1e160, 1e291, 9e307, -1.7e308, math.MaxFloat64, 5e-324, math.Inf(1), math.Inf(-1), math.NaN()}
	random := rand.New(rand.NewPCG(1, 2)) //nolint:gosec // The test must repeat.
	for range 20 {
		values = append(values, math.Float64frombits(random.Uint64()))
	}
	script := "CREATE TABLE n (id int PRIMARY KEY, v float8);"
	for i, v := range values {
		script += fmt.Sprintf("INSERT INTO n VALUES (%d, '%g');", i, v)
	}
	c := serve(t, system{sources: map[string]string{"db": pgtest.Database(t, script)},
		config: `mappings: [{name: n, source: db, sql: TABLE n, head: ":n{id} :id {id} ; :v {v} ."}]`})
	check := func(sparql string, want int) {
		lines := c.rows(t, query(sparql))
		if len(lines) != want {
			t.Errorf("%s has %d rows; want %d", sparql, len(lines), want)
		}
		for _, line := range lines {
			var n []float64
			for field := range strings.FieldsSeq(line) {
				f, _ := strconv.ParseFloat(field, 64)
				n = append(n, f)
			}
			for i, want := range []float64{n[0] + n[1], n[0] - n[1], n[0] * n[1], n[0] / n[1]} {
				// A result that is only the least subnormal number may be zero.
				if got := n[2+i]; got != want && (!math.IsNaN(got) || !math.IsNaN(want)) && (got != 0 || math.Abs(want) != 5e-324) {
					t.Errorf("%g %c %g is %g; want %g", n[0], "+-*/"[i], n[1], got, want)
				}
			}
		}
	}
	const list = "SELECT ?a ?b (?a + ?b AS ?sum) (?a - ?b AS ?difference) (?a * ?b AS ?product) (?a / ?b AS ?quotient) "
	check(list+"{ [] :v ?a . [] :v ?b }", len(values)*len(values))
	for _, v := range values[:16] {
		constant := fmt.Sprintf(`"%s"^^xsd:double`, strings.Replace(fmt.Sprint(v), "Inf", "INF", 1))
		check(list+"{ [] :v ?a BIND("+constant+" AS ?b) }", len(values))
		check(list+"{ [] :v ?b BIND("+constant+" AS ?a) }", len(values))
	}
	c.expect(t, query("SELECT (AVG(?v) AS ?mean) { [] :v ?v FILTER(?v = 1 || ?v = 1e160) }"), "5e+159")
}

// PostgreSQL has values that XSD lacks. They keep PostgreSQL's order, and fail nothing.
func TestValuesBeyondXSD(t *testing.T) {
	t.Parallel()
	c := serve(t, system{sources: map[string]string{"db": pgtest.Database(t, `
		CREATE TABLE odd (id int PRIMARY KEY, n numeric, d date, ts timestamptz);
		INSERT INTO odd VALUES (1, 'NaN', 'infinity', '-infinity'), (2, '-Infinity', '0044-03-15 BC', '12000-01-01 00:00Z'), (3, 1e400, NULL, NULL), (4, 1e-400, NULL, NULL)`)},
		config: `mappings: [{name: odd, source: db, sql: TABLE odd, head: ":o{id} :n {n} ; :d {d} ; :ts {ts} ."}]`})
	for _, property := range []string{":n", ":d", ":ts"} {
		c.table(t, "?s", unaryExpressions, "{ ?s "+property+" ?a }")
		c.table(t, "", aggregates, "{ ?s "+property+" ?a }")
	}
	c.expect(t, query("SELECT ?s ?d { ?s :d ?d FILTER(?d > '2024-01-01'^^xsd:date) }"), ":o1 infinity")
	c.expect(t, query("SELECT (xsd:double(?n) AS ?v) { ?s :n ?n }"), "NaN", "-Infinity", "Infinity", "0")
}

func TestSHA1(t *testing.T) {
	t.Parallel()
	var texts, want []string
	for _, n := range []int{0, 1, 54, 55, 56, 63, 64, 65, 119, 120, 300} {
		text := strings.Repeat("é", n/2) + strings.Repeat("z", n%2)
		texts, want = append(texts, "'"+text+"'"), append(want, fmt.Sprintf("%x", sha1.Sum([]byte(text)))) //nolint:gosec // SPARQL has it.
	}
	serve(t, system{}).expect(t, query("SELECT (SHA1(?t) AS ?h) { VALUES ?t { 1 "+strings.Join(texts, " ")+" } }"), append(want, "-")...)
}
