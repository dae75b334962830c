// Package materialize reads the whole virtual dataset as a stream of distinct quads.
//
// It asks one query for each property and each class, or a few where many templates share one.
// Their answers share no quad, so nothing has to be remembered from one to the next,
// and keys spare most of them a DISTINCT.
package materialize

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// Stated returns a configuration whose dataset is what the mappings and the facts of cfg state, and no more.
func Stated(cfg *config.Config) *config.Config {
	stated := *cfg
	stated.Reasoning, stated.SameAs = config.NoReasoning, false
	stated.Ontology, stated.Rules, stated.Views = nil, nil, nil
	return &stated
}

// Dataset is all the quads of a system.
type Dataset struct {
	system *gateway.System
	parts  []*part

	// Progress, if set, is told how many of the queries have ended.
	Progress func(done, total int)
	// Warn, if set, is told once of each warning from a source.
	Warn func(*sqlerr.Error)
}

// Of returns the dataset of a system. It reads no source.
func Of(system *gateway.System) *Dataset {
	d := &Dataset{system: system, parts: split(system.Catalog().Saturated.Atoms(nil, nil, nil))}
	// owl:sameAs is applied to queries and not to atoms, so it needs them all.
	if !system.Catalog().SameAs {
		d.parts = narrowed(d.parts)
	}
	return d
}

// HasNamedGraphs reports whether a mapping or a file puts triples in a named graph.
func (d *Dataset) HasNamedGraphs() bool {
	return slices.ContainsFunc(d.parts, func(p *part) bool { return p.named })
}

// Each calls use with every quad, once. Invented nodes are blank nodes.
// A value that makes no valid RDF term is an error, as section 4.3 of R2RML asks.
func (d *Dataset) Each(ctx context.Context, use func(rdf.Quad) error) error {
	warned := map[string]bool{}
	for i, p := range d.parts {
		warnings, err := d.read(ctx, p, use)
		if err != nil {
			return err
		}
		for _, warning := range warnings {
			if d.Warn != nil && !warned[warning.Message] {
				warned[warning.Message] = true
				d.Warn(warning)
			}
		}
		if d.Progress != nil {
			d.Progress(i+1, len(d.parts))
		}
	}
	return nil
}

func (d *Dataset) read(ctx context.Context, p *part, use func(rdf.Quad) error) ([]*sqlerr.Error, error) {
	query, positions := p.query()
	relation, err := d.compile(ctx, p, query)
	if err != nil {
		return nil, err
	}
	rows, err := d.system.Run(ctx, prepare.Statement{Relations: []*prepare.Relation{relation}})
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for terms := p.fixed; rows.Next(); {
		for i, value := range rows.Values() {
			at := positions[i]
			if terms[at], err = rdfsyntax.ParseTerm(string(value)); err != nil {
				return nil, p.dataError(at, "%.200s, which is not a valid RDF term", value)
			}
			if t := terms[at]; t.Kind == rdf.KindIRI && !scan.IsAbsoluteIRI(t.Value) {
				return nil, p.dataError(at, "%.200q, which is not a valid absolute IRI", t.Value).
					WithHint("A template such as :thing/{column} percent-encodes its values; <{column}> takes them as they are.")
			}
		}
		if err := use(rdf.Quad{S: terms[catalog.S], P: terms[catalog.P], O: terms[catalog.O], G: terms[catalog.G]}); err != nil {
			return nil, err
		}
	}
	return rows.Warnings(), rows.Err()
}

func (d *Dataset) compile(ctx context.Context, p *part, query string) (*prepare.Relation, error) {
	if p.isSlice {
		return d.system.RelationOver(p.atoms, query)
	}
	return d.system.Relation(ctx, prepare.Request{SPARQL: query, Terms: true, Invented: true})
}

// dataError names the mappings that may have put a bad value at a position.
func (p *part) dataError(at int, format string, args ...any) *sqlerr.Error {
	var suspects []string
	for _, a := range p.atoms {
		for _, m := range a.Mappings {
			name := strconv.Quote(m.Name) + " (" + m.At.String() + ")"
			if term := a.Quad[at]; !term.IsConst() && !term.Shape.IsTemplate() && !slices.Contains(suspects, name) {
				suspects = append(suspects, name)
			}
		}
	}
	who := "a mapping"
	if len(suspects) > 0 {
		who = "mapping " + strings.Join(suspects, " or ")
	}
	return sqlerr.New(sqlerr.InvalidParameterValue, "%s gives %s", who, fmt.Sprintf(format, args...))
}
