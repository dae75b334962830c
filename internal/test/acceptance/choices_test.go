package acceptance

import "testing"

// These are the choices that docs/sparql.md states.
func TestWhereTheSpecificationLeavesRoom(t *testing.T) {
	t.Parallel()
	c := serve(t, staff(t))
	t.Run("invented nodes", func(t *testing.T) {
		c.expectAnswers(t, "SELECT ?p ?t { ?p :leads [] OPTIONAL { ?p :leads ?t } }", ":person/1 -")
		c.expectAnswers(t, "SELECT (COUNT(?t) AS ?n) { ?t a :Team }", "3")
		c.expectAnswers(t, "SELECT (?t AS ?copy) (STR(?t) AS ?text) (SAMPLE(?t) AS ?one) { [] :leads ?t } GROUP BY ?t", "- - -")
		c.expectAnswers(t, "CONSTRUCT { ?t a :Unit } { ?t a :Team }", ":team/1 rdf:type :Unit", ":team/2 rdf:type :Unit")
	})
	t.Run("DESCRIBE", func(t *testing.T) {
		c.expectAnswers(t, `DESCRIBE :team\/2`, ":team/2 rdf:type :Team", ":team/2 :title Blue")
		c.expectAnswers(t, "DESCRIBE ?t { [] :memberOf ?t }", ":team/1 rdf:type :Team", ":team/1 :title Red")
	})
	t.Run("the order of kinds", func(t *testing.T) {
		c.expectInOrder(t, query(`SELECT ?v { VALUES ?v { "b" "B"@en "2000-01-01"^^xsd:date "2020-01-01T00:00:00"^^xsd:dateTime false 10 9.5 "x"^^xsd:integer :a UNDEF } } ORDER BY ?v`),
			"-", ":a", "x", "9.5", "10", "false", "2020-01-01T00:00:00", "2000-01-01", "B", "b")
	})
	t.Run("expressions", func(t *testing.T) {
		c.expectValues(t, "{}", [][2]string{
			{"1 = '1'", no}, {"'a'^^:t = 'b'^^:t", ""}, {"'a'^^:t = 'a'^^:t", yes}, {"4 / 2", decimal("2")}, {"1e3 + 0", double("1.0E3")}, {"-0e0 * 1", double("0.0E0")},
			{"'1.1'^^xsd:float = 1.1e0", yes}, {"'09:00:00'^^xsd:time < '10:00:00'^^xsd:time", ""},
		})
	})
	t.Run("aggregates over unbound values", func(t *testing.T) {
		c.expect(t, query("SELECT (SUM(?v) AS ?sum) (AVG(?v) AS ?mean) (MIN(?v) AS ?least) (GROUP_CONCAT(?v) AS ?all) { VALUES ?v { 2 UNDEF } }"), "- - 2 2")
		c.expect(t, query("SELECT (SUM(?v) AS ?sum) (AVG(?v) AS ?mean) (MIN(?v) AS ?least) { [] :badge ?v FILTER(?v > 99) }"), "0 0 -")
	})
	t.Run("an integer beyond 64 bits", func(t *testing.T) {
		if fault := c.fault(t, query("SELECT (9223372036854775807 + 1 AS ?n) {}")); fault.Code != "22003" {
			t.Error(fault)
		}
		c.expect(t, query("SELECT (xsd:decimal(9223372036854775807 + 1) AS ?n) {}"), "9223372036854775808")
	})
}
