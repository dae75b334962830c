// Package config reads risgw.yaml and every file that it names.
//
// It opens no connection. What it returns is parsed and carries the file and
// line of each entry, so that later stages can say where a fault lies.
package config

import (
	"time"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/lens"
	"github.com/risgw/risgw/internal/syntax/mapping"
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
	Tables    Tables
	Queries   []Query
	Engine    string // a URL that may hold a secret; empty for a private engine
	Users     []User
	Roles     []Role
	OIDC      *OIDC  // nil without the key
	Audit     *Audit // nil without the key
	HTTP      HTTP
	TLS       *TLS // nil without the key
	Limits    Limits

	// NoExistentials keeps the axioms of OWL 2 QL from implying nodes.
	NoExistentials bool

	Files    []string // every file that was read, the configuration first, and each folder that was listed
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
	MySQL      SourceKind = "mysql"
	SQLite     SourceKind = "sqlite"
	Redis      SourceKind = "redis"
	Endpoint   SourceKind = "sparql"
	File       SourceKind = "file" // its extension, in any letter case, is .csv, .tsv, .json, .jsonl, .parquet or .xlsx
)

// Source is an entry of "sources".
type Source struct {
	At   Position
	Name string
	Kind SourceKind
	URL  string // with the environment read into it; never shown; empty for a File, and a path for SQLite
	Path string // of a File, or a pattern of them, which need not exist yet and is not among Config.Files
	// Dialect is what the entry says of a File. What it leaves out is found from the content.
	Dialect Dialect
	// IsSecluded is set by "site: false": the source is never sent the rows of another.
	IsSecluded bool
}

// Dialect says how a file is written.
type Dialect struct {
	Encoding  string // a name that golang.org/x/text/encoding/htmlindex knows
	Delimiter string // one character
	Decimal   string // "." or ","
	Sheet     string // of a workbook
}

// User is an entry of "users". At most one of Password and Verifier is set; with neither, the user cannot log in.
type User struct {
	At       Position
	Name     string
	Password string // with the environment read into it; never shown
	Verifier *Verifier
	Admin    bool
	// Tables, unless nil, are all that the user may read. An empty list allows nothing.
	Tables []TableName

	Role       string // empty for a user who sees everything
	Attributes map[string][]string
	MayBecome  []string // users that exist
}

// Verifier is a stored SCRAM-SHA-256 secret.
type Verifier struct {
	Iterations                 int
	Salt, StoredKey, ServerKey []byte
}

// TableName names virtual tables. Whether they exist is known only once the catalog is built.
type TableName struct {
	At     Position
	Schema string // empty for the first on the search path that has Name
	Name   string // "*" for every table of Schema
}

// TLS holds the paths of a certificate and its key, which were read and belong together.
type TLS struct {
	At        Position
	Cert, Key string
}

// Document is a parsed RDF file.
type Document struct {
	File  string
	Graph rdf.Term // the named graph that the entry asks for, already set in Quads
	// Quads has blank node labels of ASCII letters and digits that no other document uses.
	Quads []rdf.Quad
	Lines []int // the line of each quad
	// Packed is set if there are many facts, and has all the document's quads. Quads then has only those that
	// are not rdf.IsData, and one use of each class and property. The documents of a Config share their Terms.
	Packed *rdf.Packed
}

// Mapping is a GLAV mapping. Its source's kind decides which of SQL, Collection,
// Keys and SPARQL is set. A mapping of a File has none of them, only Columns.
type Mapping struct {
	At     Position
	BodyAt Position // where the text of the body starts
	Name   string
	Source string // empty for SQL over the tables of other mappings
	Head   []mapping.Quad
	// Comments describe the columns that the mapping gives to class tables, by the IRIs of their properties.
	Comments map[string]string
	// Refresh, unless it is 0, is the interval at which a stored copy of the body is rebuilt.
	Refresh time.Duration
	// SourceSpelling is set by "spelling: source": a template takes each value as the source casts it to text.
	SourceSpelling bool

	SQL string
	// Lenses, unless it is nil, holds relations that SQL may read beside the source's, and constraints on both.
	Lenses *lens.Schema

	Collection string
	Pipeline   string // a JSON array of stages, keys in their written order; may be empty
	StagesAt   []Position
	Unwind     []string

	Keys     *KeyPattern
	SPARQL   string       // not parsed yet
	Prefixes rdf.Prefixes // that SPARQL may use

	// Columns is set for MongoDB, Redis and files: the listed ones, then a text column for every other placeholder.
	Columns []Column

	// What the user declares of the body's rows. Columns are spelled as placeholders are.
	Unique     [][]string
	NotNull    []string
	References []Reference
}

// KeyPattern describes Redis keys: Parts[0], a value of Columns[0], Parts[1] and so on.
// Only the first and the last part may be empty.
type KeyPattern struct {
	Parts, Columns []string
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
	// IsTyped is set if the mapping gives the type. Otherwise Type is text, unless the source knows better.
	IsTyped bool
	// Format says how a file or Redis spells a value. It is empty, a pattern of PostgreSQL's
	// to_timestamp such as DD/MM/YYYY, "serial", "serial1904", or a NumberFormat.
	Format string
}
