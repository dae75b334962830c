package oracle

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// A rule adds its head for each match of its body. A variable of the head alone is a new node,
// which is a literal if its name is "literal". Its datatype is then the label of the restriction in the body.
type rule struct {
	body, head []algebra.Triple
	// isUsers is set where the body may not match a triple whose predicate is an expression.
	isUsers bool
}

// parseRule reads "s p o . s p o => s p o".
func parseRule(text string) rule {
	body, head, _ := strings.Cut(text, "=>")
	return rule{body: parseTriples(body), head: parseTriples(head)}
}

var namespaces = map[string]string{"": Namespace, "rdf": rdf.RDF, "rdfs": rdf.RDFS, "owl": rdf.OWL, "xsd": rdf.XSD}

// parseTriples knows variables, blank nodes, prefixed names, IRIs, and plain strings without spaces.
func parseTriples(text string) (triples []algebra.Triple) {
	var nodes []algebra.Node
	for word := range strings.FieldsSeq(text) {
		switch prefix, local, _ := strings.Cut(word, ":"); {
		case word == ".":
		case word == "a":
			nodes = append(nodes, algebra.Const(rdf.Type))
		case word[0] == '?':
			nodes = append(nodes, algebra.Var(word[1:]))
		case word[0] == '<':
			nodes = append(nodes, algebra.Const(rdf.IRI(strings.Trim(word, "<>"))))
		case word[0] == '"':
			nodes = append(nodes, algebra.Const(rdf.String(strings.Trim(word, `"`))))
		case prefix == "_":
			nodes = append(nodes, algebra.Const(rdf.Blank(local)))
		default:
			nodes = append(nodes, algebra.Const(rdf.IRI(namespaces[prefix]+local)))
		}
	}
	for t := range slices.Chunk(nodes, 3) {
		triples = append(triples, algebra.Triple{S: t[0], P: t[1], O: t[2]})
	}
	return triples
}

func parseTerm(text string) rdf.Term { return parseTriples(text + " a a")[0].S.Term }

// standardRules are the ten of RDFS, and those of OWL 2 QL that need no class expression.
var standardRules = []string{
	"?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?r => ?p rdfs:subPropertyOf ?r",
	"?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?e => ?c rdfs:subClassOf ?e",
	"?p rdfs:domain ?c . ?c rdfs:subClassOf ?d => ?p rdfs:domain ?d",
	"?p rdfs:range ?c . ?c rdfs:subClassOf ?d => ?p rdfs:range ?d",
	"?p rdfs:subPropertyOf ?q . ?q rdfs:domain ?c => ?p rdfs:domain ?c",
	"?p rdfs:subPropertyOf ?q . ?q rdfs:range ?c => ?p rdfs:range ?c",
	"?p rdfs:domain ?c . ?x ?p ?y => ?x a ?c",
	"?p rdfs:range ?c . ?x ?p ?y => ?y a ?c",
	"?p rdfs:subPropertyOf ?q . ?x ?p ?y => ?x ?q ?y",
	"?c rdfs:subClassOf ?d . ?x a ?c => ?x a ?d",
	"?c owl:equivalentClass ?d => ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?c",
	"?p owl:equivalentProperty ?q => ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?p",
	"?p owl:inverseOf ?q . ?x ?p ?y => ?y ?q ?x",
	"?p owl:inverseOf ?q . ?x ?q ?y => ?y ?p ?x",
	"?p a owl:SymmetricProperty . ?x ?p ?y => ?y ?p ?x",
}

const impliedLabel = "implied "

func isImplied(t rdf.Term) bool {
	return t.Kind != rdf.KindIRI && strings.HasPrefix(t.Value, impliedLabel)
}

const (
	// deepest is the most triples in a pattern that a Generator draws.
	deepest = 4
	// mostChased bounds the triples of one chase.
	mostChased = 30_000
)

// A chase is a graph that rules extend, with an index by each position.
//
// It may be endless, so it stops at deepest nodes below a named one. The first node of each kind counts
// as named, since a pattern may match far below them all, and what lies under a node depends on its kind alone.
type chase struct {
	Graph
	by     [3]map[rdf.Term][]rdf.Quad
	depths map[rdf.Term]int
	done   map[string]bool // applications, and kinds of them
	next   int             // the first triple that rules have not been applied to
}

