package acceptance

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// nest puts a format around a core n times. In it, @ is what has been made so far and # is the depth.
func nest(format, core string, n int) string {
	for i := range n {
		before, after, _ := strings.Cut(strings.ReplaceAll(format, "#", fmt.Sprint(i)), "@")
		core = before + core + after
	}
	return core
}

// A query of any size is answered or refused as too large. Operators repeat their operands, so the SQL must not grow exponentially.
func TestDeepAndLongQueries(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, "CREATE TABLE t (id int PRIMARY KEY, d float8, s text); INSERT INTO t VALUES (1, 1, 'a'); ANALYZE")},
		config:  `mappings: [{name: t, source: db, sql: TABLE t, head: ":t{id} :i {id} ; :d {d} ; :s {s} ; :any {id}, {d} ; :self :t{id} ."}]`,
	})
	const row = "?t :i ?i ; :d ?d ; :s ?s "
	expression := func(format, core string) func(int) string {
		return func(n int) string { return "{ " + row + "; :any ?any FILTER(" + nest(format, core, n) + ") }" }
	}
	pattern := func(format string) func(int) string {
		return func(n int) string { return "{ " + nest(format, row, n) + " }" }
	}
	for name, where := range map[string]func(int) string{
		"integer sum":     expression("@ + ?i", "1"),
		"double product":  expression("@ * ?d", "1"),
		"mixed quotient":  expression("@ / ?any", "1"),
		"ROUND":           expression("ROUND(@)", "?any"),
		"casts":           expression("xsd:double(STR(@))", "?any"),
		"IF":              expression("IF(@ > 0, ?any, ?s)", "1"),
		"COALESCE":        expression("COALESCE(xsd:integer(?s), @)", "?any"),
		"STRAFTER":        expression("STRAFTER(@, '')", "?s"),
		"CONCAT":          expression("CONCAT(@, ?s)", "?s"),
		"comparisons":     expression("((@) = (?i > 0))", "true"),
		"negations":       expression("!(!(@) && ?i > #)", "true"),
		"disjunction":     expression("@ || ?i = #", "true"),
		"BINDs":           func(n int) string { return "{ " + row + "BIND(?d AS ?v0) " + chainOfBinds(n) + " }" },
		"triples":         pattern("@ . ?t :i ?i#"),
		"walk":            func(n int) string { return "{ ?t " + nest("@/:self", ":self", n) + " ?end }" },
		"OPTIONALs":       pattern("@ OPTIONAL { ?t :s ?s# }"),
		"one variable":    pattern("@ OPTIONAL { ?t :any ?shared }"),
		"joins":           pattern("@ { VALUES ?shared { 1 UNDEF 'a' } FILTER(isLiteral(?shared) && ?shared = 1) }"),
		"nested OPTIONAL": pattern("?t :i ?i# OPTIONAL { @ }"),
		"UNION":           pattern("{ @ } UNION { ?t :i ?i# }"),
		"EXISTS":          pattern("?t :i ?i# FILTER EXISTS { @ }"),
		"MINUS":           pattern("@ MINUS { ?t :s '#' }"),
		"subqueries":      pattern("SELECT DISTINCT ?t { @ } LIMIT 5"),
		"closures":        func(n int) string { return "{ ?t " + nest("(@)+", ":self", n) + " ?end }" },
		"closed walks":    func(n int) string { return "{ ?t " + nest("(@/:self)*", ":self", n) + " ?end }" },
	} {
		t.Run(name, func(t *testing.T) {
			for _, n := range []int{4, 24, 1100} {
				result, err := c.run(t, "SET statement_timeout = '1min';"+query("SELECT DISTINCT ?t "+where(n)+" ORDER BY DESC(isIRI(?t)) ?t LIMIT 1"))
				var fault *pgconn.PgError
				switch {
				case err == nil:
					same(t, fmt.Sprint(n, " deep"), linesOf(result), []string{":t1"})
				case n == 4 || !errors.As(err, &fault) || !strings.HasPrefix(fault.Code, "54"):
					t.Fatalf("%d deep: %v", n, err)
				}
			}
		})
	}
	t.Run("a chain that the parser allows, with too many intermediate results", func(t *testing.T) {
		if fault := c.fault(t, query("SELECT ?t "+expression("@ / ?any", "1")(900))); fault.Code != "54001" || fault.Hint == "" {
			t.Error(fault)
		}
	})
}

func chainOfBinds(n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "BIND(?v%d * ?v%[1]d AS ?v%d) ", i, i+1)
	}
	return text.String() + fmt.Sprintf("FILTER(?v%d = 1)", n)
}

// Each side is larger than what is sent to a source as parameters, so the statement moves to the engine.
func TestLargeJoinAcrossSources(t *testing.T) {
	t.Parallel()
	const table = `CREATE TABLE t AS SELECT i AS id, repeat(md5(i::text), 30) || E'\t"\\\n' AS text FROM generate_series(%d, %d) i;
		ALTER TABLE t ADD PRIMARY KEY (id); ANALYZE t`
	c := serve(t, system{
		sources: map[string]string{"a": pgtest.Database(t, fmt.Sprintf(table, 1, 25000)), "b": pgtest.Database(t, fmt.Sprintf(table, 1001, 26000))},
		config: `
mappings:
  - {name: a, source: a, sql: TABLE t, head: ":t{id} :a {text} ."}
  - {name: b, source: b, sql: TABLE t, head: ":t{id} :b {text} ."}`,
	})
	const statement = "SELECT count(*), count(b), count(*) FILTER (WHERE a = b) FROM ris_query('SELECT ?a ?b { ?t :a ?a OPTIONAL { ?t :b ?b } }')"
	c.expect(t, "BEGIN READ ONLY;"+statement, "25000 24000 24000")
	if plan := c.rows(t, "EXPLAIN ANALYZE "+statement); !strings.Contains(strings.Join(plan, "\n"), "Run on the engine") {
		t.Errorf("the statement ran elsewhere: %q", plan)
	}
}
