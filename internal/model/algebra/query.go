// Package algebra is the SPARQL 1.1 algebra (section 18 of the specification).
//
// The parser produces it and sparql2sql compiles it. Trees are never changed
// once built. Variables are named without their question mark. A name that
// starts with '.' is hidden: it stands for a blank node of a pattern, a step
// of a path, a grouping expression or an aggregate, and SELECT * leaves it out.
package algebra

import "github.com/risgw/risgw/internal/model/rdf"

// Form is the kind of result that a query asks for.
type Form uint8

// The four query forms.
const (
	FormSelect Form = iota
	FormAsk
	FormConstruct
	FormDescribe
)

// Query is a parsed query.
type Query struct {
	Form Form
	// Select holds the WHERE clause with its solution modifiers. For CONSTRUCT and
	// DESCRIBE its Vars are those of the template or the described variables; ASK has none.
	Select   *Select
	Template []Triple // CONSTRUCT; its blank nodes are terms, not variables
	Describe []Node   // DESCRIBE, with * expanded
	Dataset  *Dataset // nil without FROM and FROM NAMED
	Base     string
	Prefixes rdf.Prefixes // every prefix in force, for messages
	Unbound  []Node       // the variables that a SELECT clause or a template has and its pattern lacks
}

// Dataset lists the graphs of FROM and FROM NAMED.
type Dataset struct{ Default, Named []rdf.Term }

// Node is a variable or a constant, in a pattern or in an expression.
type Node struct {
	Var      string
	Term     rdf.Term
	Position int // characters from 1 in the query's text
}

// Var returns the node for a variable.
func Var(name string) Node { return Node{Var: name} }

// Const returns the node for a term.
func Const(t rdf.Term) Node { return Node{Term: t} }

// IsVar reports whether n is a variable.
func (n Node) IsVar() bool { return n.Var != "" }

// IsHidden reports whether a variable was made up rather than written.
func IsHidden(name string) bool { return name != "" && name[0] == '.' }

// Triple is a triple pattern.
type Triple struct{ S, P, O Node }
