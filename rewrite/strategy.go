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

// atoms returns the atoms that may give a triple with these terms. A nil term stands for any.
func (r *rewriter) atoms(s, p, o *catalog.Term) []*catalog.Atom {
	switch c := r.catalog; r.query.Strategy {
	case REW:
		return c.OntologyAsViews().Atoms(s, p, o)
	case MAT:
		return c.Copy().Graph.Atoms(s, p, o)
	case REWCA:
		atoms := c.Stated.Atoms(s, p, o)
		for _, d := range c.Derivations(p, o) {
			atoms = append(atoms, slices.DeleteFunc(d.Atoms(c.Stated), func(a *catalog.Atom) bool { return !a.MayGive(s, p, o) })...)
			if r.overBudget(len(atoms)) {
				break
			}
		}
		return atoms
	default:
		return c.Saturated.Atoms(s, p, o)
	}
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
	if p == nil || !p.IsType() {
		o = nil
	}
	for _, a := range r.catalog.Saturated.Atoms(nil, p, o) {
		if r.Err == nil && a.View != nil && a.View.Unavailable != nil {
			r.Err = a.View.Unavailable
		}
	}
}
