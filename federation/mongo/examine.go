package mongo

import (
	"context"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// explain asks the server how it runs an aggregation.
func (r *rows) explain(ctx context.Context, stages []bson.D, verbosity string) (bson.Raw, error) {
	aggregation := bson.D{
		{Key: "aggregate", Value: r.plan.name}, {Key: "pipeline", Value: stages}, {Key: "cursor", Value: bson.D{}}, {Key: "allowDiskUse", Value: true},
	}
	if r.isBinary {
		aggregation = append(aggregation, bson.E{Key: "collation", Value: doc("locale", binaryLocale)})
	}
	return command(ctx, r.remote.Database(), bson.D{{Key: "explain", Value: aggregation}, {Key: "verbosity", Value: verbosity}})
}

// eachPart visits the documents within an explanation, but for the plans that lost and the command itself.
// It does not look into one for which visit returns false.
func eachPart(part bson.Raw, visit func(bson.Raw) bool) {
	if !visit(part) {
		return
	}
	elements, _ := part.Elements()
	for _, e := range elements {
		isNested := e.Value().Type == bson.TypeEmbeddedDocument || e.Value().Type == bson.TypeArray
		if isNested && !slices.Contains([]string{"rejectedPlans", "command", "parsedQuery", "filter", "splitPipeline"}, e.Key()) {
			eachPart(e.Value().Value, visit)
		}
	}
}

// Examined implements source.Examiner by running each aggregation again under explain.
func (r *rows) Examined(ctx context.Context) (int64, bool) {
	var examined int64
	for _, stages := range r.sent {
		explanation, err := r.explain(ctx, stages, "executionStats")
		if err != nil {
			return 0, false
		}
		told := false
		eachPart(explanation, func(part bson.Raw) bool {
			n, ok := part.Lookup("totalDocsExamined").AsInt64OK()
			if ok && !part.Lookup("shards").IsZero() {
				return true // each shard tells its own
			}
			examined, told = examined+n, told || ok
			return !ok
		})
		if !told {
			return 0, false
		}
	}
	return examined, true
}

// indexUse is what an index does for a sorted scan.
type indexUse struct {
	sorts bool
	// hasNoArrays is set if the index shows that no document has an array on the sorted path, which no search could.
	hasNoArrays bool
}

// indexFor asks how the server would sort a plan's values.
func (r *rows) indexFor(p *scanPlan) (indexUse, error) {
	if isFerret, err := r.db.isFerretV1(r.ctx, r.remote.Database()); isFerret || err != nil {
		return indexUse{}, err
	}
	values := p.runs[slices.IndexFunc(p.runs, func(r run) bool { return r.order != nil })]
	stages := p.stages(both(p.match, values.filter), doc("$sort", values.order), doc("$limit", p.firstWindow()))
	explanation, err := r.explain(r.ctx, stages, "queryPlanner")
	if err != nil && leavesPlainScan(err) {
		return indexUse{}, nil
	}
	name := values.order[0].Key
	indexes, blocks, mayHaveArrays := 0, false, false
	eachPart(explanation, func(part bson.Raw) bool {
		stage, _ := part.Lookup("stage").StringValueOK()
		blocks = blocks || stage == "SORT" || stage == "COLLSCAN" || !part.Lookup("$sort").IsZero()
		if stage == "IXSCAN" && !part.Lookup("keyPattern", name).IsZero() {
			indexes++
			arrays, isKnown := part.Lookup("multiKeyPaths", name).ArrayOK()
			hasArrays := isSet(part, "isMultiKey") && (!isKnown || !bson.Raw(arrays).Lookup("0").IsZero())
			mayHaveArrays = mayHaveArrays || hasArrays || isSet(part, "isSparse") || isSet(part, "isPartial")
		}
		return true
	})
	sorts := indexes > 0 && !blocks
	return indexUse{sorts: sorts, hasNoArrays: sorts && !mayHaveArrays}, err
}

func isSet(document bson.Raw, name string) bool {
	set, _ := document.Lookup(name).BooleanOK()
	return set
}

// indexedPaths returns the paths with which an index of the collection begins.
func (r *rows) indexedPaths() ([]string, error) {
	indexes, err := r.remote.Indexes().ListSpecifications(r.ctx)
	var paths []string
	for _, index := range indexes {
		if first, err := index.KeysDocument.IndexErr(0); err == nil {
			paths = append(paths, first.Key())
		}
	}
	return paths, err
}
