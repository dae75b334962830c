package lens

import (
	"reflect"
	"strings"
	"testing"
)

func TestFaultsInLensFiles(t *testing.T) {
	for text, want := range map[string]string{
		`{"lenses": []}`:             `no "relations"`,
		"{\"relations\": [\n{},\n]}": "line 3: the JSON is not valid",
		"{\"relations\": [\n\n{\"name\": [\"a\"], \"type\": \"Basic\"}]}":                     `line 3: the lens a cannot have the type "Basic"`,
		"{\"relations\": [\n{\"name\": [\"a\"],\n\"makeDistinct\": \"yes\"}]}":                `line 3: "`,
		`{"relations": [{"name": ["a"], "type": "BasicLens"}]}`:                               `"baseRelation"`,
		`{"relations": [{"name": "a", "type": "JoinLens", "join": {"relations": ["b"]}}]}`:    `"columnPrefixes"`,
		`{"relations": [{"name": "a", "type": "SQLLens", "query": "SELECT"}, {"name": "A"}]}`: "two lenses are named a",
		strings.Repeat("[", 100_000): "limit",
	} {
		if err := new(Schema).AddLenses(text, "lenses.json"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", text, err, want)
		}
	}
}

func TestConstraintFiles(t *testing.T) {
	var s Schema
	err := s.AddConstraints("# keys\nHR.\"A:b\" : ID , \"x,y\"\n\n:PK:t:a\n:nn:t:b\nt:b:p:c\nt:a,b:p:c\nnonsense")
	if err == nil || strings.Count(err.Error(), "not a constraint") != 2 || !strings.Contains(err.Error(), "line 7") {
		t.Errorf("got %v", err)
	}
	want := []*Declaration{
		{Name{"hr", "A:b"}, Constraints{Unique: [][]string{{"id", "x,y"}}}},
		{Name{"t"}, Constraints{[][]string{{"a"}}, []string{"a", "b"}, []ForeignKey{{[]string{"b"}, Name{"p"}, []string{"c"}}}}},
	}
	if !reflect.DeepEqual(s.Declared, want) {
		t.Errorf("got %v and %v", s.Declared[0], s.Declared[1])
	}
}

// FuzzFiles checks that every lens which is accepted can be written as SQL, or says why not.
func FuzzFiles(f *testing.F) {
	f.Add(`{"relations": [{"name": ["a"], "type": "FlattenLens", "baseRelation": ["b"], "flattenedColumn": {"name": "c"}, "columns": {"new": "n"}},
		{"name": ["j"], "type": "JoinLens", "join": {"relations": [["a"], ["b"]], "columnPrefixes": ["a_", "b_"]}},
		{"name": ["u"], "type": "UnionLens", "unionRelations": [["a"], ["b"]], "provenanceColumn": "p"}]}`)
	f.Add("t:a,b\n:fk:t:a:p:b")
	f.Fuzz(func(t *testing.T, text string) {
		var s Schema
		if _ = s.AddConstraints(text); s.AddLenses(text, "") != nil {
			return
		}
		for _, l := range s.lenses {
			parents := make([][]Column, len(l.Parents))
			for i := range parents {
				parents[i] = []Column{{"c", Array}}
			}
			if sql, err := l.SQL(parents); err == nil && l.kind != sqlLens && !strings.HasPrefix(sql, "SELECT") {
				t.Errorf("got %q", sql)
			}
		}
	})
}
