package check

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
)

// testAxioms looks for data that contradicts the ontology, with all that the system infers.
func (c *checker) testAxioms(ctx context.Context, loaded *catalog.Catalog) {
	cfg, r := c.reasoningVariant(), c.readAxioms(loaded)
	cfg.Ontology, cfg.Facts = withNamedExpressions(cfg.Ontology, c.expressions), append(withNamedExpressions(cfg.Facts, c.expressions), r.listed)
	c.testDenials(ctx, cfg, r.denials, "Correct the data, the mappings or the axiom.")
}

// reasoningVariant returns a configuration that infers all that the real one does, and trusts no declared constraint.
func (c *checker) reasoningVariant() *config.Config {
	cfg := *c.config
	cfg.Mappings, cfg.Views, cfg.Users = c.variant(cfg.Mappings).Mappings, nil, nil
	return &cfg
}

// edited returns copies of some documents, in which a function has changed each quad.
func edited(documents []config.Document, edit func(*rdf.Quad, config.Position)) []config.Document {
	documents = slices.Clone(documents)
	for i := range documents {
		d := &documents[i]
		d.Quads = slices.Clone(d.Quads)
		for k := range d.Quads {
			edit(&d.Quads[k], config.Position{File: d.File, Line: d.Lines[k]})
		}
	}
	return documents
}

// A violation is a denial with some solutions, each as its triples.
type violation struct {
	denial
	examples [][]triple
}

func (c *checker) testDenials(ctx context.Context, cfg *config.Config, denials []denial, hint string) {
	if len(denials) == 0 {
		return
	}
	system, err := c.load(ctx, cfg)
	if c.fail(err); err != nil {
		return
	}
	var violations []violation
	for _, d := range denials {
		c.tests++
		if found, err := d.solve(ctx, system); err != nil {
			c.failAt(d.at, "the data cannot be tested against this axiom: ", err)
		} else if len(found) > 0 {
			violations = append(violations, violation{d, found})
		}
	}
	if len(violations) == 0 {
		return
	}
	t := c.newTracer(ctx, cfg)
	for _, v := range violations {
		var lines []string
		for _, example := range v.examples {
			for _, fact := range example {
				lines = append(lines, c.spell(fact))
				for _, origin := range t.origins(ctx, fact) {
					lines = append(lines, "  from "+origin)
				}
			}
		}
		c.add(withExamples(v.at.Faultf("%s", v.broken).WithHint("%s", hint), lines))
	}
}

func (c *checker) spell(fact triple) string {
	property := c.short(fact[1])
	if name, isProbe := strings.CutPrefix(fact[1].Value, probeNamespace); isProbe {
		property = path.Base(name)
	} else if fact[1] == rdf.Type {
		property = "a"
	}
	return c.short(fact[0]) + " " + property + " " + cmp.Or(c.expressions[fact[2]], c.short(fact[2]))
}

// solve returns examples of the first pattern that has any. If only implied nodes fit it, they are the triples that imply those nodes.
func (d *denial) solve(ctx context.Context, system *gateway.System) ([][]triple, error) {
	for _, p := range d.patterns {
		if found, err := p.solve(ctx, system); err != nil || found != nil {
			return found, err
		}
		patterns, err := p.folded(system.Catalog())
		if err != nil {
			return nil, err
		}
		for _, folded := range patterns {
			if found, err := folded.solve(ctx, system); err != nil || found != nil {
				d.broken += ", among the nodes that follow from these triples"
				return found, err
			}
		}
	}
	return nil, nil
}

// solve returns a solution for each of the first few values of x, or of the first variable if there is no x.
func (p pattern) solve(ctx context.Context, system *gateway.System) (found [][]triple, err error) {
	loaded := system.Catalog()
	var variables []rdf.Term
	var selected, patterns []string
	for _, t := range p.triples {
		// Most pairs of a large ontology have a class without instances.
		if t[1] == rdf.Type && t[2].Kind == rdf.KindIRI && t[2] != catalog.Thing && !loaded.Saturated.Has(loaded.Constant(t[1]), loaded.Constant(t[2])) {
			return nil, nil
		}
		for _, term := range t {
			if term.Kind != rdf.KindBlank {
				patterns = append(patterns, term.String())
				continue
			}
			if patterns = append(patterns, "?"+term.Value); !slices.Contains(variables, term) {
				variables, selected = append(variables, term), append(selected, "?"+term.Value)
			}
		}
		patterns = append(patterns, ".")
	}
	if p.filter != "" {
		patterns = append(patterns, "FILTER("+p.filter+")")
	}
	query := fmt.Sprintf("SELECT %s { %s%s }", strings.Join(selected, " "), p.values, strings.Join(patterns, " "))
	if p.keep == nil {
		query += " LIMIT 1000" // solutions, to find a few values of x among
	}
	seen := map[rdf.Term]bool{}
	err = solutions(ctx, system, query, func(values []rdf.Term) bool {
		s := solution{}
		for i, variable := range variables {
			s[variable] = values[i]
		}
		if node := cmp.Or(s[x], values[0]); !seen[node] && (p.keep == nil || p.keep(s)) {
			seen[node], found = true, append(found, p.instance(s))
		}
		return len(found) < examples
	})
	return found, err
}

func (p pattern) instance(s solution) []triple {
	facts := slices.Clone(p.triples)
	for i := range facts {
		for at, term := range facts[i] {
			facts[i][at] = cmp.Or(s[term], term)
		}
	}
	return slices.Compact(facts)
}
