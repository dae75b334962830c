package workbench_test

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"

	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/front/workbench"
)

const editorLines = ".work .cm-line"

func newLine(p *page, _ *server.Server) {
	p.click(".segments button", "SQL")
	p.fill(queryEditor, "SELECT ")
	p.check(p.tab.InsertText("title"))
	p.expect("[role=option]", ".")
	p.press(input.Enter)
	p.check(p.tab.InsertText("FROM class.star_f"))
	p.expect("[role=option]", "^star_fighter")
	p.press(input.ArrowDown)
	p.press(input.Enter)
	p.expect(editorLines, `^SELECT title\n *FROM class.star_fighter$`)
}

func stale(p *page, _ *server.Server) {
	p.run("sparql", "SELECT ?title { :film/4 :title ?title }")
	p.expect(resultRows, exactly("1|A New Hope"))
	p.expect(".stale", "^$")
	p.eval(`link => { location.hash = link }`, link("sparql", "SELECT ?title { :film/5 :title ?title }"))
	p.expect(".stale", "^This is the outcome of an earlier query")
	p.look("stale")
	p.show("Strategies")
	p.expect(".blank h3", "The query has changed")
	p.show("Results")
	p.click(".stale button", "Run this one")
	p.expect(resultRows, exactly("1|The Empire Strikes Back"))
	p.expect(".stale", "^$")
	p.fill(queryEditor, "ASK {}")
	p.click(".stale button", "Back to that one")
	p.expect(queryEditor, ":film/5")

	// An IRI is shortened only to what can be typed back.
	p.run("sparql", `SELECT * { VALUES ?iri { :film/4 :ship\/a :what\? } }`)
	p.expect(resultRows, exactly("1|:film/4", "2|http://example.org/starwars/ship/a", "3|http://example.org/starwars/what?"))
}

func drafts(p *page, _ *server.Server) {
	const history = "[aria-label=History] a"
	p.run("sql", "SELECT 'ran'")
	p.expect(resultRows, "ran")
	p.fill(queryEditor, "SELECT 'unfinished")
	p.click(".segments button", "SPARQL")
	p.fill(queryEditor, "ASK # just typed")
	p.reload()
	p.expect(queryEditor, exactly("ASK # just typed"))
	p.click(".segments button", "SQL")
	p.expect(queryEditor, exactly("SELECT 'unfinished"))

	p.fill(queryEditor, "SELECT 'before the click")
	p.click("nav a", "freighters")
	p.expect(resultRows, exactly("1|falcon"))
	p.expect(history, exactly("draftSELECT 'before the click", "draftSELECT 'unfinished", "draftASK # just typed", "SELECT 'ran'"))
	p.click(history, "draftSELECT 'before")
	p.expect(queryEditor, exactly("SELECT 'before the click"))
	p.look("history")
	p.click(".sidebar button", "Clear")
	p.asked("Forget the history")
	p.expect(history, "^$")
}

// hover points at a share of the chart's width.
func (p *page) hover(share float64) {
	p.t.Helper()
	var at proto.Point
	place := p.eval(`share => { const box = document.querySelector(".u-over").getBoundingClientRect();
		return JSON.stringify({x: box.x + 2 + share * (box.width - 4), y: box.y + box.height / 2}) }`, share)
	p.check(json.Unmarshal([]byte(place), &at))
	p.check(p.tab.Mouse.MoveTo(at))
}

// painted counts the pixels of the chart that are neither grey nor empty.
const painted = `() => {
	const canvas = document.querySelector(".chart canvas"), {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
	let n = 0;
	for (let i = 0; i < data.length; i += 4) n += data[i + 3] > 200 && data[i + 2] - data[i] > 100;
	return n;
}`

func chartValues(p *page, _ *server.Server) {
	p.check(proto.EmulationSetTimezoneOverride{TimezoneID: "Europe/Berlin"}.Call(p.tab))
	defer func() { p.check(proto.EmulationSetTimezoneOverride{}.Call(p.tab)) }()
	// It keeps the labels that the axes draw.
	p.eval(`() => {
		const {fillText} = CanvasRenderingContext2D.prototype;
		window.labels = new Set();
		CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) { labels.add(text); fillText.call(this, text, ...rest) };
	}`)
	p.show("Chart")
	// In Berlin that night has no time between 02:00 and 03:00.
	p.run("sql", `VALUES (timestamptz '2024-03-31 00:00+00', 'a', 0.0000918), ('2024-03-31 00:00+00', 'b', 0.00005),
		('2024-03-31 02:30:07.25+00', 'a', 0.0000123), ('2024-03-31 05:00+00', 'a', NULL), ('2024-03-31 05:00+00', 'b', 0.00002)`)
	p.expect(".u-label", exactly("UTC", "a", "b"))
	for share, want := range map[float64][]string{
		0: {"2024-03-31 00:00:00", "0.0000918", "0.00005"}, 0.5: {"2024-03-31 02:30:07.25", "0.0000123", ""}, 1: {"2024-03-31 05:00:00", "NULL", "0.00002"},
	} {
		// The chart may still be finding its size.
		p.await("the legend", exactly(want...), func() string {
			p.hover(0.25)
			p.hover(share)
			return p.text(".u-value")
		})
	}
	p.await("the axes", `0\.00004 .*01:30 02:00 02:30 03:00 .*05:00`, func() string { return p.eval(`() => [...labels].sort().join(" ")`) })
	p.look("chart-small-values")

	p.run("sql", `SELECT date '2020-01-01' + i, CASE WHEN i % 2 = 0 THEN i END AS every_other FROM generate_series(1, 1000) AS i`)
	p.expect(".u-label", "every_other")
	p.await("the painted pixels", `^\d{4,}$`, func() string { return p.eval(painted) })

	p.run("sql", `SELECT date '2020-01-01' + i, repeat('a long name ', 3) || n, i * n FROM generate_series(1, 9) AS i, generate_series(1, 8) AS n`)
	p.expect(".u-label", "name 8$")
	p.hover(0.5)
	p.inSight(".u-series:last-child")
	p.look("chart-eight")

	p.run("sql", `SELECT now(), 1 WHERE false`)
	p.expect(".blank h3", "^No rows$")
}

