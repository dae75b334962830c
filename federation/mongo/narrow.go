package mongo

import (
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A reading is a scan in an offered plan.
type reading struct {
	*collection
	scan   *plan.Scan
	params [][]string
}

// A narrowing is the share of some conditions that a $match can take, and an index with it.
type narrowing struct {
	// filter keeps every document that may meet the conditions. It is nil if that is all of them.
	filter bson.D
	// The filter decides the conditions, but for the undecided ones, on a document that meets the needs.
	needs     map[*plan.Col]translate.Need
	undecided []plan.Expr
	checks    []check
}

func (n *narrowing) require(col *plan.Col, need translate.Need) {
	n.needs[col] = max(n.needs[col], need)
}

// mostDecidingBytes bounds the values of a condition whose filter is relied on, since a filter that is too large is left out.
const mostDecidingBytes = 256 << 10

func (r reading) narrow(conds []plan.Expr) narrowing {
	n := narrowing{needs: map[*plan.Col]translate.Need{}}
	var others []bson.D
	room := mostDecidingBytes
	for _, cond := range conds {
		cond = withoutNot(cond)
		k, isCheck := r.checkOf(cond)
		decides := false
		if isCheck {
			n.checks = append(n.checks, k)
			room -= len(k.values) + len(strings.Join(k.values, ""))
			need := k.decidedOn()
			if decides = need > 0 && room > 0 && r.isSingle(k.field.path) && r.filterFor(k) != nil; decides {
				n.require(r.scan.Cols[k.column], need)
			}
		} else if filter, exact := r.filterOf(cond, &n); filter != nil {
			others, decides = append(others, filter), exact
		}
		if !decides {
			n.undecided = append(n.undecided, cond)
		}
	}
	n.filter = both(r.filter(n.checks, mostDecidingBytes*16), combine("$and", others))
	return n
}

// withoutNot moves a negation inwards, where that leaves a condition that a filter may take.
func withoutNot(cond plan.Expr) plan.Expr {
	not, ok := plan.As(cond, plan.OpNot)
	if !ok {
		return cond
	}
	inner, ok := not.Args[0].(*plan.Call)
	if !ok {
		return cond
	}
	negated := func() (args []plan.Expr) {
		for _, arg := range inner.Args {
			args = append(args, plan.Not(arg))
		}
		return args
	}
	switch inner.Op {
	case plan.OpLess:
		return plan.LessEqual(inner.Args[1], inner.Args[0])
	case plan.OpLessEqual:
		return plan.Less(inner.Args[1], inner.Args[0])
	case plan.OpAnd:
		return plan.Or(negated()...)
	case plan.OpOr:
		return plan.And(negated()...)
	default:
		return cond
	}
}

// conditionOf recognises the comparison of a column with constants.
func (r reading) conditionOf(cond plan.Expr) (source.Condition, bool) {
	return source.ConditionOf(cond, r.scan, r.params)
}

func (r reading) checkOf(cond plan.Expr) (check, bool) {
	condition, ok := r.conditionOf(cond)
	if !ok {
		return check{}, false
	}
	return newCheck(r.collection, condition)
}

// decidedOn returns what a value must be for the check's filter to decide it, or 0 if the filter only narrows.
func (k *check) decidedOn() translate.Need {
	typ := k.field.typ
	switch {
	case !translate.Reads(typ):
		return 0
	case k.op == source.NotNull:
		return translate.Fits
	case k.op != source.In && typ == schema.Text:
		return translate.Usual
	case k.op != source.In && (typ == schema.Int || k.field.isTime()):
		return translate.Plain
	case k.op != source.In:
		return 0
	case k.field.isTime():
		return 0 // the filter cuts the values to milliseconds
	}
	s := storedAs(*k)
	isSpeltOneWay := func(value any) bool { _, isBool := value.(bool); return isBool || !isUnindexed(value) }
	switch {
	case typ == schema.Text && (len(s.near) > 0 || slices.ContainsFunc(s.exact, func(v any) bool { return !isSpeltOneWay(v) })):
		return translate.Usual
	case len(s.near) > 0:
		return 0
	}
	return translate.Scalar
}

// filterOf narrows by a condition that is no check. If the filter decides it, its needs are added to n.
func (r reading) filterOf(cond plan.Expr, n *narrowing) (filter bson.D, decides bool) {
	if pattern, ok := translate.PatternOf(cond, r.params); ok {
		return r.patternFilter(pattern, n)
	}
	if filter := r.spatialFilter(cond); filter != nil {
		return filter, false
	}
	call, ok := cond.(*plan.Call)
	switch {
	case !ok:
	case call.Op == plan.OpAnd:
		return r.anyFilter([]plan.Expr{cond}, n)
	case call.Op == plan.OpOr && len(call.Args) <= maxAlternatives:
		return r.anyFilter(call.Args, n)
	case call.Op == plan.OpNot:
		k, ok := r.checkOf(call.Args[0])
		if ok && k.op == source.In && k.decidedOn() == translate.Scalar && len(k.values) > 0 && len(k.values) <= maxLookups &&
			r.isSingle(k.field.path) && r.filterFor(k) != nil {
			n.require(r.scan.Cols[k.column], translate.Fits)
			return doc(k.field.path.String(), doc("$nin", append(storedAs(k).exact, nil))), true
		}
	}
	return nil, false
}

func (r reading) anyFilter(alternatives []plan.Expr, n *narrowing) (filter bson.D, decides bool) {
	var filters []bson.D
	var branches []narrowing
	for _, alternative := range alternatives {
		branch := r.narrow(plan.Conjuncts(alternative))
		if branch.filter == nil {
			return nil, false
		}
		filters, branches = append(filters, branch.filter), append(branches, branch)
	}
	if slices.ContainsFunc(branches, func(branch narrowing) bool { return len(branch.undecided) > 0 }) {
		return combine("$or", filters), false
	}
	for _, branch := range branches {
		for col, need := range branch.needs {
			n.require(col, max(need, translate.Fits)) // a misfit that another branch keeps is warned of
		}
	}
	return combine("$or", filters), true
}

// patternFilter gives $match only a regular expression that cannot backtrack far, since it takes giving up for no match.
func (r reading) patternFilter(pattern translate.Pattern, n *narrowing) (filter bson.D, decides bool) {
	col, _ := pattern.Subject.(*plan.Col)
	column := slices.Index(r.scan.Cols, col)
	if column < 0 || !r.serverSees(r.fields[column].path) {
		return nil, false
	}
	var condition bson.D
	if pattern.LongestSafe == 0 {
		condition = doc("$regex", bson.Regex{Pattern: pattern.Regex, Options: "s"})
	}
	if pattern.Starts != nil {
		var starts bson.A
		for _, start := range pattern.Starts {
			starts = append(starts, bson.Regex{Pattern: start})
		}
		condition = append(condition, bson.E{Key: "$in", Value: starts})
	}
	if condition == nil {
		return nil, false
	}
	p := r.fields[column].path
	if decides = pattern.LongestSafe == 0 && r.isSingle(p); decides {
		n.require(col, translate.Usual)
	}
	return combine("$or", []bson.D{doc(p.String(), condition), doc(p.String(), notStrings)}), decides
}
