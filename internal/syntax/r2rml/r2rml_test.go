package r2rml

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

const (
	prologue = "@prefix rr: <" + namespace + "> . @prefix : <e:> . "
	// item starts a triples map that a test completes.
	item = `:Items rr:logicalTable [ rr:tableName "item" ] ; rr:subjectMap [ rr:template "e:{id}" ] ; `
)

func convert(turtle, base string) (string, error) {
	document, err := rdfsyntax.Parse(prologue+turtle, rdfsyntax.Turtle, rdfsyntax.Options{})
	if err != nil {
		return "", err
	}
	mappings, err := Convert(document, base)
	return written(mappings), err
}

func written(mappings []mapping.Imported) string {
	var lines []string
	for _, m := range mappings {
		lines = append(lines, m.Name+": "+m.SQL)
		for _, q := range m.Head {
			lines = append(lines, strings.ReplaceAll(q.String(), rdf.Type.String(), "a"))
		}
	}
	return strings.Join(lines, "\n")
}

func withObject(objectMap string) string {
	return item + `rr:predicateObjectMap [ rr:predicate :p ; rr:objectMap [ ` + objectMap + ` ] ] .`
}

var conversions = map[string]struct{ turtle, want string }{
	"term types": {item + `rr:predicateObjectMap [ rr:predicateMap [ rr:template "p/{kind}" ] ; rr:object 1 ; rr:objectMap
		[ rr:column "a" ], [ rr:column "a" ; rr:termType rr:IRI ], [ rr:column "a" ; rr:termType rr:BlankNode ],
		[ rr:template "{a}" ], [ rr:template "\\{{a}\\}" ; rr:language "pt-BR" ], [ rr:column "a" ; rr:datatype :t ],
		[ rr:template "fixed" ; rr:termType rr:Literal ], [ rr:constant "x" ; rr:language "en" ] ] .`, `
		Items: SELECT id, kind, a FROM item
		<e:{id}> <b:p/{kind}> {a}
		<e:{id}> <b:p/{kind}> <{a}>
		<e:{id}> <b:p/{kind}> _:{a}
		<e:{id}> <b:p/{kind}> <b:{a}>
		<e:{id}> <b:p/{kind}> "\{{a}\}"@pt-br
		<e:{id}> <b:p/{kind}> {a}^^<e:t>
		<e:{id}> <b:p/{kind}> "fixed"
		<e:{id}> <b:p/{kind}> "x"@en
		<e:{id}> <b:p/{kind}> "1"^^<` + rdf.XSDInteger + `>`},
	"graphs add up, and scope blank nodes": {`[] rr:logicalTable [ rr:tableName "Shop.\"Order Lines\"" ] ;
		rr:subjectMap [ rr:column "\"Id\"" ; rr:termType rr:BlankNode ; rr:class :C ; rr:graph :g ] ;
		rr:predicateObjectMap [ rr:predicate :p ; rr:object :o ; rr:graph :g, rr:defaultGraph ; rr:graphMap [ rr:template "e:{user}" ] ] .`, `
		Order Lines: SELECT "Id", "user" FROM shop."Order Lines"
		_:e:g {"Id"} a <e:C> <e:g>
		_:e:g {"Id"} <e:p> <e:o> <e:g>
		_:e:{user} {"Id"} <e:p> <e:o> <e:{user}>
		_:{"Id"} <e:p> <e:o>`},
	"the source decides the case of a regular identifier": {withObject(`rr:column "Name"`), `
		Items: SELECT * FROM item
		<e:{id}> <e:p> {Name}`},
	"unless the map uses both spellings": {withObject(`rr:template "e:{Name}/{\"Name\"}"`), `
		Items: SELECT id, name, "Name" FROM item
		<e:{id}> <e:p> <e:{Name}/{"Name"}>`},
	"a parent on the same rows needs no join": {withObject(`rr:parentTriplesMap :Kinds`) + `
		:Kinds rr:logicalTable [ rr:tableName "\"item\"" ] ; rr:subjectMap [ rr:template "e:k/{kind}" ] .`, `
		Items: SELECT id, kind FROM item
		<e:{id}> <e:p> <e:k/{kind}>`},
	"both sides of a join call their key id": {item + `
		rr:predicateObjectMap [ rr:predicate :p ; rr:graphMap [ rr:column "parent_id" ] ; rr:objectMap _:link ], [ rr:predicate :q ; rr:objectMap _:link ] .
		_:link rr:parentTriplesMap :Items ; rr:joinCondition [ rr:child "PARENT_ID" ; rr:parent "id" ], [ rr:child "shop" ; rr:parent "shop" ] .`, `
		Items Items: SELECT child.id, parent.id AS parent_id, child.parent_id AS parent_id_2 FROM item AS child JOIN item AS parent ON child.parent_id = parent.id AND child.shop = parent.shop
		<e:{id}> <e:p> <e:{parent_id}> <{parent_id_2}>
		<e:{id}> <e:q> <e:{parent_id}>`},
	"a view's columns are spelled as its query has them": {withObject(`rr:parentTriplesMap :V ; rr:joinCondition [ rr:child "v" ; rr:parent "Key" ]`) + `
		:V rr:logicalTable [ rr:sqlQuery 'SELECT t."Key"::int, 1 AS One FROM t; -- all' ] ; rr:subjectMap [ rr:template "e:v/{One}" ] .`, `
		Items V: SELECT child.id, parent.one AS parent_one FROM item AS child JOIN (SELECT t."Key"::int, 1 AS One FROM t) AS parent ON child.v = parent."Key"
		<e:{id}> <e:p> <e:v/{parent_one}>`},
}

