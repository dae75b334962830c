package obda

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
)

const project = `; Exported from the editor
[PrefixDeclaration]
:		e:
geo:		<http://geo/>

[SourceDeclaration]
sourceUri	shops
connectionUrl	jdbc:postgresql://localhost/shops
username
password	hunter2
driverClass	org.postgresql.Driver

[MappingDeclaration] @collection [[
mappingId	Shops and towns
target		:shop/{"Id"}/ a :Shop, :kind/{kind} ;
			geo:in :town?code={t.code}&v=2#it .
; a comment
			{url} :{property} {note}^^rdfs:Literal .
source		SELECT "Id",
			source , kind

			FROM shop t;

;mappingId	retired
;target		:s :p :o .
;source		SELECT 1

mappingId	graphs
source		SELECT id FROM shop
target		GRAPH <g/{id}> { :s obda:isCanonicalIRIOf :t } 
]]
`

func TestParse(t *testing.T) {
	mappings, err := Parse(project, "http://base/")
	if err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for _, m := range mappings {
		fmt.Fprintf(&got, "%d %s\n%d %q\n", m.Line, m.Name, m.SQLLine, m.SQL)
		for _, q := range m.Head {
			fmt.Fprintln(&got, q.Line, q)
		}
	}
	want := `14 Shops and towns
19 "SELECT \"Id\",\nsource , kind\n\nFROM shop t"
15 <e:shop/{"Id"}/> ` + rdf.Type.String() + ` <e:Shop>
15 <e:shop/{"Id"}/> ` + rdf.Type.String() + ` <e:kind/{kind}>
16 <e:shop/{"Id"}/> <http://geo/in> <e:town?code={t.code}&v=2#it>
18 <{url}> <e:{property}> {note}^^<` + rdf.XSDString + `>
28 graphs
29 "SELECT id FROM shop"
30 <e:s> <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> <e:t> <http://base/g/{id}>
`
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", got.String(), want)
	}
}

func TestLayoutDoesNotMatter(t *testing.T) {
	for name, text := range map[string]string{
		"indented":       "  " + strings.ReplaceAll(project, "\n", "\n  "),
		"spaces":         strings.ReplaceAll(project, "\t", " "),
		"no empty lines": strings.ReplaceAll(project, "\n\n", "\n"),
		"flush SQL":      strings.ReplaceAll(project, "\t\t\tFROM", "FROM"),
		"indented keys":  strings.NewReplacer("\ntarget", "\n target", "\nsource\t", "\n source\t").Replace(project),
	} {
		mappings, err := Parse(text, "http://base/")
		if err != nil || len(mappings) != 2 || len(mappings[0].Head) != 4 || !strings.HasSuffix(mappings[0].SQL, "FROM shop t") {
			t.Errorf("%s: got %v, %v", name, mappings, err)
		}
	}
}

func TestFaults(t *testing.T) {
	for _, test := range []struct{ old, replacement, want string }{
		{"geo:in", "goe:in", "line 16: the prefix \"goe:\" is not declared\n  hint: Did you mean \"geo:\"?"},
		{"<http://geo/>", "geo", "line 4: expected a prefix"},
		{"]]\n", "", `line 13: [MappingDeclaration] does not end with "]]"`},
		{"mappingId\tgraphs", "mapingId\tgraphs", `line 29: the mapping "Shops and towns" has a second source`},
		{"source\t\tSELECT id FROM shop\n", "", `line 28: the mapping "graphs" has no source`},
		{"target\t\t:shop", "targt\t\t:shop", `line 15: expected target or source, but found "targt"`},
		{"mappingId\tShops", "id\tShops", `line 14: expected mappingId, but found "id"`},
		{"[SourceDeclaration]", "[Sources]", "line 6: [Sources] is not a section"},
		{"[SourceDeclaration]", "", "line 10: expected a prefix"},
		{"[PrefixDeclaration]", "password hunter2", "line 2: expected a section"},
		{project, "", "no [MappingDeclaration]"},
	} {
		_, err := Parse(strings.Replace(project, test.old, test.replacement, 1), "http://base/")
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q as %q:\n got %v\nwant %s", test.old, test.replacement, err, test.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(project)
	f.Add("[MappingDeclaration] @collection [[ ]]")
	f.Add("[MappingDeclaration]\nsource\nmappingId\ntarget\n]]")
	f.Fuzz(func(t *testing.T, text string) {
		mappings, err := Parse(text, "")
		for _, m := range mappings {
			if err == nil && (m.SQL == "" || len(m.Head) == 0) || m.Line < 1 {
				t.Errorf("%v is incomplete", m)
			}
		}
	})
}

func TestStrayTextAfterAHeaderIsOneFault(t *testing.T) {
	const rest = "\nmappingId m\ntarget :a/{x} a :C .\nsource SELECT 1 AS x\n]]"
	for _, header := range []string{"[MappingDeclaration] @collection [[x", "[MappingDeclaration]. @collection [[", "[MappingDeclaration] @collection ["} {
		mappings, err := Parse("[PrefixDeclaration]\n: http://e/\n"+header+rest, "")
		if err == nil || strings.Count(err.Error(), "line ") != 1 || !strings.HasPrefix(err.Error(), "line 3") || len(mappings) != 1 {
			t.Errorf("%s: got %v", header, err)
		}
	}
}
