package sourcestest

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

const salesMappings = `
mappings:
  - name: sale
    source: docs
    collection: sale
    columns: {id: {path: _id, type: bigint}, at: timestamptz, due: date, qty: bigint, buyer: bigint, price: numeric, cost: numeric,
      weight: double precision, paid: boolean, city: {path: ship.city, type: text}}
    unique: [[id]]
    not_null: [id]
    head: >
      :sale/{id} a :Sale ; :at {at} ; :due {due} ; :qty {qty} ; :buyer {buyer} ; :price {price} ; :cost {cost} ; :weight {weight} ;
        :paid {paid} ; :city {city} ; :kind {kind} ; :code {code} ; :agent {agent} .
  - name: keyless
    source: docs
    collection: sale
    columns: {id: {path: _id, type: bigint}, qty: bigint}
    head: ":k/{id} :sort {kind} . :k/{id} :amount {qty} ."
  - name: line
    source: docs
    collection: sale
    unwind: [box.lines]
    columns: {id: {path: _id, type: bigint}, pos: {path: box.lines.$index, type: bigint}, sku: {path: box.lines.sku, type: text},
      n: {path: box.lines.n, type: bigint}}
    head: ":line/{id}/{pos} :sku {sku} ; :n {n} ; :ofKind {kind} ."
  - name: buyer
    source: docs
    collection: buyer
    columns: {id: {path: _id, type: bigint}}
    unique: [[id]]
    not_null: [id]
    head: ":buyer/{id} :region {region} ."
  - name: agent
    source: docs
    collection: agent
    columns: {id: {path: _id, type: text}}
    head: ":agent/{id} :team {team} ."
`

const sales = 1200

func date(milliseconds int64) string {
	return fmt.Sprintf(`{"$date": {"$numberLong": "%d"}}`, milliseconds)
}

// cleanSales lie seven hours apart from 2024 on. Every field has one type, and is now and then null or missing.
func cleanSales() []string {
	var documents []string
	for i := range sales {
		const start, hour = 1_704_067_200_000, 3_600_000
		fields := []string{
			`"at": ` + date(start+int64(i)*7*hour+int64(i%7)), `"due": ` + date(start+int64(i%40)*24*hour),
			fmt.Sprintf(`"qty": %d`, i%9-2), fmt.Sprintf(`"buyer": %d`, i*i%211), fmt.Sprintf(`"price": %d.%d`, i*37%500, i%100),
			fmt.Sprintf(`"cost": {"$numberDecimal": "%d.50"}`, i%300), fmt.Sprintf(`"weight": %g`, float64(i*7%1201)/16), fmt.Sprintf(`"paid": %t`, i%3 == 0),
			fmt.Sprintf(`"ship": {"city": %q}`, []string{"Oslo", "oslo", "Évry", "a.c", "two\nlines"}[i%5]),
			fmt.Sprintf(`"kind": %q`, []string{"tea", "Tea", "rice", "$qty"}[i%4]), fmt.Sprintf(`"code": "Ab%04d"`, i),
			fmt.Sprintf(`"agent": {"$oid": "%024x"}`, 0xa00+i%150),
			fmt.Sprintf(`"box": {"lines": [{"sku": "s%d", "n": %d}, {"sku": "s%d", "n": 1}]}`, i%6, i%50, i%4),
		}
		if gap := i % 97; gap > 0 && gap < len(fields) {
			name, _, _ := strings.Cut(fields[gap], ":")
			fields[gap] = []string{name + ": null", `"other": 1`}[i%2]
		}
		documents = append(documents, fmt.Sprintf(`{"_id": %d, %s}`, i, strings.Join(fields, ", ")))
	}
	return documents
}

