package workbench_test

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const markup = `<img src=x onerror="document.title='run'"><b>bold</b>`

const shopScript = `
CREATE TABLE item (id integer PRIMARY KEY, label text, kind integer NOT NULL);
INSERT INTO item SELECT i, 'item ' || i, i % 2000 FROM generate_series(1, 100000) AS i;
CREATE TABLE note (id integer PRIMARY KEY, body text, amount numeric);
INSERT INTO note VALUES (1, $$` + markup + `$$, -1.5), (2, '=1+1', NULL), (3, ' @SUM(A1)', 0), (4, E'-2+3,"é"\nnext', 7), (5, '', 1);
CREATE TABLE pause AS SELECT 600 AS seconds;
CREATE VIEW slow AS SELECT 1 AS id FROM pause, pg_sleep(seconds);
CREATE TABLE secret (id integer);
ANALYZE`

const shopConfig = `
prefixes: {"": "http://example.org/"}
sources: {shop: %q}
ontology: [ontology.ttl]
mappings:
  - {name: items, source: shop, sql: "SELECT id, label FROM item", head: ":item/{id} :label {label} ."}
  - {name: sevens, source: shop, sql: "SELECT id FROM item WHERE kind = 1777", head: ":item/{id} a :Kind1777 ."}
  - {name: notes, source: shop, sql: "SELECT * FROM note /* <b>bold</b> */", head: ":note/{id} :body {body} ; :amount {amount} ; :by [] ."}
  - {name: slow, source: shop, sql: "SELECT id FROM slow", head: ":slow/{id} :late true ."}
`

// shopOntology has 2,000 classes: 500 below the first, and the rest three to a parent.
func shopOntology() string {
	var text strings.Builder
	text.WriteString("@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n")
	fmt.Fprintf(&text, ":Kind1777 rdfs:comment %q . :partOf rdfs:domain :Kind1777 ; rdfs:range :Kind1777 .\n", markup)
	for i := 1; i < 2000; i++ {
		fmt.Fprintf(&text, ":Kind%d rdfs:subClassOf :Kind%d .\n", i, max(0, (i-498)/3))
	}
	return text.String()
}

type shop struct {
	*gatewaytest.Server
	source string
}

func TestServe(t *testing.T) {
	browser(t)
	source := pgtest.Database(t, shopScript)
	s := shop{gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(shopConfig, source), "ontology.ttl": shopOntology()}), source}
	for _, test := range []struct {
		name string
		run  func(*page, shop)
	}{
		{"many rows", manyRows}, {"hostile values", hostileValues}, {"cancel", cancel}, {"invented", invented}, {"many classes", manyClasses},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(open(t, s.HTTP, ""), s) })
	}
}

// atMost checks that the page holds few elements of a kind, which is what keeps it quick.
func (p *page) atMost(limit int, selector string) {
	p.t.Helper()
	if n, _ := strconv.Atoi(p.eval(`selector => document.querySelectorAll(selector).length`, selector)); n == 0 || n > limit {
		p.t.Errorf("there are %d of %s, want 1 to %d", n, selector, limit)
	}
}

func manyRows(p *page, _ shop) {
	if buttons := p.text("button"); strings.Contains(buttons, "Edit") {
		p.t.Errorf("outside the demo there are the buttons %q", buttons)
	}
	p.look("start")
	p.run("sql", "SELECT id, label FROM mapping.items ORDER BY id")
	p.expect(".summary", "^100,000 rows in")
	p.atMost(60, resultRows)
	p.eval(`() => { document.querySelector(".viewport").scrollTop = 50000 * 30 }`)
	p.expect(resultRows, `\n50,001\|50001\|item 50001\n`)
	p.click("td", "item 50005")
	p.press(input.ControlLeft, input.End)
	p.expect(resultRows, `\n100,000\|100000\|item 100000$`)
	p.atMost(60, resultRows)
	p.look("many-rows")
	if csv := p.download("Download CSV"); strings.Count(csv, "\n") != 100_001 || !strings.HasSuffix(csv, "100000,\"item 100000\"\r\n") {
		p.t.Errorf("the CSV has %d lines", strings.Count(csv, "\n"))
	}

	p.run("sql", "SELECT generate_series(1, 1000000000)")
	p.expect(".summary", "^The first 500,000 rows$")
	p.expect(".alert", "more rows than the workbench holds")

	p.run("sql", "SELECT 1 / (50000 - generate_series(1, 60000))")
	p.expect(".alert.error", "division by zero")
	p.expect(resultRows, "^$")
}

func hostileValues(p *page, _ shop) {
	isText := func() {
		p.t.Helper()
		if p.eval(`() => document.querySelector("main img, main b") ? "markup" : document.title`) != "risgw workbench" {
			p.t.Error("a value has become markup")
		}
	}
	p.run("sql", `SELECT body AS "=<b>name</b>", amount FROM mapping.notes ORDER BY id`)
	p.click("td", "<img")
	p.expect(".cell pre", exactly(markup))
	isText()
	want := "\ufeff" + strings.Join([]string{
		`"'=<b>name</b>","amount"`, `"` + strings.ReplaceAll(markup, `"`, `""`) + `",-1.5`, `"'=1+1",`, `"' @SUM(A1)",0`,
		`"'-2+3,""é""` + "\n" + `next",7`, `"",1`, "",
	}, "\r\n")
	if got := p.download("Download CSV"); got != want {
		p.t.Errorf("the CSV is\n%q, want\n%q", got, want)
	}
	p.run("sql", `SELECT '-5' AS text, -5 AS number`)
	p.expect(resultRows, exactly("1|-5|-5"))
	if got := p.download("Download CSV"); !strings.HasSuffix(got, "\n\"'-5\",-5\r\n") {
		p.t.Errorf("the CSV is %q", got)
	}
	p.run("sql", `SELECT body AS "<b>name</b>" FROM mapping.notes`)
	p.show("Steps")
	p.expect(".plan", "<b>name</b>")
	p.expect(".mapping", "<b>bold</b>")
	isText()
	p.show("Chart")
	p.run("sql", `SELECT date '2020-01-01', body, amount FROM mapping.notes WHERE id = 1`)
	p.expect(".u-label", exactly("UTC", markup))
	isText()
	p.run("sql", `SELECT body::integer FROM mapping.notes WHERE id = 1`)
	p.expect(".alert.error", "<b>bold</b>")
	isText()
}

