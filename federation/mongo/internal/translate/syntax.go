package translate

import (
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// Doc returns a document with one field.
func Doc(key string, value any) bson.D { return bson.D{{Key: key, Value: value}} }

// Op applies an operator.
func Op(name string, args ...any) any { return Doc(name, bson.A(args)) }

// And is true if all tests are. The server tries them in order, and stops early.
func And(tests ...any) any { return connect("$and", true, tests) }

// Or is true if one of the tests is.
func Or(tests ...any) any { return connect("$or", false, tests) }

func connect(name string, neutral bool, tests []any) any {
	var kept bson.A
	for _, test := range tests {
		if constant, ok := test.(bool); ok && constant != neutral {
			return constant
		} else if ok {
			continue
		}
		if d, ok := test.(bson.D); ok && d[0].Key == name {
			kept = append(kept, d[0].Value.(bson.A)...)
		} else {
			kept = append(kept, test)
		}
	}
	switch len(kept) {
	case 0:
		return neutral
	case 1:
		return kept[0]
	}
	return Doc(name, kept)
}

// If computes only the branch that it takes.
func If(test, then, otherwise any) any {
	switch constant, ok := test.(bool); {
	case !ok:
		return Op("$cond", test, then, otherwise)
	case constant:
		return then
	}
	return otherwise
}

// Not negates a test.
func Not(test any) any {
	if constant, ok := test.(bool); ok {
		return !constant
	}
	return Op("$not", test)
}

// HasValue is false for null and for a missing field, which both sort before any value.
func HasValue(e any) any { return Op("$gt", e, nil) }

func literal(value any) any { return Doc("$literal", value) }

// orNull reads a missing field as null, and keeps a constant from being taken for a projection's flag.
func orNull(e any) any { return Op("$ifNull", e, nil) }

// once computes a value once for an expression that reads it several times.
func once(value any, use func(any) any) any {
	if _, isField := value.(string); isField {
		return use(value)
	}
	return Doc("$let", bson.D{{Key: "vars", Value: Doc("v", value)}, {Key: "in", Value: use("$$v")}})
}

// harmless is an expression that fails on no document, although its operators can.
type harmless bson.D

// Table is a long expression that looks a value up. Name describes it for a reader.
type Table struct {
	Name string
	Expr any
}

// MarshalBSON implements bson.Marshaler.
func (t Table) MarshalBSON() ([]byte, error) { return bson.Marshal(t.Expr) }

var neverFailing = strings.Fields("$and $or $not $cond $ifNull $eq $ne $lt $lte $gt $gte $in $type $isNumber $isArray $literal")

// MayFail reports whether an expression can fail the pipeline on a document that is not regular.
func MayFail(e any) bool {
	switch e := e.(type) {
	case bson.D:
		return !slices.Contains(neverFailing, e[0].Key) || MayFail(e[0].Value)
	case bson.A:
		return slices.ContainsFunc(e, MayFail)
	case Table:
		return true
	}
	return false
}
