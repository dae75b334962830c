package acceptance

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const tiers = `
	CREATE TABLE tier (code char(8) PRIMARY KEY, rebate int); INSERT INTO tier VALUES ('GOLD', 5), ('PLATINUM', 9), ('', 0);
	CREATE TABLE client (id int PRIMARY KEY, code varchar(8) REFERENCES tier, short char(4) REFERENCES tier, same char(8) REFERENCES tier);
	INSERT INTO client VALUES (1, 'GOLD', 'GOLD'), (2, 'PLATINUM', NULL), (3, NULL, '');`

func TestAMappingsTableComparesCharAsItsSourceDoes(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t, tiers)
	c := serve(t, system{sources: map[string]string{"db": url}, config: `
mappings:
  - {name: tier, source: db, sql: TABLE tier, head: ":tier/{code} :rebate {rebate} ; :code {code} ."}
  - {name: client, source: db, sql: "SELECT *, id + 1 FROM client", head: ":client/{id} :tier :tier/{code} ; :short {short} ."}`})
	for _, sql := range []string{
		"SELECT rebate FROM @tier WHERE code = 'GOLD'",
		"SELECT rebate FROM @tier WHERE code IN ('GOLD', '', 'IRON')",
		"SELECT rebate FROM @tier WHERE code <> 'GOLD'",
		"SELECT rebate FROM @tier WHERE code <= 'GOLD'",
		"SELECT length(code), code || '!' FROM @tier",
		"SELECT id, rebate FROM @client JOIN @tier USING (code)",
		"SELECT id, rebate FROM @client c JOIN @tier t ON c.short = t.code",
	} {
		var want []string
		for _, row := range pgtest.Exec(t, url, strings.ReplaceAll(sql, "@", "")) {
			want = append(want, strings.Join(row, " "))
		}
		c.expect(t, strings.ReplaceAll(sql, "@", "mapping."), want...)
	}
	c.expectAnswers(t, "SELECT ?t ?c { ?t :rebate 5 ; :code ?c }", ":tier/GOLD%20%20%20%20 GOLD    ")
}

func TestSpellingOfTheSource(t *testing.T) {
	t.Parallel()
	c := serveFiles(t, map[string]string{"lots.csv": "price,weight\n2.50,46\n", "risgw.yaml": `
prefixes: {"": "http://example.org/"}
sources: {lots: lots.csv, db: "` + pgtest.Database(t, tiers+`
		CREATE TABLE hut (price numeric(5, 2) PRIMARY KEY, n numeric(4), size float8, built timestamp, seen timestamptz, tag bytea, open bool);
		INSERT INTO hut VALUES (2.5, 7, 46, '2020-01-02 03:04:05', '2020-01-02 03:04:05+01', '\xab', true), (0, 8, NULL, NULL, NULL, NULL, NULL)`) + `"}
mappings:
  - {name: tier, source: db, spelling: source, sql: TABLE tier, head: ":tier/{code} a :Tier ; :rebate {rebate} ."}
  - {name: client, source: db, spelling: source, sql: TABLE client, head: ":client/{id} :tier :tier/{code} ; :short :tier/{short} ; :same :tier/{same} ."}
  - name: hut
    source: db
    spelling: source
    sql: TABLE hut
    head: ':hut/{price} :price {price} ; :n :n/{n} ; :size :size/{size} ; :text "{built}|{seen}|{tag}|{open}" .'
  - {name: plain, source: db, spelling: canonical, sql: TABLE hut, head: ":plain/{price} :measures :size/{size} ."}
  - {name: lot, source: lots, spelling: source, columns: {price: numeric, weight: double precision}, head: ":lot/{weight} :for :hut/{price} ."}`})
	c.rows(t, "SET DateStyle = German; SET TimeZone = 'Asia/Tokyo'; SET bytea_output = escape")
	for sparql, want := range map[string][]string{
		"SELECT ?c ?r { ?c :tier [ :rebate ?r ] }":            {":client/1 5", ":client/2 9"},
		"SELECT ?c ?t { ?c :short ?t . ?t a :Tier }":          {":client/1 :tier/GOLD", ":client/3 :tier/"},
		"SELECT ?h ?s ?n { ?h :size ?s ; :n ?n }":             {":hut/2.50 :size/46 :n/7"},
		"SELECT ?h ?s { ?h :measures ?s }":                    {":plain/2.5 :size/4.6E1"},
		"SELECT ?t { ?h :text ?t }":                           {`2020-01-02 03:04:05|2020-01-02 02:04:05+00|\xab|true`},
		"SELECT ?l ?n { ?l :for [ :n ?n ] }":                  {":lot/46 :n/7"},
		"SELECT ?n { <" + namespace + "hut/2.50> :n ?n }":     {":n/7"},
		"SELECT ?n { <" + namespace + "hut/2.5> :n ?n }":      nil,
		"SELECT ?n { <" + namespace + "hut/-0.00> :n ?n }":    nil,
		"SELECT ?n { <" + namespace + "hut/cheap> :n ?n }":    nil,
		"SELECT ?r { <" + namespace + "tier/GOLD%20> ?p ?r }": nil,
	} {
		c.expectAnswers(t, sparql, want...)
	}
	// The keys still find a row by its index, and spare a join.
	for sparql, sign := range map[string]string{
		"SELECT ?n ?p { <" + namespace + "hut/2.50> :n ?n ; :price ?p }": "t1.price = (CASE",
		"SELECT ?r { <" + namespace + "tier/GOLD> :rebate ?r }":          "t1.code = (CASE",
		"SELECT ?c { ?c :same [ a :Tier ] }":                             "public.client t1",
	} {
		if plan := strings.Join(c.rows(t, "EXPLAIN "+query(sparql)), "\n"); !strings.Contains(plan, sign) || strings.Contains(plan, " t2") {
			t.Errorf("%s\nshould read one table, with %s\n%s", sparql, sign, plan)
		}
	}
}
