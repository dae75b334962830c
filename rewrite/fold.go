package rewrite

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Folding is a pattern that stands for another where some local variables match implied nodes.
//
//	pattern: ?x :hasFather ?y . ?y a :Person      axiom: every :Person has a father who is a :Person
//	folding: ?x a ∃:hasFather
type Folding struct {
	Triples []algebra.Triple
	// Equal gives what replaces those of the pattern's other variables that the triples have lost.
	Equal map[string]algebra.Node
	// Resources are variables that may not be literals.
	Resources []string
	// Values holds the variables that must be literals, with the range that each must lie in.
	Values map[string]shape.DataRange
	// Same holds pairs of IRIs that must name one individual, by canonical IRIs or by owl:sameAs.
	Same [][2]rdf.Term
}

// mostFoldings bounds the foldings of the triples that local variables connect, and mostUnifications the search for them.
const (
	mostFoldings     = 1000
	mostUnifications = 100_000
)

// MayBeImplied returns those of a pattern's local variables that may match a node that rules and axioms imply.
// The fewer there are, the smaller the groups that Fold must treat as a whole.
func MayBeImplied(c *catalog.Catalog, triples []algebra.Triple, local map[string]bool) map[string]bool {
	if len(c.Ontology.Generators) == 0 {
		return nil
	}
	f := &folder{Catalog: c, local: maps.Clone(local)}
	for size := -1; size != len(f.local); {
		size = len(f.local)
		for _, t := range triples {
			if f.local[t.S.Var] && !f.mayImply(t, catalog.O) {
				delete(f.local, t.S.Var)
			}
			if f.local[t.O.Var] && !f.mayImply(t, catalog.S) {
				delete(f.local, t.O.Var)
			}
		}
	}
	return f.local
}

// mayImply reports whether one end of a triple may be an implied node, given the position of the other.
// A conclusion has a generator's own node at one end at least, and the other may be it only if it is free to.
func (f *folder) mayImply(t algebra.Triple, other int) bool {
	otherIsFree := f.local[nodesOf(t)[other].Var]
	return slices.ContainsFunc(f.Ontology.GeneratorsOf(t.P.Term, t.O.Term), func(at int) bool {
		g := f.Ontology.Generators[at]
		return slices.ContainsFunc(f.conclusions(g, t), func(c catalog.Conclusion) bool {
			return otherIsFree || !slices.Contains(g.Nodes, c.Quad[other])
		})
	})
}

// Fold finds how a pattern may match nodes that rules and axioms imply, which only its local variables can.
//
// It returns the triples that no implied node can match, and for each connected group of
// the others, that group followed by its foldings. Each step replaces the triples about the
// nodes of one generator with its trigger, so a pattern never grows and the search ends.
func Fold(c *catalog.Catalog, triples []algebra.Triple, local map[string]bool) (plain []algebra.Triple, groups [][]Folding, err *sqlerr.Error) {
	if len(local) == 0 {
		return triples, nil, nil
	}
	f := &folder{
		Catalog: c, local: local, synonyms: c.SameAs || len(c.Saturated.Aliases) > 0,
		unions: map[rdf.Term]map[rdf.Term]bool{}, offers: map[[2]rdf.Term][]offer{},
	}
	for _, members := range shape.Components(len(triples), func(i, j int) bool {
		return slices.ContainsFunc(nodesOf(triples[i]), func(n algebra.Node) bool { return f.isLocal(n) && mentions(triples[j], n.Var) })
	}) {
		var group []algebra.Triple
		for _, i := range members {
			group = append(group, triples[i])
		}
		foldings := f.all(group)
		if f.isOverBudget(foldings) {
			return nil, nil, tooLarge("the existential axioms give the pattern too many forms")
		}
		if foldings = f.useful(foldings); len(foldings) > 1 {
			groups = append(groups, foldings)
		} else {
			plain = append(plain, group...)
		}
	}
	return plain, groups, nil
}

func tooLarge(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.StatementTooComplex, format, args...).
		WithHint("Name more of the classes and properties that the query asks about, or split it up. The strategy rew-c gives the smallest rewritings.")
}

type folder struct {
	*catalog.Catalog
	local    map[string]bool
	synonyms bool // two IRIs may name one individual
	fresh    int
	unified  int
	unions   map[rdf.Term]map[rdf.Term]bool // the classes of each
	offers   map[[2]rdf.Term][]offer        // by predicate and class
}

// freshPrefix starts the variables that folding adds, which are local.
const freshPrefix = ".i"

// IsFresh reports whether Fold made a variable up.
func IsFresh(name string) bool { return strings.HasPrefix(name, freshPrefix+" ") }

func (f *folder) isLocal(n algebra.Node) bool { return f.local[n.Var] || IsFresh(n.Var) }

func (f *folder) variable() algebra.Node {
	f.fresh++
	return algebra.Var(fmt.Sprint(freshPrefix, " ", f.fresh))
}

