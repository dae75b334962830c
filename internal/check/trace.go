package check

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/mapping"
	"github.com/risgw/risgw/internal/rdf"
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
		m.Head = slices.Clone(m.Head)
		for k := range m.Head {
			q := &m.Head[k]
			if q.G.Kind != 0 || q.P.Const == isCanonicalIRIOf || q.P.Const == owl("sameAs") {
				continue
			}
			columns := mapping.Placeholders([]mapping.Quad{*q})
			parts := slices.Repeat([]string{"/"}, len(columns)+1)
			parts[0] = add(fmt.Sprintf("mapping %q (%s)", m.Name, config.Position{File: m.At.File, Line: q.Line}), columns) + "/"
			q.G = mapping.Term{Kind: mapping.IRITemplate, Parts: parts, Columns: columns}
		}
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
	err := solutions(ctx, t.system, query, func(values []rdf.Term) bool {
		if origin := t.describe(values[0].Value); origin != "" && slices.Equal(values[1:], blanks) {
			found = append(found, origin)
		}
		return len(found) < examples
	})
	if slices.Sort(found); err != nil {
		found = append(found, "rows that could not be read: "+err.Error())
	}
	return found
}

// describe returns nothing for a graph of the user's own.
func (t *tracer) describe(graph string) string {
	rest, isProbe := strings.CutPrefix(graph, probeNamespace)
	steps := strings.Split(rest, "/")
	index, err := strconv.Atoi(steps[0])
	if !isProbe || err != nil || index >= len(t.places) || len(steps) <= len(t.places[index].columns) {
		return ""
	}
	p := t.places[index]
	if len(p.columns) == 0 {
		return p.name
	}
	values := make([]*string, len(p.columns))
	for i := range values {
		value, _ := url.PathUnescape(steps[i+1])
		values[i] = &value
	}
	return p.name + ", row " + describeRow(p.columns, values)
}
