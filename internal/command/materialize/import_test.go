package materialize_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestImportedFilesGiveTheirTriples(t *testing.T) {
	url := pgtest.Database(t, `
		CREATE TABLE town (id int PRIMARY KEY, "Name" text);
		CREATE TABLE shop (id int PRIMARY KEY, town int REFERENCES town, kind text);
		CREATE TABLE sale (shop int, day date, amount numeric, paid boolean, note text);
		INSERT INTO town VALUES (7, 'Bo''s End');
		INSERT INTO shop VALUES (1, 7, 'Deli'), (2, NULL, NULL);
		INSERT INTO sale VALUES (1, '2020-01-01', 1.5, true, 'a b'), (1, '2020-01-01', 1.5, true, 'a b'), (1, '2020-01-02', 2, false, '')`)
	const (
		prefixes = "@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix : <http://e/> .\n"
		shops    = prefixes + `:Shops rr:logicalTable [ rr:tableName "shop" ] ; rr:subjectMap [ rr:template "http://e/s{id}" ] .`
	)
	for name, test := range map[string]struct{ file, want string }{
		"both keys are id.ttl": {shops + `
			:Shops rr:predicateObjectMap [ rr:predicate :in ; rr:objectMap [ rr:parentTriplesMap :Towns ; rr:joinCondition [ rr:child "town" ; rr:parent "id" ] ] ] .
			:Towns rr:logicalTable [ rr:tableName "town" ] ; rr:subjectMap [ rr:template "http://e/t{id}" ] ;
				rr:predicateObjectMap [ rr:predicate :name ; rr:objectMap [ rr:column "Name" ] ] .`,
			`:s1 :in :t7 . :t7 :name "Bo's End" .`},
		"a blank node of every column.ttl": {shops + `
			:Sales rr:logicalTable [ rr:tableName "sale" ] ;
				rr:subjectMap [ rr:template "{shop}_{day}_{amount}_{paid}_{note}" ; rr:termType rr:BlankNode ] ;
				rr:predicateObjectMap [ rr:predicate :paid ; rr:objectMap [ rr:column "paid" ] ],
					[ rr:predicate :at ; rr:objectMap [ rr:parentTriplesMap :Shops ; rr:joinCondition [ rr:child "shop" ; rr:parent "id" ] ] ] .`,
			`[] :paid true ; :at :s1 . [] :paid false ; :at :s1 .`},
		"no column.ttl": {prefixes + `
			:M rr:logicalTable [ rr:tableName "shop" ] ; rr:subjectMap [ rr:template "one" ; rr:termType rr:BlankNode ; rr:class :C ; rr:graph :g, :h ] .`,
			`:g { [] a :C } :h { [] a :C }`},
		"language.obda": {`[PrefixDeclaration]
:	http://e/
[MappingDeclaration] @collection [[
mappingId	mapping--1
target 		:t{id}/Town{id} :name {Name}@{language} , {Name}@de , "No. {id}"^^rdfs:Literal ; :see <http://e/q?k={Name}> . 
source 		SELECT *, 'en-GB' AS language FROM town
]]`, `<http://e/t7/Town7> :name "Bo's End"@en-gb, "Bo's End"@de, "No. 7" ; :see <http://e/q?k=Bo%27s%20End> .`},
		"project.obda": {`[PrefixDeclaration]
:	http://e/
[MappingDeclaration] @collection [[
mappingId	Shops in towns
target		:s{s.ID} a :{kind} . GRAPH :t{town} { :s{s.id} :in {"Name"}@en } .
source		SELECT s.id, s.kind, s.town, t."Name"

			FROM shop s LEFT JOIN town t ON t.id = s.town;
]]`, `:s1 a :Deli . :t7 { :s1 :in "Bo's End"@en }`},
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(test.file), 0o600); err != nil {
			t.Fatal(err)
		}
		want, err := rdfsyntax.Parse(prefixes+test.want, rdfsyntax.TriG, rdfsyntax.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := imported(t.Context(), url, path); err != nil || canonical(got) != canonical(want.Quads) {
			t.Errorf("%s: got %v\n%s\nwant\n%s", name, err, canonical(got), canonical(want.Quads))
		}
	}
}
