package rewrite

import (
	"slices"

	"github.com/risgw/risgw/catalog"
)

// Strategy says where reasoning is done (section 4 of the EDBT 2020 paper). All give the same solutions.
type Strategy string

// The strategies.
const (
	// REWC reformulates by the ontology's closure, and rewrites over saturated heads.
	REWC Strategy = "rew-c"
	// REWCA reformulates by all the rules, and rewrites over the heads as they are stated.
	REWCA Strategy = "rew-ca"
	// REW reformulates nothing. It rewrites over saturated heads, and over mappings that expose the closure.
	REW Strategy = "rew"
	// MAT rewrites over a saturated copy of the data.
	MAT Strategy = "mat"
)

// Strategies lists them, the default first.
var Strategies = []Strategy{REWC, REWCA, REW, MAT}

// Graph returns the graph that a strategy rewrites over.
func (s Strategy) Graph(c *catalog.Catalog) *catalog.Graph {
	switch s {
	case REW:
		return c.OntologyAsViews()
	case MAT:
		return c.Copy().Graph
	case REWCA:
		return c.Stated
	default:
		return c.Saturated
	}
}

// atoms returns the atoms that may give a triple with these terms. A nil term stands for any.
func (r *rewriter) atoms(s, p, o *catalog.Term) []*catalog.Atom {
	c, strategy := r.catalog, r.query.Strategy
	if r.isThing(p, o) {
		if strategy == REWCA {
			strategy = REWC // Every triple makes things, so there is no reformulation to speak of.
		}
		return slices.DeleteFunc(c.Things(strategy.Graph(c)), func(a *catalog.Atom) bool { return !a.MayGive(s, p, o) })
	}
	if classes := r.triggers(o); classes != nil {
		return r.instances(s, p, o, classes)
	}
	atoms := strategy.Graph(c).Atoms(s, p, o)
	if strategy != REWCA {
		return atoms
	}
	for _, d := range c.Derivations(p, o) {
		atoms = append(atoms, slices.DeleteFunc(d.Atoms(c.Stated), func(a *catalog.Atom) bool { return !a.MayGive(s, p, o) })...)
		if r.overBudget(len(atoms)) {
			break
		}
	}
	return atoms
}

func (r *rewriter) isThing(p, o *catalog.Term) bool {
	return r.catalog.Ontology.IsOWL && p != nil && p.IsType() && o != nil && o.Const == catalog.Thing
}

// triggers returns the classes that a term stands for if Fold made it up, and otherwise nil.
func (r *Rewriting) triggers(t *catalog.Term) (classes []*catalog.Term) {
	if t != nil {
		for _, at := range GeneratorsIn(t.Const) {
			classes = append(classes, r.catalog.Ontology.Generators[at].Trigger[catalog.O])
		}
	}
	return classes
}

// instances returns the atoms that put a subject in one of some classes, with their union as the class.
func (r *rewriter) instances(s, p, union *catalog.Term, classes []*catalog.Term) (atoms []*catalog.Atom) {
	for _, class := range classes {
		for _, a := range r.atoms(s, p, class) {
			if a = a.Where(catalog.O, class); a != nil {
				a.Quad[catalog.O] = union
				atoms = append(atoms, a)
			}
		}
		if r.overBudget(len(atoms)) {
			break
		}
	}
	return atoms
}

// overBudget reports whether that many more matches would make the rewriting too large.
func (r *rewriter) overBudget(more int) bool {
	if most := r.catalog.MostMatches; r.Err == nil && most > 0 && r.size+more > most {
		r.Err = tooLarge("the rewriting has more than %d parts, which is the limit rewriting_size", most)
	}
	return r.Err != nil
}

// checkAvailable fails a triple that a mapping might answer whose source could not be described.
// The types of its columns are unknown, so only its predicates and classes can rule it out.
func (r *rewriter) checkAvailable(p, o *catalog.Term) {
	if !r.catalog.Incomplete {
		return
	}
	for _, class := range r.triggers(o) {
		r.checkAvailable(p, class)
	}
	if r.isThing(p, o) {
		p = nil
	}
	if p == nil || !p.IsType() {
		o = nil
	}
	for _, a := range r.catalog.Saturated.Atoms(nil, p, o) {
		if r.Err == nil && a.View != nil && a.View.Unavailable != nil {
			r.Err = a.View.Unavailable
		}
	}
}
