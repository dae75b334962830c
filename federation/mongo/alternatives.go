package mongo

import (
	"maps"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
)

// maxAlternatives bounds the branches of an $or, which the server plans and tries one by one.
const maxAlternatives = 32

// MostAlternatives implements source.Disjoiner.
func (*DB) MostAlternatives() int { return maxAlternatives }

// filterForAny returns the server's share of the checks and of source.Scan.AnyOf, or nil if the latter adds nothing.
// Each branch repeats the checks: only for an $or with nothing beside it does MongoDB choose an index for each.
func (p *scanPlan) filterForAny(alternatives [][]source.Condition) bson.D {
	var branches []bson.D
	for _, conditions := range alternatives {
		checks := slices.Clone(p.checks)
		for _, condition := range conditions {
			if k, ok := newCheck(p.collection, condition); ok {
				checks = withCheck(checks, k)
			}
		}
		if isImpossible(checks) {
			continue
		}
		filter := p.filter(checks, maxFilterBytes/len(alternatives))
		if filter == nil {
			return nil
		}
		branches = append(branches, filter)
	}
	return combine("$or", branches)
}

// withCheck adds a check. Two lists for one column leave the values that are in both.
func withCheck(checks []check, more check) []check {
	at := slices.IndexFunc(checks, func(k check) bool { return k.column == more.column && k.op == source.In && more.op == source.In })
	if at < 0 {
		return append(checks, more)
	}
	maps.DeleteFunc(more.set, func(value string, _ bool) bool { return !checks[at].set[value] })
	more.values = slices.DeleteFunc(more.values, func(value string) bool { return !more.set[value] })
	checks[at] = more
	return checks
}
