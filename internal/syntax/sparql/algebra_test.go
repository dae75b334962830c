package sparql_test

import (
	"testing"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

var options = sparql.Options{Prefixes: prefixes}

func parse(t *testing.T, text string) *algebra.Query {
	t.Helper()
	q, err := sparql.Parse(text, options)
	if err != nil {
		t.Fatalf("%.200s: %v", text, err)
	}
	return q
}

type shape struct{ text, want string }

func checkShapes(t *testing.T, shapes []shape, before, after string, part func(*algebra.Query) any) {
	t.Helper()
	for _, s := range shapes {
		if got := format(part(parse(t, before+s.text+after))); got != s.want {
			t.Errorf("%s\n got %s\nwant %s", s.text, got, s.want)
		}
	}
}

var patternShapes = []shape{
	{``, `{}`},
	{`?s a :C ; :p 1, 2 ;; .`, `{[?s rdf:type :C] [?s :p 1] [?s :p 2]}`},
	{`_:x :p [ :q _:x ]`, `{[?.b1 :p ?.b2] [?.b2 :q ?.b1]}`},
	{`?s :p (1 ?x)`, `{[?s :p ?.b1] [?.b1 rdf:first 1] [?.b1 rdf:rest ?.b2] [?.b2 rdf:first ?x] [?.b2 rdf:rest rdf:nil]}`},
	{`FILTER(?a) ?s :p ?a FILTER(?b) ?s :q ?b`, `(filter {[?s :p ?a] [?s :q ?b]} (&& ?a ?b))`},
	{`?s :p ?a OPTIONAL { ?s :q ?b FILTER(?a) }`, `(leftjoin {[?s :p ?a]} {[?s :q ?b]} ?a)`},
	{`?s :p ?a OPTIONAL { { ?s :q ?b FILTER(?a) } }`, `(leftjoin {[?s :p ?a]} (filter {[?s :q ?b]} ?a))`},
	{`OPTIONAL { ?s :q ?b } ?s :p ?a`, `(join (leftjoin {} {[?s :q ?b]}) {[?s :p ?a]})`},
	{`{ ?s :p 1 } UNION {} UNION { ?s :p 2 }`, `(union {[?s :p 1]} {} {[?s :p 2]})`},
	{`?s :p ?a MINUS { ?s :q ?b } BIND(1 AS ?b)`, `(extend (minus {[?s :p ?a]} {[?s :q ?b]}) b 1)`},
	{`?s :p ?a { BIND(1 AS ?a) }`, `(join {[?s :p ?a]} (extend {} a 1))`},
	{`GRAPH ?g { ?s :p 1 } SERVICE SILENT :e {}`, `(join (graph ?g {[?s :p 1]}) (service silent :e {}))`},
	{`VALUES (?a ?b) { (1 UNDEF) (:x "y") }`, `(values a b (1 UNDEF) (:x "y"))`},
	{`{ SELECT ?s { ?s :p ?a } LIMIT 1 }`, `(select s {[?s :p ?a]} limit 1)`},
	{`?s :p/^:q ?o`, `{[?s :p ?.step1] [?o :q ?.step1]}`},
	{`?s :p/:q* ?o`, `(join {[?s :p ?.step1]} (path ?.step1 (* :q) ?o))`},
	{`?s :p|^:q+/a? ?o`, `(path ?s (| :p (/ (^ (+ :q)) (? rdf:type))) ?o)`},
	{`?s !(:p|^:q|a) ?o`, `(path ?s (| (! :p rdf:type) (^ (! :q))) ?o)`},
	{`?s :p?o . ?s :p +1`, `{[?s :p ?o] [?s :p +1]}`},
	{`$s :p 1.`, `{[?s :p 1]}`},
}

func TestPatterns(t *testing.T) {
	checkShapes(t, patternShapes, "ASK {", "}", func(q *algebra.Query) any { return q.Select.Input })
}

var expressionShapes = []shape{
	{`?a || ?b && !?c || ?d`, `(|| ?a (&& ?b (! ?c)) ?d)`},
	{`1 - 2 - 3 * -?x / 4`, `(- (- 1 2) (/ (* 3 (u- ?x)) 4))`},
	{`?x -1*2 +3`, `(+ (- ?x (* 1 2)) 3)`},
	{`?x<1 && ?y >= -2`, `(&& (< ?x 1) (>= ?y -2))`},
	{`?x NOT IN (1, 2) || ?x IN ()`, `(|| (! (IN ?x 1 2)) (IN ?x))`},
	{`NOT EXISTS { ?s :p 1 }`, `(! (exists {[?s :p 1]}))`},
	{`isUri(uri(?x))`, `(ISIRI (IRI ?x))`},
	{`:f(1.50, 1e0, TRUE)`, `(http://example.org/f "1.50"^^xsd:decimal "1e0"^^xsd:double "true"^^xsd:boolean)`},
	{`'a'@EN-gb`, `"a"@en-gb`},
	{"'''a'b\n\\\"'''", `"a'b\n\""`},
	{`"\u00E9\U0001F600\\u0041"`, `"é😀\\u0041"`},
	{`"# no comment"`, `"# no comment"`},
	{`YEAR("2020-02-29T00:00:00Z"^^xsd:dateTime)`, `(YEAR "2020-02-29T00:00:00Z"^^xsd:dateTime)`},
	// The IRI of a shop called Bo's Deli, as an answer gives it and as a prefixed name.
	{`<http://example.org/shop/Bo%27s%20Deli>`, `<http://example.org/shop/Bo%27s%20Deli>`},
	{`:shop\/Bo\'s%20Deli`, `<http://example.org/shop/Bo's%20Deli>`},
}

func TestExpressions(t *testing.T) {
	checkShapes(t, expressionShapes, "SELECT (", " AS ?v) {}", func(q *algebra.Query) any { return q.Select.Input.(*algebra.Extend).Expr })
}

var queryShapes = []shape{
	{`SELECT * { ?b ^:p/:q ?a . [] :r ?c FILTER EXISTS { ?d :p 1 } }`,
		`(select b a c (filter {[?.step1 :p ?b] [?.step1 :q ?a] [?.b2 :r ?c]} (exists {[?d :p 1]})))`},
	{`select distinct ?a (?a AS ?b) {} order by desc(?b) ?a offset 2 limit 0`,
		`(select distinct a b (extend {} b ?a) (desc ?b) (asc ?a) offset 2 limit 0)`},
	{`SELECT REDUCED ?a {} LIMIT 99999999999999999999`, `(select a {} limit 4611686018427387903)`},
	{`SELECT ?s (COUNT(*) AS ?n) { ?s :p ?o } GROUP BY ?s HAVING (COUNT(*) > 1) ORDER BY ?o`,
		`(select s n (extend (filter (group {[?s :p ?o]} s (.agg1 COUNT) (.agg2 SAMPLE ?o)) (> ?.agg1 1)) n ?.agg1) (asc ?.agg2))`},
	{`SELECT (GROUP_CONCAT(DISTINCT ?o; SEPARATOR=",") AS ?t) {} GROUP BY STR(?s)`,
		`(select t (extend (group (extend {} .key2 (STR ?s)) .key2 (.agg1 GROUP_CONCAT distinct ?o ",")) t ?.agg1))`},
	{`SELECT * { ?s ?p ?o OPTIONAL { ?p :l ?a } OPTIONAL { ?o :l ?b } } VALUES ?s { :x }`,
		`(select s p o a b (join (leftjoin (leftjoin {[?s ?p ?o]} {[?p :l ?a]}) {[?o :l ?b]}) (values s (:x))))`},
	{`BASE <http://example.org/a/> PREFIX : <../> ASK { :s <../p> <#o> }`, `(select {[:s :p <http://example.org/a/#o>]})`},
	{`CONSTRUCT { ?s :q _:x } FROM :g FROM NAMED :h FROM :g { ?s :p _:x, ?o }`, `(select s {[?s :p ?.b2] [?s :p ?o]}) [?s :q _:b1] (:g) (:h)`},
	{`CONSTRUCT WHERE { ?s :p ?o }`, `(select s o {[?s :p ?o]}) [?s :p ?o]`},
	{`DESCRIBE :x ?s { ?s :p ?o }`, `(select s {[?s :p ?o]}) :x ?s`},
	{`DESCRIBE * { ?s :p [] }`, `(select s {[?s :p ?.b1]}) ?s`},
}

func TestQueries(t *testing.T) {
	checkShapes(t, queryShapes, "", "", func(q *algebra.Query) any {
		parts := []any{q.Select, each(q.Template), each(q.Describe)}
		if q.Dataset != nil {
			parts = append(parts, q.Dataset.Default, q.Dataset.Named)
		}
		return each(parts)
	})
}

func TestAQueryKeepsItsPrefixesToItself(t *testing.T) {
	parse(t, "PREFIX own: <http://own.example/> ASK {}")
	if _, err := sparql.Parse("ASK { own:a own:b own:c }", options); err == nil {
		t.Error("a prefix outlived its query")
	}
}

func TestVariablesInScope(t *testing.T) {
	q := parse(t, `ASK { ?a :p [] MINUS { ?x :p 1 } { SELECT ?b { ?b :p ?y } } GRAPH ?c { ?a :p* ?d } FILTER(?z) BIND(1 AS ?e) }`)
	if got, want := each(algebra.Variables(q.Select.Input)), "a .b1 b c d e"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
