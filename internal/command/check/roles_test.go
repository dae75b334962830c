package check_test

import (
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestRoles(t *testing.T) {
	system := `prefixes: {"": "http://e/"}
sources: {db: '` + pgtest.Database(t, `CREATE TABLE product (id int PRIMARY KEY, title text);
		CREATE TABLE sale (id int PRIMARY KEY, region text, card text, amount int, product int REFERENCES product)`) + `'}
mappings:
  - {name: sales, source: db, sql: "SELECT s.*, title FROM sale s JOIN product p ON p.id = product", head: ":sale/{id} :card {card} ; :amount {amount} ."}
  - {name: totals, source: db, sql: "SELECT region, sum(amount) AS total FROM sale GROUP BY 1", head: ":region/{region} :total {total} ."}
  - {name: cards, source: db, sql: "SELECT id, region, card AS number FROM sale", head: ":sale/{id} :number {number} ."}
  - {name: products, source: db, sql: SELECT * FROM product, head: ":product/{id} :title {title} ."}
roles:
  r:
`
	for rules, wanted := range map[string][]string{
		`{"*": {rows: "region = 'EU'"}, products: all}`: nil,
		`{"*": all, salse: none}`:                       {`risgw.yaml:10: the role "r" has a rule for "salse", which names no mapping … "sales"`},
		`{sales: {rows: "regoin = 'EU'"}}`:              {`risgw.yaml:10: role "r", mapping "sales", rows: the body has no column "regoin" … "region"`},
		`{sales: {columns: {crad: null}}}`:              {`risgw.yaml:10: role "r", mapping "sales", column crad: the body has no column "crad"`},
		`{"*": {columns: {crad: null}}}`:                {`risgw.yaml:10: role "r": no mapping that "*" matches has a column "crad"`},
		`{"*": all, sales: {rows: "region = 'EU'"}, cards: none}`: {
			`warning risgw.yaml:10: the role "r" filters sale in the mapping "sales", but not in "totals"`,
		},
		`{"*": all, sales: {columns: {card: null}}}`: {`warning risgw.yaml:10: the role "r" masks card of sale in the mapping "sales", but not in "cards"`},
	} {
		expect(t, false, map[string]string{"risgw.yaml": system + "    " + rules}, wanted...)
	}
}
