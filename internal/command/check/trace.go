package check

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// A tracer finds the rows behind a triple.
//
// It loads the system with each triple of each head in a graph that is named after that triple and the
// values of its columns. What is inferred lands in the graph of its premise, so the graphs that hold a triple say where it comes from.
type tracer struct {
	system *gateway.System // nil if it did not load
	places []place
}

// A place is a triple of a head, or a file.
type place struct {
	name    string
	columns []string
}

func (c *checker) newTracer(ctx context.Context, original *config.Config) *tracer {
	t, cfg := &tracer{}, *original
	add := func(name string, columns []string) string {
		t.places = append(t.places, place{name, columns})
		return probeNamespace + strconv.Itoa(len(t.places)-1)
	}
	cfg.Mappings, cfg.Facts = slices.Clone(cfg.Mappings), slices.Clone(cfg.Facts)
	for i := range cfg.Mappings {
		m := &cfg.Mappings[i]
		traced := func(q mapping.Quad, columns []string) mapping.Quad {
			parts := slices.Repeat([]string{"/"}, len(columns)+1)
			parts[0] = add(fmt.Sprintf("mapping %q (%s)", m.Name, config.Position{File: m.At.File, Line: q.Line}), columns) + "/"
			q.G = mapping.Term{Kind: mapping.IRITemplate, Parts: parts, Columns: columns}
			return q
		}
		head, all := slices.Clone(m.Head), mapping.Placeholders(m.Head)
		for k, q := range m.Head {
			if q.G.Kind != 0 || q.P.Const == catalog.IsCanonicalIRIOf || q.P.Const == owl("sameAs") {
				continue
			}
			head[k] = traced(q, mapping.Placeholders([]mapping.Quad{q}))
			// An invented node stands for all the columns. A NULL among them drops this copy, and leaves the other.
			if q.S.Kind == mapping.Existential || q.O.Kind == mapping.Existential {
				head = append(head, traced(q, all))
			}
		}
		m.Head = head
	}
	for _, document := range slices.Concat(cfg.Ontology, cfg.Facts) {
		graph := rdf.IRI(add(document.File, nil))
		document.Quads = slices.Clone(document.Quads)
		for i, q := range document.Quads {
			if q.G.IsZero() && (q.P == rdf.Type && !needsNoDeclaration(q.O) || !needsNoDeclaration(q.P)) {
				document.Quads[i].G = graph
			}
		}
		cfg.Facts = append(cfg.Facts, document)
	}
	cfg.Facts, cfg.Ontology = cfg.Facts[len(original.Facts):], nil
	t.system, _ = c.load(ctx, &cfg) // without it, the examples come alone
	return t
}

// origins describes a few of the rows and files that give a triple.
func (t *tracer) origins(ctx context.Context, fact triple) (found []string) {
	if t.system == nil {
		return nil
	}
	// A query cannot name a blank node, so it asks for all of them.
	selected, pattern, filters := "?g", make([]string, len(fact)), ""
	var blanks []rdf.Term
	for at, term := range fact {
		if pattern[at] = term.String(); term.Kind == rdf.KindBlank {
			pattern[at], blanks = fmt.Sprint("?b", at), append(blanks, term)
			selected, filters = selected+" "+pattern[at], filters+" FILTER isBlank("+pattern[at]+")"
		}
	}
	query := fmt.Sprintf("SELECT %s { GRAPH ?g { %s }%s }", selected, strings.Join(pattern, " "), filters)
	var rows []origin
	err := solutions(ctx, t.system, query, func(values []rdf.Term) bool {
		if o, ok := t.originOf(values[0].Value); ok && slices.Equal(values[1:], blanks) && !slices.ContainsFunc(rows, o.isPartOf) {
			rows = append(slices.DeleteFunc(rows, func(other origin) bool { return other.isPartOf(o) }), o)
		}
		return len(rows) < examples
	})
	for _, o := range rows {
		found = append(found, o.String())
	}
	if slices.Sort(found); err != nil {
		found = append(found, "rows that could not be read: "+err.Error())
	}
	return found
}

// An origin is a place with the values of its columns.
type origin struct {
	place
	values []*string
}

// originOf reports false for a graph of the user's own.
func (t *tracer) originOf(graph string) (origin, bool) {
	rest, isProbe := strings.CutPrefix(graph, probeNamespace)
	steps := strings.Split(rest, "/")
	index, err := strconv.Atoi(steps[0])
	if !isProbe || err != nil || index >= len(t.places) || len(steps) <= len(t.places[index].columns) {
		return origin{}, false
	}
	o := origin{place: t.places[index]}
	for i := range o.columns {
		value, _ := url.PathUnescape(steps[i+1])
		o.values = append(o.values, &value)
	}
	return o, true
}

// isPartOf reports whether another origin says all that o does.
func (o origin) isPartOf(other origin) bool {
	for i, column := range o.columns {
		if at := slices.Index(other.columns, column); at < 0 || *other.values[at] != *o.values[i] {
			return false
		}
	}
	return o.name == other.name
}

func (o origin) String() string {
	if len(o.columns) == 0 {
		return o.name
	}
	return o.name + ", row " + describeRow(o.columns, o.values)
}
