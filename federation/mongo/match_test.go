package mongo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// storedValues lie close to each other across types, and on the edges of conversions.
func storedValues(server mongotest.Server) []string {
	values := []string{
		`null`, `true`, `false`, `0`, `1`, `1.0`, `-1`, `{"$numberLong": "2"}`, `0.1`, `1.5`, `-2.5`, `1e300`, `1e-7`,
		`{"$numberLong": "9007199254740993"}`, `{"$numberLong": "9007199254740992"}`, `9007199254740992.0`, `9007199254740994.0`,
		`{"$numberLong": "-9223372036854775808"}`, `{"$numberLong": "9223372036854775807"}`, `9223372036854775808.0`,
		`""`, `"1"`, `"01"`, `"1.5"`, `"true"`, `"a"`, `"B"`, `"é"`, `"$v"`,
		`"507f1f77bcf86cd799439011"`, `{"$oid": "507f1f77bcf86cd799439011"}`,
		`{"$uuid": "00112233-4455-6677-8899-aabbccddeeff"}`, `{"$binary": {"base64": "AQI=", "subType": "00"}}`,
		`{"$timestamp": {"t": 5, "i": 1}}`,
		`{"$date": "2020-01-02T00:00:00Z"}`, `{"$date": "2020-01-02T00:00:00.001Z"}`, `{"$date": "1969-12-31T00:00:00Z"}`,
		`"2020-01-02"`, `"2020-01-02T00:00:00Z"`, `"2020-01-02T02:00:00.0005+02:00"`, `{"x": 1}`,
	}
	if server == mongotest.Real {
		values = append(values, `{"$numberDouble": "NaN"}`, `{"$numberDouble": "Infinity"}`, `{"$numberDouble": "-0.0"}`,
			`{"$numberDecimal": "0.1"}`, `{"$numberDecimal": "1.50"}`, `{"$numberDecimal": "1.0"}`, `[1, "a"]`)
	}
	return values
}

// The oracle is PostgreSQL, which decides the conditions on the rows of a scan that has none.
func TestConditionsKeepExactlyTheRowsThatPostgreSQLKeeps(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		oracle, err := pgx.Connect(t.Context(), pgtest.Database(t, ""))
		if err != nil {
			t.Fatal(err)
		}
		defer oracle.Close(t.Context())
		random := rand.New(rand.NewPCG(1, 2))
		values := storedValues(server)
		var documents []string
		for i, v := range values {
			other, key := values[random.IntN(len(values))], fmt.Sprintf(`"k%d"`, i)
			if strings.Contains(v, "$oid") || slices.Contains([]string{`1`, `"1"`, `"a"`, `1.5`}, v) {
				key = v
			}
			documents = append(documents, fmt.Sprintf(
				`{"_id": %s, "n": %d, "v": %s, "sub": {"v": %[3]s}, "list": [%[3]s, %[4]s], "subs": [{"v": %[4]s}, {}, {"v": %[3]s}]}`, key, i, v, other))
		}
		db := newFixture(t, server, "["+strings.Join(documents, ",")+"]").db

		for path, unwind := range map[string][]string{"_id": nil, "v": nil, "sub.v": nil, "list.1": nil, "list": {"list"}, "subs.v": {"subs"}} {
			for _, typ := range []schema.Type{schema.Text, schema.Int, schema.Numeric, schema.Float, schema.Bool, schema.Date, schema.TimestampTZ} {
				m := over(column("n", schema.Int), column(path, typ))
				m.Unwind = unwind
				all, _ := read(t, db, scanOf(t, db, m))
				for _, conditions := range conditionsOn(all, rand.New(rand.NewPCG(uint64(typ), uint64(len(path))))) {
					got, _ := read(t, db, scanOf(t, db, m, conditions...))
					if want := decide(t, oracle, all, typ, conditions); !slices.Equal(got, want) {
						t.Errorf("%s as %s, %v: got %q, want %q from %s", path, typ, conditions, got, want, db.Explain(scanOf(t, db, m, conditions...)))
					}
				}
			}
		}
	})
}

// conditionsOn looks up each value of the second column, and tries random lists and ranges.
func conditionsOn(rows []string, random *rand.Rand) [][]source.Condition {
	var values []string
	for _, row := range rows {
		if _, value, _ := strings.Cut(row, "|"); value != "NULL" && !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	cases := [][]source.Condition{{where(1, source.NotNull)}}
	if len(values) == 0 {
		return cases
	}
	cases = append(cases, []source.Condition{where(1, source.In, values...)})
	pick := func() string { return values[random.IntN(len(values))] }
	order := func() source.Condition {
		return where(1, []source.Op{source.Less, source.LessEqual, source.Greater, source.GreaterEqual}[random.IntN(4)], pick())
	}
	for _, value := range values {
		cases = append(cases, []source.Condition{where(1, source.In, value)})
	}
	for range min(len(values), 4) {
		cases = append(cases, []source.Condition{order()}, []source.Condition{order(), order()},
			[]source.Condition{where(1, source.In, pick(), pick(), pick()), where(1, source.NotNull)})
	}
	return cases
}

func decide(t *testing.T, oracle *pgx.Conn, rows []string, typ schema.Type, conditions []source.Condition) []string {
	t.Helper()
	sql := fmt.Sprintf(`SELECT r FROM unnest($1::text[]) r, CAST(nullif(split_part(r, '|', 2), 'NULL') AS %s) v WHERE v IS NOT NULL`, typ)
	args := []any{rows}
	for _, c := range conditions {
		if c.Op != source.NotNull {
			args = append(args, c.Values)
			sql += fmt.Sprintf(" AND v %s ANY ($%d::text[]::%s[])", c.Op, len(args), typ)
		}
	}
	result, _ := oracle.Query(t.Context(), sql+" ORDER BY r", args...)
	kept, err := pgx.CollectRows(result, pgx.RowTo[string])
	if err != nil {
		t.Fatal(err)
	}
	return kept
}
