package mongo

import (
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

func TestAViewIsCountedOnlyUpToABound(t *testing.T) {
	f := newFixture(t, mongotest.Real, numbered(1))
	many := bson.A{doc("$project", doc("n", doc("$range", bson.A{0, 2 * mostCounted}))), doc("$unwind", "$n")}
	if err := mongotest.Connect(t, f.direct).CreateView(t.Context(), "many", "c", many); err != nil {
		t.Fatal(err)
	}
	m := over(id)
	m.Collection = "many"
	if rows, err := f.db.Estimate(t.Context(), scanOf(t, f.db, m).Table); err != nil || rows != mostCounted {
		t.Errorf("got %v, %v", rows, err)
	}
}
