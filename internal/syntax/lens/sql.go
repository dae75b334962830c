package lens

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Column is a column of a lens's parent.
type Column struct {
	Name    string
	Content Content
}

// Content says how a column can hold a list.
type Content uint8

// What a column may hold.
const (
	Other Content = iota // such as text, which is read as JSON
	JSON
	JSONB
	Array
)

// SQL returns the lens as a SELECT, given the columns of each of its parents. It names other lenses as if they were tables.
func (l *Lens) SQL(parents [][]Column) (string, error) {
	switch l.kind {
	case basicLens:
		return l.project(namesOf(parents[0]), l.Parents[0].String()), nil
	case joinLens:
		return l.join(parents)
	case unionLens:
		return l.union(parents)
	case flattenLens:
		return l.flatten(parents[0])
	}
	return mapping.TrimSQL(l.query), nil
}

func namesOf(columns []Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return names
}

// project filters a relation, and adds and hides columns. An added column replaces one with its name.
func (l *Lens) project(columns []string, from string) string {
	var list []string
	for _, name := range columns {
		if !slices.Contains(l.hidden, name) && !slices.ContainsFunc(l.added, func(c addedColumn) bool { return c.name == name }) {
			list = append(list, quote.Ident(name))
		}
	}
	for _, c := range l.added {
		list = append(list, bracketed(c.expression)+" AS "+quote.Ident(c.name))
	}
	sql := "SELECT " + strings.Join(list, ", ") + " FROM " + from
	if l.filter != "" {
		sql += " WHERE " + bracketed(l.filter)
	}
	return sql
}

// bracketed keeps a comment at the end of an expression from taking what follows.
func bracketed(expression string) string {
	if strings.Contains(expression, "--") {
		expression += "\n"
	}
	return "(" + expression + ")"
}

func (l *Lens) join(parents [][]Column) (string, error) {
	var columns, list, from []string
	for i, parent := range parents {
		alias := "t" + strconv.Itoa(i+1)
		from = append(from, l.Parents[i].String()+" AS "+alias)
		for _, c := range parent {
			name := l.prefixes[i] + c.Name
			if slices.Contains(columns, name) {
				return "", fmt.Errorf(`two of its relations give the column %s: they need different "columnPrefixes"`, quote.Ident(name))
			}
			columns, list = append(columns, name), append(list, alias+"."+quote.Ident(c.Name)+" AS "+quote.Ident(name))
		}
	}
	return l.project(columns, "(SELECT "+strings.Join(list, ", ")+" FROM "+strings.Join(from, ", ")+") AS joined"), nil
}

func (l *Lens) union(parents [][]Column) (string, error) {
	columns := namesOf(parents[0])
	if slices.Contains(columns, l.provenance) {
		return "", fmt.Errorf(`its relations already have the "provenanceColumn" %s`, quote.Ident(l.provenance))
	}
	var branches []string
	for i, parent := range parents {
		if !slices.Equal(slices.Sorted(slices.Values(namesOf(parent))), slices.Sorted(slices.Values(columns))) {
			return "", fmt.Errorf("%s and %s do not have the same columns", l.Parents[0], l.Parents[i])
		}
		var branch Lens
		if l.provenance != "" {
			branch.added = []addedColumn{{l.provenance, "CAST(" + quote.Literal(strings.Join(l.Parents[i], ".")) + " AS text)"}}
		}
		branches = append(branches, branch.project(columns, l.Parents[i].String()))
	}
	if l.distinct {
		return strings.Join(branches, " UNION "), nil
	}
	return strings.Join(branches, " UNION ALL "), nil
}

// flatten gives a row for each element of a list, counted from 1. A JSON value that is no array has no element.
func (l *Lens) flatten(columns []Column) (string, error) {
	at := slices.Index(namesOf(columns), l.flattened)
	if at < 0 {
		return "", fmt.Errorf("%s has no column %s to flatten", l.Parents[0], quote.Ident(l.flattened))
	}
	source, element := "parent."+quote.Ident(l.flattened), "items.item"
	var items string
	switch content := columns[at].Content; {
	case content == Array && strings.Count(l.arrayType, "[") > 1:
		// unnest would go through every dimension. A slice of one element is that element in one more pair of braces.
		items = "generate_subscripts(" + source + ", 1)"
		element = fmt.Sprintf("CASE WHEN array_ndims(%[1]s) > 1 THEN CAST(left(substr(CAST(%[1]s[items.item:items.item] AS text), 2), -1) AS %[2]s) END",
			source, l.arrayType)
	case content == Array:
		items = "unnest(" + source + ")"
	case content == JSONB, content == Other && strings.EqualFold(l.arrayType, "jsonb"):
		items = jsonElements("jsonb", source)
	default:
		items = jsonElements("json", source)
	}
	var list []string
	for _, name := range l.Kept {
		list = append(list, "parent."+quote.Ident(name))
	}
	list = append(list, element+" AS "+quote.Ident(l.element))
	if l.Position != "" {
		list = append(list, "items.place AS "+quote.Ident(l.Position))
	}
	return fmt.Sprintf("SELECT %s FROM %s AS parent, LATERAL %s WITH ORDINALITY AS items (item, place)", strings.Join(list, ", "), l.Parents[0], items), nil
}

func jsonElements(jsonType, source string) string {
	return fmt.Sprintf("%[1]s_array_elements(CASE WHEN %[1]s_typeof(CAST(%[2]s AS %[1]s)) = 'array' THEN CAST(%[2]s AS %[1]s) END)", jsonType, source)
}
