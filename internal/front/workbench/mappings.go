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
	if search := strings.ToLower(params.Get("search")); search != "" {
		found = keep(found, func(m *catalog.Mapping) bool {
			_, body := bodyOf(m.Mapping)
			texts := []string{m.Name, m.Source, body, system.Catalog().HeadText(m, false), system.Catalog().HeadText(m, true)}
			return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(strings.ToLower(text), search) })
		})
	}
	offset, _ := strconv.Atoi(params.Get("offset"))
	page := pageOf(system, found, offset)
	page.Facts = facts
	return page, nil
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
