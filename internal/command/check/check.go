// Package check finds what is wrong with a configuration, all of it in one run.
//
// A fault in one file or mapping does not hide those of the others: each stage goes on with
// what the last one could read. Only the tests of the data wait until the system loads.
package check

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// Options say how much to check.
type Options struct {
	Data    bool // also test the data against declared constraints and the ontology
	Gateway gateway.Options
}

// Finding is one thing that is wrong.
type Finding struct {
	*config.Fault
	// IsWarning marks what is likely a mistake, though the system loads and its data is consistent.
	IsWarning bool
}

// Report is the outcome of Run.
type Report struct {
	Findings          []Finding // in order of file and line
	Sources, Mappings int
	// DataTests is how many constraints and axioms the data was tested against. It is -1 if faults kept them from running.
	DataTests int
}

type checker struct {
	config   *config.Config
	gateway  *gateway.Gateway
	findings []Finding
	seen     map[config.Fault]bool
	tests    int
	// expressions holds the text of each class expression, by the IRI that it has while the data is tested.
	expressions map[rdf.Term]string
}

// Run checks the configuration at a path. Its error is never about the configuration.
func Run(ctx context.Context, path string, opts Options) (*Report, error) {
	cfg, faults := config.LoadPartial(path)
	if cfg == nil {
		cfg = &config.Config{Files: []string{path}, Limits: config.DefaultLimits()}
	}
	c := &checker{config: cfg, seen: map[config.Fault]bool{}}
	c.fail(faults)
	c.warn(cfg.Warnings...)

	// One gateway takes each variant of the configuration in turn, so there is one engine and one pool for a source.
	var err error
	opts.Gateway.SkipsInspection = true // the samples tell more
	if c.gateway, err = gateway.Open(ctx, c.variant(nil), opts.Gateway); err != nil {
		return nil, err
	}
	defer c.gateway.Close()
	whole := *cfg
	whole.Mappings = c.readable()
	system, faults := c.load(ctx, &whole)
	c.fail(faults)
	if system != nil {
		c.lint(system.Catalog())
		c.checkViews(ctx, system)
		c.checkRoles(system.Catalog())
	} else {
		c.lint(c.standIn())
	}
	c.sampleSources(ctx)

	report := &Report{Sources: len(cfg.Sources), Mappings: len(cfg.Mappings), DataTests: -1}
	if opts.Data && !slices.ContainsFunc(c.findings, func(f Finding) bool { return !f.IsWarning }) {
		cfg.Facts = config.Unpacked(cfg.Facts) // The tests edit them.
		c.testDocuments(ctx)
		c.testConstraints(ctx)
		c.testAxioms(ctx, system.Catalog())
		c.testCanonicalIRIs(ctx, system.Catalog())
		report.DataTests = c.tests
	}
	report.Findings = c.sorted()
	return report, ctx.Err()
}

// readable returns the mappings that have a body. A faulty head gives way to an empty one.
func (c *checker) readable() []config.Mapping {
	kinds := map[string]config.SourceKind{}
	for _, s := range c.config.Sources {
		kinds[s.Name] = s.Kind
	}
	var kept []config.Mapping
	names := map[string]bool{}
	for _, m := range c.config.Mappings {
		hasBody := m.SQL != "" || m.Collection != "" || m.Keys != nil || m.SPARQL != "" || kinds[m.Source] == config.File
		if hasBody && (m.Source == "" || kinds[m.Source] != "") && !names[m.Name] {
			kept, names[m.Name] = append(kept, m), true
		}
	}
	for i := range kept {
		kept[i].References = slices.DeleteFunc(slices.Clone(kept[i].References), func(r config.Reference) bool { return !names[r.Mapping] })
	}
	return kept
}

// variant returns a configuration that has only some mappings, no reasoning, and no declared constraint to trust.
func (c *checker) variant(mappings []config.Mapping) *config.Config {
	cfg := &config.Config{
		Prefixes: c.config.Prefixes, Engine: c.config.Engine, Limits: c.config.Limits, Files: c.config.Files,
		Reasoning: config.NoReasoning, Mappings: slices.Clone(mappings),
	}
	if len(mappings) > 0 {
		cfg.Sources = c.config.Sources
	}
	for i := range cfg.Mappings {
		m := &cfg.Mappings[i]
		m.Unique, m.NotNull, m.References = nil, nil, nil
	}
	return cfg
}

func (c *checker) load(ctx context.Context, cfg *config.Config) (*gateway.System, error) {
	if err := c.gateway.Reload(ctx, cfg); err != nil {
		return nil, err
	}
	return c.gateway.System(), nil
}

// standIn returns a catalog in which every body is a table of text, for when the real ones do not all load.
func (c *checker) standIn() *catalog.Catalog {
	cfg := *c.config
	cfg.Mappings = c.variant(cfg.Mappings).Mappings
	bodies := make([]*schema.Body, len(cfg.Mappings))
	for i, m := range cfg.Mappings {
		table := &schema.Table{Name: m.Name}
		bodies[i], cfg.Mappings[i].SQL = &schema.Body{Tables: []*schema.Table{table}}, ""
		for at, name := range mapping.Placeholders(m.Head) {
			table.Columns = append(table.Columns, schema.Column{Name: name})
			bodies[i].Columns = append(bodies[i].Columns, schema.Output{Name: name, Ref: schema.Ref{Column: at}})
		}
	}
	loaded, _ := catalog.New(&cfg, bodies) // the real load has reported its faults
	return loaded
}

// fail records every fault that an error joins.
func (c *checker) fail(err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, inner := range joined.Unwrap() {
			c.fail(inner)
		}
	} else if fault, ok := errors.AsType[*config.Fault](err); ok {
		c.add(Finding{Fault: fault})
	} else if err != nil {
		e := sqlerr.From(err)
		c.add(Finding{Fault: &config.Fault{At: config.Position{File: c.config.Files[0]}, Cause: e.Message, Hint: e.Hint}})
	}
}

const sourceHint = "Check the source's URL or path, and that it can be read."

// failAt records the failure of a statement.
func (c *checker) failAt(at config.Position, context string, err error) {
	e := sqlerr.From(err)
	c.add(Finding{Fault: &config.Fault{At: at, Cause: context + e.Message, Hint: cmp.Or(e.Hint, sourceHint)}})
}

func (c *checker) warn(faults ...*config.Fault) {
	for _, fault := range faults {
		c.add(Finding{Fault: fault, IsWarning: true})
	}
}

func (c *checker) add(f Finding) {
	if f.Hint == "" && slices.ContainsFunc(c.config.Sources, func(s config.Source) bool { return s.At == f.At }) {
		f.Fault = f.WithHint(sourceHint)
	}
	if !c.seen[*f.Fault] {
		c.seen[*f.Fault], c.findings = true, append(c.findings, f)
	}
}

func (c *checker) sorted() []Finding {
	slices.SortStableFunc(c.findings, func(a, b Finding) int {
		files := c.config.Files
		return cmp.Or(slices.Index(files, a.At.File)-slices.Index(files, b.At.File), a.At.Line-b.At.Line)
	})
	return c.findings
}

// examples is how many are shown of each violation.
const examples = 3

// withExamples returns a fault whose cause goes on with a line for each example.
func withExamples(fault *config.Fault, lines []string) Finding {
	fault.Cause += "\n    " + strings.Join(lines, "\n    ")
	return Finding{Fault: fault}
}
