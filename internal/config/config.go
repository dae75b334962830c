// Package config reads risgw.yaml and every file that it names.
//
// It opens no connection. What it returns is parsed and carries the file and
// line of each entry, so that later stages can say where a fault lies.
package config

import (
	"github.com/risgw/risgw/internal/mapping"
	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/schema"
)

// Config is one integration system as its files describe it.
type Config struct {
	Prefixes  rdf.Prefixes // the built-in ones included
	Sources   []Source
	Ontology  []Document
	Facts     []Document
	Reasoning Reasoning
	SameAs    bool
	Rules     []Rule
	Mappings  []Mapping
	Views     []View
	Engine    string // a URL that may hold a secret; empty for a private engine

	Files    []string // every file that was read, the configuration first
	Warnings []*Fault // what the user should know, though it does not keep the system from loading
}

// Rule is an entry of "rules".
type Rule struct {
	At Position
	mapping.Rule
}

// Reasoning names an entailment regime.
type Reasoning string

// The values of the key "reasoning".
const (
	OWL2QL      Reasoning = "owl2ql"
	RDFS        Reasoning = "rdfs"
	NoReasoning Reasoning = "none"
)

// SourceKind names a kind of source.
type SourceKind string

// The kinds of source.
const (
	PostgreSQL SourceKind = "postgresql"
	MongoDB    SourceKind = "mongodb"
)

// Source is an entry of "sources".
type Source struct {
	At   Position
	Name string
	Kind SourceKind
	URL  string // with the environment read into it; never shown
}

// Document is a parsed RDF file.
type Document struct {
	File  string
	Graph rdf.Term // the named graph that the entry asks for, already set in Quads
	// Quads has blank node labels of ASCII letters and digits that no other document uses.
	Quads []rdf.Quad
	Lines []int // the line of each quad
}

// Mapping is a GLAV mapping. Exactly one of SQL and Collection is set.
type Mapping struct {
	At     Position
	BodyAt Position // where the text of the body starts
	Name   string
	Source string
	Head   []mapping.Quad

	SQL string

	Collection string
	Pipeline   string // a JSON array of stages, keys in their written order; may be empty
	Unwind     []string
	Columns    []Column // the listed ones, then a text column for every other placeholder

	// What the user declares of the body's rows. Columns are spelled as placeholders are.
	Unique     [][]string
	NotNull    []string
	References []Reference
}

// Reference declares that a row whose Columns are all non-null has a partner in another mapping's body.
type Reference struct {
	At      Position
	Columns []string
	Mapping string   // the name of a mapping that exists
	To      []string // as many as Columns
}

// Column is a column of a body whose source has no schema.
type Column struct {
	At   Position
	Name string
	Path string
	Type schema.Type
}

// View is an entry of "views".
type View struct {
	At    Position // where the text of the query starts
	Name  string
	Query string
}
