package catalog

import (
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Origin is one way in which triples come about.
type Origin struct {
	// Atom has the triples, with the rows of Mapping alone.
	Atom *Atom
	// Mapping is nil for a fact.
	Mapping *Mapping
	// Axioms lead, in this order, from what the mapping or a file states to the triples.
	Axioms []string
}

// A Tracer says where the triples of a catalog come from. It is safe for concurrent use.
type Tracer struct {
	catalog *Catalog
	stated  map[[3]rdf.Term]bool // by a file
	about   map[rdf.Term][]Quad  // the stated triples, by each of their ends

	proofs sync.Map // of a premise, by its Quad
}

// NewTracer takes the configuration that c was built from.
func NewTracer(c *Catalog, cfg *config.Config) *Tracer {
	t := &Tracer{catalog: c, stated: map[[3]rdf.Term]bool{}, about: map[rdf.Term][]Quad{}}
	for _, document := range slices.Concat(cfg.Ontology, cfg.Facts) {
		for _, q := range document.Quads {
			t.stated[[3]rdf.Term{q.S, q.P, q.O}] = true
			quad := Quad{c.constants[q.S], c.constants[q.P], c.constants[q.O]}
			if q.G.IsZero() && !slices.Contains(quad[:G], nil) {
				t.about[q.S], t.about[q.O] = append(t.about[q.S], quad), append(t.about[q.O], quad)
			}
		}
	}
	return t
}

// Origins returns the ways in which the default graph may have a triple with these terms. A nil term stands for any.
func (t *Tracer) Origins(s, p, o *Term) []Origin {
	return t.originsOf(t.catalog.Saturated.Atoms(s, p, o))
}

func (t *Tracer) originsOf(atoms []*Atom) []Origin {
	var origins []Origin
	for _, a := range atoms {
		if a.Quad[G] != nil || isInvented(a.Quad[S]) || isInvented(a.Quad[O]) {
			continue
		}
		quad := a.Quad
		for at, term := range quad[:G] {
			if term.Alias != nil {
				quad[at] = term.Alias.Of
			}
		}
		if a.View == nil || a.Mappings[0].Head == nil { // Facts about aliases are rows of a table.
			origins = append(origins, Origin{Atom: a, Axioms: t.axiomsOfFact(quad)})
			continue
		}
		for _, m := range a.Mappings {
			for _, triple := range m.Triples {
				if triple.Quad == quad {
					own := &Atom{Quad: a.Quad, View: a.View, Guard: Guard{triple.Clause}, Mappings: []*Mapping{m}}
					origins = append(origins, Origin{Atom: own, Mapping: m, Axioms: t.axiomsOfTriple(m, triple)})
				}
			}
		}
	}
	return origins
}

// FieldOrigins returns the origins of the values of a column.
func (t *Tracer) FieldOrigins(table *Table, field int) []Origin {
	c := t.catalog
	if !table.IsClass {
		return t.Origins(nil, c.Constant(table.IRI), nil)
	}
	typings := c.Saturated.Atoms(nil, c.Ontology.rdfType, c.Constant(table.IRI))
	if field == 0 {
		return t.originsOf(typings)
	}
	return t.originsOf(slices.DeleteFunc(c.Saturated.Atoms(nil, c.Constant(table.Fields[field].Property), nil), func(a *Atom) bool {
		return !slices.ContainsFunc(typings, func(typing *Atom) bool { return typing.Quad[S].MayEqual(a.Quad[S]) })
	}))
}

// Columns returns the columns of the mapping's body that the term at a position is made from.
func (o Origin) Columns(at int) []schema.Output {
	if o.Mapping == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(o.Mapping.Columns), func(column schema.Output) bool {
		view := o.Mapping.View
		spelling := schema.Ref{Table: column.Table, Column: spellingIn(view.Tables[column.Table], column.Column)}
		return !slices.ContainsFunc(o.Atom.Quad[at].Args, func(arg *Arg) bool {
			return slices.Contains(arg.Refs, view.representative(column.Ref)) || slices.Contains(arg.Refs, spelling)
		})
	})
}

// RowKey returns the fewest columns that tell the mapping's rows apart. It takes only columns that
// the head uses, as no others may be shown, and all of those if they hold no key.
func (o Origin) RowKey() []schema.Output {
	if o.Mapping == nil {
		return nil
	}
	view, key := o.Mapping.View, o.Mapping.Columns
	isKey := func(columns []schema.Output) bool {
		refs := make([]schema.Ref, len(columns))
		for i, column := range columns {
			refs[i] = column.Ref
		}
		return !slices.Contains(view.Determined(refs), false)
	}
	if subject := o.Columns(S); len(subject) > 0 && isKey(subject) {
		return subject
	}
	for i := len(key) - 1; i >= 0 && isKey(key); i-- {
		if fewer := slices.Delete(slices.Clone(key), i, i+1); isKey(fewer) {
			key = fewer
		}
	}
	return key
}

func (t *Tracer) axiomsOfFact(fact Quad) []string {
	if t.stated[[3]rdf.Term{fact[S].Const, fact[P].Const, fact[O].Const}] {
		return nil
	}
	return t.shortest(slices.Concat(t.about[fact[S].Const], t.about[fact[O].Const]), fact)
}

func (t *Tracer) axiomsOfTriple(m *Mapping, triple Triple) []string {
	if !triple.Inferred {
		return nil
	}
	var premises []Quad
	for _, stated := range m.Triples {
		if !stated.Inferred && triple.Clause.implies(stated.Clause) {
			premises = append(premises, t.instances(stated.Quad, triple.Clause)...)
		}
	}
	return t.shortest(premises, triple.Quad)
}