// search types a space after each text, as a phone's keyboard does.
func search(p *page, _ *server.Server) {
	for typed, want := range map[string]string{
		"ships": "^ships$", "uses": "^uses\nuses_weapon$", "film": "^film\n", ":StarShip": "^star_ship$", "<http://example.org/starwars/pilotOf>": "^pilot_of$",
	} {
		p.fill(".sidebar input", typed+" ")
		p.expect("[aria-label=Tables] a", want)
	}
	p.click("nav a", "Ontology")
	for typed, want := range map[string]string{"class.star_ship": "^:StarShip$", "http://example.org/starwars/Film": "^:Film$", "tickets": "^:tickets\n:HourlySales$"} {
		p.fill(".ontology-view input", typed+" ")
		p.expect(".ontology-view .links a", want)
	}
	p.click("nav a", "Mappings")
	for typed, want := range map[string]string{"squadrons": "^squadrons$", "mapping.sales": "^sales$", "ships": "^ships\nfighters", "http://example.org/starwars/colour": "^sabers$"} {
		p.fill(".mappings-view input", typed+" ")
		p.expect(".mapping h4", want)
	}
}

func lineage(p *page, _ *server.Server) {
	trace := func(value, want string) {
		p.t.Helper()
		p.click("td", value)
		p.click(".cell button", "Lineage")
		p.expect(".lineage", want)
	}
	trace("Chewbacca", `^:character/chew\w+ :name "Chewbacca"From the facts$`)
	trace("1977-05-25", "computed, renamed")
	p.run("sql", "SELECT iri, length FROM class.star_ship WHERE model = 'X-wing'")
	trace("12.5", `^:ship/xwing :length "12.5"From the mapping shipsshipsMongoDB{"_id": "xwing"`)
	p.run("sparql", "SELECT * { :character/luke :uses ?thing }")
	trace(":ship/xwing", `^:character/luke :uses :ship/xwingFrom the mapping crews.*by :pilotOf rdfs:subPropertyOf :uses$`)
	p.look("lineage")
	p.run("sparql", "SELECT ?film { ?film :episode 4 }")
	trace(":film/4", `^This is what is known of the IRI.*:film/4 :title "A New Hope"From the mapping films`)
}

func onAPhone(p *page, _ *server.Server) {
	p.resize(phone, 740)
	p.click(".browse", "")
	p.inSight("[aria-label=Examples]")
	p.look("phone-browsing")
	p.click("nav a", "A class as a table")
	p.expect(resultRows, "TIE Advanced")
	p.inSight(resultRows + " td")
	p.click("button", "Edit mappings")
	p.inSight(".files .primary")
	p.click("button", "Apply and run")
	p.inSight(".change")
	p.click("nav a", "Ontology")
	p.click(".ontology-view .links a", ":Film")
	p.inSight(".details h2")
	p.look("phone-details")
}

func conflict(p *page, s *server.Server) {
	const fileEditor = ".files .cm-content"
	p.click("button", "Edit mappings")
	p.show("ontology.ttl")
	p.expect(fileEditor, "@prefix")
	p.fill(fileEditor, "<urn:Mine> a <http://www.w3.org/2002/07/owl#Class> .")

	// Another tab changes this file, and one that has no edit here.
	body, _ := json.Marshal([]workbench.File{{Name: "ontology.ttl", Text: "# theirs"}, {Name: "characters.ttl", Text: "# nobody"}})
	request, _ := http.NewRequestWithContext(p.t.Context(), http.MethodPost, s.HTTPURL()+"/api/files", strings.NewReader(string(body)))
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	p.check(err)
	p.check(response.Body.Close())
	served := func() string {
		return p.eval(`async () => (await (await fetch("api/files")).json()).slice(1).map(f => f.text).join("\n")`)
	}

	p.click("button", "Apply and run")
	p.expect(".files .alert", "^ontology.ttl was changed elsewhere")
	p.await("the files", exactly("# theirs", "# nobody"), served)
	p.expect(".stale", "reloaded after this ran")
	p.look("conflict")
	p.click("button", "Overwrite it with mine")
	p.await("the files", "^<urn:Mine>.*\n# nobody$", served)
	p.show("characters.ttl")
	p.expect(fileEditor, exactly("# nobody"))
	p.click("button", "Restore the originals")
	p.expect(fileEditor, "@prefix")
	p.await("the files", "@prefix(?s:.*)@prefix", served)
}

func pipelines(p *page, _ *server.Server) {
	const fileEditor = ".files .cm-content"
	p.click("button", "Edit mappings")
	p.expect(fileEditor, "name: films")
	p.fill(fileEditor, "- name: typo\n  source: ships\n  collection: ships\n  pipeline: [{$mtch: {}}]\n  head: ':ship/{_id} a :Film .'")
	p.click("button", "Apply and run")
	p.expect(".files .alert", `typo.*\$mtch.*mappings.yaml, line 4`)

	p.fill(fileEditor, `- {name: absent, source: ships, collection: shps, head: ":ship/{_id} a :Film ."}`)
	p.click("button", "Apply and run")
	p.click("summary", "The configuration loaded with 1 warning")
	p.expect(".banner li", `^mappings.yaml, line 1 .*shps`)
	p.click("button", "Restore the originals")
	p.expect(".banner", "^$")
}
