package workbench_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-rod/rod/lib/input"

	"github.com/risgw/risgw/internal/command/demo"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const armedPilots = `SELECT ?who ?model {
  ?who :uses [ a :LightSaber ], [ :model ?model ] .
} ORDER BY ?who`

var armedPilotsRows = exactly("1|:character/luke|X-wing", "2|:character/vader|TIE Advanced")

func TestDemo(t *testing.T) {
	browser(t)
	pgtest.Database(t, "") // skips where there is no PostgreSQL
	s := gatewaytest.Run(t, server.Options{Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0"}, demo.Run)
	for _, test := range []struct {
		name string
		run  func(*page, *server.Server)
	}{
		{"examples", examples}, {"completion", completion}, {"errors", markedErrors}, {"sharing", sharing}, {"chart", chart},
		{"steps", steps}, {"strategies", strategies}, {"why empty", whyEmpty}, {"ontology", ontology},
		{"keyboard", keyboard}, {"theme", theme}, {"new line", newLine}, {"stale", stale}, {"drafts", drafts},
		{"chart values", chartValues}, {"search", search}, {"lineage", lineage}, {"phone", onAPhone}, {"editing", editing}, {"conflict", conflict},
		{"pipelines", pipelines},
	} {
		t.Run(test.name, func(t *testing.T) {
			// The test before may have restored the files, which are loaded a moment later.
			const names = "SELECT * FROM ris_query('ASK { [] :name [] ; :uses [ :model [] ] }')"
			for deadline := time.Now().Add(patience); pgtest.Exec(t, s.URL()+"?sslmode=disable", names)[0][0] != "t" && time.Now().Before(deadline); {
				time.Sleep(20 * time.Millisecond)
			}
			p := open(t, s.HTTPURL(), "")
			p.expect(resultRows, `^1\|Chewbacca\|Millennium Falcon\|1977-05-25\n`)
			test.run(p, s)
		})
	}
}

func examples(p *page, _ *server.Server) {
	p.look("results")
	p.click("nav a", "A class as a table")
	p.expect(resultRows, exactly("1|TIE Advanced|9.2", "2|X-wing|12.5", "3|Millennium Falcon|34.75"))
	p.expect("[aria-label=Results] thead tr", exactly("|model text|length numeric"))
	p.click("nav a", "Explain in SQL")
	p.click("td", "sabers:")
	p.expect(".cell pre", `(?s)^sabers: .*\nships: `)
	p.look("cell")
	p.fill(".sidebar input", "freighters")
	p.click("nav a", "freighters")
	p.expect(resultRows, exactly("1|falcon"))
}

func completion(p *page, _ *server.Server) {
	for _, c := range []struct{ language, before, typed, after, first, want string }{
		{"SPARQL", "SELECT * { ?s ", ":pil", " ?o }", ":pilotOf", "SELECT * { ?s :pilotOf ?o }"},
		{"SPARQL", "SELECT * { ?s a ", ":StarF", " }", ":StarFighter", "SELECT * { ?s a :StarFighter }"},
		{"SPARQL", "SELECT ", "?pi", " { ?pilot ?p ?o }", "?pilot", "SELECT ?pilot { ?pilot ?p ?o }"},
		{"SPARQL", "PREFIX w: <http://example.org/starwars/> ASK { ?s ", "w:col", " ?o }", "w:colour", "?s w:colour ?o"},
		{"SQL", "SELECT * FROM ", "class.star_s", "", "star_ship", "SELECT * FROM class.star_ship"},
		{"SQL", "SELECT ", "c.home", " FROM class.character c", "homeworld", "SELECT c.homeworld FROM"},
		{"SQL", "SELECT * FROM ris_query($$ ASK { ?s ", ":appe", " ?o } $$)", ":appearsIn", "{ ?s :appearsIn ?o }"},
	} {
		p.click(".segments button", c.language)
		p.fill(queryEditor, c.before+c.after)
		for range c.after {
			p.press(input.ArrowLeft)
		}
		p.check(p.tab.InsertText(c.typed))
		p.expect("[role=option]:first-child .cm-completionLabel", exactly(c.first))
		if c.first == ":appearsIn" {
			p.look("completion")
		}
		p.press(input.Tab)
		p.expect(queryEditor, regexp.QuoteMeta(c.want))
	}
}

func markedErrors(p *page, _ *server.Server) {
	// The emoji is one character to the server and two to the editor.
	p.fill(queryEditor, "# 🚀🚀\nSELECT * { ?s nope:name ?o }")
	p.expect(".cm-lintRange-error", exactly("nope:name"))
	p.press(input.ControlLeft, input.Enter)
	p.expect(".alert.error", `prefix "nope`)
	p.look("error")
	p.click("button", "Go to the place")
	p.press(input.Delete)
	p.expect(queryEditor, `\?s ope:name`)

	p.fill(queryEditor, "SELECT * { ?s :nmae ?o }")
	p.expect(".cm-lintRange-warning", exactly(":nmae"))
	p.expect(".footnote", `:name`)

	p.fill(queryEditor, "SELECT ?nmae { ?s :name ?name }")
	p.expect(".cm-lintRange-warning", exactly("?nmae"))
	p.expect(".footnote", `never binds it. Did you mean \?name`)

	p.click(".segments button", "SQL")
	p.fill(queryEditor, "SELECT name, wrong FROM class.character")
	p.expect(".cm-lintRange-error", exactly("wrong"))
	p.fill(queryEditor, "SELECT * FROM ris_query($$ SELECT * { ?s bad:p ?o } $$)")
	p.expect(".cm-lintRange-error", exactly("bad:p"))
	p.fill(queryEditor, "SELECT 1")
	p.expect(".cm-lintRange", "^$")
}

func sharing(p *page, s *server.Server) {
	const query = `SELECT ?name ("$$ & 100% #+'" AS ?text) { [] :name ?name ; :homeworld "Alderaan" }`
	p.fill(queryEditor, query)
	p.eval(`() => { const menu = document.querySelector("select"); menu.value = "rew-ca"; menu.dispatchEvent(new Event("change")) }`)

	statement := p.copied("Copy as SQL")
	rows := pgtest.Exec(p.t, s.URL(), statement)
	if len(rows) != 1 || !slices.Equal(rows[0], []string{"Leia Organa", "$$ & 100% #+'"}) || !strings.Contains(statement, "'rew-ca'") {
		p.t.Errorf("%s gives %q", statement, rows)
	}

	fragment, _ := strings.CutPrefix(p.copied("Copy link"), p.root+"/")
	p.load(fragment)
	p.expect(queryEditor, exactly(query))
	p.expect(".blank h3", "Nothing has run yet")
	if got := p.eval(`() => document.querySelector("select").value`); got != "rew-ca" {
		p.t.Errorf("the link restores the strategy %q", got)
	}
	p.click("button", "Run")
	p.expect(resultRows, exactly("1|Leia Organa|$$ & 100% #+'"))
}

func chart(p *page, _ *server.Server) {
	p.show("Chart")
	p.expect(".blank h3", "Not a time series")
	p.click("nav a", "A time series")
	p.expect(".u-label", exactly("UTC", "A New Hope", "Return of the Jedi", "Revenge of the Sith", "The Empire Strikes Back"))
	p.look("chart")

	p.run("sql", `VALUES (date '2020-01-03', 30), ('2020-01-01', 10), ('2020-01-02', 15), ('2020-01-02', 20), (NULL, 5)`)
	p.expect(".u-label", exactly("UTC", "column2"))
	p.expect(".alert", `share a time.*\n.*without a time`)
	p.await("the legend", exactly("2020-01-02", "20"), func() string {
		p.hover(0.25)
		p.hover(0.5)
		return p.text(".u-value")
	})
}

func steps(p *page, _ *server.Server) {
	p.run("sparql", armedPilots)
	p.expect(resultRows, armedPilotsRows)
	p.show("Steps")
	p.expect(".steps h3", exactly("Query", "Reformulation", "Mappings", "Rewriting", "Plan"))
	p.expect(".steps > :nth-child(2) li", `^q\(\?who, \?model\) ← \?who :uses `)
	p.expect(".mapping h4", `^sabers\n(blasters\n)?ships\ncrews$`)
	p.expect(".triples .inferred", regexp.QuoteMeta(":character/{pilots} :uses :ship/{_id} ."))
	p.expect(".triples :not(.inferred) > code", regexp.QuoteMeta(":character/{pilots} :pilotOf :ship/{_id} ."))
	p.expect(".steps > :nth-child(4) li", `^q\(\?who, \?model\) ← .*sabers\(.*crews\(.*ships\(.*\)$`)
	p.expect(".plan > li > article", `(?s)^Run onfilmsPostgreSQL2 rows[\d.]+ m?s.*public\.prop`)
	p.expect(".plan ul article", `(?s)^Fetch fromshipsMongoDBships.*\d rows[\d.]+ m?s.*"\$project".*Fetch fromships`)
	p.resize(1440, 1700)
	p.look("steps")
	p.click(".steps button", "Rewriting")

	p.run("sparql", "SELECT ?name { [] :name ?name }")
	p.expect(".facts", exactly("Facts are read from characters.ttl."))
	p.run("sql", "SELECT count(*) FROM ticket_sales JOIN mapping.films USING (title)")
	p.expect(".steps > :nth-child(3) .stage > h4", exactly("public.ticket_sales", "mapping.films"))
	p.expect(".folded h3", exactly("Rewriting"))
	p.expect(".plan article", `(?s)^Run onfilmsPostgreSQL1 row.*count\(\*\)`)
	p.run("sql", "SELECT current_user, title FROM mapping.films")
	p.expect(".plan article", `^Run onthe engine4 rows.*Not pushed down: the statement: it uses current_user`)
	p.run("sparql", `SELECT ?model { [] :model ?model FILTER (MD5(?model) > "8") }`)
	p.expect(".plan ul .kept", `^Not pushed down: the condition .*: .+`)
	p.click(".plan ul .kept", "")
	p.look("not-pushed-down")
}

func strategies(p *page, _ *server.Server) {
	p.run("sparql", armedPilots)
	p.show("Strategies")
	p.expect(".strategies thead th", `^REW-C .*\nREW-CA .*\nREW .*\nMAT `)
	p.expect(".strategies tbody tr", `\nAnswers\|2\|2\|2\|2$`)
	// REW-CA has three properties to choose from for each :uses.
	p.expect(".strategies tbody tr", `(?s)^Queries in the reformulation\|1\|9\|.*\nTime to run(\|[\d.]+ m?s){4}\n`)
	p.look("strategies")
}

func whyEmpty(p *page, s *server.Server) {
	for query, want := range map[string]string{
		`SELECT * { ?who :name ?name ; :enemyOf ?other }`: `no mapping or fact matches \?who :enemyOf \?other`,
		`SELECT * { ?thing :model ?m ; :colour ?c }`:      `\?thing cannot be both .*ship/.* and .*prop/`,
	} {
		p.run("sparql", query)
		p.expect(".why .reason", want)
		p.sameAsExplain(s.URL(), query)
	}
	p.look("empty")
	p.run("sparql", `SELECT * { ?who :name ?name FILTER (?name = "Jar Jar") }`)
	p.expect(".why", "the cause is in the data or in a filter")
	p.run("sql", `SELECT * FROM class.light_saber WHERE colour = 'Blue'`)
	p.expect(".why p", exactly("The filter matched nothing: class.light_saber does have rows."))
}

func (p *page) sameAsExplain(address, query string) {
	p.t.Helper()
	rows := pgtest.Exec(p.t, address, "SELECT detail FROM ris_explain($$"+query+"$$)")
	if reason := p.text(".why .reason"); !slices.Contains(slices.Concat(rows...), "empty: "+reason) {
		p.t.Errorf("the page says %q, and ris_explain %q", reason, rows)
	}
}

func ontology(p *page, _ *server.Server) {
	p.click("nav a", "Ontology")
	p.expect(".graph footer", "8 classes$")
	// The graph moves as it finds its layout, and a click may then miss.
	choose := func(selector, name string, mappings ...string) {
		p.await("the mappings of "+name, exactly(mappings...), func() string {
			if p.text(".details .mapping h4") != strings.Join(mappings, "\n") {
				p.click(selector, name)
				time.Sleep(200 * time.Millisecond)
			}
			return p.text(".details .mapping h4")
		})
	}
	choose(".graph .node", ":StarFighter", "fighters", "squadrons")
	p.expect(".details dl", "^Superclasses:StarShip$")
	p.expect(".sample tbody tr", `:ship/xwing\|12.5\|X-wing`)
	p.look("ontology")
	choose(".graph .edge a", ":pilotOf", "crews", "squadrons")
	p.click(".details a", ":StarShip")
	p.click(".details a", "class.star_ship")
	p.expect(".summary", "^4 rows")

	p.click("nav a", "Mappings")
	p.expect(".mappings-view [role=status]", "^10 mappings$")
	p.look("mappings")
	p.fill(".mappings-view input", ":usesweapon")
	p.expect(".mapping h4", exactly("sabers", "blasters"))
}

// keyboard touches no mouse.
func keyboard(p *page, _ *server.Server) {
	tabTo := func(selector string) {
		p.t.Helper()
		for range 40 {
			if p.press(input.Tab); p.eval(`selector => document.activeElement.matches(selector)`, selector) == "true" {
				return
			}
		}
		p.t.Fatalf("Tab does not reach %s", selector)
	}
	tabTo(queryEditor)
	p.press(input.ControlLeft, input.KeyA)
	p.check(p.tab.InsertText(armedPilots))
	p.press(input.ControlLeft, input.Enter)
	p.expect(resultRows, armedPilotsRows)
	tabTo("[role=grid]")
	for _, key := range []input.Key{input.ArrowDown, input.ArrowDown, input.ArrowRight} {
		p.press(key)
	}
	p.expect(".cell pre", exactly("TIE Advanced"))
	tabTo("[aria-label=Examples] a")
	p.press(input.ArrowDown)
	p.press(input.Enter)
	p.expect(resultRows, "Obi-Wan")
	tabTo(".tabs button")
	p.press(input.ArrowRight)
	p.press(input.ArrowRight)
	p.expect(".plan", "Run on")
	tabTo(`[href="#ontology"]`)
	p.press(input.Enter)
	p.expect(".details h2", ":Character")
	tabTo(`.node[href$="class.film"]`)
	p.press(input.Enter)
	p.expect(".sample", "A New Hope")
}

func theme(p *page, _ *server.Server) {
	expect := func(want string) {
		p.t.Helper()
		p.await("the background", exactly(want), func() string { return p.eval(`() => getComputedStyle(document.querySelector(".top")).backgroundColor`) })
	}
	const light, dark = "rgb(255, 255, 255)", "rgb(24, 27, 34)"
	p.prefer("light")
	expect(light)
	p.prefer("dark")
	expect(dark)
	p.click("[aria-label^=Switch]", "")
	expect(light)
	p.load("")
	expect(light)
	p.click("[aria-label^=Switch]", "")
	expect(dark)
}

func editing(p *page, s *server.Server) {
	const fileEditor = ".files .cm-content"
	appendText := func(text string) {
		p.t.Helper()
		p.click(".files .cm-scroller", "")
		p.press(input.ControlLeft, input.End)
		p.check(p.tab.InsertText(text))
		p.press(input.ControlLeft, input.Enter)
	}
	p.click("nav a", "A ship that nobody names")
	p.expect(".summary", "^4 rows")
	p.click("button", "Edit mappings")

	p.show("ontology.ttl")
	p.expect(fileEditor, "@prefix")
	appendText(":Freighter rdfs:subClassOf :StarFighter .")
	p.expect(".change", "^The edit added 2 rows.$")
	p.expect("tr.added td", exactly("Chewbacca", "Han Solo"))
	p.look("editing")

	p.show("mappings.yaml")
	p.expect(fileEditor, "name: films")
	appendText(`- {name: yoda, source: films, sql: "SELECT 'yoda' AS who", head: ":character/{who} :pilotOf [ a :StarFighter ] ."}` + "\n")
	p.expect("tr.added td", exactly("Yoda"))
	if rows := pgtest.Exec(p.t, s.URL(), "SELECT who FROM mapping.yoda"); len(rows) != 1 {
		p.t.Errorf("a SQL client sees %q", rows)
	}

	appendText(`- {name: broken, source: films, sql: SELECT missing FROM film, head: ":film/{missing} a :Film ."}`)
	p.expect(".files .alert", `"missing" does not exist.*mappings.yaml, line \d+`)
	p.expect(".files .cm-lintRange-error", "broken")
	p.look("fault")
	p.click("button", "Run")
	p.expect(".change", "^$")
	p.expect(".summary", "^7 rows")

	p.refusing.Store(true)
	p.eval(`() => { setTimeout(() => location.reload()) }`)
	p.asked("leave?")
	p.click("button", "Restore the originals")
	p.asked("Restore the originals?")
	p.expect(".files .cm-lintRange-error", "broken")
	p.refusing.Store(false)
	p.click("button", "Restore the originals")
	p.expect(".change", "^The edit removed 3 rows.$")
}