func TestConvert(t *testing.T) {
	for name, test := range conversions {
		want := strings.TrimSpace(strings.ReplaceAll(test.want, "\t", ""))
		if got, err := convert(test.turtle, "b:"); err != nil || got != want {
			t.Errorf("%s: got %v\n%s\nwant\n%s", name, err, got, want)
		}
	}
}

var faults = map[string]string{
	`:a :b :c .`:                                         "the file has no triples map",
	`:M a rr:TriplesMap .`:                               "a triples map needs rr:logicalTable\nline 1: a triples map needs rr:subjectMap or rr:subject",
	item + `rr:subject :s.`:                              "more than one rr:subjectMap or rr:subject",
	item + "\nrr:predicateObjetMap [] .":                 "line 2: rr:predicateObjetMap is not a property of R2RML\n  hint: Did you mean rr:predicateObjectMap?",
	item + `rr:predicateObjectMap [ rr:predicate :p ] .`: "needs a predicate and an object",
	item + `rr:predicateObjectMap [ rr:predicate "p" ; rr:object 1 ] .`:                            "a predicate cannot be a literal",
	item + `rr:predicateObjectMap [ rr:predicate :p ; rr:object [] ] .`:                            "A term map goes under rr:objectMap.",
	item + `<http://semweb.mmlab.be/ns/rml#logicalSource> [] .`:                                    "the file is RML",
	`:M rr:logicalTable [ rr:tableName "a b" ] .`:                                                  `"a b" is not the name of a table`,
	`:M rr:logicalTable [ rr:sqlQuery "SELECT t.a, 1 AS A FROM t" ] .`:                             `two columns named "a"`,
	`:M rr:subjectMap [ rr:column "a" ; rr:termType rr:Literal ] .`:                                "a subject cannot be a literal",
	withObject(`rr:column "a" ; rr:template "e:{a}"`):                                              "more than one rr:constant or rr:column or rr:template",
	withObject(`rr:column "a" ; rr:language "en" ; rr:datatype :t`):                                "more than one rr:language or rr:datatype",
	withObject(`rr:column "a" ; rr:language "english"`):                                            `"english" is not a language tag`,
	withObject(`rr:column "a" ; rr:language "en" ; rr:termType rr:IRI`):                            "gives an IRI, which has no language",
	withObject(`rr:column "a" ; rr:termType rr:Iri`):                                               "rr:termType must be",
	withObject(`rr:column :a`):                                                                     "rr:column must be a string",
	withObject(`rr:template "e:{a"`):                                                               "do not match",
	withObject(`rr:template "e:{}"`):                                                               "names no column",
	withObject(`rr:template "{a} {b}"`):                                                            "add rr:termType rr:Literal",
	withObject(`rr:template "item/{a}"`):                                                           `Add "base"`,
	withObject(`rr:parentTriplesMap :Other`):                                                       "<e:Other> is not a triples map",
	withObject(`rr:parentTriplesMap :Items ; rr:joinCondition [ rr:child "a" ]`):                   "a join condition needs rr:parent",
	withObject(`rr:parentTriplesMap [ rr:logicalTable [ rr:tableName "other" ] ; rr:subject :s ]`): "needs rr:joinCondition",
}

func TestInvalidMappingsAreRefused(t *testing.T) {
	for turtle, want := range faults {
		if _, err := convert(turtle, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", turtle, err, want)
		}
	}
}

func TestHeadsAreBounded(t *testing.T) {
	var terms []string
	for i := range 1000 {
		terms = append(terms, fmt.Sprintf(":t%d", i))
	}
	turtle := item + fmt.Sprintf("rr:predicateObjectMap [ rr:predicate %s ; rr:object %[1]s ; rr:graph %[1]s ] .", strings.Join(terms, ", "))
	if _, err := convert(turtle, ""); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}

func TestTheGivenBaseOverridesTheFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.ttl")
	if err := os.WriteFile(path, []byte(prologue+"@base <http://file/> . "+withObject(`rr:template "{a}"`)), 0o600); err != nil {
		t.Fatal(err)
	}
	for base, want := range map[string]string{"": "<http://file/{a}>", "http://given/": "<http://given/{a}>"} {
		if mappings, err := ReadFile(path, base); err != nil || !strings.HasSuffix(written(mappings), want) {
			t.Errorf("got %v, %v, want %s", mappings, err, want)
		}
	}
}

func FuzzConvert(f *testing.F) {
	for _, test := range conversions {
		f.Add(test.turtle)
	}
	for turtle := range faults {
		f.Add(turtle)
	}
	f.Fuzz(func(t *testing.T, turtle string) {
		document, err := rdfsyntax.Parse(prologue+turtle, rdfsyntax.Turtle, rdfsyntax.Options{})
		if err != nil {
			return
		}
		mappings, _ := Convert(document, "b:")
		for _, m := range mappings {
			for _, q := range m.Head {
				if m.SQL == "" || q.S.Kind == 0 || q.P.Kind == 0 || q.O.Kind == 0 {
					t.Errorf("%v is incomplete", m)
				}
			}
		}
	})
}
