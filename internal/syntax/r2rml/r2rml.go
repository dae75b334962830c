// Package r2rml turns an R2RML mapping graph into mappings with PostgreSQL bodies.
//
// A triples map gives one mapping over its logical table, and one more for each
// distinct join with a parent. Section numbers are those of the W3C Recommendation.
package r2rml

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// maxTriples bounds the heads of one file. Lists of predicates, objects and graphs multiply.
const maxTriples = 500_000

// ReadFile returns the mappings of a file. Base makes relative IRIs absolute; if it is empty, the
// file's own @base does. Errors are those of rdfsyntax.ReadFile and Convert.
func ReadFile(path, base string) ([]mapping.Imported, error) {
	document, err := rdfsyntax.ReadFile(path, rdfsyntax.Options{Base: base})
	if err != nil {
		return nil, err
	}
	if base == "" && document.Base != rdfsyntax.FileURL(path) {
		base = document.Base
	}
	return Convert(document, base)
}

// Convert returns the mappings of a mapping graph. Its error joins a *textfile.Error for each fault.
func Convert(document *rdfsyntax.Document, base string) ([]mapping.Imported, error) {
	c := &converter{base: base, maps: map[rdf.Term]*triplesMap{}}
	var maps []*triplesMap
	for _, n := range c.index(document) {
		c.maps[n.term] = c.readTriplesMap(n)
		maps = append(maps, c.maps[n.term])
	}
	var mappings []mapping.Imported
	for _, m := range maps {
		mappings = append(mappings, c.mappingsOf(m)...)
	}
	if len(maps) == 0 && len(c.faults) == 0 {
		c.report(textfile.Errorf(0, "the file has no triples map").
			WithHint(`List an ontology under "ontology" and RDF data under "facts".`))
	}
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	return mappings, nil
}

type converter struct {
	base    string
	values  map[statement][]node
	maps    map[rdf.Term]*triplesMap
	triples int
	faults  []error
	seen    map[textfile.Error]bool // a node that is used twice has its faults once
}

func (c *converter) report(fault *textfile.Error) {
	if !c.seen[*fault] {
		c.seen[*fault] = true
		c.faults = append(c.faults, fault)
	}
}

// triplesMap is what a triples map (section 6) says of its rows and their subject.
type triplesMap struct {
	node
	name    string
	table   logicalTable
	subject mapping.Term
	classes []node
	graphs  []mapping.Term
}

func (c *converter) readTriplesMap(n node) *triplesMap {
	m := &triplesMap{node: n}
	if table, ok := n.one("a triples map", "logicalTable"); ok {
		m.table = table.logicalTable()
	}
	m.name = cmp.Or(localName(n.term), m.table.name, "triples_map")
	if subject, ok := n.one("a triples map", "subjectMap", "subject"); ok {
		m.subject = subject.termMap(subjectRole)
		if subject.via == "subjectMap" {
			m.classes, m.graphs = subject.all("class"), subject.termMaps(graphRole)
		}
	}
	return m
}

func localName(t rdf.Term) string {
	if t.Kind != rdf.KindIRI {
		return ""
	}
	name := t.Value[strings.LastIndexAny(t.Value, "#/:")+1:]
	if decoded, err := url.PathUnescape(name); err == nil {
		return decoded
	}
	return name
}

// mappingsOf gives the triples that section 11.1 generates.
func (c *converter) mappingsOf(m *triplesMap) []mapping.Imported {
	var own []mapping.Quad
	var joins []*join
	for _, class := range m.classes {
		own = append(own, m.quads([]mapping.Term{mapping.Const(rdf.Type)}, mapping.Const(class.iri()), nil, class.line)...)
	}
	for _, pair := range m.all("predicateObjectMap") {
		predicates, graphs, objects := pair.termMaps(predicateRole), pair.termMaps(graphRole), pair.all("objectMap", "object")
		if len(predicates) == 0 || len(objects) == 0 {
			pair.faultf("a predicate-object map needs a predicate and an object")
		}
		for _, object := range objects {
			if object.via == "object" || len(object.all("parentTriplesMap", "joinCondition")) == 0 {
				own = append(own, m.quads(predicates, object.termMap(objectRole), graphs, object.line)...)
				continue
			}
			switch j := object.readJoin(m); {
			case j == nil:
			case len(j.conditions) == 0:
				own = append(own, m.quads(predicates, j.parent.subject, graphs, object.line)...)
			default:
				if i := slices.IndexFunc(joins, j.equal); i >= 0 {
					j = joins[i]
				} else {
					joins = append(joins, j)
				}
				j.add(predicates, graphs, object.line)
			}
		}
	}
	var mappings []mapping.Imported
	if len(own) > 0 {
		mappings = append(mappings, mapping.Imported{Name: m.name, Line: m.line, SQL: m.table.body(own), SQLLine: m.table.line, Head: own})
	}
	for _, j := range joins {
		mappings = append(mappings, j.mapping())
	}
	return mappings
}

// quads returns the triples that link m's subject to an object.
func (m *triplesMap) quads(predicates []mapping.Term, object mapping.Term, graphs []mapping.Term, line int) []mapping.Quad {
	if graphs = slices.Concat(m.graphs, graphs); len(graphs) == 0 {
		graphs = []mapping.Term{{}}
	}
	if m.triples += len(predicates) * len(graphs); m.triples > maxTriples {
		m.report(textfile.Errorf(0, "the triples maps have more than the limit of %d triple patterns", maxTriples))
		return nil
	}
	var quads []mapping.Quad
	written := map[string]bool{}
	for _, graph := range graphs {
		if written[graph.String()] {
			continue
		}
		written[graph.String()] = true
		for _, predicate := range predicates {
			quads = append(quads, mapping.Quad{S: scoped(m.subject, graph), P: predicate, O: scoped(object, graph), G: graph, Line: line})
		}
	}
	return quads
}

// scoped puts a named graph's name in front of a blank node's label,
// since no two graphs share a blank node (section 9.1).
func scoped(t, graph mapping.Term) mapping.Term {
	if t.Kind != mapping.BlankTemplate || graph.Kind == 0 {
		return t
	}
	parts := slices.Clone(graph.Parts)
	if graph.Kind == mapping.Constant {
		parts = []string{graph.Const.Value}
	}
	parts[len(parts)-1] += " " + t.Parts[0]
	t.Parts, t.Columns = slices.Concat(parts, t.Parts[1:]), slices.Concat(graph.Columns, t.Columns)
	return t
}
