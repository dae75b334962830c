// Package shape describes how RDF terms are built from SQL values.
//
// A Shape is an injective constructor: two terms of one shape are the same term
// exactly when their arguments are equal. That lets a plan join, group and
// filter on the raw columns, and build strings last.
package shape

import (
	"fmt"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Kind is the kind of term that a Shape builds.
type Kind uint8

// The kinds, in the order of ORDER BY.
const (
	Invented Kind = iota + 1
	Blank
	IRI
	Literal
)

// Shape is a constructor of terms. It takes at least one argument and never changes.
type Shape struct {
	Kind  Kind
	Types []schema.Type // of the arguments
	// Text is the IRI, the label or the lexical form. An invented node has none.
	Text Text

	// Rest marks IRIs and blank nodes that are known to fit no template.
	Rest bool
	// Datatype is empty where the second argument holds it. Such a datatype is never one of Datatypes.
	Datatype string
	// Lang is empty for an rdf:langString whose second argument holds it.
	Lang string
	// Valid marks literals whose lexical forms are known to suit their datatype.
	Valid bool
	// Name tells invented nodes apart. It ends with their variable.
	Name string

	separators string
	segments   []segment
	key        string
}

// Text is a concatenation: Parts[0], the canonical form of argument Args[0], Parts[1] and so on.
type Text struct {
	Parts  []string
	Args   []int
	Encode bool // the arguments are percent-encoded
}

func constant(text string) Text { return Text{Parts: []string{text}} }

func argument(i int) Text { return Text{Parts: []string{"", ""}, Args: []int{i}} }

// IsArgument reports whether t is one argument and nothing else.
func (t Text) IsArgument() bool {
	return len(t.Args) == 1 && t.Parts[0] == "" && t.Parts[1] == "" && !t.Encode
}

// The shapes that take any text as it is.
var (
	AnyIRI    = whole(IRI, false)
	RestIRI   = whole(IRI, true)
	RestBlank = whole(Blank, true)
	String    = Typed(rdf.XSDString, schema.Text, true)
	// AnyLang takes a lexical form and a language tag in lower case.
	AnyLang = finish(&Shape{Kind: Literal, Types: []schema.Type{schema.Text, schema.Text}, Text: argument(0), Datatype: rdf.LangString})
	// AnyDatatype takes a lexical form and a datatype that is not one of Datatypes.
	AnyDatatype = finish(&Shape{Kind: Literal, Types: []schema.Type{schema.Text, schema.Text}, Text: argument(0)})
)

func whole(kind Kind, rest bool) *Shape {
	return finish(&Shape{Kind: kind, Types: []schema.Type{schema.Text}, Text: argument(0), Rest: rest})
}

// Typed returns the shape of literals whose lexical form is the canonical form of one value.
func Typed(datatype string, t schema.Type, valid bool) *Shape {
	valid = valid || datatype == NaturalDatatype(t) || datatype == rdf.XSDString
	return finish(&Shape{Kind: Literal, Types: []schema.Type{t}, Text: argument(0), Datatype: datatype, Valid: valid})
}

// Natural returns the shape of the literals that R2RML gives to the values of a type.
func Natural(t schema.Type) *Shape { return Typed(NaturalDatatype(t), t, true) }

// Tagged returns the shape of strings in one language.
func Tagged(lang string, t schema.Type) *Shape {
	return finish(&Shape{Kind: Literal, Types: []schema.Type{t}, Text: argument(0), Datatype: rdf.LangString, Lang: lang})
}

// Invention returns the shape of the nodes that one existential variable stands for.
func Invention(name string, types []schema.Type) *Shape {
	return finish(&Shape{Kind: Invented, Types: types, Name: name})
}

func finish(s *Shape) *Shape {
	s.key = fmt.Sprintf("%d%d%q%t%t%t%s@%s %s", s.Kind, s.Types, s.Text.Parts, s.Text.Encode, s.Rest, s.Valid, s.Datatype, s.Lang, s.Name)
	s.separators, s.segments = split(s.Text)
	return s
}

// Key is the same for two shapes exactly when they are the same constructor.
func (s *Shape) Key() string { return s.key }

// IsTemplate reports whether s builds IRIs or blank nodes from a pattern.
func (s *Shape) IsTemplate() bool { return s.Text.Encode || s.Kind == Blank && !s.Rest }

// isDynamic reports whether a literal's second argument is its datatype or language.
func (s *Shape) isDynamic() bool { return s.Kind == Literal && len(s.Types) == 2 }

// String describes the shape for people.
func (s *Shape) String() string {
	switch {
	case s.Kind == Invented:
		return "an invented node"
	case s.Kind == Literal && s.Datatype == "":
		return "a literal"
	case s.Kind == Literal:
		return "a literal of type " + rdf.BuiltinPrefixes().Abbreviate(rdf.IRI(s.Datatype))
	}
	text := s.Text.Parts[0]
	for i, arg := range s.Text.Args {
		text += "{" + s.Types[arg].String() + "}" + s.Text.Parts[i+1]
	}
	if s.Kind == Blank {
		return "_:" + text
	}
	return "<" + text + ">"
}
