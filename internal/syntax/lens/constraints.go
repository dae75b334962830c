package lens

import (
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// AddConstraints reads the text of a constraint file. The error joins a *textfile.Error for each fault.
//
//	table:a,b                  a unique key
//	table:a,b:parent:x,y       a foreign key
//	:pk:table:a                a primary key; likewise :uc:, :fk: and, for NOT NULL, :nn:
func (s *Schema) AddConstraints(text string) error {
	var faults []error
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !s.addConstraint(splitUnquoted(line, ':')) {
			faults = append(faults, textfile.Errorf(i+1, "the line is not a constraint").
				WithHint("Write TABLE:COLUMNS for a key, or TABLE:COLUMNS:PARENT:COLUMNS for a foreign key, with commas between columns."))
		}
	}
	return errors.Join(faults...)
}

func (s *Schema) addConstraint(fields []string) bool {
	kind := map[int]string{2: "uc", 4: "fk"}[len(fields)]
	if len(fields) > 2 && fields[0] == "" {
		kind, fields = strings.ToLower(fields[1]), fields[2:]
	}
	if size := map[string]int{"uc": 2, "pk": 2, "nn": 2, "fk": 4}[kind]; len(fields) != size || slices.Contains(fields, "") {
		return false
	}
	d, columns := s.declaration(identifiers(splitUnquoted(fields[0], '.'))), identifiers(splitUnquoted(fields[1], ','))
	if kind == "uc" || kind == "pk" {
		d.Unique = append(d.Unique, columns)
	}
	if kind == "nn" || kind == "pk" {
		d.NotNull = append(d.NotNull, columns...)
	}
	if kind == "fk" {
		key := ForeignKey{columns, identifiers(splitUnquoted(fields[2], '.')), identifiers(splitUnquoted(fields[3], ','))}
		if !key.isWhole() {
			return false
		}
		d.ForeignKeys = append(d.ForeignKeys, key)
	}
	return true
}

func (s *Schema) declaration(relation Name) *Declaration {
	for _, d := range s.Declared {
		if slices.Equal(d.Relation, relation) {
			return d
		}
	}
	d := &Declaration{Relation: relation}
	s.Declared = append(s.Declared, d)
	return d
}

// splitUnquoted splits at a separator outside double quotes, and trims each field.
func splitUnquoted(text string, separator rune) (fields []string) {
	start, quoted := 0, false
	for i, r := range text {
		if r == '"' {
			quoted = !quoted
		} else if r == separator && !quoted {
			fields, start = append(fields, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(fields, strings.TrimSpace(text[start:]))
}
