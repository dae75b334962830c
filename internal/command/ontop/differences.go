package ontop

import (
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/internal/syntax/xpathregex"
)

// Difference is a way in which answers may differ from Ontop's. The table in docs/importing.md has the same texts.
type Difference struct {
	Name, Ontop, Here string
	// Where names the mappings, files or saved queries that it applies to. It is empty if that depends on queries which were not seen.
	Where []string
}

var (
	unboundSums = Difference{
		Name: "SUM and AVG over unbound values", Ontop: "Skips them", Here: "Leaves the result unbound, as SPARQL says. Write `SUM(COALESCE(?x, 0))`",
	}
	ontologyTriples = Difference{
		Name: "Ontology triples among the answers", Ontop: "Matches few of them", Here: "Matches them all, as in `?s ?p ?o` and `?s a ?c`",
	}
	constantBlanks = Difference{
		Name: "Constant blank nodes in targets", Ontop: "One node for all rows", Here: "A node for each row. Write an IRI to keep one",
	}
	otherRegexes = Difference{
		Name: "Regular expressions outside XPath", Ontop: "Passes them to the database", Here: "An error, so a filter drops the row. Write `(?i)` as the flag `i`",
	}
	axisOrder = Difference{
		Name: "Geometries in EPSG:4326", Ontop: "Reads the longitude first", Here: "Reads the latitude first, as GeoSPARQL says. Leave the IRI out to keep the order",
	}
	describedObjects = Difference{
		Name: "DESCRIBE with `ontop.includeFixedObjectPositionInDescribe`", Ontop: "Adds the triples that point to the resource", Here: "Gives only those that start at it",
	}
)

// differences returns those that apply to a deployment. The two about queries may apply to any.
func differences(cfg *config.Config, s *settings) (found []Difference) {
	add := func(d Difference, where []string, always bool) {
		if d.Where = where; always || len(where) > 0 {
			found = append(found, d)
		}
	}
	var files []string
	for _, document := range cfg.Ontology {
		files = append(files, document.File)
	}
	add(unboundSums, queriesWith(cfg, isSum), true)
	add(ontologyTriples, files, false)
	add(constantBlanks, mappingsWith(cfg, func(_ config.Mapping, t mapping.Term) bool { return t.Kind == mapping.Existential }), false)
	add(otherRegexes, queriesWith(cfg, hasOtherRegex), true)
	add(axisOrder, mappingsWith(cfg, func(m config.Mapping, t mapping.Term) bool {
		return strings.Contains(m.SQL+strings.Join(t.Parts, ""), "/crs/EPSG/0/4326>")
	}), false)
	add(describedObjects, nil, s.isSet("ontop.includeFixedObjectPositionInDescribe"))
	return found
}

func mappingsWith(cfg *config.Config, test func(config.Mapping, mapping.Term) bool) (names []string) {
	for _, m := range cfg.Mappings {
		if slices.ContainsFunc(m.Head, func(q mapping.Quad) bool { return test(m, q.S) || test(m, q.O) }) {
			names = append(names, "the mapping "+m.Name)
		}
	}
	return names
}

func queriesWith(cfg *config.Config, test func(part any) bool) (names []string) {
	for _, saved := range cfg.Queries {
		if q, err := sparql.Parse(saved.SPARQL, sparql.Options{Prefixes: cfg.Prefixes}); err == nil && hasPart(reflect.ValueOf(q), test) {
			names = append(names, "the query "+strconv.Quote(saved.Name))
		}
	}
	return names
}

// hasPart reports whether a struct anywhere in a query's algebra passes a test.
func hasPart(v reflect.Value, test func(part any) bool) bool {
	var parts []reflect.Value
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		parts = append(parts, v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, v.Index(i))
		}
	case reflect.Struct:
		if v.CanInterface() && test(v.Interface()) {
			return true
		}
		for i := range v.NumField() {
			parts = append(parts, v.Field(i))
		}
	}
	return slices.ContainsFunc(parts, func(part reflect.Value) bool { return hasPart(part, test) })
}

func isSum(part any) bool {
	a, ok := part.(algebra.Aggregate)
	return ok && (a.Func == "SUM" || a.Func == "AVG")
}

func hasOtherRegex(part any) bool {
	call, ok := part.(algebra.Call)
	if !ok || call.Func != "REGEX" && call.Func != "REPLACE" {
		return false
	}
	pattern, _ := call.Args[1].(algebra.Node)
	_, err := xpathregex.Translate(pattern.Term.Value, "")
	return errors.Is(err, xpathregex.ErrInvalid)
}
