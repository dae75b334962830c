package workbench

import (
	"fmt"
	"net/http"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// steps is how one relation is compiled.
type steps struct {
	Table        string    `json:"table,omitempty"`
	SPARQL       string    `json:"sparql,omitempty"`
	Patterns     []pattern `json:"patterns"`
	Mappings     mappings  `json:"mappings"`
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

// steps describes each relation that the editor's text reads.
func (wb *workbench) steps(r *http.Request) (any, error) {
	q, err := wb.readQuery(r)
	if err != nil {
		return nil, err
	}
	system := wb.Gateway.System()
	relations, err := q.relations(system)
	if err != nil {
		return nil, err
	}
	all, seen := []steps{}, map[[4]string]bool{}
	for _, rel := range relations {
		request := rel.request
		key := [4]string{request.Schema, request.Table, request.SPARQL, request.Strategy}
		if seen[key] {
			continue
		}
		seen[key] = true
		inspection, err := system.Inspect(request)
		if err != nil {
			e := sqlerr.From(err)
			return nil, e.At(rel.position(e.Position))
		}
		all = append(all, stepsOf(system, request, inspection))
	}
	return all, nil
}

func stepsOf(system *gateway.System, request prepare.Request, inspection *prepare.Inspection) steps {
	s := steps{SPARQL: request.SPARQL, Patterns: []pattern{}, Rules: list(inspection.Rules), Milliseconds: milliseconds(inspection.Elapsed)}
	if request.Table != "" {
		s.Table, s.SPARQL = request.Schema+"."+request.Table, system.ViewQuery(request.Schema, request.Table)
	}
	used := map[string]bool{}
	if request.Schema == "mapping" {
		used[request.Table] = true
	}
	for _, rewriting := range inspection.Rewritings {
		s.Patterns = append(s.Patterns, pattern{unionOf(rewriting.Reformulation()), unionOf(rewriting.Members()), rewriting.WhyEmpty})
		for _, m := range rewriting.Mappings() {
			used[m.Name] = true
		}
	}
	s.Mappings = pageOf(system, keep(system.Catalog().Mappings, func(m *catalog.Mapping) bool { return used[m.Name] }), 0)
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
