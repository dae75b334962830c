package oracle

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// Graph is a set of triples, in order of arrival. The zero Graph is empty.
type Graph struct {
	Triples []rdf.Quad
	has     map[rdf.Quad]bool
}

// Add reports whether a triple is new. One with a zero term, or with a literal as its subject, is left out.
func (g *Graph) Add(s, p, o rdf.Term) bool {
	triple := rdf.Quad{S: s, P: p, O: o}
	if g.has[triple] || s.IsZero() || p.IsZero() || o.IsZero() || s.Kind == rdf.KindLiteral {
		return false
	}
	if g.has == nil {
		g.has = map[rdf.Quad]bool{}
	}
	g.has[triple], g.Triples = true, append(g.Triples, triple)
	return true
}

const inventedLabel = "invented "

// IsInvented reports whether a term stands for an existential variable of a head.
func IsInvented(t rdf.Term) bool {
	return t.Kind == rdf.KindBlank && strings.HasPrefix(t.Value, inventedLabel)
}

// Materialise returns the ontology, the facts, and each head instantiated for each row of its body.
func (s *System) Materialise() *Graph {
	g := &Graph{}
	for _, q := range slices.Concat(s.Ontology, s.Facts) {
		g.Add(q.S, q.P, q.O)
	}
	for _, m := range s.Mappings {
		for _, row := range m.rows() {
			for _, t := range m.Head {
				g.Add(m.instantiate(t[0], row), m.instantiate(t[1], row), m.instantiate(t[2], row))
			}
		}
	}
	return g
}

func (m *Mapping) rows() []Row {
	var rows []Row
	for _, row := range m.Table.Rows {
		n, err := strconv.Atoi(row[m.Test])
		switch {
		case m.Test != "" && (err != nil || m.Above && n <= m.Value || !m.Above && n != m.Value):
		case m.Joined == nil:
			rows = append(rows, row)
		default:
			rows = append(rows, m.joined(row)...)
		}
	}
	return rows
}

func (m *Mapping) joined(row Row) []Row {
	var rows []Row
	for _, partner := range m.Joined.Rows {
		mine, present := row[m.On[0]]
		if theirs, ok := partner[m.On[1]]; !present || !ok || mine != theirs {
			continue
		}
		both := maps.Clone(row)
		for name, value := range partner {
			both[name+"2"] = value
		}
		rows = append(rows, both)
	}
	return rows
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// instantiate returns the zero term where a column is NULL.
func (m *Mapping) instantiate(term Term, row Row) rdf.Term {
	text := string(term)
	if text[0] == '?' {
		identity := Row{}
		for _, c := range m.used() {
			if value, ok := row[c.Name]; ok {
				identity[c.Name] = value
			}
		}
		return rdf.Blank(fmt.Sprintf("%s%s %s %q", inventedLabel, m.Name, text, identity))
	}
	complete := true
	filled := placeholder.ReplaceAllStringFunc(text, func(name string) string {
		value, ok := row[strings.Trim(name, "{}")]
		if complete = complete && ok; text[0] == '<' {
			return strings.ReplaceAll(url.QueryEscape(value), "+", "%20")
		}
		return value
	})
	switch {
	case !complete:
		return rdf.Term{}
	case text[0] == '<':
		return rdf.IRI(filled[1 : len(filled)-1])
	case text[0] == '_':
		return rdf.Blank(filled[2:])
	case strings.HasSuffix(text, "@en"):
		return rdf.LangLiteral(strings.TrimSuffix(filled, "@en"), "en")
	case slices.ContainsFunc(m.columns(), func(c Column) bool { return !c.Text && text == "{"+c.Name+"}" }):
		return rdf.Literal(filled, rdf.XSDInteger)
	}
	return rdf.String(filled)
}

// Saturate closes g under the ten RDFS rules, and reports whether that added anything.
func (g *Graph) Saturate() bool {
	size := len(g.Triples)
	for before := -1; before < len(g.Triples); {
		before = len(g.Triples)
		for _, axiom := range g.Triples {
			if !rdf.IsSchemaProperty(axiom.P) {
				continue
			}
			for _, t := range g.Triples {
				g.apply(axiom, t)
			}
		}
	}
	return len(g.Triples) > size
}

func (g *Graph) apply(axiom, t rdf.Quad) {
	isEnd := t.P == rdf.Domain || t.P == rdf.Range
	switch axiom.P {
	case rdf.SubClassOf:
		if t.O == axiom.S && (isEnd || t.P == rdf.SubClassOf || t.P == rdf.Type) {
			g.Add(t.S, t.P, axiom.O)
		}
	case rdf.SubPropertyOf:
		if t.S == axiom.O && (isEnd || t.P == rdf.SubPropertyOf) {
			g.Add(axiom.S, t.P, t.O)
		}
		if t.P == axiom.S {
			g.Add(t.S, axiom.O, t.O)
		}
	case rdf.Domain:
		if t.P == axiom.S {
			g.Add(t.S, rdf.Type, axiom.O)
		}
	case rdf.Range:
		if t.P == axiom.S {
			g.Add(t.O, rdf.Type, axiom.O)
		}
	}
}
