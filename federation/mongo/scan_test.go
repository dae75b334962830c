package mongo

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

const people = `[
	{"_id": "a", "name": "Ann", "home": {"city": "Oslo"}, "active": true, "badge": {"$numberLong": "9007199254740993"},
		"jobs": [{"org": "x", "tags": ["p", "q"]}, {"org": "y", "tags": []}]},
	{"_id": "b", "name": "", "home": {"city": "Rome"}, "active": false, "badge": {"$numberLong": "9007199254740992"}, "jobs": []},
	{"_id": "c", "name": null, "home": "none", "jobs": {"org": "z", "tags": "r"}},
	{"_id": "d", "name": "$name", "jobs": [7, {"org": "x"}]}
]`

var id = column("_id", schema.Text)

func TestPathsAndUnwinding(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, people).db
		expectRows(t, db, scanOf(t, db, over(id, column("name", schema.Text), column("home.city", schema.Text), column("jobs.1.org", schema.Text))),
			"a|Ann|Oslo|y", "b||Rome|NULL", "c|NULL|NULL|NULL", "d|$name|NULL|x")

		jobs := over(id, column("jobs.org", schema.Text))
		jobs.Unwind = []string{"jobs"}
		expectRows(t, db, scanOf(t, db, jobs), "a|x", "a|y", "c|z", "d|NULL", "d|x")
		expectRows(t, db, scanOf(t, db, jobs, where(1, source.In, "y")), "a|y")
		counted := scanOf(t, db, jobs)
		counted.Columns = nil
		expectRows(t, db, counted, "", "", "", "", "")

		tags := over(column("jobs.org", schema.Text), column("jobs.tags", schema.Text))
		tags.Unwind = []string{"jobs", "jobs.tags"}
		expectRows(t, db, scanOf(t, db, tags), "x|p", "x|q", "z|r")

		places := over(id, column("jobs.$index", schema.Int), column("jobs.tags.$index", schema.Int))
		places.Unwind = tags.Unwind
		expectRows(t, db, scanOf(t, db, places), "a|0|0", "a|0|1", "c|0|0")
		expectRows(t, db, scanOf(t, db, places, where(2, source.In, "1")), "a|0|1")
	})
}

func TestEqualitiesReachTheServerOnEveryRun(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, people)
		for _, c := range []struct {
			path        string
			typ         schema.Type
			value, want string
			match       string
		}{
			{"name", schema.Text, "Ann", "a", `{"name":"Ann"}`},
			{"name", schema.Text, "$name", "d", `{"name":"$name"}`},
			{"home.city", schema.Text, "Rome", "b", `{"home.city":"Rome"}`},
			{"active", schema.Bool, "false", "b", `{"active":false}`},
			{"badge", schema.Int, "9007199254740993", "a", `{"badge":9007199254740993}`},
			{"badge", schema.Text, "9007199254740993", "a", `{"badge":{"$in":["9007199254740993",9007199254740993]}}`},
		} {
			scan := scanOf(t, f.db, over(id, column(c.path, c.typ)), where(1, source.In, c.value))
			scan.Columns = []int{0} // the field that is only compared must survive the projection
			for range 10 {
				expectRows(t, f.db, scan, c.want)
				sent := f.Take()
				last := sent.Pipelines[len(sent.Pipelines)-1] // a look for names with dots may come first
				if sent.Documents != 1 || !strings.HasPrefix(last, `[{"$match":`+c.match+`},{"$project":`) {
					t.Fatalf("%s = %s: %+v", c.path, c.value, sent)
				}
				if shown := strings.Join(strings.Fields(f.db.Explain(scan)), ""); shown != last {
					t.Fatalf("Explain shows %s, but %s was sent", shown, last)
				}
			}
		}
	})
}

func TestOnlyWhatIsNeededMoves(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, numbered(300))
		m := over(id, column("n", schema.Int))
		for name, c := range map[string]struct {
			conditions  []source.Condition
			limit       int64
			rows, moved int
		}{
			"all":                {nil, 0, 300, 300},
			"limit":              {nil, 5, 5, 5},
			"ids":                {[]source.Condition{where(0, source.In, "k1", "k2", "absent", "k2")}, 0, 2, 2},
			"keys":               {[]source.Condition{where(1, source.In, "1", "2", "3")}, 0, 3, 3},
			"no keys":            {[]source.Condition{where(1, source.In)}, 0, 0, 0},
			"range":              {[]source.Condition{where(1, source.Greater, "9"), where(1, source.LessEqual, "20")}, 0, 11, 11},
			"limit over a range": {[]source.Condition{where(1, source.Greater, "200")}, 4, 4, 4},
			"limit over text":    {[]source.Condition{where(0, source.GreaterEqual, "k98")}, 3, 2, 2},
		} {
			scan := scanOf(t, f.db, m, c.conditions...)
			scan.Limit = c.limit
			rows, _ := read(t, f.db, scan)
			if moved := f.Take().Documents; len(rows) != c.rows || moved != c.moved {
				t.Errorf("%s: %d rows from %d documents, want %d from %d", name, len(rows), moved, c.rows, c.moved)
			}
		}
	})
}

