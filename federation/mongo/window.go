package mongo

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A window is the first results of a sort, which begin with the odd ones.
type window struct {
	rows int64 // how many regular ones matter
	// keys is the number of sort keys. Unless isTotal is set, PostgreSQL may order otherwise those that the keys do not clearly part.
	keys    int
	isTotal bool
}

func sortField(i int) string { return fmt.Sprint("_risgw_key", i) }

// sortStages marks the odd documents, tests the others, and sorts by as many keys as the server can. It fails if that is none.
// Without keys the odd documents come first only if that is asked for.
func (d *documents) sortStages(order []plan.Order, rows int64, oddFirst bool) ([]bson.D, *window, bool) {
	w := &window{rows: rows, isTotal: true}
	sort := doc(oddField, -1)
	var keys bson.D
	add := func(key any, descending bool) {
		name := sortField(len(keys))
		keys = append(keys, bson.E{Key: name, Value: key})
		sort = append(sort, bson.E{Key: name, Value: map[bool]int{false: 1, true: -1}[descending]})
	}
	for _, o := range order {
		key, exact, ok := d.SortKey(o.Expr)
		if ok && o.NullIsGreatest && !o.NotNull {
			add(translate.Not(translate.HasValue(key)), o.Descending)
		}
		if ok {
			add(key, o.Descending)
		}
		if w.isTotal = ok && exact; !w.isTotal {
			break
		}
	}
	if w.keys = len(keys); w.keys == 0 && len(order) > 0 {
		return nil, nil, false
	}
	isRegular := translate.Not("$" + oddField)
	marks, late := doc(oddField, asField(translate.Not(d.guard()))), bson.D{}
	for _, key := range keys {
		if translate.MayFail(key.Value) {
			late = append(late, bson.E{Key: key.Key, Value: translate.If(isRegular, key.Value, nil)})
		} else {
			marks = append(marks, key)
		}
	}
	stages := slices.Concat(d.stages, []bson.D{doc("$set", marks)}, d.testStages(isRegular))
	if len(late) > 0 {
		stages = append(stages, doc("$set", late))
	}
	if len(keys) > 0 || oddFirst {
		stages = append(stages, doc("$sort", sort))
	}
	return stages, w, true
}

// asField keeps a constant from being read as a projection's flag.
func asField(e any) any {
	if _, isConstant := e.(bool); isConstant {
		return doc("$literal", e)
	}
	return e
}

// length is where the server cuts the results. They are fetched only until they suffice, so it leaves
// room for odd documents and ties, since a second try would read the collection again.
func (w *window) length() int64 { return 2*w.rows + 500 }

// suffices reports whether the first results hold all that matter.
func (w *window) suffices(results []bson.Raw) bool {
	regular := slices.DeleteFunc(slices.Clone(results), isOdd)
	if int64(len(regular)) < w.rows {
		return false
	}
	if w.isTotal {
		return true
	}
	for i := range w.keys {
		if clearlyDiffer(regular[w.rows-1].Lookup(sortField(i)), regular[len(regular)-1].Lookup(sortField(i))) {
			return true
		}
	}
	return false
}

func clearlyDiffer(a, b bson.RawValue) bool {
	if !a.IsNumber() || !b.IsNumber() {
		return a.Type != b.Type || !bytes.Equal(a.Value, b.Value)
	}
	return math.Abs(nearestTo(a)-nearestTo(b)) > 1e-12*math.Abs(nearestTo(a))
}
