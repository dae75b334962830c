package config

import (
	"fmt"
	"strings"
	"testing"
)

// Each closing quote and bracket of a configuration is left out in turn.
func TestWhatIsLeftOpenIsReportedAtItsLine(t *testing.T) {
	const text = `prefixes: {"": "http://example.org/"}
sources:
  shop: "postgres://reader@db/shop"
  prices: {file: prices.csv, delimiter: ';'}
ontology: [a.ttl, b.ttl]
mappings:
  - name: list
    source: prices
    columns: {price: numeric, since: {type: date, format: DD/MM/YYYY}}
    head: ":item/{sku} :price {price} ."
  - name: orders
    source: shop
    sql: |
      SELECT id FROM orders
      WHERE note <> 'it''s {open'
    unique: [[id],
      [id, n]]
    head: ':order/{id} a :Order .'
  - {name: more, source: shop, sql: "TABLE more", head: ":more/{id} a :More ."}
views:
  all: SELECT * { ?s ?p ?o }
`
	tried := 0
	for at := range len(text) {
		line := 1 + strings.Count(text[:at], "\n")
		start := strings.LastIndexByte(text[:at], '\n') + 1
		closes := strings.ContainsRune("}]", rune(text[at])) || strings.ContainsRune(`"'`, rune(text[at])) && strings.Count(text[start:at], text[at:at+1])%2 == 1
		if strings.HasPrefix(text[start:], "      [id, n]]") {
			line-- // where the value starts
		}
		if !closes {
			continue
		}
		_, err := Parse(text[:at]+text[at+1:], "r.yaml")
		if got := fmt.Sprint(err); strings.Contains(got, "the YAML is not valid") {
			if tried++; !strings.HasPrefix(got, fmt.Sprintf("r.yaml:%d: ", line)) || !strings.Contains(got, "is not closed") {
				t.Errorf("without the %c of line %d: %s", text[at], line, got)
			}
		}
	}
	if tried < 15 {
		t.Errorf("only %d slips make invalid YAML", tried)
	}
	if _, err := Parse(strings.Replace(text, "    source: shop", "   source: shop", 1), "r.yaml"); strings.Contains(fmt.Sprint(err), "is not closed") {
		t.Errorf("a wrong indentation gave %v", err)
	}
}
