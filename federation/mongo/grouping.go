package mongo

import (
	"bytes"
	"fmt"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The fields of a group, besides oddField and its outputs.
const (
	// storedField holds what an odd document stores, in a group of those that store the same.
	storedField = "stored"
	// countField holds the number of documents in a group.
	countField = "n"
)

func outputField(i int) string { return fmt.Sprint("c", i) }

// A grouping builds a $group that totals the regular documents, and puts the odd ones in groups of their own.
type grouping struct {
	*documents
	key          bson.D
	computed     []int // the fields of the key that are never documents
	accumulators bson.D
	outputs      []any // as the next stage reads them
	isExact      []any
}

func (g *grouping) addKey(e any) any {
	name := fmt.Sprint("k", len(g.key))
	g.key = append(g.key, bson.E{Key: name, Value: e})
	return "$_id." + name
}

func (g *grouping) computeKey(e plan.Expr) bool {
	value, ok := g.Value(e)
	if ok {
		g.computed = append(g.computed, len(g.key))
		g.outputs = append(g.outputs, g.addKey(value))
	}
	return ok
}

func (g *grouping) computeKeys(keys []plan.Def) bool {
	return !slices.ContainsFunc(keys, func(key plan.Def) bool { return !g.computeKey(key.Expr) })
}

func (g *grouping) accumulate(operator string, argument any) any {
	accumulator := doc(operator, argument)
	encoded, _ := bson.Marshal(accumulator)
	for _, known := range g.accumulators {
		if other, _ := bson.Marshal(known.Value); bytes.Equal(encoded, other) {
			return "$" + known.Key
		}
	}
	name := fmt.Sprint("a", len(g.accumulators))
	g.accumulators = append(g.accumulators, bson.E{Key: name, Value: accumulator})
	return "$" + name
}

func (g *grouping) aggregate(defs []plan.Def) bool {
	for _, def := range defs {
		total, ok := g.Aggregate(def.Expr, g.accumulate)
		if !ok {
			return false
		}
		g.outputs, g.isExact = append(g.outputs, total.Value), append(g.isExact, total.IsExact)
	}
	return true
}

// mayBeInexact reports whether a total has to be checked once it is known.
func (g *grouping) mayBeInexact() bool { return !isTrue(translate.And(g.isExact...)) }

func isTrue(test any) bool {
	constant, _ := test.(bool)
	return constant
}

// groupStages ends in a document for each group. If stored is nil, a group of odd documents is marked as odd.
// Otherwise it shows what they store, and only a group whose totals are inexact is marked.
func (g *grouping) groupStages(stored bson.D) []bson.D {
	stages, isRegular := slices.Clone(g.stages), g.guard()
	projection := doc("_id", 0)
	var isOdd any = false
	if !isTrue(isRegular) {
		if stored != nil {
			projection = append(projection, bson.E{Key: countField, Value: g.accumulate("$sum", 1)})
		}
		host := g.host()
		if g.usesOfGuard(host) > 2 {
			stages, isRegular = append(stages, doc("$set", doc(oddField, translate.Not(isRegular)))), translate.Not("$"+oddField)
		}
		g.protect(isRegular, host, stored)
		key := "$_id." + g.key[host].Key
		if isOdd = translate.Op("$eq", doc("$type", key), "object"); stored != nil {
			projection = append(projection, bson.E{Key: storedField, Value: translate.If(isOdd, key, "$$REMOVE")})
		}
	}
	if mark := translate.If(isOdd, stored == nil, translate.Not(translate.And(g.isExact...))); stored == nil || g.mayBeInexact() {
		projection = append(projection, bson.E{Key: oddField, Value: asField(mark)})
	}
	for i, output := range g.outputs {
		projection = append(projection, bson.E{Key: outputField(i), Value: translate.If(isOdd, nil, output)})
	}
	var key any
	if len(g.key) > 0 {
		key = g.key
	}
	return slices.Concat(stages, g.testStages(isRegular), []bson.D{doc("$group", append(doc("_id", key), g.accumulators...)), doc("$project", projection)})
}

// host returns the field of the key that sets odd documents apart. At best it is one that has to test the guard anyway.
func (g *grouping) host() int {
	if at := slices.IndexFunc(g.computed, func(i int) bool { return translate.MayFail(g.key[i].Value) }); at >= 0 {
		return g.computed[at]
	}
	if len(g.computed) > 0 {
		return g.computed[0]
	}
	g.addKey(nil)
	return len(g.key) - 1
}

// unsafe returns the places of the expressions that may fail on an odd document, but for the host.
func (g *grouping) unsafe(host int) []*any {
	var places []*any
	for _, i := range g.computed {
		if i != host && translate.MayFail(g.key[i].Value) {
			places = append(places, &g.key[i].Value)
		}
	}
	for _, accumulator := range g.accumulators {
		if argument := &accumulator.Value.(bson.D)[0].Value; translate.MayFail(*argument) {
			places = append(places, argument)
		}
	}
	return places
}

func (g *grouping) usesOfGuard(host int) int { return 1 + min(len(g.tests), 1) + len(g.unsafe(host)) }

func (g *grouping) protect(isRegular any, host int, stored bson.D) {
	for _, place := range g.unsafe(host) {
		*place = translate.If(isRegular, *place, nil)
	}
	var odd any = stored
	if stored == nil {
		odd = doc("$literal", bson.D{})
	}
	g.key[host].Value = translate.If(isRegular, g.key[host].Value, odd)
}

// spelling tells apart equal numbers that convert differently, as 1.0 and 1.00 do.
func spelling(stored any) any {
	return translate.If(doc("$isNumber", stored), doc("$toLower", stored), nil)
}
