package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestMaterialize(t *testing.T) {
	url := pgtest.Database(t, `CREATE TABLE pilot (id int, name text, page text);
		INSERT INTO pilot VALUES (1, E'A"da\n', 'e:ada'), (1, E'A"da\n', 'e:ada'), (2, NULL, 'not an IRI')`)
	t.Chdir(t.TempDir())
	system := func(head string) string {
		return `{prefixes: {"": "e:"}, sources: {db: '` + url + `'}, ontology: o.ttl, facts: f.ttl,
			mappings: [{name: pilots, source: db, sql: SELECT * FROM pilot, head: "` + head + `"}]}`
	}
	writeTexts(t, map[string]string{
		"risgw.yaml":  system(":p{id} a :Pilot ; :name {name} ; :flies [] . GRAPH :g{id} { :p{id} a :Pilot }"),
		"plain.yaml":  system(":p{id} a :Pilot"),
		"broken.yaml": system(":p{id} :page <{page}>"),
		"o.ttl":       "<e:Pilot> <" + rdf.SubClassOf.Value + "> <e:Person> .",
		"f.ttl":       "<e:p1> a <e:Pilot> . <e:p3> a <e:Pilot> .",
	})
	const (
		plain  = ":p1 a :Pilot . :p2 a :Pilot . :p3 a :Pilot . "
		stated = plain + `:p1 :name "A\"da\n" ; :flies [] . :p2 :flies [] . :g1 { :p1 a :Pilot } :g2 { :p2 a :Pilot } `
		more   = ":p1 a :Person . :p2 a :Person . :p3 a :Person . :g1 { :p1 a :Person } :g2 { :p2 a :Person } :Pilot rdfs:subClassOf :Person ."
	)
	lines := func(text string, format rdfsyntax.Format) (lines []string) {
		document, err := rdfsyntax.Parse(text, format, rdfsyntax.Options{})
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		for _, q := range document.Quads {
			if q.O.Kind == rdf.KindBlank {
				q.O.Value = ""
			}
			lines = append(lines, q.S.String()+q.P.String()+q.O.String()+q.G.String())
		}
		slices.Sort(lines)
		return lines
	}
	for _, c := range []struct {
		args, file, want string
		format           rdfsyntax.Format
	}{
		{"", "", stated, rdfsyntax.NQuads},
		{"--saturate --format trig", "", stated + more, rdfsyntax.TriG},
		{"--config plain.yaml --format ntriples", "", plain, rdfsyntax.NTriples},
		{"--config plain.yaml --out all.ttl", "all.ttl", plain, rdfsyntax.Turtle},
	} {
		status, got := runTool(t, strings.Fields("materialize "+c.args)...)
		if status != 0 {
			t.Fatalf("%s: %s", c.args, got)
		} else if c.file != "" {
			got = readText(t, c.file)
		}
		if want := lines("@prefix : <e:> . @prefix rdfs: <"+rdf.RDFS+"> ."+c.want, rdfsyntax.TriG); !slices.Equal(lines(got, c.format), want) {
			t.Errorf("%s: got\n%s\nwant\n%s", c.args, got, strings.Join(want, "\n"))
		}
	}

	before := readText(t, "all.ttl")
	for args, want := range map[string]string{
		"--format turtle":                    "cannot hold named graphs",
		"--format xml":                       "not a format",
		"--config broken.yaml --out all.ttl": `mapping "pilots" (broken.yaml:2) gives "not an IRI"`,
	} {
		if status, got := runTool(t, strings.Fields("materialize "+args)...); status == 0 || !strings.Contains(got, want) {
			t.Errorf("%s: got %d, %s\nwant %s", args, status, got, want)
		}
	}
	if files, _ := os.ReadDir("."); len(files) != 6 || readText(t, "all.ttl") != before {
		t.Errorf("a failure changed the folder: %v", files)
	}
}