// oddSales hold what converts only in the gateway, what does not fit, and what the server would round.
var oddSales = []string{
	`{"_id": 5001, "at": "2024-03-10T08:30+02:00", "due": "2024-01-05", "qty": {"$numberDecimal": "4.0"}, "buyer": 1.0, "price": 0.30000000000000004,
		"cost": {"$numberDecimal": "1E+3"}, "weight": {"$numberDecimal": "0.5"}, "kind": 7, "code": 17, "agent": "000000000000000000000a01"}`,
	`{"_id": 5002, "at": 3, "due": ` + date(1_704_067_200_001) + `, "qty": "2", "buyer": [1], "price": "dear", "cost": {"$numberDecimal": "NaN"}, "weight": true,
		"paid": 1, "ship": [{"city": "Oslo"}], "kind": ["tea"], "code": "Ab\u0000", "box": [{"lines": [{"sku": "s1"}]}]}`,
	`{"_id": 5003, "at": ` + date(-1000) + `, "qty": 2.5, "buyer": 4, "price": {"$numberDecimal": "12.3400"}, "cost": 1e20, "kind": {"$numberDecimal": "7.0"},
		"code": {"$oid": "ab0000000000000000000000"}, "box": {"lines": {"sku": 5, "n": "x"}}}`,
	`{"_id": 5004, "at": ` + date(253_402_300_800_000) + `, "qty": {"$numberLong": "9007199254740993"}, "buyer": {"$numberLong": "4"}, "weight": 1000, "kind": "tea",
		"box": {"lines": [null, [{"sku": "s1"}], {"sku": "s1", "n": 2.0}]}}`,
}

// A salesSystem compares each statement with the same over copies of the whole tables.
type salesSystem struct {
	conn     *pgx.Conn
	watcher  *mongotest.Watcher
	database *mongo.Database
	warnings []string
}

func startSales(t *testing.T, documents []string, collation string) *salesSystem {
	t.Helper()
	url := mongotest.Real.Database(t, nil)
	s := &salesSystem{watcher: mongotest.Watch(t, url), database: mongotest.Connect(t, url)}
	if collation != "" {
		create := bson.D{{Key: "create", Value: "sale"}, {Key: "collation", Value: bson.M{"locale": collation, "strength": 1}}}
		if err := s.database.RunCommand(t.Context(), create).Err(); err != nil {
			t.Fatal(err)
		}
	}
	var buyers, agents []string
	for i := range 200 {
		buyers = append(buyers, fmt.Sprintf(`{"_id": %d, "region": "r%d"}`, i, i%3))
		id := fmt.Sprintf([]string{`{"$oid": "%024x"}`, `"%024x"`}[i%2], 0xa00+i)
		agents = append(agents, fmt.Sprintf(`{"_id": %s, "team": "t%d"}`, id, i%4))
	}
	list := func(documents []string) string { return "[" + strings.Join(documents, ",") + "]" }
	mongotest.Insert(t, url, map[string]string{"sale": list(documents), "buyer": list(buyers), "agent": list(agents[:140])})
	server := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + fmt.Sprintf("sources: {docs: %q}", s.watcher.URL) + salesMappings})
	config, err := pgx.ParseConfig(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { s.warnings = append(s.warnings, n.Message) }
	if s.conn, err = pgx.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.conn.PgConn().Conn().Close() })
	for _, name := range []string{"sale", "keyless", "line", "buyer", "agent"} {
		expect(t, s.conn, fmt.Sprintf("CREATE TEMPORARY TABLE whole_%s AS SELECT * FROM mapping.%[1]s", name))
	}
	expect(t, s.conn, "SET TimeZone = 'America/New_York'")
	return s
}

// A form is a statement, and the one over the copies if that is not the same.
type form struct{ statement, oracle string }

func sparql(query, oracle string) form {
	return form{"SELECT * FROM ris_query($$" + query + "$$)", oracle}
}

// check returns the rows of the answer, and the documents that were moved for them.
func (s *salesSystem) check(t *testing.T, f form) (rows int, moved mongotest.Traffic) {
	t.Helper()
	if f.oracle == "" {
		f.oracle = f.statement
	}
	want, err := ask(t, s.conn, strings.ReplaceAll(f.oracle, "mapping.", "whole_"))
	s.watcher.Take()
	s.warnings = nil
	got, failure := ask(t, s.conn, f.statement)
	moved = s.watcher.Take()
	if err != nil || failure != nil || len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("%s\ngot  %.600q, %v\nwant %.600q, %v\nfrom %.3000s", f.statement, fmt.Sprint(got), failure, fmt.Sprint(want), err, moved.Pipelines)
	}
	return len(want), moved
}

