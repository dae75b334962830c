package sourcestest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
	"github.com/risgw/risgw/internal/test/testenv/redistest"
	"github.com/risgw/risgw/internal/test/testenv/sqlitetest"
)

var (
	servers = []string{"postgres", "mysql", "mongo", "redis", "sparql"}
	kinds   = append(slices.Clone(servers), "csv", "tsv", "json", "jsonl", "sqlite", "derived")

	// names differ only in what some collation ignores, or hold what some syntax gives a meaning.
	names  = []string{"ann", "Ann", "ANN", "änn", "an n", `o'"\u0041`, "%_*", "1", "01", "😀", "a,b;c"}
	fields = []string{"id", "name", "score", "born", "friend"}
)

// A person has a value for each of fields. The empty text is NULL.
type person [5]string

func people(random *rand.Rand, count int) []person {
	all := make([]person, count)
	for i := range all {
		all[i] = person{
			fmt.Sprint(i + 1), names[random.IntN(len(names))], fmt.Sprint(random.IntN(21) - 10),
			fmt.Sprintf("199%d-0%d-0%d", random.IntN(3), 1+random.IntN(2), 1+random.IntN(2)), fmt.Sprint(1 + random.IntN(count+2)),
		}
		for field := 2; field < len(fields); field++ {
			if random.IntN(5) == 0 {
				all[i][field] = ""
			}
		}
	}
	return all
}

func each(all []person, separator string, text func(person) string) string {
	var texts []string
	for _, p := range all {
		texts = append(texts, text(p))
	}
	return strings.Join(texts, separator)
}

func inserts(all []person) string {
	return "INSERT INTO person VALUES " + each(all, ", ", func(p person) string {
		for i, value := range p {
			if p[i] = "'" + strings.ReplaceAll(value, "'", "''") + "'"; value == "" {
				p[i] = "NULL"
			}
		}
		return "(" + strings.Join(p[:], ", ") + ")"
	})
}

func document(p person) string {
	object := map[string]any{}
	for i, value := range p {
		if fields[i] == "name" || fields[i] == "born" && value != "" {
			object[fields[i]] = value
		} else if value != "" {
			object[fields[i]] = json.Number(value)
		}
	}
	text, _ := json.Marshal(object)
	return string(text)
}

func separated(all []person, delimiter rune) string {
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	w.Comma = delimiter
	_ = w.Write(fields)
	for _, p := range all {
		_ = w.Write(p[:])
	}
	w.Flush()
	return text.String()
}

func triples(p person) string {
	text := fmt.Sprintf("<http://example.org/p/%s> :name %s", p[0], rdf.String(p[1]))
	for i, form := range []string{2: " ; :score %s", 3: ` ; :born "%s"^^xsd:date`, 4: " ; :friend <http://example.org/p/%s>"} {
		if form != "" && p[i] != "" {
			text += fmt.Sprintf(form, p[i])
		}
	}
	return text + " ."
}

