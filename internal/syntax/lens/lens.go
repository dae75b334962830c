// Package lens reads Ontop's lens files and constraint files, and writes each lens as PostgreSQL's SQL.
//
// A lens is a view that the database does not know. Its SQL depends on the columns
// of the relations beneath it, which the caller finds out: this package does no I/O.
package lens

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Name is the name of a table or a lens, outermost part first, as PostgreSQL resolves it: without quotes, or else folded.
type Name []string

// String returns the name in SQL.
func (n Name) String() string {
	parts := make([]string, len(n))
	for i, part := range n {
		parts[i] = quote.Ident(part)
	}
	return strings.Join(parts, ".")
}

// Schema holds what a deployment adds to its database. The zero Schema is empty.
type Schema struct {
	lenses map[string]*Lens // by name in SQL
	// Declared holds the constraints of constraint files, one entry for each relation.
	Declared []*Declaration
}

// Lens returns the lens with a name, or nil.
func (s *Schema) Lens(name Name) *Lens { return s.lenses[name.String()] }

// MarshalJSON writes all that a Schema means, and not where its files say it, so that two can be compared. Nothing reads it back.
func (s *Schema) MarshalJSON() ([]byte, error) {
	lenses := map[string]string{}
	for name, l := range s.lenses {
		bare := *l
		bare.File, bare.Line = "", 0
		lenses[name] = fmt.Sprintf("%#v", bare)
	}
	return json.Marshal([]any{lenses, s.Declared})
}

// Declaration is what a constraint file says of one relation.
type Declaration struct {
	Relation Name
	Constraints
}

// Constraints are promises about the rows of a relation. Nothing checks them.
type Constraints struct {
	Unique      [][]string // two rows may share a key that has a NULL
	NotNull     []string
	ForeignKeys []ForeignKey
}

// ForeignKey says that a row whose Columns are all non-null has a partner in Parent.
type ForeignKey struct {
	Columns       []string
	Parent        Name
	ParentColumns []string
}

// Lens is one relation of a lens file.
type Lens struct {
	Name Name
	File string
	Line int
	Constraints

	// Parents are the relations that it is made from. A SQL lens has none, and names them in its query.
	Parents []Name
	// Kept and Position are those of a flatten lens: a parent's key among Kept, with Position, is a key of the lens.
	Kept     []string
	Position string

	kind       kind
	query      string
	prefixes   []string // of a join's columns, for each parent
	added      []addedColumn
	hidden     []string
	filter     string
	distinct   bool
	provenance string
	flattened  string
	arrayType  string // as it is declared, which alone can say that an array has several dimensions
	element    string
}

type kind uint8

const (
	basicLens kind = iota + 1
	joinLens
	sqlLens
	unionLens
	flattenLens
)

type addedColumn struct{ name, expression string }

// identifier resolves a name as it is written in SQL.
func identifier(written string) string {
	written = strings.TrimSpace(written)
	if len(written) >= 2 && written[0] == '"' && written[len(written)-1] == '"' {
		return strings.ReplaceAll(written[1:len(written)-1], `""`, `"`)
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, written)
}

func identifiers(written []string) []string {
	names := slices.Clone(written)
	for i := range names {
		names[i] = identifier(names[i])
	}
	return names
}