// instances returns q, and if its predicate or class is a template, q with the term that a clause makes it.
func (t *Tracer) instances(q Quad, clause *Clause) []Quad {
	o, found := t.catalog.Ontology, []Quad{q}
	at, terms := O, o.classes
	if !q[P].IsConst() {
		at, terms = P, o.properties
	} else if q[P] != o.rdfType || q[O].IsConst() {
		return found
	}
	for _, term := range terms() {
		if tests, fits := testsFor(q[at], term.Const); fits && subset(tests, clause.Tests) {
			instance := q
			instance[at] = term
			found = append(found, t.instances(instance, clause)...)
		}
	}
	return found
}

// shortest returns the axioms of the best proof of a conclusion from one of some premises.
func (t *Tracer) shortest(premises []Quad, conclusion Quad) []string {
	var best *proof
	for _, premise := range premises {
		if p := t.prove(premise)[conclusion]; p != nil && p.cost > 0 && (best == nil || p.cost < best.cost) {
			best = p
		}
	}
	if best == nil {
		return []string{"the closure of the ontology"}
	}
	var axioms []string
	for ; best.from != nil; best = best.from {
		axioms = append(axioms, best.axiom)
	}
	slices.Reverse(axioms)
	return axioms
}

// A proof is the last step by which a triple follows from a premise.
type proof struct {
	from  *proof // nil for the premise
	axiom string
	cost  int
}

// entailedCost makes a proof take a long way over axioms that a file states, rather than one that is only entailed.
const entailedCost = 1000

// prove returns the cheapest proof of each triple that follows from a premise.
func (t *Tracer) prove(premise Quad) map[Quad]*proof {
	if known, ok := t.proofs.Load(premise); ok {
		return known.(map[Quad]*proof)
	}
	proofs := map[Quad]*proof{premise: {}}
	for queue := []Quad{premise}; len(queue) > 0; queue = queue[1:] {
		from := proofs[queue[0]]
		t.steps(queue[0], func(q Quad, axiom string, cost int) {
			if known := proofs[q]; known == nil || from.cost+cost < known.cost {
				proofs[q], queue = &proof{from, axiom, from.cost + cost}, append(queue, q)
			}
		})
	}
	t.proofs.Store(premise, proofs)
	return proofs
}

// steps yields what follows from a triple in one step, with the axiom or rule that it follows by.
func (t *Tracer) steps(q Quad, yield func(conclusion Quad, axiom string, cost int)) {
	o := t.catalog.Ontology
	follow := func(relation edges, from *Term, property rdf.Term, conclude func(to *Term) Quad) {
		for _, to := range relation.to[from] {
			if r := conclude(to); !r[S].IsLiteral() {
				axiom, cost := t.axiom(from.Const, property, to.Const)
				o.renamed(func(r Quad) { yield(r, axiom, cost) })(r)
			}
		}
	}
	follow(o.superProperties, q[P], rdf.SubPropertyOf, func(to *Term) Quad { return Quad{q[S], to, q[O]} })
	follow(o.inverses, q[P], inverseOf, func(to *Term) Quad { return Quad{q[O], to, q[S]} })
	follow(o.domains, q[P], rdf.Domain, func(to *Term) Quad { return Quad{q[S], o.rdfType, to} })
	follow(o.ranges, q[P], rdf.Range, func(to *Term) Quad { return Quad{q[O], o.rdfType, to} })
	if q[P] == o.rdfType {
		follow(o.superClasses, q[O], rdf.SubClassOf, func(to *Term) Quad { return Quad{q[S], o.rdfType, to} })
	}
	for _, i := range o.triggeredBy(q) {
		axiom := fmt.Sprintf("the restriction at %s:%d", filepath.Base(i.at.File), i.at.Line)
		if i.rule != nil {
			axiom = i.rule.Text
		}
		o.apply(i, q, func(r Quad) { yield(r, axiom, 1) })
	}
	for _, v := range o.valueClassesOf[q[P]] {
		if may, _ := q[O].LiesIn(v.values); may {
			yield(Quad{q[S], o.rdfType, v.class}, "a restriction on the values of "+t.catalog.Prefixes.Abbreviate(q[P].Const), 1)
		}
	}
	o.aboutEveryIndividual(q, func(r Quad) {
		axiom, cost := t.axiom(r[P].Const, rdf.Type, owl("ReflexiveProperty"))
		if r[P] == o.rdfType {
			axiom, cost = t.axiom(Thing, rdf.SubClassOf, r[O].Const)
		}
		yield(r, axiom, cost)
	})
}

var equivalences = map[rdf.Term]rdf.Term{
	rdf.SubClassOf: owl("equivalentClass"), rdf.SubPropertyOf: owl("equivalentProperty"), inverseOf: inverseOf,
}

// axiom writes an edge of the ontology as a file states it, if one does.
func (t *Tracer) axiom(s, p, o rdf.Term) (text string, cost int) {
	forms := [][3]rdf.Term{{s, p, o}, {s, equivalences[p], o}, {o, equivalences[p], s}}
	if p == inverseOf && s == o {
		forms = append(forms, [3]rdf.Term{s, rdf.Type, symmetric})
	}
	form, cost := forms[0], entailedCost
	if at := slices.IndexFunc(forms, func(form [3]rdf.Term) bool { return t.stated[form] }); at >= 0 {
		form, cost = forms[at], 1
	}
	write := t.catalog.Prefixes.Abbreviate
	return write(form[0]) + " " + write(form[1]) + " " + write(form[2]), cost
}