// serve puts the same people into every kind of source. Each kind has properties of its own, such as redis:name.
func serve(t *testing.T, all []person) (*gatewaytest.Server, map[string]*relay) {
	t.Helper()
	const table = "CREATE TABLE person (id bigint PRIMARY KEY, name varchar(20), score int, born date, friend bigint); "
	redisURL, client := redistest.Start(t)
	if _, err := client.Pipelined(t.Context(), func(pipe redis.Pipeliner) error {
		for _, p := range all {
			for i, value := range p {
				if i > 0 && value != "" {
					pipe.HSet(t.Context(), "person:"+p[0], fields[i], value)
				}
			}
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	relays := map[string]*relay{
		"postgres": newRelay(t, pgtest.Database(t, table+inserts(all))),
		"mysql":    newRelay(t, mysqltest.Database(t, "SET sql_mode = 'NO_BACKSLASH_ESCAPES'; "+table+inserts(all))),
		"mongo":    newRelay(t, mongotest.Database(t, map[string]string{"person": "[" + each(all, ",", document) + "]"})),
		"redis":    newRelay(t, redisURL),
		"sparql":   newRelay(t, endpointtest.Start(t, each(all, "\n", triples))),
	}
	const columns = "columns: {id: bigint, score: bigint, born: date, friend: bigint}"
	bodies := map[string]string{
		"postgres": "sql: SELECT * FROM person", "mysql": "sql: SELECT * FROM person", "sqlite": "sql: SELECT * FROM person",
		"mongo": "collection: person, " + columns, "redis": "keys: 'person:{id}', " + columns,
		"csv": columns, "tsv": columns, "json": columns, "jsonl": columns,
		"sparql":  "sparql: 'SELECT * { ?id :name ?name OPTIONAL { ?id :score ?score } OPTIONAL { ?id :born ?born } OPTIONAL { ?id :friend ?friend } }'",
		"derived": "sql: 'SELECT id, a.name, a.score, b.born, b.friend FROM mapping.mysql a JOIN mapping.redis b USING (id)'",
	}
	declared, sources, mappings := "prefixes:\n  '': http://example.org/\n", "sources:\n", "mappings:\n"
	for _, kind := range kinds {
		head, from, address := ":p/{id} K:name {name} ; K:score {score} ; K:born {born} ; K:friend :p/{friend} .", "source: "+kind+", ", "person."+kind
		if r := relays[kind]; r != nil {
			address = r.url
		}
		switch kind {
		case "sparql":
			head = strings.ReplaceAll(head, ":p/", "")
		case "mongo":
			address += map[bool]string{true: "&", false: "?"}[strings.Contains(address, "?")] + "serverSelectionTimeoutMS=500&directConnection=true"
		case "sqlite":
			address = sqlitetest.File(t, table+inserts(all))
		case "derived":
			from = ""
		}
		if from != "" {
			sources += fmt.Sprintf("  %s: %q\n", kind, address)
		}
		declared += fmt.Sprintf("  %s: http://example.org/%[1]s#\n", kind)
		mappings += fmt.Sprintf("  - {name: %s, %s%s, head: %q}\n", kind, from, bodies[kind], strings.ReplaceAll(head, "K:", kind+":"))
	}
	return gatewaytest.Start(t, map[string]string{
		"risgw.yaml": declared + sources + mappings, "person.csv": separated(all, ','), "person.tsv": separated(all, '\t'),
		"person.json": "[" + each(all, ",", document) + "]", "person.jsonl": each(all, "\n", document),
	}), relays
}

// shapes are queries in which each K stands for some kind of source.
var shapes = []string{
	`SELECT ?p ?n { ?p K:name ?n }`,
	`SELECT ?p { ?p K:name NAME }`,
	`SELECT ?p ?n { ?p K:name ?n FILTER(?n > NAME) }`,
	`SELECT ?p { ?p K:score SCORE }`,
	`SELECT ?n ?d { PERSON K:name ?n OPTIONAL { PERSON K:born ?d } }`,
	`SELECT ?p ?s { ?p K:score ?s ; K:born ?d FILTER(?s <= SCORE && ?d > "1991-01-02"^^xsd:date) }`,
	`SELECT ?p ?n { ?p K:name NAME ; K:friend ?q . ?q K:name ?n }`,
	`SELECT ?q { PERSON K:name ?n . ?q K:name ?n }`,
	`SELECT ?n (SUM(?s) AS ?sum) { ?p K:name ?n ; K:score ?s } GROUP BY ?n`,
	`SELECT ?p { ?p K:name ?n FILTER NOT EXISTS { ?p K:friend ?q . ?q K:born ?d } }`,
	`SELECT DISTINCT ?n { ?p K:name ?n } ORDER BY DESC(?n) LIMIT 4`,
	`SELECT (COUNT(*) AS ?c) { SELECT ?p { ?p K:name NAME } LIMIT 2 }`,
	`SELECT ?q { PERSON K:friend+ ?q }`,
}

func TestEveryKindGivesTheSameAnswers(t *testing.T) {
	for seed := range uint64(2) {
		random := rand.New(rand.NewPCG(seed, 0))
		all := people(random, 40)
		server, _ := serve(t, all)
		conn, answered := server.Connect(t), 0
		for _, shape := range shapes {
			p := all[random.IntN(len(all))]
			shape = strings.NewReplacer("NAME", rdf.String(p[1]).String(), "SCORE", fmt.Sprint(random.IntN(9)-4), "PERSON", "<http://example.org/p/"+p[0]+">").Replace(shape)
			want, err := ask(t, conn, terms(strings.ReplaceAll(shape, "K:", "postgres:")))
			if err != nil {
				t.Fatal(err)
			}
			answered += min(len(want), 1)
			for _, kind := range kinds[1:] {
				expect(t, conn, terms(strings.ReplaceAll(shape, "K:", kind+":")), want...)
			}
			for range strings.Count(shape, "K:") * 2 {
				mixed := shape
				for strings.Contains(mixed, "K:") {
					mixed = strings.Replace(mixed, "K:", kinds[random.IntN(len(kinds))]+":", 1)
				}
				expect(t, conn, terms(mixed), want...)
			}
		}
		if answered < len(shapes)-3 {
			t.Errorf("seed %d: only %d queries have answers", seed, answered)
		}
	}
}

func TestAllKindsTogether(t *testing.T) {
	all := people(rand.New(rand.NewPCG(7, 0)), 400)
	server, relays := serve(t, all)
	conn := server.Connect(t)
	nameOf := func(kind string) string { return ris("SELECT ?n { <http://example.org/p/7> " + kind + ":name ?n }") }

	t.Run("one query joins them", func(t *testing.T) {
		pattern := ""
		for _, kind := range kinds {
			pattern += "?p " + kind + ":name ?n . "
		}
		expect(t, conn, ris("SELECT ?p ?n { "+pattern+"}"), strings.Split(each(all, "\n", func(p person) string { return ":p/" + p[0] + "|" + p[1] }), "\n")...)
	})

	t.Run("a join within MySQL runs there", func(t *testing.T) {
		expect(t, conn, "SELECT count(*) FROM ris_explain("+quote.Literal("SELECT * { ?p mysql:friend ?q . ?q mysql:name ?n }")+") WHERE detail LIKE '%`person` t1,%`person` t2%'", "1")
	})

	t.Run("a lookup fetches only its key", func(t *testing.T) {
		const mostBytes = 1500 // all names take at least four times that
		for _, kind := range append(slices.Clone(servers), "derived") {
			bound := ris("SELECT ?n { ?p csv:name ?m ; " + kind + ":name ?n FILTER(?p = <http://example.org/p/7>) }")
			joined := ris("SELECT ?n { <http://example.org/p/1> csv:friend ?q . ?q " + kind + ":name ?n }")
			friend := all[slices.IndexFunc(all, func(p person) bool { return p[0] == all[0][4] })]
			for statement, want := range map[string]string{nameOf(kind): all[6][1], bound: all[6][1], joined: friend[1]} {
				expect(t, conn, statement, want) // which connects
				for _, r := range relays {
					r.replied.Store(0)
				}
				expect(t, conn, statement, want)
				for name, r := range relays {
					if got := r.replied.Load(); got > mostBytes {
						steps, _ := ask(t, conn, "EXPLAIN ANALYZE "+statement)
						t.Errorf("%s\n%s sent %d bytes:\n%s", statement, name, got, strings.Join(steps, "\n"))
					}
				}
			}
		}
	})

	for _, kind := range servers {
		for _, mode := range []string{slow, broken, down} {
			t.Run(kind+" is "+mode, func(t *testing.T) {
				relays[kind].set(mode)
				defer relays[kind].set(healthy)
				if mode == slow {
					expect(t, conn, "SET statement_timeout = '300ms'")
				}
				expectError(t, conn, nameOf(kind), `source "`+kind+`"`)
				expect(t, conn, "RESET statement_timeout")
				expect(t, conn, nameOf("csv"), all[6][1])
			})
		}
	}
	for _, kind := range kinds {
		expect(t, conn, nameOf(kind), all[6][1])
	}
}