func dashboardForms() []form {
	var forms []form
	for _, condition := range []string{
		"qty = 6 AND (buyer = 4 OR kind = 'rice')", "NOT (buyer > 3 OR paid)", "buyer < 9 AND kind <> 'tea'", "buyer < 9 AND qty NOT IN (1, 2)",
		"weight IS NULL", "code LIKE 'Ab001_'", "code ILIKE 'aB002%'", "code NOT LIKE '%1%' AND code LIKE 'A%9%9'", "city ILIKE 'éV%' AND id < 50",
		"code ~ '^Ab0+[1-3]$'", "code ~* '^AB00(1|2)\\d'", "city ~ 'two.lines$' AND id < 50", "code >= 'Ab0100' AND code < 'Ab0120'",
		"price * qty > 2300", "id % 100 = 7", "CASE WHEN qty <> 0 THEN buyer / qty END > 200", "weight > price * 4", "cost = qty + 2.5",
		"price = 37.1", "at >= '2024-03-09' AND at < '2024-03-12 00:00:00.0005'", "at::date = '2024-03-10'", "length(city) = 3 AND id < 40",
	} {
		forms = append(forms, form{statement: "SELECT id FROM mapping.sale WHERE " + condition},
			form{statement: "SELECT kind, count(*), sum(buyer) FROM mapping.sale WHERE " + condition + " GROUP BY 1"})
	}
	for _, key := range []string{
		"kind", "city, paid", "due", "date_trunc('month', at)", "date_trunc('week', at)", "date_trunc('quarter', at, 'Asia/Kolkata')", "at::date",
		"date_trunc('hour', at) < '2024-03-10 12:00'", "extract(dow FROM at)", "extract(hour FROM at)", "date_part('year', at)",
		"floor(extract(epoch FROM at) / 2592000) * 2592000", "to_timestamp(floor(extract(epoch FROM at) / 2592000) * 2592000)",
		"extract(month FROM at) / 7", "date_trunc('week', at + interval '24 hours')",
		"floor(price / 100) * 100", "round(cost / 100)", "round(cost) % 3", "qty / 2",
		"CASE WHEN weight > 30 THEN 'heavy' ELSE kind END", "upper(kind)", "coalesce(qty, 0) > 2",
	} {
		forms = append(forms, form{statement: fmt.Sprintf("SELECT %s, count(*), sum(price) FROM mapping.sale GROUP BY %[1]s", key)})
	}
	for _, statement := range []string{
		"SELECT count(*), count(code), sum(qty), sum(cost), sum(weight), avg(qty), avg(price), min(at), max(due), min(city), max(code) FROM mapping.sale",
		"SELECT sum(price * (1 - cost) * (qty + 1)), sum(round(price, 1)), sum(abs(weight * 2 - 3)), bool_or(paid) FROM mapping.sale",
		"SELECT count(*), sum(qty), count(DISTINCT buyer) FROM mapping.sale WHERE qty > 1000 AND qty < 2000",
		"SELECT kind, count(*) FILTER (WHERE paid), sum(cost) FILTER (WHERE qty > 5), sum(qty) FILTER (WHERE qty < -5) FROM mapping.sale GROUP BY 1",
		"SELECT count(DISTINCT code) FROM mapping.sale",
		"SELECT date_trunc('month', at), count(DISTINCT agent), sum(qty) FROM mapping.sale GROUP BY 1",
		"SELECT paid, count(DISTINCT buyer), count(DISTINCT agent) FROM mapping.sale GROUP BY 1",
		"SELECT buyer, sum(cost) FROM mapping.sale GROUP BY 1 HAVING sum(cost) > 2000",
		"SELECT agent, sum(price) FROM mapping.sale GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5",
		"SELECT agent, avg(price) FROM mapping.sale GROUP BY 1 HAVING avg(qty) > 2 ORDER BY 2, 1 LIMIT 3 OFFSET 2",
		"SELECT DISTINCT buyer FROM mapping.sale ORDER BY 1 DESC LIMIT 4",
		"SELECT id FROM mapping.sale ORDER BY price * qty DESC NULLS LAST, id LIMIT 5",
		"SELECT id, cost FROM mapping.sale WHERE kind <> 'tea' ORDER BY cost, id LIMIT 5",
		"SELECT count(*) FROM (SELECT id FROM mapping.sale WHERE qty * 2 > buyer LIMIT 5) AS s",
		"SELECT region, count(*), sum(price) FROM mapping.sale s JOIN mapping.buyer b ON b.id = s.buyer GROUP BY 1",
		"SELECT team, paid, sum(qty) FROM mapping.sale s LEFT JOIN mapping.agent a ON a.id = s.agent GROUP BY 1, 2",
		"SELECT region, sum(qty) FROM mapping.sale s JOIN mapping.buyer b ON b.id = s.buyer WHERE b.id < 12 AND region <> 'r1' GROUP BY 1",
		"SELECT sku, count(*), sum(n), max(pos) FROM mapping.line WHERE kind = 'tea' AND n > 0 GROUP BY 1",
		"SELECT id, pos FROM mapping.line WHERE n * pos + n > 48",
		"SELECT id, pos, n FROM mapping.line ORDER BY n DESC NULLS LAST, id LIMIT 3",
	} {
		forms = append(forms, form{statement: statement})
	}
	return append(forms,
		sparql("SELECT ?k (SUM(?q) AS ?n) (MAX(?t) AS ?last) { ?s :kind ?k ; :qty ?q ; :at ?t } GROUP BY ?k",
			"SELECT kind, sum(qty), max(at) FROM mapping.sale WHERE (kind, qty, at) IS NOT NULL GROUP BY 1"),
		sparql("SELECT ?b (COUNT(*) AS ?n) { ?s :buyer ?b } GROUP BY ?b HAVING (COUNT(*) > 5) ORDER BY DESC(?n) ?b LIMIT 3",
			"SELECT buyer, count(*) FROM mapping.sale WHERE buyer IS NOT NULL GROUP BY 1 HAVING count(*) > 5 ORDER BY 2 DESC, 1 LIMIT 3"),
		sparql("SELECT ?k (COUNT(*) AS ?n) { ?s :sort ?k } GROUP BY ?k", "SELECT kind, count(*) FROM mapping.keyless WHERE kind IS NOT NULL GROUP BY 1"),
		sparql("SELECT (SUM(?q) AS ?n) { ?s :amount ?q }", "SELECT sum(qty) FROM mapping.keyless"),
		sparql(`SELECT ?c { ?s :code ?c FILTER(STRSTARTS(?c, "Ab003") || REGEX(?c, "b0+7$", "i") || CONTAINS(UCASE(?c), "B119")) }`,
			"SELECT code FROM mapping.sale WHERE code LIKE 'Ab003%' OR code ~* 'b0+7$' OR code ILIKE '%b119%'"),
		sparql("SELECT ?m (COUNT(*) AS ?n) { ?s :at ?t } GROUP BY (MONTH(?t) AS ?m)",
			"SELECT extract(month FROM at AT TIME ZONE 'UTC'), count(*) FROM mapping.sale WHERE at IS NOT NULL GROUP BY 1"))
}

