package mongo

import (
	"fmt"
	"strings"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

func TestAMisspeltStageIsAFaultOnItsLine(t *testing.T) {
	m := over(id)
	m.Pipeline, m.StagesAt = `[{"$limit": 5}, {"$mtch": {}}]`, []config.Position{{File: "risgw.yaml", Line: 8}, {File: "risgw.yaml", Line: 9}}
	_, faults, _ := newFixture(t, mongotest.Embedded, "[]").db.Describe(t.Context(), []*config.Mapping{m})
	if text := fmt.Sprint(faults[0]); !strings.HasPrefix(text, `risgw.yaml:9: mapping "m"`) || !strings.Contains(text, "$mtch") {
		t.Errorf("got %q", text)
	}
}

func TestInspectionFindsWhatDoesNotExist(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, `[{"a": 1}, {"list": [{"b": 1}]}]`).db
		sound, elsewhere := over(column("a", schema.Int), column("list.b", schema.Int), column("list.$index", schema.Int)), over(id)
		sound.Unwind, elsewhere.Collection = []string{"list"}, "d"
		computed, refused := over(column("made", schema.Int)), over(id)
		computed.Pipeline, refused.Pipeline = `[{"$count": "made"}]`, `[{"$match": {"a": {"$eqq": 1}}}]`
		faults, warnings := db.Inspect(t.Context(), []*config.Mapping{sound, elsewhere, over(column("list.B", schema.Int)), computed, refused})
		if len(warnings) != 2 || !strings.Contains(warnings[0].Cause, `no collection "d"`) || !strings.Contains(warnings[1].Cause, `"list.B"`) {
			t.Errorf("got the warnings %v", warnings)
		}
		for i, fault := range faults {
			if isRefused := i == 4; (fault != nil) != isRefused && (server == mongotest.Real || !isRefused) {
				t.Errorf("mapping %d has the fault %v", i, fault)
			}
		}
	})
}

func TestMisfitsAreFoundAmongTheNewestDocumentsWithoutMovingTheOthers(t *testing.T) {
	f := newFixture(t, mongotest.Real, strings.TrimSuffix(numbered(300), "]")+`, {"n": "301"}]`)
	warnings, err := f.db.Misfits(t.Context(), over(id, column("n", schema.Int)))
	if moved := f.Take().Documents; err != nil || len(warnings) != 1 || moved != 2 {
		t.Errorf("got %v, %v from %d documents", warnings, err, moved)
	}
}

func TestAFieldWithADotInItsNameWarns(t *testing.T) {
	db := newFixture(t, mongotest.Real, `[{"a.b": 1, "c": {"d.e": 2}, "f": {"g": 3}}]`).db
	rows, warnings := read(t, db, scanOf(t, db, over(column("a.b", schema.Int), column("c.d.e", schema.Int), column("f.g", schema.Int))))
	if fmt.Sprint(rows) != "[NULL|NULL|3]" || len(warnings) != 2 {
		t.Errorf("got %q with %v", rows, warnings)
	}
	copied := over(column("b", schema.Int))
	copied.Pipeline = `[{"$set": {"b": {"$getField": "a.b"}}}]`
	expectRows(t, db, scanOf(t, db, copied), "1")
}

func TestATimeNeedsNoSeconds(t *testing.T) {
	for _, text := range []string{"2024-01-02T03:04Z", "2024-01-02 03:04", "2024-01-02T05:04+02:00", "2024-01-02T05:04+0200", "2024-01-02T02:04-01"} {
		if got, ok := source.ParseInstant(text); !ok || got.Format(timestampLayout) != "2024-01-02 03:04:00+00" {
			t.Errorf("%s: got %v, %v", text, got, ok)
		}
	}
}

func TestAMappingsOwnSortMayUseTheDisk(t *testing.T) {
	f := newFixture(t, mongotest.Real, numbered(3))
	database := mongotest.Connect(t, f.direct)
	if err := database.RunCommand(t.Context(), doc("profile", 2)).Err(); err != nil {
		t.Fatal(err)
	}
	m := over(id)
	m.Pipeline = `[{"$sort": {"n": 1}}]`
	expectRows(t, f.db, scanOf(t, f.db, m), "k0", "k1", "k2")
	sent := bson.M{"command.aggregate": "c", "command.allowDiskUse": true}
	if n, err := database.Collection("system.profile").CountDocuments(t.Context(), sent); err != nil || n != 1 {
		t.Errorf("%d aggregations allowed the disk: %v", n, err)
	}
}
