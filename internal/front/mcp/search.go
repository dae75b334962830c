package mcp

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	defaultMatches = 25
	mostMatches    = 500
)

var kinds = map[string]string{"class": "class", "property": "property", "public": "view", "mapping": "mapping", "ris": "status"}

const savedKind = "query"

type searchInput struct {
	Text  string `json:"text,omitempty" jsonschema:"words to look for, a prefixed name or an IRI"`
	Kind  string `json:"kind,omitempty" jsonschema:"only one of class, property, view, query (a saved one), mapping (a source's raw rows) or status"`
	Limit int    `json:"limit,omitempty" jsonschema:"the most matches to return; 25 by default, at most 500"`
}

type searchOutput struct {
	Matches []match `json:"matches"`
	Total   int     `json:"total" jsonschema:"how many match, which may be more than are returned"`
}

type match struct {
	Kind    string `json:"kind"`
	Name    string `json:"name" jsonschema:"what describe takes; of a table also its name in SQL"`
	Term    string `json:"term,omitempty" jsonschema:"its name in SPARQL"`
	Comment string `json:"comment,omitempty"`
	NoData  bool   `json:"no_data,omitempty" jsonschema:"nothing is mapped to it, so it is empty"`

	names []string // each of which stands for it alone
	more  string   // other text that it may be found by
	score int
}

func sqlName(t console.Table) string { return t.Schema + "." + t.SQL }

func namesOf(t console.Table) []string {
	names := []string{t.ID(), sqlName(t), t.Name}
	if t.IRI != "" {
		names = append(names, t.Term, t.IRI, "<"+t.IRI+">", t.IRI[strings.LastIndexAny(t.IRI, "/#:")+1:])
	}
	return names
}

func entries(tables []console.Table, saved []console.Saved) []match {
	var all []match
	for _, t := range tables {
		m := match{Kind: kinds[t.Schema], Name: sqlName(t), Term: t.Term, Comment: t.Comment, NoData: t.IRI != "" && !t.Mapped, names: namesOf(t)}
		for _, column := range t.Columns {
			m.more += " " + column.Name + " " + column.Comment
		}
		all = append(all, m)
	}
	for _, q := range saved {
		all = append(all, match{Kind: savedKind, Name: q.Title, Comment: q.About, names: []string{q.Title}, more: q.Text})
	}
	return all
}

func search(_ context.Context, c console.Client, in searchInput) (searchOutput, error) {
	system, err := c.System()
	if err != nil {
		return searchOutput{}, err
	}
	// In this order they are listed, where nothing else tells them apart.
	order := []string{"class", "property", "view", savedKind, "mapping", "status"}
	if in.Kind != "" && !slices.Contains(order, in.Kind) {
		return searchOutput{}, sqlerr.New(sqlerr.InvalidParameterValue, "there is no kind %q", in.Kind).WithHint("Use one of: %s.", strings.Join(order, ", "))
	}
	limit, err := limitOf(in.Limit, defaultMatches, mostMatches)
	if err != nil {
		return searchOutput{}, err
	}
	text, found := strings.TrimSpace(in.Text), []match{}
	for _, m := range entries(c.Tables(system), c.SavedQueries(system)) {
		m.score = m.rate(text)
		if (m.score > 0 || text == "") && (in.Kind == "" || in.Kind == m.Kind) {
			found = append(found, m)
		}
	}
	slices.SortStableFunc(found, func(a, b match) int {
		return cmp.Or(b.score-a.score, slices.Index(order, a.Kind)-slices.Index(order, b.Kind))
	})
	return searchOutput{Matches: found[:min(len(found), limit)], Total: len(found)}, nil
}

// rate is highest for a whole name. Below that it adds up the words that are found, and those in the name count most.
func (m match) rate(text string) int {
	if text == "" {
		return 0
	}
	name := m.Name
	if m.Kind != savedKind {
		_, name, _ = strings.Cut(name, ".")
	}
	if slices.ContainsFunc(m.names, func(own string) bool { return strings.EqualFold(own, text) }) {
		return 1 << 20
	}
	sought, own := wordsOf(text), wordsOf(name)
	score := 0
	if strings.Join(sought, "") == strings.Join(own, "") {
		score += 1 << 10
	}
	for _, word := range sought {
		switch {
		case slices.Contains(own, word):
			score += 8
		case len(word) < 3:
		case strings.Contains(strings.Join(own, ""), word):
			score += 4
		case strings.Contains(strings.ToLower(m.Comment), word):
			score += 2
		case strings.Contains(strings.ToLower(m.more), word):
			score++
		}
	}
	return score
}

// wordsOf splits a text into words in lower case, and without the s of a plural.
func wordsOf(text string) []string {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for i, word := range words {
		if len(word) > 3 {
			words[i] = strings.TrimSuffix(word, "s")
		}
	}
	return words
}

func limitOf(asked, preset, most int) (int, error) {
	if asked < 0 || asked > most {
		return 0, sqlerr.New(sqlerr.InvalidParameterValue, "the limit must be between 1 and %d", most)
	}
	return cmp.Or(asked, preset), nil
}
