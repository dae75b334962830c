package workbench

import (
	"net/http"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/rewrite"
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

// pattern is how one basic graph pattern is rewritten. A size may be more than the members that are listed.
type pattern struct {
	Reformulation     []string `json:"reformulation"`
	ReformulationSize float64  `json:"reformulationSize"`
	Rewriting         []string `json:"rewriting"`
	RewritingSize     float64  `json:"rewritingSize"`
	WhyEmpty          string   `json:"whyEmpty,omitempty"`
}

// steps describes each relation that the editor's text reads.
func (wb *workbench) steps(r *http.Request) (any, error) {
	q, err := readQuery(r)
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

func stepsOf(system *gateway.System, request gateway.Request, inspection *gateway.Inspection) steps {
	s := steps{SPARQL: request.SPARQL, Patterns: []pattern{}, Rules: list(inspection.Rules), Milliseconds: milliseconds(inspection.Elapsed)}
	if request.Table != "" {
		s.Table, s.SPARQL = request.Schema+"."+request.Table, system.ViewQuery(request.Schema, request.Table)
	}
	used := map[string]bool{}
	if request.Schema == "mapping" {
		used[request.Table] = true
	}
	for _, rewriting := range inspection.Rewritings {
		s.Patterns = append(s.Patterns, patternOf(rewriting))
		for _, m := range rewriting.Mappings() {
			used[m.Name] = true
		}
	}
	s.Mappings = pageOf(system, keep(system.Catalog().Mappings, func(m *catalog.Mapping) bool { return used[m.Name] }), 0)
	return s
}

func patternOf(r *rewrite.Rewriting) pattern {
	p := pattern{Reformulation: list(r.Reformulation()), Rewriting: list(r.Members()), WhyEmpty: r.WhyEmpty}
	p.ReformulationSize, p.RewritingSize = float64(len(p.Reformulation)), float64(len(p.Rewriting))
	return p
}
