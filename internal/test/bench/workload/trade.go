package workload

import (
	"fmt"
	"slices"
	"strings"
)

// The trade is shaped like TPC-H, in its tables and in its queries. Each table is one class, with a property for each column.

// TradeSchema holds the trade's tables.
const TradeSchema = "trade"

// tradeParts gives the number of parts for each size. There are 30 lines of orders for each.
var tradeParts = map[string]int{"tiny": 1_600, "small": 10_000, "large": 200_000}

// TradeScript returns the statements that make the trade's tables, to be run in one transaction.
func (s Size) TradeScript() string {
	return s.expand("trade.sql", tradeParts[s.Name])
}

// TradeQueries returns SQL that reads the tables and the classes alike.
func (s Size) TradeQueries() []Query { return s.queries("trade.yaml", s) }

// tradeTables lists the columns of each table, after those of its key.
var tradeTables = []struct{ name, key, others string }{
	{"region", "r_id", "r_name"},
	{"nation", "n_id", "n_name n_region"},
	{"supplier", "s_id", "s_name s_nation s_balance s_note"},
	{"customer", "c_id", "c_name c_nation c_phone c_balance c_segment"},
	{"part", "p_id", "p_name p_brand p_type p_size p_box"},
	{"stock", "k_part k_supplier", "k_amount k_cost"},
	{"orders", "o_id", "o_customer o_status o_total o_date o_priority o_note"},
	{"lineitem", "l_order l_number", "l_part l_supplier l_quantity l_price l_discount l_tax l_flag l_mode l_shipped l_promised l_received"},
}

// TradeConfig returns a configuration that reads some tables through a second source.
func TradeConfig(url string, apart ...string) string {
	config := fmt.Sprintf("prefixes: {'': %q}\nsources: {main: %q, second: %[2]q}\nmappings:\n", Namespace, url)
	for _, t := range tradeTables {
		head, source := ":"+t.name+"/{"+strings.ReplaceAll(t.key, " ", "}/{")+"} a :"+t.name, "main"
		for column := range strings.FieldsSeq(t.key + " " + t.others) {
			head += fmt.Sprintf(" ; :%s {%[1]s}", column)
		}
		if slices.Contains(apart, t.name) {
			source = "second"
		}
		config += fmt.Sprintf("  - {name: %s, source: %s, sql: TABLE %s.%[1]s, head: %[4]q}\n", t.name, source, TradeSchema, head+" .")
	}
	return config
}
