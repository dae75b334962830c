package workbench

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// mostMappings is how many mappings are written out at a time.
const mostMappings = 30

// mappings is a page of a list of mappings.
type mappings struct {
	Total int       `json:"total"`
	Shown []mapping `json:"shown"`
	Facts bool      `json:"facts,omitempty"` // facts give rows to the table that was asked about
}

type mapping struct {
	Name     string   `json:"name"`
	Source   string   `json:"source"`
	Language string   `json:"language"` // of the body: sql, sparql or yaml
	Body     string   `json:"body"`
	Stated   []string `json:"stated"`
	Inferred []string `json:"inferred"`
}

// mappings lists the mappings that supply the parameter "table", or else all. It keeps those
// whose name, source, body or head holds the parameter "search", and starts at "offset".
func (wb *workbench) mappings(r *http.Request) (any, error) {
	c := wb.Client(r)
	if err := c.CheckBeneath(); err != nil {
		return nil, err
	}
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	params := r.URL.Query()
	found, facts := system.Catalog().Mappings, false
	if schemaName, name, ok := strings.Cut(params.Get("table"), "."); ok {
		found, facts = system.Suppliers(schemaName, name)
	}
	if text := strings.TrimSpace(params.Get("search")); text != "" {
		found = search(system.Catalog(), found, text)
	}
	offset, _ := strconv.Atoi(params.Get("offset"))
	page := pageOf(system, found, offset)
	page.Facts = facts
	return page, nil
}

// search puts the mapping that has a text as its name or its table's first, then those with it in their names, then the rest.
func search(c *catalog.Catalog, all []*catalog.Mapping, text string) []*catalog.Mapping {
	// Heads are written with prefixes, so an IRI is sought in that form too.
	term := strings.ToLower(c.Prefixes.Abbreviate(rdf.IRI(strings.Trim(text, "<>"))))
	text = strings.ToLower(text)
	holds := func(own string) bool {
		return strings.Contains(strings.ToLower(own), text) || strings.Contains(strings.ToLower(own), term)
	}
	var exact, named, others []*catalog.Mapping
	for _, m := range all {
		_, body := bodyOf(m.Mapping)
		switch {
		case strings.EqualFold(m.Name, strings.TrimPrefix(text, "mapping.")):
			exact = append(exact, m)
		case holds(m.Name):
			named = append(named, m)
		case holds(m.Source) || holds(body) || holds(c.HeadText(m, false)) || holds(c.HeadText(m, true)):
			others = append(others, m)
		}
	}
	return slices.Concat(exact, named, others)
}

func keep(all []*catalog.Mapping, wanted func(*catalog.Mapping) bool) []*catalog.Mapping {
	return slices.DeleteFunc(slices.Clone(all), func(m *catalog.Mapping) bool { return !wanted(m) })
}

func pageOf(system *gateway.System, all []*catalog.Mapping, offset int) mappings {
	page := mappings{Total: len(all), Shown: []mapping{}}
	rest := all[min(max(offset, 0), len(all)):]
	for _, m := range rest[:min(len(rest), mostMappings)] {
		language, body := bodyOf(m.Mapping)
		page.Shown = append(page.Shown, mapping{
			Name: m.Name, Source: m.Source, Language: language, Body: body,
			Stated: list(system.HeadTriples(m, false)), Inferred: list(system.HeadTriples(m, true)),
		})
	}
	return page
}

func bodyOf(m *config.Mapping) (language, text string) {
	switch {
	case m.SQL != "":
		return "sql", strings.TrimSpace(m.SQL)
	case m.SPARQL != "":
		return "sparql", strings.TrimSpace(m.SPARQL)
	}
	var lines []string
	add := func(key, value string) {
		if value != "" {
			lines = append(lines, key+": "+value)
		}
	}
	add("collection", m.Collection)
	add("pipeline", m.Pipeline)
	add("unwind", strings.Join(m.Unwind, ", "))
	if m.Keys != nil {
		pattern := m.Keys.Parts[0]
		for i, name := range m.Keys.Columns {
			pattern += "{" + name + "}" + m.Keys.Parts[i+1]
		}
		add("keys", pattern)
	}
	var columns []string
	for _, c := range m.Columns {
		if c.Path != c.Name && c.Path != "" {
			columns = append(columns, fmt.Sprintf("  %s: {path: %s, type: %s}", c.Name, c.Path, c.Type))
		} else if c.Type != schema.Text {
			columns = append(columns, fmt.Sprintf("  %s: %s", c.Name, c.Type))
		}
	}
	if len(columns) > 0 {
		lines = append(append(lines, "columns:"), columns...)
	}
	return "yaml", strings.Join(lines, "\n")
}
