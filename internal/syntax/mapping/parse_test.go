package mapping

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

var prefixes = rdf.Prefixes{"": "e:", "foaf": "f:", "xsd": rdf.XSD, "rdf": rdf.RDF}

func written(quads []Quad) string {
	var lines []string
	for _, q := range quads {
		lines = append(lines, q.String())
	}
	return strings.NewReplacer(rdf.XSD, "xsd:", rdf.RDF, "rdf:").Replace(strings.Join(lines, " . "))
}

var heads = map[string]string{
	":person/{id} :name {name} ; :ceoOf ?c .\n?c a :C .": `<e:person/{id}> <e:name> {name} . <e:person/{id}> <e:ceoOf> ?c . ?c <rdf:type> <e:C>`,
	`<http://x/{a}/{b}> :p <{url}>, "{a} {b}"@EN`:        `<http://x/{a}/{b}> <e:p> <{url}> . <http://x/{a}/{b}> <e:p> "{a} {b}"@en`,
	`_:b{id} :p {n}^^xsd:int, "{n}"^^xsd:int, "{n}";.`:   `_:b{id} <e:p> {n}^^<xsd:int> . _:b{id} <e:p> {n}^^<xsd:int> . _:b{id} <e:p> "{n}"`,
	`[] :p [ :q 1 ], _:x`:                                `[2] <e:q> "1"^^<xsd:integer> . [1] <e:p> [2] . [1] <e:p> _:x`,
	`:s :p {a}@{l}, "{a}"@{"L"}`:                         `<e:s> <e:p> {a}@{l} . <e:s> <e:p> {a}@{"L"}`,
	`:s :p ({a})`:                                        `[1] <rdf:first> {a} . [1] <rdf:rest> <rdf:nil> . <e:s> <e:p> [1]`,
	`:a/{"My Id"}/ :{t.p} "\{{x}\}".`:                    `<e:a/{"My Id"}/> <e:{t.p}> "\{{x}\}"`,
	`:q?a={a}&b={b}#top a :v1.{c}. # comment`:            `<e:q?a={a}&b={b}#top> <rdf:type> <e:v1.{c}>`,
	`GRAPH :g/{g} { :s :p :{o} } :s :p true`:             `<e:s> <e:p> <e:{o}> <e:g/{g}> . <e:s> <e:p> "true"^^<xsd:boolean>`,
}

func TestParseHead(t *testing.T) {
	for text, want := range heads {
		if head, err := ParseHead(text, Options{Prefixes: prefixes}); err != nil || written(head) != want {
			t.Errorf("%s\n got %s, %v\nwant %s", text, written(head), err, want)
		}
	}
}

var faultyHeads = map[string]string{
	"":                         "line 1: the head has no triple",
	":s :p 1 .\n:s foff:p 2":   "line 2: the prefix \"foff:\" is not declared\n  hint: Did you mean \"foaf:\"?",
	"{id} :p 1":                "line 1: {id} is a literal, which cannot be a subject\n  hint: Write a template",
	":s ?p 1":                  "a predicate must be an IRI",
	":s :p {a":                 `a placeholder lacks its closing "}"`,
	":s :p {}":                 "names no column",
	`:s :p "{a}!"@{lang}`:      "only if the text is one column too",
	"x:s y:p x:o":              "\"x:\" is not declared\n  hint: Declare it beside the other prefixes.\nline 1: the prefix \"y:\"",
	":s :p {a}^^:{type}":       "a datatype cannot come from a column",
	"<item/{id}> :p 1":         "the IRI <item/{…}> is relative",
	"<http://x/a b> :p 1":      "an IRI cannot hold the character ' '",
	":s :p 1\n:t :p 2":         `line 2: expected ".", ";" or ","`,
	":s :p http://x/":          "Write a full IRI between < and >.",
	"GRAPH :g { GRAPH :h {} }": "GRAPH cannot stand inside GRAPH",
}

func TestFaultyHeads(t *testing.T) {
	for text, want := range faultyHeads {
		if _, err := ParseHead(text, Options{Prefixes: prefixes}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestNestingIsBounded(t *testing.T) {
	for _, open := range []string{"[ :p ", "("} {
		if _, err := ParseHead(":s :p "+strings.Repeat(open, 100_000), Options{Prefixes: prefixes}); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%s: got %v", open, err)
		}
	}
}

func TestBase(t *testing.T) {
	for _, test := range []struct{ text, term, base string }{
		{"<item/{id}>", "<http://b/item/{id}>", ""},
		{"<http://x/{id}>", "<http://x/{id}>", ""},
		{"<{url}>", "<{url}>", "http://b/"},
		{"<{scheme}://x>", "<{scheme}://x>", "http://b/"},
	} {
		head, err := ParseHead(test.text+" :p 1", Options{Prefixes: prefixes, Base: "http://b/"})
		if err != nil || head[0].S.String() != test.term || head[0].S.Base != test.base {
			t.Errorf("%s: got %#v, %v", test.text, head, err)
		}
	}
}

func TestPlaceholders(t *testing.T) {
	head, err := ParseHead(`GRAPH :{g} { :{b} :p "{a}{b}", {"C"} }`, Options{Prefixes: prefixes})
	if got := Placeholders(head); err != nil || !slices.Equal(got, []string{"b", "a", "g", `"C"`}) {
		t.Errorf("got %q, %v", got, err)
	}
	for placeholder, want := range map[string]string{`a`: `a`, `"A ""b"""`: `A "b"`, `"t"."c"`: `"t"."c"`} {
		if got, quoted := Unquote(placeholder); got != want || quoted != (want != placeholder) {
			t.Errorf("Unquote(%s) = %s, %t", placeholder, got, quoted)
		}
	}
}

func TestParseRule(t *testing.T) {
	rule, err := ParseRule(`{ ?s ?p "{x}" } => { ?t :teaches ?s . } .`, prefixes)
	if err != nil || written(rule.Body) != `?s ?p "{x}"` || written(rule.Head) != "?t <e:teaches> ?s" {
		t.Errorf("got %v, %v", rule, err)
	}
	for text, want := range map[string]string{
		"{ ?s :p ?o } -> { ?s :q ?o }":  `expected "=>"`,
		"{ } => { :s :q :o }":           "the rule's body has no triple",
		"{ ?s :p {c} } => { ?s :q ?o }": "cannot use a placeholder",
	} {
		if _, err := ParseRule(text, prefixes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{heads, faultyHeads} {
		for text := range seeds {
			f.Add(text)
		}
	}
	f.Add("{ ?s :p [] } => { ?s a :C }")
	f.Fuzz(func(t *testing.T, text string) {
		head, headErr := ParseHead(text, Options{Prefixes: prefixes, Ontop: true})
		rule, ruleErr := ParseRule(text, prefixes)
		for _, err := range []error{headErr, ruleErr} {
			if fault, ok := errors.AsType[*textfile.Error](err); err != nil && (!ok || fault.Line < 1) {
				t.Errorf("%v has no line", err)
			}
		}
		for _, q := range slices.Concat(head, rule.Body, rule.Head) {
			for _, term := range []Term{q.S, q.P, q.O} {
				if term.Kind == 0 || term.Kind > Existential && len(term.Parts) != len(term.Columns)+1 {
					t.Errorf("%#v is malformed", term)
				}
			}
		}
	})
}
