package r2rml

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

const namespace = "http://www.w3.org/ns/r2rml#"

var (
	ofTriplesMap = []string{"logicalTable", "subjectMap", "subject", "predicateObjectMap"}
	properties   = append(strings.Fields(`child class column constant datatype graph graphMap inverseExpression
		joinCondition language object objectMap parent parentTriplesMap predicate predicateMap
		sqlQuery sqlVersion tableName template termType`), ofTriplesMap...)
)

// node is a term of the mapping graph, and where it was reached. Its methods
// report what is wrong and carry on, so that one run finds every fault.
type node struct {
	*converter
	term rdf.Term
	via  string // the property that led here, without its namespace
	line int
}

// statement is the subject and the local name of the property of some triples.
type statement struct {
	subject  rdf.Term
	property string
}

// index fills c.values and returns the triples maps in the order of writing.
func (c *converter) index(document *rdfsyntax.Document) []node {
	c.values, c.seen = map[statement][]node{}, map[textfile.Error]bool{}
	var maps []node
	isMap, stated := map[rdf.Term]bool{}, map[rdf.Quad]bool{}
	for i, q := range document.Quads {
		line := document.Lines[i]
		property, isR2RML := strings.CutPrefix(q.P.Value, namespace)
		switch {
		case strings.HasSuffix(q.P.Value, "/rml#logicalSource"), strings.HasSuffix(q.P.Value, "/rml/logicalSource"):
			c.report(textfile.Errorf(line, "the file is RML, of which only R2RML is supported").WithHint("Use rr:logicalTable and rr:column."))
			return nil
		case !isR2RML || stated[q]:
		case slices.Contains(properties, property):
			stated[q] = true
			c.values[statement{q.S, property}] = append(c.values[statement{q.S, property}], node{c, q.O, property, line})
		default:
			fault := textfile.Errorf(line, "rr:%s is not a property of R2RML", property)
			if nearest, isClose := suggest.Nearest(property, properties); isClose {
				fault = fault.WithHint("Did you mean rr:%s?", nearest)
			}
			c.report(fault)
		}
		typed := q.P == rdf.Type && q.O == rdf.IRI(namespace+"TriplesMap")
		if !isMap[q.S] && (typed || isR2RML && slices.Contains(ofTriplesMap, property)) {
			isMap[q.S] = true
			maps = append(maps, node{converter: c, term: q.S, line: line})
		}
	}
	return maps
}

func (n node) faultf(format string, args ...any) { n.report(textfile.Errorf(n.line, format, args...)) }

// all returns the values of some properties.
func (n node) all(properties ...string) []node {
	var values []node
	for _, property := range properties {
		values = append(values, n.values[statement{n.term, property}]...)
	}
	return values
}

// optional returns the value that one of the properties may have. What describes n.
func (n node) optional(what string, properties ...string) (node, bool) {
	values := n.all(properties...)
	if len(values) > 1 {
		values[1].faultf("%s has more than one %s", what, either(properties))
	}
	if len(values) == 0 {
		return node{}, false
	}
	return values[0], true
}

// one is optional for a value that must be there.
func (n node) one(what string, properties ...string) (node, bool) {
	value, ok := n.optional(what, properties...)
	if !ok {
		n.faultf("%s needs %s", what, either(properties))
	}
	return value, ok
}

func either(properties []string) string { return "rr:" + strings.Join(properties, " or rr:") }

// text returns the lexical form of a literal.
func (n node) text() string {
	if n.term.Kind != rdf.KindLiteral {
		n.faultf("rr:%s must be a string", n.via)
	}
	return n.term.Value
}

func (n node) iri() rdf.Term {
	if n.term.Kind != rdf.KindIRI {
		n.faultf("rr:%s must be an IRI", n.via)
	}
	return n.term
}
