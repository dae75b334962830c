package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// statedAlias takes the place of isCanonicalIRIOf while the aliases are tested, so that nothing is replaced and each triple can be traced.
var statedAlias = rdf.IRI(probeNamespace + "isCanonicalIRIOf")

// testCanonicalIRIs verifies that no IRI has two canonical ones, which is Assumption 1 of the ESWC 2018 paper.
// An alias counts in whichever graph it is, and whether it is mapped, a fact or inferred.
func (c *checker) testCanonicalIRIs(ctx context.Context, loaded *catalog.Catalog) {
	if len(loaded.Saturated.Aliases) == 0 {
		return
	}
	cfg, r := c.reasoningVariant(), &aliasRenamer{}
	for i, m := range cfg.Mappings {
		cfg.Mappings[i].Head = r.quads(m.At.File, m.Head)
	}
	cfg.SameAs, cfg.Facts, cfg.Ontology, cfg.Rules = false, r.documents(cfg.Facts), r.documents(cfg.Ontology), slices.Clone(cfg.Rules)
	for i, rule := range cfg.Rules {
		cfg.Rules[i].Body, cfg.Rules[i].Head = r.quads(rule.At.File, rule.Body), r.quads(rule.At.File, rule.Head)
	}
	c.testDenials(ctx, cfg, []denial{{
		at: r.first, broken: "an IRI may have only one canonical IRI, but some have two",
		patterns: []pattern{where("!sameTerm(?y, ?z) && isIRI(?x) && isIRI(?y) && isIRI(?z)", triple{y, statedAlias, x}, triple{z, statedAlias, x})},
	}}, "Until each has one, queries return such an entity once under each.")
}

// An aliasRenamer copies triples into the default graph, with statedAlias for isCanonicalIRIOf.
type aliasRenamer struct {
	first config.Position // that names it
}

func (r *aliasRenamer) rename(at config.Position, terms ...*rdf.Term) {
	for _, term := range terms {
		if *term == catalog.IsCanonicalIRIOf {
			*term, r.first = statedAlias, cmp.Or(r.first, at)
		}
	}
}

func (r *aliasRenamer) quads(file string, quads []mapping.Quad) []mapping.Quad {
	quads = slices.Clone(quads)
	for i := range quads {
		q := &quads[i]
		q.G = mapping.Term{}
		r.rename(config.Position{File: file, Line: q.Line}, &q.S.Const, &q.P.Const, &q.O.Const)
	}
	return quads
}

func (r *aliasRenamer) documents(documents []config.Document) []config.Document {
	return edited(documents, func(q *rdf.Quad, at config.Position) {
		q.G = rdf.Term{}
		r.rename(at, &q.S, &q.P, &q.O)
	})
}