func newChase() *chase {
	return &chase{by: [3]map[rdf.Term][]rdf.Quad{{}, {}, {}}, depths: map[rdf.Term]int{}, done: map[string]bool{}}
}

func (c *chase) add(s, p, o rdf.Term) {
	if c.Add(s, p, o) {
		for at, t := range []rdf.Term{s, p, o} {
			c.by[at][t] = append(c.by[at][t], rdf.Quad{S: s, P: p, O: o})
		}
	}
}

// run reports whether the chase stayed small enough to finish.
func (c *chase) run(rules []rule) bool {
	for ; c.next < len(c.Triples) && len(c.Triples) < mostChased; c.next++ {
		for number, r := range rules {
			for at, t := range r.body {
				if s := (solution{}).extended(t, c.Triples[c.next]); s != nil {
					c.each(slices.Delete(slices.Clone(r.body), at, at+1), s, func(s solution) bool {
						c.apply(number, r, s)
						return true
					})
				}
			}
		}
	}
	return len(c.Triples) < mostChased
}

func (c *chase) apply(number int, r rule, s solution) {
	if r.isUsers && slices.ContainsFunc(r.body, func(t algebra.Triple) bool { return s.term(t.P).Kind != rdf.KindIRI }) {
		return
	}
	var missing []string
	for _, name := range algebra.Variables(&algebra.BGP{Triples: r.head}) {
		if s[name].IsZero() {
			missing = append(missing, name)
		}
	}
	if missing != nil {
		if s = c.imply(number, r, s, missing); s == nil {
			return
		}
	}
	for _, t := range r.head {
		c.add(s.term(t.S), s.term(t.P), s.term(t.O))
	}
}

// imply returns s with new nodes for some variables, or nil if it has had them already or they would lie too deep.
// Rules call the ends of their data triple ?x and ?y.
func (c *chase) imply(number int, r rule, s solution, names []string) solution {
	depth, application := 1+max(c.depths[s["x"]], c.depths[s["y"]]), strconv.Itoa(number)+s.key()
	general := maps.Clone(s)
	if general["x"] = (rdf.Term{}); s["y"].Kind != rdf.KindLiteral || isImplied(s["y"]) {
		general["y"] = rdf.String(s["y"].Datatype)
	}
	if kind := strconv.Itoa(number) + " " + general.key(); !c.done[kind] {
		c.done[kind], depth = true, min(depth, 1)
	}
	if c.done[application] || depth > deepest {
		return nil
	}
	c.done[application], s = true, maps.Clone(s)
	for _, name := range names {
		label := impliedLabel + strconv.Itoa(len(c.depths))
		if s[name] = rdf.Blank(label); name == "literal" {
			s[name] = rdf.Literal(label, r.body[0].O.Term.Value)
		}
		c.depths[s[name]] = depth
	}
	return s
}

func (s solution) term(n algebra.Node) rdf.Term {
	if n.IsVar() {
		return s[n.Var]
	}
	return n.Term
}

// extended returns s with what makes a pattern a triple, or nil if nothing does.
func (s solution) extended(pattern algebra.Triple, t rdf.Quad) solution {
	nodes, terms := [3]algebra.Node{pattern.S, pattern.P, pattern.O}, [3]rdf.Term{t.S, t.P, t.O}
	for at, n := range nodes {
		if known := s.term(n); !known.IsZero() && known != terms[at] {
			return nil
		}
	}
	more := maps.Clone(s)
	for at, n := range nodes {
		if known := more.term(n); known.IsZero() {
			more[n.Var] = terms[at]
		} else if known != terms[at] {
			return nil
		}
	}
	return more
}

// each yields the matches of some triples that extend s, until yield returns false.
func (c *chase) each(triples []algebra.Triple, s solution, yield func(solution) bool) bool {
	if len(triples) == 0 {
		return yield(s)
	}
	next, candidates := 0, c.Triples
	for i, t := range triples {
		for at, n := range []algebra.Node{t.S, t.P, t.O} {
			if term := s.term(n); !term.IsZero() && len(c.by[at][term]) <= len(candidates) {
				next, candidates = i, c.by[at][term]
			}
		}
	}
	rest := slices.Delete(slices.Clone(triples), next, next+1)
	return !slices.ContainsFunc(candidates, func(t rdf.Quad) bool {
		more := s.extended(triples[next], t)
		return more != nil && !c.each(rest, more, yield)
	})
}