func TestADashboardMovesItsAnswerAndNotItsDocuments(t *testing.T) {
	s := startSales(t, cleanSales(), "")
	for _, f := range dashboardForms() {
		if rows, moved := s.check(t, f); moved.Documents > 2*rows+50 || len(s.warnings) > 0 {
			t.Errorf("%s\nmoved %d documents for %d rows, with the warnings %q: %.3000s", f.statement, moved.Documents, rows, s.warnings, moved.Pipelines)
		}
	}
}

func TestADashboardIsExactOnMixedTypesAndUnderACollation(t *testing.T) {
	s := startSales(t, slices.Concat(cleanSales()[:600], oddSales), "en")
	for _, f := range dashboardForms() {
		s.check(t, f)
	}
	for statement, paths := range map[string][]string{
		"SELECT kind, sum(qty) FROM mapping.sale GROUP BY 1":                        {`"kind"`, `"qty"`},
		"SELECT count(*) FROM mapping.sale WHERE price * 2 > weight":                {`"price"`, `"weight"`},
		"SELECT count(DISTINCT code) FROM mapping.sale":                             {`"code"`},
		"SELECT date_trunc('year', at), count(city) FROM mapping.sale GROUP BY 1":   {`"at"`, `"ship.city"`},
		"SELECT sum(n) FROM mapping.line":                                           {`"box.lines"`, `"box.lines.n"`},
		"SELECT buyer, count(*) FROM mapping.sale GROUP BY 1 ORDER BY 2, 1 LIMIT 1": {`"buyer"`},
	} {
		s.check(t, form{statement: statement})
		warned := strings.Join(s.warnings, "\n")
		if len(s.warnings) != len(paths) || slices.ContainsFunc(paths, func(p string) bool { return !strings.Contains(warned, p) }) {
			t.Errorf("%s\nwarns %q, want one warning for each of %s", statement, s.warnings, paths)
		}
	}
	if _, moved := s.check(t, form{statement: "SELECT kind, sum(qty), min(at) FROM mapping.sale GROUP BY 1"}); moved.Documents > 5+2*len(oddSales) {
		t.Errorf("a few odd documents made %d move", moved.Documents)
	}
	expectError(t, s.conn, "SELECT sum(buyer / qty) FROM mapping.sale", "division by zero")
	expectError(t, s.conn, "SELECT max(qty * qty) FROM mapping.sale", "out of range")
}

