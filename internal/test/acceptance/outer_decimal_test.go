package acceptance

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// To compare a numeric with a float PostgreSQL casts it, and the error for one out of range shows its digits.
func TestComparingWithAFloatShowsNoHiddenDecimal(t *testing.T) {
	t.Parallel()
	shop := pgtest.Database(t, `
		CREATE TABLE part (id int PRIMARY KEY, price numeric, mass float8, note text);
		CREATE TABLE gauge (id int PRIMARY KEY, price float8);
		INSERT INTO part VALUES (1, 2, 2, 'public'), (2, 7e400, 2, 'secret');
		INSERT INTO gauge VALUES (1, 2)`)
	c := serve(t, system{sources: map[string]string{"shop": shop}, config: `
mappings:
  - name: parts
    source: shop
    sql: SELECT id, price, mass FROM part WHERE upper(lower(upper(lower(note)))) = 'PUBLIC'
    head: ":part/{id} a :Part ; :price {price} ; :mass {mass} ."
  - {name: gauges, source: shop, sql: "SELECT * FROM gauge", head: ":gauge/{id} a :Gauge ; :level {price} ."}`})

	const count = "SELECT count(*) FROM class.part p "
	for rest, fenced := range map[string]bool{
		"WHERE price = 2": false,
		"WHERE price BETWEEN 1.5::numeric(3, 1) AND 1 + 2":                     false,
		"WHERE price IN (2, '3') AND mass = 2::float8":                         false,
		"WHERE price = 2::float8":                                              true,
		"WHERE sqrt(4) = price":                                                true,
		"WHERE price = 2 ^ 1":                                                  true,
		"WHERE price = mass":                                                   true,
		"WHERE price IN (2::real, 3)":                                          true,
		"WHERE price = ANY ('{2}'::float8[])":                                  true,
		"WHERE price IN (SELECT level FROM class.gauge)":                       true,
		"WHERE 2::float8 IN (SELECT price FROM class.part)":                    true,
		"WHERE EXISTS (SELECT FROM class.gauge WHERE level = p.price)":         true,
		"JOIN (SELECT level AS price FROM class.gauge) AS gauge USING (price)": true,
	} {
		t.Run(rest, func(t *testing.T) {
			c.expect(t, count+rest, "1")
			if plan := strings.Join(c.rows(t, "EXPLAIN "+count+rest), "\n"); strings.Contains(plan, "OFFSET 0") != fenced {
				t.Errorf("should be fenced: %t\n%s", fenced, plan)
			}
		})
	}
	for _, param := range []struct {
		rest, value string
		oid         uint32
	}{
		{"WHERE price = $1", "2", pgtype.NumericOID},
		{"WHERE price = $1", "2", pgtype.Float8OID},
		{"WHERE price = $1 + 1", "1", pgtype.Float4OID},
		{"WHERE price = ANY ($1)", "{2}", pgtype.Float8ArrayOID},
	} {
		result := c.conn.ExecParams(t.Context(), count+param.rest, [][]byte{[]byte(param.value)}, []uint32{param.oid}, nil, nil).Read()
		if result.Err != nil || string(result.Rows[0][0]) != "1" {
			t.Errorf("%v: %s, %v", param, result.Rows, result.Err)
		}
	}
}