func nodesOf(t algebra.Triple) []algebra.Node { return []algebra.Node{t.S, t.P, t.O} }

func mentions(t algebra.Triple, name string) bool {
	return t.S.Var == name || t.P.Var == name || t.O.Var == name
}

// unionPrefix starts the label of a blank node that stands for the classes that trigger some generators.
// Hundreds of axioms may imply the same property, and they then make one folding between them.
const unionPrefix = "union of "

func (f *folder) union(generators []int) rdf.Term {
	slices.Sort(generators)
	label := []byte(unionPrefix)
	for _, at := range slices.Compact(generators) {
		label = append(strconv.AppendInt(label, int64(at), 10), ' ')
	}
	union, classes := rdf.Blank(string(label)), map[rdf.Term]bool{}
	if f.unions[union] != nil {
		return union
	}
	for _, at := range GeneratorsIn(union) {
		classes[f.Ontology.Generators[at].Trigger[catalog.O].Const] = true
	}
	f.unions[union] = classes
	return union
}

// GeneratorsIn returns the places of the generators whose triggers a class that Fold made up stands for,
// and nil for any other term.
func GeneratorsIn(t rdf.Term) (generators []int) {
	if list, isUnion := strings.CutPrefix(t.Value, unionPrefix); isUnion && t.Kind == rdf.KindBlank {
		for number := range strings.FieldsSeq(list) {
			at, _ := strconv.Atoi(number)
			generators = append(generators, at)
		}
	}
	return generators
}

// someClass holds the place of a union until its generators are known.
var someClass = algebra.Const(rdf.Blank(unionPrefix))

func (f *folder) isOverBudget(foldings []Folding) bool {
	return len(foldings) > mostFoldings || f.unified > mostUnifications
}

func (f *folder) all(triples []algebra.Triple) []Folding {
	foldings := []Folding{{Triples: triples}}
	seen := map[string]bool{f.key(foldings[0]): true}
	for i := 0; i < len(foldings) && !f.isOverBudget(foldings); i++ {
		for first := range foldings[i].Triples {
			for _, folded := range f.steps(foldings[i], first) {
				if key := f.key(folded); !seen[key] {
					seen[key], foldings = true, append(foldings, folded)
				}
			}
		}
	}
	return foldings
}

// steps returns the foldings of the pieces whose first triple is the given one.
func (f *folder) steps(from Folding, first int) (foldings []Folding) {
	t := from.Triples[first]
	if !f.isLocal(t.S) && !f.isLocal(t.O) {
		return nil
	}
	var generators [][]int
	subject, object := f.variable(), f.variable()
	for _, alike := range f.alike(from.Triples, first) {
		p := piece{folder: f, from: from, generator: f.Ontology.Generators[alike[0]], subject: subject, object: object}
		p.extend(first, first, func(folded Folding) {
			place := slices.IndexFunc(foldings, folded.equals)
			if place < 0 {
				place, foldings, generators = len(foldings), append(foldings, folded), append(generators, nil)
			}
			generators[place] = append(generators[place], alike...)
		})
	}
	for i, folded := range foldings {
		if trigger := &folded.Triples[len(folded.Triples)-1]; trigger.O == someClass {
			trigger.O = algebra.Const(f.union(generators[i]))
		}
	}
	return foldings
}

func (a Folding) equals(b Folding) bool {
	return slices.Equal(a.Triples, b.Triples) && maps.Equal(a.Equal, b.Equal) && slices.Equal(a.Resources, b.Resources) &&
		maps.Equal(a.Values, b.Values) && slices.Equal(a.Same, b.Same)
}

// key is the same for most foldings that differ only in the names of local variables.
func (f *folder) key(folding Folding) string {
	numbers := map[string]string{}
	text := func(n algebra.Node) string {
		if f.isLocal(n) {
			return "_" + numbers[n.Var]
		}
		return "?" + n.Var + n.Term.String()
	}
	line := func(t algebra.Triple) string { return text(t.P) + " " + text(t.S) + " " + text(t.O) }
	anonymous := make(map[algebra.Triple]string, len(folding.Triples))
	for _, t := range folding.Triples {
		anonymous[t] = line(t)
	}
	triples := slices.SortedStableFunc(slices.Values(folding.Triples), func(a, b algebra.Triple) int { return cmp.Compare(anonymous[a], anonymous[b]) })
	var lines []string
	for _, t := range triples {
		for _, n := range nodesOf(t) {
			if numbers[n.Var] == "" {
				numbers[n.Var] = fmt.Sprint(len(numbers))
			}
		}
		lines = append(lines, line(t))
	}
	for name, node := range folding.Equal {
		lines = append(lines, name+"="+text(node))
	}
	for _, name := range folding.Resources {
		lines = append(lines, text(algebra.Var(name)))
	}
	for name, values := range folding.Values {
		lines = append(lines, fmt.Sprint(text(algebra.Var(name)), values))
	}
	for _, pair := range folding.Same {
		lines = append(lines, pair[0].String()+"="+pair[1].String())
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n")
}
