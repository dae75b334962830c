package mcp

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
)

const (
	sampleRows  = 5
	sampleChars = 200
	// mostRelated bounds each list of other tables.
	mostRelated = 60
)

type describeInput struct {
	Name string `json:"name" jsonschema:"a name as search gives it, a prefixed name or an IRI"`
}

type description struct {
	Kind    string `json:"kind"`
	Name    string `json:"name"`
	Term    string `json:"term,omitempty" jsonschema:"its name in SPARQL"`
	IRI     string `json:"iri,omitempty"`
	Comment string `json:"comment,omitempty"`

	Columns     []console.Column `json:"columns,omitempty"`
	Links       []string         `json:"links,omitempty" jsonschema:"conditions on which it joins to other tables"`
	Parents     []string         `json:"parents,omitempty"`
	Children    []string         `json:"children,omitempty"`
	Equivalents []string         `json:"equivalents,omitempty"`
	Sample      []console.Row    `json:"sample,omitempty" jsonschema:"some rows, with long values shortened"`
	Note        string           `json:"note,omitempty"`

	SQL      string            `json:"sql,omitempty" jsonschema:"the text of a saved query"`
	SPARQL   string            `json:"sparql,omitempty" jsonschema:"the text of a saved query"`
	Prefixes map[string]string `json:"prefixes,omitempty" jsonschema:"these need no declaration in SPARQL; in SQL an IRI is written in full"`
}

func describe(ctx context.Context, c console.Client, in describeInput) (description, error) {
	system, err := c.System()
	if err != nil {
		return description{}, err
	}
	tables, saved := c.Tables(system), c.SavedQueries(system)
	i, err := find(entries(tables, saved), strings.TrimSpace(in.Name))
	if err != nil {
		return description{}, err
	}
	if i >= len(tables) {
		return describeSaved(saved[i-len(tables)]), nil
	}
	d := describeTable(tables[i], tables)
	d.Prefixes = map[string]string{}
	for prefix, namespace := range system.Prefixes() {
		if rdf.BuiltinPrefixes()[prefix] != namespace {
			d.Prefixes[prefix+":"] = namespace
		}
	}
	d.Sample, d.Note = sample(ctx, c, d.Name)
	return d, nil
}

// find returns the one entry that a name stands for. It tries the name that search gives, then any, then any in another case.
func find(all []match, name string) (int, error) {
	for _, fits := range []func(match) bool{
		func(m match) bool { return m.Name == name },
		func(m match) bool { return slices.Contains(m.names, name) },
		func(m match) bool {
			return slices.ContainsFunc(m.names, func(own string) bool { return strings.EqualFold(own, name) })
		},
	} {
		var found []string
		for _, m := range all {
			if fits(m) {
				found = append(found, m.Name)
			}
		}
		if len(found) == 1 {
			return slices.IndexFunc(all, fits), nil
		} else if len(found) > 1 {
			return 0, sqlerr.New(sqlerr.InvalidParameterValue, "%q stands for several things", name).WithHint("Use one of: %s.", strings.Join(found, ", "))
		}
	}
	var names []string
	for _, m := range all {
		names = append(names, m.names...)
	}
	unknown := sqlerr.New(sqlerr.UndefinedTable, "there is no class, property, view or saved query %q", name)
	if nearest, isClose := suggest.Nearest(name, names); isClose {
		return 0, unknown.WithHint("Did you mean %s?", nearest)
	}
	return 0, unknown.WithHint("Find it with search.")
}

func describeSaved(q console.Saved) description {
	d := description{Kind: savedKind, Name: q.Title, Comment: q.About}
	if q.Language == console.SQL {
		d.SQL = q.Text
	} else {
		d.SPARQL = q.Text
	}
	return d
}

func describeTable(t console.Table, all []console.Table) description {
	d := description{Kind: kinds[t.Schema], Name: sqlName(t), Term: t.Term, IRI: t.IRI, Comment: t.Comment, Columns: t.Columns}
	byID := map[string]console.Table{}
	for _, other := range all {
		byID[other.ID()] = other
	}
	// What refers to a class may refer to an instance of any class below it.
	itsClasses := map[string]bool{}
	for queue := []string{t.ID()}; len(queue) > 0; queue = queue[1:] {
		if id := queue[0]; !itsClasses[id] {
			itsClasses[id] = true
			queue = slices.Concat(queue, byID[id].Parents, byID[id].Equivalents)
		}
	}
	for _, column := range t.Columns {
		if class, refers := byID[t.Refers[column.Name]]; refers {
			d.Links = append(d.Links, fmt.Sprintf("%s.%s = %s.iri", d.Name, column.Name, sqlName(class)))
		}
	}
	for _, other := range all {
		for _, column := range other.Columns {
			if other.ID() != t.ID() && column.Name != "iri" && itsClasses[other.Refers[column.Name]] {
				d.Links = append(d.Links, fmt.Sprintf("%s.%s = %s.iri", sqlName(other), column.Name, d.Name))
			}
		}
		switch {
		case slices.Contains(t.Parents, other.ID()):
			d.Parents = append(d.Parents, sqlName(other))
		case slices.Contains(t.Equivalents, other.ID()):
			d.Equivalents = append(d.Equivalents, sqlName(other))
		case slices.Contains(other.Parents, t.ID()):
			d.Children = append(d.Children, sqlName(other))
		}
	}
	d.Links, d.Children = abridged(d.Links), abridged(d.Children)
	return d
}

func abridged(names []string) []string {
	if len(names) <= mostRelated {
		return names
	}
	return append(names[:mostRelated], fmt.Sprintf("… and %d more", len(names)-mostRelated))
}

// sample returns some rows of a table, or says why there are none. A source that is down does not withhold the description.
func sample(ctx context.Context, c console.Client, table string) (rows []console.Row, note string) {
	start, err := c.Read(ctx, console.Query{Language: console.SQL, Text: fmt.Sprintf("SELECT * FROM %s LIMIT %d", table, sampleRows)}, sampleRows)
	switch {
	case err != nil:
		return nil, "The sample could not be read: " + wording(console.MessageOf(err), "")
	case len(start.Rows) == 0 && start.IsCut:
		return nil, "Its rows are too large to show."
	case len(start.Rows) == 0:
		return nil, "It has no rows."
	}
	for _, row := range start.Rows {
		for i, value := range row {
			if value != nil {
				row[i] = new(shortened(*value, sampleChars))
			}
		}
	}
	return start.Rows, ""
}
