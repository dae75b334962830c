package sql

import (
	"slices"
	"testing"
	"unicode/utf8"
)

// FuzzStatement checks that no text causes a panic, and that a splice leaves one statement without virtual relations.
func FuzzStatement(f *testing.F) {
	for _, text := range slices.Concat(splicings, shippableStatements, []string{
		"COPY a (k) TO STDOUT (FORMAT csv, FORCE_QUOTE *); DECLARE c CURSOR FOR TABLE b; FETCH 2 c",
		"PREPARE p (text) AS SELECT * FROM ris_query($1, terms => $2) t(x int[]) WHERE x = ANY ($3); EXECUTE p ('')",
		"EXPLAIN (ANALYZE) CREATE TEMP TABLE x AS SELECT * FROM ris_explain(E'\\u00e9') WITH NO DATA",
		"INSERT INTO scratch SELECT * FROM a RETURNING (TABLE b); DROP TABLE a; UPDATE scratch SET k = a.k FROM a",
		"WITH RECURSIVE c AS (TABLE a UNION TABLE c) CYCLE k SET d USING p TABLE c FOR UPDATE OF c",
	}) {
		f.Add(text)
	}
	for _, c := range liftings {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		statements, _ := Parse(text)
		for _, s := range statements {
			q, _ := s.Resolve(testScope)
			if q == nil {
				continue
			}
			summary(analyze(q), Params{})
			for _, r := range q.Relations {
				if position := r.Position(len(r.SPARQL.Text)); position < 1 || position > utf8.RuneCountInString(text) {
					t.Errorf("position %d is outside the text", position)
				}
			}
			spliced := q.Splice(slices.Repeat([]string{"(SELECT)"}, len(q.Relations))).Text
			again := parseOne(t, spliced)
			if left, err := again.Resolve(testScope); again.Kind != s.Kind || left != nil || err != nil {
				t.Errorf("%s is of kind %d with %v, %v", spliced, again.Kind, left, err)
			}
		}
	})
}
