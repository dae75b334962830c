// Package mapping reads mapping heads: Turtle with placeholders for the columns of a body.
package mapping

import "github.com/risgw/risgw/internal/rdf"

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
}
