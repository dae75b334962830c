package workbench

import (
	"context"
	"fmt"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/gateway"
)

// steps is how one relation is compiled.
type steps struct {
	Table        string    `json:"table,omitempty"`
	SPARQL       string    `json:"sparql,omitempty"`
	Patterns     []pattern `json:"patterns"`
	Mappings     mappings  `json:"mappings"`
	Files        []string  `json:"files"` // of the facts that are read
	Rules        []string  `json:"rules"`
	Milliseconds float64   `json:"milliseconds"`
}

// pattern is how one basic graph pattern is rewritten.
type pattern struct {
	Reformulation union  `json:"reformulation"`
	Rewriting     union  `json:"rewriting"`
	WhyEmpty      string `json:"whyEmpty,omitempty"`
}

// union is a union of conjunctive queries. If it is too large to list, its size is an upper bound.
type union struct {
	Members []string `json:"members"`
	Size    float64  `json:"size"`
	Partial bool     `json:"partial"`
}

// stepsOf describes each relation that the editor's text reads.
func stepsOf(_ context.Context, c console.Client, q console.Query) (any, error) {
	if err := c.CheckBeneath(); err != nil {
		return nil, err
	}
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	compiled, err := c.Compile(system, q)
	all := make([]steps, len(compiled))
	for i, relation := range compiled {
		all[i] = relationSteps(system, relation)
	}
	return all, err
}

func relationSteps(system *gateway.System, c console.Compilation) steps {
	s := steps{SPARQL: c.SPARQL, Patterns: []pattern{}, Rules: list(c.Rules), Milliseconds: console.Milliseconds(c.Elapsed)}
	if c.Table != "" {
		s.Table, s.SPARQL = c.Schema+"."+c.Table, system.ViewQuery(c.Schema, c.Table)
	}
	used := map[string]bool{}
	if c.Schema == "mapping" {
		used[c.Table] = true
	}
	var facts []catalog.Quad
	for i, rewriting := range c.Rewritings {
		s.Patterns = append(s.Patterns, pattern{unionOf(rewriting.Reformulation()), unionOf(rewriting.Members()), c.WhyEmpty(i)})
		for _, m := range rewriting.Mappings() {
			used[m.Name] = true
		}
		facts = append(facts, rewriting.Facts()...)
	}
	s.Mappings = pageOf(system, keep(system.Catalog().Mappings, func(m *catalog.Mapping) bool { return used[m.Name] }), 0)
	s.Files = filesOf(system.Catalog(), system.Config().Facts, facts)
	return s
}

// unionOf reads the members of a union, the last of which may stand for all the rest.
func unionOf(lines []string) union {
	u := union{Members: list(lines), Size: float64(len(lines))}
	if last := len(lines) - 1; last >= 0 {
		if _, err := fmt.Sscanf(lines[last], "… up to %f members", &u.Size); err == nil {
			u.Members, u.Partial = lines[:last], true
		}
	}
	return u
}
