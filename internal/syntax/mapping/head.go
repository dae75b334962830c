// Package mapping reads mapping heads: Turtle with placeholders for the columns of a body.
package mapping

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// Quad is one triple of a head. G is the zero Term in the default graph.
type Quad struct {
	S, P, O, G Term
	Line       int // in the file that holds the mapping
}

// TermKind says how a head makes a term.
type TermKind uint8

// The zero TermKind belongs to the zero Term.
const (
	Constant        TermKind = iota + 1 // Const, an IRI or a literal
	Existential                         // ?c, [] or _:c, told apart by Name
	IRITemplate                         // :person/{id}; values are percent-encoded
	IRIColumn                           // <{url}>; the value is the IRI
	BlankTemplate                       // _:b{id}
	LiteralColumn                       // {n}, of the column's natural type unless Datatype or Lang is set
	LiteralTemplate                     // "{a} {b}", a string unless Datatype or Lang is set
	TermColumn                          // {v} over a SPARQL body; the value is a term of any kind
	TaggedColumns                       // {text}@{lang}: Columns are a lexical form and a language tag
	TypedColumns                        // Columns are a lexical form and a datatype that is none of shape.Datatypes
)

// Term is a term of a head.
type Term struct {
	Kind  TermKind
	Const rdf.Term
	Name  string

	// The term's text is Parts[0], Columns[0], Parts[1] and so on, with prefixes expanded.
	// There is always one part more than there are columns. A column is
	// spelled as between the braces, with any double quotes and qualifier.
	Parts    []string
	Columns  []string
	Datatype string
	Lang     string // in lower case

	// Base is set on an IRIColumn or IRITemplate whose text may turn out relative.
	// It goes in front of a text that has no scheme.
	Base string
}

// Rule says that wherever Body matches, Head holds. Its variables are Existential terms.
type Rule struct {
	Body, Head []Quad
	Text       string
}

// Imported is a mapping with a SQL body, read from another system's format.
type Imported struct {
	Name    string // made from the file's own name for it, and not always unique
	Line    int
	SQL     string
	SQLLine int
	Head    []Quad
}

// Const returns the term that is t in every row.
func Const(t rdf.Term) Term { return Term{Kind: Constant, Const: t} }

// Placeholders returns the columns that a head uses, in order of first use.
func Placeholders(head []Quad) []string {
	var columns []string
	seen := map[string]bool{}
	for _, q := range head {
		for _, column := range slices.Concat(q.S.Columns, q.P.Columns, q.O.Columns, q.G.Columns) {
			if !seen[column] {
				columns, seen[column] = append(columns, column), true
			}
		}
	}
	return columns
}

// Unquote removes the double quotes around a placeholder, and reports whether it had any.
func Unquote(placeholder string) (name string, quoted bool) {
	if !delimited.MatchString(placeholder) {
		return placeholder, false
	}
	return strings.ReplaceAll(placeholder[1:len(placeholder)-1], `""`, `"`), true
}

var delimited = regexp.MustCompile(`^"([^"]|"")+"$`)

var schemeSoFar = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*)?$`)

// WithBase returns an IRIColumn or IRITemplate made absolute as R2RML does it, by putting
// base in front. It reports false if t is relative in every row and base is empty.
func (t Term) WithBase(base string) (Term, bool) {
	switch {
	case rdf.IsAbsolute(t.Parts[0]):
	case t.Kind == IRIColumn:
		t.Base = base
	// A value's colons are percent-encoded, so only a later part can complete a scheme.
	case schemeSoFar.MatchString(t.Parts[0]) && strings.Contains(strings.Join(t.Parts, ""), ":"):
		t.Base = base
	default:
		t.Parts = append([]string{base + t.Parts[0]}, t.Parts[1:]...)
		return t, base != ""
	}
	return t, true
}

var sqlEnd = regexp.MustCompile(`[;\s]+$`)

// TrimSQL removes the semicolon and white space that may end a body.
func TrimSQL(sql string) string { return sqlEnd.ReplaceAllString(sql, "") }
