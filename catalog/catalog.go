// Package catalog holds one loaded system: the ontology's closure, the mappings with
// their saturated heads, and what the sources say about keys.
//
// A Catalog never changes and does no I/O. A reload builds another.
package catalog

import (
	"errors"
	"slices"
	"sync"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

// Catalog is safe for concurrent use.
type Catalog struct {
	Prefixes rdf.Prefixes
	Mappings []*Mapping
	Ontology *Ontology
	// Stated is the graph as the heads and files give it, with the ontology's closure.
	// Saturated has every consequence too.
	Stated, Saturated *Graph
	// Graphs lists the named graphs that the configuration declares, which may be empty.
	Graphs []rdf.Term
	// Warnings holds what the user should know, though the system loads.
	Warnings []*config.Fault

	// SameAs is set if owl:sameAs makes IRIs interchangeable.
	SameAs bool
	// Incomplete is set if a view is unavailable.
	Incomplete bool
	// MostMatches bounds the rewriting of one pattern, unless it is 0.
	MostMatches int

	// OntologyAsViews returns the graph of the strategy REW, and Copy the layout of MAT's.
	OntologyAsViews func() *Graph
	Copy            func() *Copy

	live        *Catalog // that gives the tables their columns, if it is another
	options     config.Tables
	whole       *Catalog // of which this one is Narrowed
	derivations func() *derivations
	templates   []*shape.Shape // of IRIs, the most specific first
	constants   map[rdf.Term]*Term
}

// New builds a catalog from a configuration and the body of each of its mappings.
// A mapping whose body is nil is left out. The error joins every fault.
func New(cfg *config.Config, bodies []*schema.Body) (*Catalog, error) {
	c := &Catalog{Prefixes: cfg.Prefixes, options: cfg.Tables, SameAs: cfg.SameAs, MostMatches: cfg.Limits.RewritingSize, constants: map[rdf.Term]*Term{}}
	c.OntologyAsViews, c.Copy, c.derivations = sync.OnceValue(c.ontologyAsViews), sync.OnceValue(c.layCopy), sync.OnceValue(c.derive)
	l := &loader{Catalog: c, views: map[string]*View{}, tables: map[*schema.Table]int{}, shapes: map[string]*shape.Shape{}}
	l.declareConstraints(cfg.Mappings, bodies)
	for i, body := range bodies {
		if body != nil {
			l.addMapping(&cfg.Mappings[i], body)
		}
	}
	l.linkSpellings()
	l.classifyConstants()
	l.reason(cfg)
	l.warnOfTraps()
	return c, errors.Join(l.faults...)
}

// A loader holds what is needed only while a Catalog is built.
type loader struct {
	*Catalog
	views  map[string]*View
	tables map[*schema.Table]int
	shapes map[string]*shape.Shape
	faults []error
}

func (l *loader) fail(fault *config.Fault) { l.faults = append(l.faults, fault) }

// constant returns the one Term for t. Its shape is set by classifyConstants, or at once after that.
func (l *loader) constant(t rdf.Term) *Term {
	if t.IsZero() {
		return nil
	}
	term := l.constants[t]
	if term == nil {
		term = l.Constant(t)
		term.Shape = l.intern(term.Shape)
		l.constants[t] = term
	}
	return term
}

func (l *loader) intern(s *shape.Shape) *shape.Shape {
	if known := l.shapes[s.Key()]; known != nil {
		return known
	}
	l.shapes[s.Key()] = s
	if s.Kind == shape.IRI && s.IsTemplate() {
		l.templates = append(l.templates, s)
	}
	return s
}

// classifyConstants gives the constants of heads their shapes, now that every template is known.
func (l *loader) classifyConstants() {
	breadth := func(s *shape.Shape) int {
		if slices.Contains(s.Types, schema.Text) {
			return -len(s.Text.Parts[0])
		}
		return -1 << 20
	}
	slices.SortStableFunc(l.templates, func(a, b *shape.Shape) int { return breadth(a) - breadth(b) })
	for t, term := range l.constants {
		if t.Kind == rdf.KindIRI {
			term.Shape, term.Values = l.classify(t)
		}
	}
}

// Constant returns t as a Term. An IRI that fits a template of the mappings takes
// that template's shape, so that it is compared with keys and not with strings.
func (c *Catalog) Constant(t rdf.Term) *Term {
	if known := c.constants[t]; known != nil {
		return known
	}
	term := &Term{Const: t}
	term.Shape, term.Values = c.classify(t)
	return term
}

func (c *Catalog) classify(t rdf.Term) (*shape.Shape, []string) {
	switch t.Kind {
	case rdf.KindBlank:
		return shape.RestBlank, []string{t.Value}
	case rdf.KindLiteral:
		s, value := shape.OfLiteral(t)
		return s, []string{value}
	default:
		for _, template := range c.templates {
			if values, ok := template.Match(t); ok {
				return template, values
			}
		}
		return shape.RestIRI, []string{t.Value}
	}
}