func TestAConditionThatCannotBeDecidedLiftsTheLimit(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, `[{"at": "2020-01-01"}, {"at": "2021-01-01"}]`).db
		scan := scanOf(t, db, over(column("at", schema.Date)), where(0, source.Less, "infinity"))
		scan.Limit = 1
		expectRows(t, db, scan, "2020-01-01", "2021-01-01")
	})
}

func TestThePipelineComesBeforeTheFilter(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, numbered(10)).db
		m := over(column("n", schema.Int))
		m.Pipeline = `[{"$sort": {"n": -1}}, {"$limit": 3}]`
		expectRows(t, db, scanOf(t, db, m, where(0, source.Less, "9")), "7", "8")
		m.Pipeline = `[{"$count": "n"}]`
		expectRows(t, db, scanOf(t, db, m), "10")
	})
}

func TestACollectionThatWasEmptyIsReadAfresh(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, "[]")
		scan := scanOf(t, f.db, over(id))
		expectRows(t, f.db, scan)
		mongotest.Insert(t, f.direct, map[string]string{"c": `[{"_id": "new"}]`})
		expectRows(t, f.db, scan, "new")
	})
}

func TestAMisfitIsNullWithOneWarning(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, `[{"a": {"n": 1}}, {"a": {"n": "private"}}, {"a": {"n": "private"}}, {"a": {"n": null}}, {}]`).db
		rows, warnings := read(t, db, scanOf(t, db, over(column("a.n", schema.Int))))
		if !slices.Equal(rows, []string{"1", "NULL", "NULL", "NULL", "NULL"}) || len(warnings) != 1 {
			t.Fatalf("got %q and %v", rows, warnings)
		}
		w := warnings[0]
		if w.Severity != sqlerr.Warning || !strings.Contains(w.Message, `mapping "m"`) || !strings.Contains(w.Message, `"a.n"`) ||
			strings.Contains(w.Message+w.Detail+w.Hint, "private") {
			t.Errorf("got %+v", *w)
		}
		if _, warnings := read(t, db, scanOf(t, db, over(column("a.n", schema.Text)))); len(warnings) > 0 {
			t.Errorf("a null or a missing field warns: %v", warnings)
		}
	})
}

func TestAnArrayThatIsNotUnwoundWarns(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, people).db
		inner := over(id)
		inner.Unwind = []string{"jobs.tags"}
		for _, scan := range []source.Scan{scanOf(t, db, over(column("jobs.org", schema.Text))), scanOf(t, db, inner)} {
			if _, warnings := read(t, db, scan); len(warnings) != 1 || !strings.Contains(warnings[0].Hint, `"unwind"`) {
				t.Errorf("got %v", warnings)
			}
		}
	})
}

func TestEndingEarlyDropsTheCursor(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, numbered(300))
		scan := scanOf(t, f.db, over(id))
		for _, cancelled := range []bool{false, true} {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			rows, err := f.db.Scan(ctx, scan)
			if err != nil || !rows.Next() {
				t.Fatal(err)
			}
			if cancelled {
				cancel()
				if rows.Next() || rows.Err() == nil || sqlerr.From(rows.Err()).Code != sqlerr.QueryCanceled {
					t.Errorf("after cancelling: %v", rows.Err())
				}
			}
			rows.Close()
			rows.Close()
			if sent := f.Take(); sent.Killed != 1 || sent.Documents == 300 {
				t.Errorf("cancelled %v: %+v", cancelled, sent)
			}
		}
	})
}

func TestALostServerFailsTheScanAndNamesTheSource(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, numbered(300))
		scan := scanOf(t, f.db, over(id))
		rows, err := f.db.Scan(t.Context(), scan)
		if err != nil {
			t.Fatal(err)
		}
		defer rows.Close()
		f.Stop()
		for rows.Next() {
			continue
		}
		// In class 08, the error would tell a client that its own connection is broken.
		if err := rows.Err(); err == nil || !strings.Contains(err.Error(), `source "crm"`) || sqlerr.From(err).Code != sqlerr.FDWError {
			t.Errorf("a stream that was cut gave %#v", err)
		}

		down := open(t, f.URL+"&serverSelectionTimeoutMS=100")
		_, err = down.Scan(t.Context(), scan)
		if err == nil || sqlerr.From(err).Code != sqlerr.FDWUnableToConnect || !strings.Contains(err.Error(), `source "crm"`) {
			t.Errorf("a server that is down gave %v", err)
		}
	})
}

func TestARefusalNamesTheSourceAndNoSecret(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, people)
		m := over(id)
		m.Pipeline = `[{"$noSuchStage": 1}]`
		if _, err := f.db.Scan(t.Context(), scanOf(t, f.db, m)); !strings.Contains(fmt.Sprint(err), `source "crm": collection "c"`) {
			t.Errorf("got %v", err)
		}

		u, _ := url.Parse(f.URL)
		u.User = url.UserPassword("stranger", "hunter2")
		db := open(t, u.String())
		_, err := db.Scan(t.Context(), scanOf(t, db, over(id)))
		if text := fmt.Sprint(err); !strings.Contains(text, `source "crm"`) || strings.Contains(text, "hunter2") || strings.Contains(text, "stranger") {
			t.Errorf("got %v", err)
		}
	})
}