func TestAnIndexSparesTheServerTheOtherDocuments(t *testing.T) {
	s := startSales(t, append(cleanSales(), `{"at": "2031-01-01T00:00:00Z", "_id": 5000, "code": 1, "cost": "none"}`), "")
	for _, name := range []string{"at", "code", "cost"} {
		if _, err := s.database.Collection("sale").Indexes().CreateOne(t.Context(), mongo.IndexModel{Keys: bson.M{name: 1}}); err != nil {
			t.Fatal(err)
		}
	}
	examined := func(statement string) (n int) {
		lines, err := ask(t, s.conn, "EXPLAIN ANALYZE "+statement)
		at := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "Examined: ") })
		if err != nil || at < 0 {
			t.Fatalf("%s\n%q, %v", statement, lines, err)
		}
		_, count, _ := strings.Cut(lines[at], "Examined: ")
		_, _ = fmt.Sscan(strings.ReplaceAll(count, ",", ""), &n)
		return n
	}
	for _, statement := range []string{
		"SELECT id, at FROM mapping.sale ORDER BY at DESC LIMIT 5",
		"SELECT id FROM mapping.sale WHERE kind <> 'tea' AND qty * 2 > 3 ORDER BY at DESC LIMIT 5",
		"SELECT cost FROM mapping.sale ORDER BY cost LIMIT 5",
		"SELECT min(at), max(at), max(cost), min(code) FROM mapping.sale",
		"SELECT id FROM mapping.sale WHERE code LIKE 'Ab001%'",
		"SELECT id FROM mapping.sale WHERE code ILIKE 'aB001%'",
		"SELECT id FROM mapping.sale WHERE code ~ '^Ab001.*5'",
		"SELECT id FROM mapping.sale WHERE code BETWEEN 'Ab0500' AND 'Ab0510'",
		"SELECT kind, count(*) FROM mapping.sale WHERE at >= '2024-06-01' AND at < '2024-06-08' GROUP BY 1",
		"SELECT at FROM ris_query('SELECT ?at { ?s :at ?at } ORDER BY DESC(?at) LIMIT 5')",
	} {
		if s.check(t, form{statement, strings.Replace(statement, "ris_query('SELECT ?at { ?s :at ?at } ORDER BY DESC(?at) LIMIT 5')",
			"mapping.sale ORDER BY at DESC NULLS LAST LIMIT 5", 1)}); examined(statement) > 60 {
			t.Errorf("%s\nexamines %d documents", statement, examined(statement))
		}
	}
	// No search finds an array in an index, and as NULL it comes first.
	if _, err := s.database.Collection("sale").InsertOne(t.Context(), bson.M{"_id": 5001, "at": bson.A{}}); err != nil {
		t.Fatal(err)
	}
	expect(t, s.conn, "SELECT id FROM mapping.sale ORDER BY at DESC LIMIT 2", "5000", "5001")
}

