package lens

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// names is a list of identifiers, or one.
type names []string

func (n *names) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	err := json.Unmarshal(data, (*[]string)(n))
	*n = identifiers(*n)
	return err
}

type additions[T any] struct{ Added T }

// written is a lens as its file has it. Functional dependencies and IRI-safe
// columns are not read: they change no answer, and no plan has a use for them.
type written struct {
	Type               string
	Name, BaseRelation names
	Query              string
	FilterExpression   string
	Join               struct {
		Relations      []names
		ColumnPrefixes []string
	}
	Columns struct {
		Added         []struct{ Name, Expression string }
		Hidden, Kept  names
		New, Position string
	}
	UnionRelations   []names
	MakeDistinct     bool
	ProvenanceColumn string
	FlattenedColumn  struct{ Name, Datatype string }

	UniqueConstraints additions[[]struct {
		Determinants names
		IsPrimaryKey bool
	}]
	NonNullConstraints additions[names]
	ForeignKeys        additions[[]struct {
		From names
		To   struct{ Relation, Columns names }
	}]
}

// kinds also has the names from before Ontop 5, when lenses were called views.
var kinds = map[string]kind{
	"BasicLens": basicLens, "JoinLens": joinLens, "SQLLens": sqlLens, "UnionLens": unionLens, "FlattenLens": flattenLens,
	"BasicViewDefinition": basicLens, "JoinViewDefinition": joinLens, "SQLViewDefinition": sqlLens, "FlattenedViewDefinition": flattenLens,
}

// AddLenses reads the text of a lens file. The error joins a *textfile.Error for each fault.
func (s *Schema) AddLenses(text, file string) error {
	var document struct{ Relations *[]json.RawMessage }
	if err := textfile.UnmarshalJSON(text, &document); err != nil {
		return err
	}
	if document.Relations == nil {
		return textfile.Errorf(0, `the file has no "relations"`).WithHint(`A lens file is {"relations": [LENS, …]}.`)
	}
	if s.lenses == nil {
		s.lenses = map[string]*Lens{}
	}
	var faults []error
	line := 1
	for _, raw := range *document.Relations {
		before, after, _ := strings.Cut(text, string(raw))
		line += strings.Count(before, "\n")
		if err := s.add(string(raw), file, line); err != nil {
			faults = append(faults, err)
		}
		text, line = after, line+strings.Count(string(raw), "\n")
	}
	return errors.Join(faults...)
}

func (s *Schema) add(text, file string, line int) error {
	var w written
	if fault, ok := errors.AsType[*textfile.Error](textfile.UnmarshalJSON(text, &w)); ok {
		return textfile.Errorf(line+max(fault.Line-1, 0), "%s", fault.Cause)
	}
	l := w.lens()
	l.File, l.Line = file, line
	switch {
	case len(l.Name) == 0 || len(l.Name) > 3:
		return textfile.Errorf(line, `a lens needs a "name" of one to three parts`)
	case s.Lens(l.Name) != nil:
		return textfile.Errorf(line, "two lenses are named %s", l.Name)
	}
	s.lenses[l.Name.String()] = l
	if l.kind == 0 {
		return textfile.Errorf(line, "the lens %s cannot have the type %q", l.Name, w.Type).
			WithHint("Use BasicLens, JoinLens, SQLLens, UnionLens or FlattenLens.")
	}
	if need := l.lacks(); need != "" {
		return textfile.Errorf(line, "the lens %s needs %s", l.Name, need)
	}
	return nil
}

func (w *written) lens() *Lens {
	l := &Lens{
		Name: Name(w.Name), kind: kinds[w.Type], query: w.Query, filter: strings.TrimSpace(w.FilterExpression),
		hidden: w.Columns.Hidden, prefixes: w.Join.ColumnPrefixes, distinct: w.MakeDistinct, provenance: identifier(w.ProvenanceColumn),
		flattened: identifier(w.FlattenedColumn.Name), arrayType: strings.TrimSpace(w.FlattenedColumn.Datatype), element: identifier(w.Columns.New),
	}
	var parents []names
	switch l.kind {
	case basicLens:
		parents = []names{w.BaseRelation}
	case flattenLens:
		parents, l.Kept, l.Position = []names{w.BaseRelation}, w.Columns.Kept, identifier(w.Columns.Position)
	case joinLens:
		parents = w.Join.Relations
	case unionLens:
		parents = w.UnionRelations
	}
	for _, parent := range parents {
		l.Parents = append(l.Parents, Name(parent))
	}
	for _, c := range w.Columns.Added {
		l.added = append(l.added, addedColumn{identifier(c.Name), strings.TrimSpace(c.Expression)})
	}
	l.NotNull = w.NonNullConstraints.Added
	for _, key := range w.UniqueConstraints.Added {
		l.Unique = append(l.Unique, key.Determinants)
		if key.IsPrimaryKey {
			l.NotNull = append(l.NotNull, key.Determinants...)
		}
	}
	for _, key := range w.ForeignKeys.Added {
		l.ForeignKeys = append(l.ForeignKeys, ForeignKey{key.From, Name(key.To.Relation), key.To.Columns})
	}
	return l
}

// lacks names what a lens needs and does not have, if anything.
func (l *Lens) lacks() string {
	switch {
	case l.kind == sqlLens && strings.TrimSpace(l.query) == "":
		return `a "query"`
	case l.kind == joinLens && (len(l.Parents) == 0 || len(l.Parents) != len(l.prefixes)):
		return `a "join" with "relations", and one of "columnPrefixes" for each`
	case l.kind == unionLens && len(l.Parents) == 0:
		return `"unionRelations"`
	case l.kind == flattenLens && (l.flattened == "" || l.element == ""):
		return `a "flattenedColumn" with a "name", and "columns" with a "new" one`
	case slices.ContainsFunc(l.Parents, func(parent Name) bool { return len(parent) == 0 }):
		return `the name of each relation that it is made from, such as "baseRelation"`
	case slices.ContainsFunc(l.added, func(c addedColumn) bool { return c.name == "" || c.expression == "" }):
		return `a "name" and an "expression" for each added column`
	case slices.ContainsFunc(l.Unique, func(key []string) bool { return len(key) == 0 }):
		return `"determinants" for each unique constraint`
	case slices.ContainsFunc(l.ForeignKeys, func(key ForeignKey) bool { return !key.isWhole() }):
		return `a "relation" for each foreign key, and as many "columns" as it has "from"`
	}
	return ""
}

func (k ForeignKey) isWhole() bool {
	return len(k.Parent) > 0 && len(k.Columns) > 0 && len(k.Columns) == len(k.ParentColumns)
}