func cancel(p *page, s shop) {
	sleepers := func(want string) {
		p.t.Helper()
		p.await("the statements at the source", want, func() string {
			return pgtest.Exec(p.t, s.source, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()")[0][0]
		})
	}
	p.run("sparql", "SELECT * { ?s :late true }")
	sleepers("^1$")
	p.click("button", "Cancel")
	p.expect(".summary", "^Cancelled$")
	sleepers("^0$")

	p.press(input.ControlLeft, input.Enter)
	sleepers("^1$")
	p.press(input.Escape)
	sleepers("^0$")
	p.show("Chart")
	p.expect(".blank h3", "^Cancelled$")
	p.show("Results")

	// The second click of a double click does not cancel, and Esc does while completions are open.
	p.click("button", "Run")
	p.expect(".run", "^Cancel")
	p.check(p.tab.Mouse.Click(proto.InputMouseButtonLeft, 2))
	sleepers("^1$")
	p.click(queryEditor, "")
	p.press(input.ControlLeft, input.Space)
	p.expect("[role=option]", ".")
	p.expect(".run", "^Cancel")
	p.press(input.Escape)
	sleepers("^0$")

	// Steps and Strategies run the query again, by which time it has become slow.
	pgtest.Exec(p.t, s.source, "UPDATE pause SET seconds = 0")
	p.run("sparql", "SELECT * { ?s :late true }")
	p.expect(".summary", "^1 row")
	pgtest.Exec(p.t, s.source, "UPDATE pause SET seconds = 600")
	for _, tab := range []string{"Steps", "Strategies"} {
		p.show(tab)
		sleepers("^1$")
		p.press(input.Escape)
		sleepers("^0$")
	}
	p.show("Results")
	p.run("sql", "SELECT 'still here'")
	p.expect(resultRows, exactly("1|still here"))
}

func invented(p *page, s shop) {
	const query = "SELECT ?author { [] :by ?author }"
	p.run("sparql", query)
	p.expect(".why .reason", `\?author.*invented`)
	p.sameAsExplain(s.URL, query)

	// Real sources are not copied unasked.
	p.show("Strategies")
	p.expect(".strategies tbody tr", `(?s)\|Copy the sources and run\n.*Answers\|0\|0\|0$`)
}

func manyClasses(p *page, _ shop) {
	p.click("nav a", "Ontology")
	p.expect(".graph footer", `\d+ of 2,000 classes$`)
	p.expect(".graph [aria-current=true]", `^:Kind0.*\+4\d\d$`)
	p.atMost(24, ".graph .node")
	p.atMost(120, ".ontology-view .links a")
	p.look("many-classes")
	p.click(".graph .node", ":Kind3:")
	p.expect(".details dl", "Subclasses:Kind507:Kind508:Kind509$")

	p.fill(".ontology-view input", "kind1777")
	p.click(".links a", ":Kind1777")
	p.expect(".graph .node text", `(?s)^:Kind0\+499\n.*:Kind426\n.*:Kind1777`)
	p.expect(".details > header p", exactly(markup))
	p.expect(".details .mapping h4", exactly("sevens"))
	p.expect(".sample tbody tr", `^1\|:item/\d*777\|item \d*777\n`)
	p.look("one-of-many")
	p.click(".details a", "class.kind1777")
	p.expect(".summary", "^50 rows")
}

func TestSignedIn(t *testing.T) {
	browser(t)
	pgtest.Database(t, "")
	as := func(t *testing.T, entry, fragment string) *page {
		s := gatewaytest.Start(t, map[string]string{"risgw.yaml": "users: {ada: {password: lovelace" + entry + "}}\nroles: {guest: {}}"})
		root, _ := url.Parse(s.HTTP)
		root.User = url.UserPassword("ada", "lovelace")
		return open(t, root.String(), fragment)
	}
	t.Run("ordinary", func(t *testing.T) {
		p := as(t, "", link("sql", "SELECT user_name, application FROM ris.activity WHERE state = 'active' AND query LIKE '%ris.activity%'"))
		p.expect(".user", "^ada$")
		p.click("button", "Run")
		p.expect(resultRows, `^1\|ada\|workbench`)
		p.look("signed-in")
	})
	t.Run("with a role", func(t *testing.T) {
		p := as(t, ", role: guest", link("sparql", "SELECT * { ?s ?p ?o }"))
		p.click("button", "Run")
		p.expect(".blank h3", "^No rows$")
		p.expect(".top nav a, .tabs button", exactly("Query", "Ontology", "Results", "Chart"))
	})
	t.Run("limited to tables", func(t *testing.T) {
		p := as(t, ", tables: []", "")
		p.expect(".alert.error p", `(?s)^permission denied for the workbench.*limited to some tables`)
		p.look("refused")
	})
}