func TestPatternsAndZonesMeanWhatTheyDoInPostgreSQL(t *testing.T) {
	var documents []string
	for i, word := range []string{
		"", "a", "a\n", "a\nb", "ab", "Ab", "a.b", "a-b", "a]b", `a\b`, "a%b", "a_b", "aab", "a b", "a\vb", "k", "K", "\u212a", "ſ", "é", "É", "٣", "3", "😀", "$code",
	} {
		text, _ := json.Marshal(word)
		documents = append(documents, fmt.Sprintf(`{"_id": %d, "code": %s}`, i, text))
	}
	// Every half hour of the days on which clocks changed at midnight, by half an hour, or by a whole day.
	for _, day := range []string{"2018-11-03", "2018-02-17", "2024-04-06", "2024-10-05", "2011-12-29", "2024-11-02", "2040-03-10"} {
		start, _ := time.Parse(time.DateOnly, day)
		for i := range 96 {
			documents = append(documents, fmt.Sprintf(`{"_id": %d, "at": %s}`, len(documents), date(start.UnixMilli()+int64(i)*1_800_000)))
		}
	}
	s := startSales(t, documents, "")
	for _, test := range []string{
		`~ 'a$'`, `~ '^a.b$'`, `~ '^a[^x]b'`, `~ 'a[]\\-]b'`, `~ '^\d$'`, `~ '^\w$'`, `~ '^\W$'`, `~ 'a\sb'`, `~* '^[j-l]$'`, `~* '^É|^AB'`, `~ '^.$'`,
		`~ '^a{2}b'`, `~ '^(a|k)?$'`, `~ '\yb'`, `~ '^[[:upper:]]'`, `~ '\u00e9'`, `~ '^(?!a)'`, `~ '^aa*b'`, `!~ 'a+'`, `~ '(a|b)*b$'`, `~ '(a)\1'`,
		`LIKE '_'`, `LIKE 'a_b'`, `LIKE 'a\_b'`, `LIKE 'a\\b'`, `LIKE '%\%%'`, `LIKE '%a'`, `LIKE 'a%a%b'`, `LIKE ''`, `LIKE '%'`, `LIKE '$c%'`, `NOT LIKE 'a%'`,
		`ILIKE 'k'`, `ILIKE 'É%'`, `ILIKE '%B'`, `> 'z'`,
	} {
		s.check(t, form{statement: "SELECT id FROM mapping.sale WHERE code " + test})
		s.check(t, form{statement: fmt.Sprintf("SELECT code %s, count(*) FROM mapping.sale GROUP BY 1", test)})
	}
	for _, zone := range []string{"America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia", "America/Havana", "Asia/Kathmandu", "CET", "UTC", "<+03>-3"} {
		expect(t, s.conn, fmt.Sprintf("SET TimeZone = '%s'", zone))
		for _, key := range []string{"date_trunc('day', at)", "date_trunc('hour', at)", "date_trunc('week', at)", "at::date", "at::timestamp::timestamptz"} {
			s.check(t, form{statement: fmt.Sprintf("SELECT %s, count(*) FROM mapping.sale GROUP BY 1", key)})
		}
	}
}
