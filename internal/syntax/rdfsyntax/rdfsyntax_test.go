package rdfsyntax

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

const rdfOpen = `<rdf:RDF xmlns:rdf="` + rdf.RDF + `" xmlns:e="http://e/">`

// samples state that <http://e/s> has the value "v", on their second line.
var samples = map[Format]string{
	Turtle:   "@prefix : <http://e/> .\n:s :p 'v' .",
	TriG:     "PREFIX : <http://e/> {\n:s :p '''v''' }",
	NTriples: "# comment\n<http://e/s> <http://e/p> \"\\u0076\" .",
	NQuads:   "\n<http://e/s> <http://e/p> \"v\" .\n",
	RDFXML:   `<!DOCTYPE rdf:RDF [<!ENTITY e "http://e/">]>` + rdfOpen + "<rdf:Description rdf:about='&e;s'>\n<e:p>v</e:p></rdf:Description></rdf:RDF>",
}

func TestReadFileChoosesTheFormat(t *testing.T) {
	want := []rdf.Quad{{S: rdf.IRI("http://e/s"), P: rdf.IRI("http://e/p"), O: rdf.String("v")}}
	for name, format := range map[string]Format{
		"a.ttl": Turtle, "a.trig": TriG, "a.NT": NTriples, "a.nq": NQuads, "a.rdf": RDFXML, "xml.owl": RDFXML, "turtle.owl": Turtle,
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(samples[format], "\n", "\r\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadFile(path, Options{}); err != nil || !slices.Equal(got.Quads, want) || got.Lines[0] != 2 {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestXMLReferencesBecomeIRIs(t *testing.T) {
	want := []rdf.Quad{{S: rdf.IRI("http://e/é%20b"), P: rdf.IRI("http://e/%7Cp"), O: rdf.Literal("a b", "http://e/%7Bt%7D")}}
	got, err := Parse(rdfOpen+`<rdf:Description rdf:about="http://e/é b"><p xmlns="http://e/|" rdf:datatype="http://e/{t}">a b</p></rdf:Description></rdf:RDF>`, RDFXML, Options{})
	if err != nil || !slices.Equal(got.Quads, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestBounds(t *testing.T) {
	growing := `<!DOCTYPE r [<!ENTITY a "aaaaaaaaaaaaaaaa">`
	for name := 'b'; name < 'n'; name++ {
		growing += `<!ENTITY ` + string(name) + ` "` + strings.Repeat("&"+string(name-1)+";", 16) + `">`
	}
	for _, test := range []struct {
		format     Format
		text, want string
	}{
		{Turtle, "<a:s> <a:p> " + strings.Repeat("[ <a:p> ", 100_000), "limit"},
		{Turtle, "<a:s> <a:p> " + strings.Repeat("(", 100_000), "limit"},
		{RDFXML, rdfOpen + strings.Repeat("<e:a>", 100_000), "limit"},
		{RDFXML, growing + "]>" + rdfOpen + `<e:a e:p="&m;"/></rdf:RDF>`, "limit"},
		{RDFXML, `<!DOCTYPE r [<!ENTITY x SYSTEM "other.xml">]>` + rdfOpen + `<e:a><e:p>&x;</e:p></e:a></rdf:RDF>`, "entit"},
	} {
		if _, err := Parse(test.text, test.format, Options{}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.60s: got %v, want a fault about %q", test.text, err, test.want)
		}
	}
}

// FuzzParse checks that what is accepted can be written as N-Quads and read back.
func FuzzParse(f *testing.F) {
	for format, text := range samples {
		f.Add(text, uint8(format))
	}
	f.Add(`@base <http://e/a/> . <../s> a [ <p> (1 2.0 3e0 true "x"@en-GB _:b) ], <#o> ; <q> "1"^^<t> .`, uint8(Turtle))
	f.Add(`GRAPH <g> { [] <p> () } _:g { <s> <p> <o> . }`, uint8(TriG))
	f.Add(rdfOpen+`<e:C rdf:ID="i" xml:lang="en"><e:p rdf:parseType="Literal"><b>x</b></e:p><rdf:li rdf:parseType="Collection"><e:D/></rdf:li></e:C></rdf:RDF>`, uint8(RDFXML))
	f.Add(functionalSample, uint8(Functional))
	f.Add(owlXMLSample, uint8(RDFXML))
	f.Add(jsonLDSample, uint8(JSONLD))
	f.Fuzz(func(t *testing.T, text string, format uint8) {
		document, err := Parse(text, Format(format%7), Options{Base: "http://e/"})
		if err != nil {
			if _, ok := errors.AsType[*textfile.Error](err); !ok {
				t.Errorf("%v is not a *textfile.Error", err)
			}
			return
		}
		var written strings.Builder
		for _, q := range document.Quads {
			written.WriteString(strings.Join([]string{q.S.String(), q.P.String(), q.O.String(), q.G.String(), ".\n"}, " "))
		}
		if again, err := Parse(written.String(), NQuads, Options{}); err != nil || len(again.Quads) != len(document.Quads) {
			t.Errorf("%v in\n%s", err, written.String())
		}
	})
}
