package mongo

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

var scalarTypes = []schema.Type{schema.Text, schema.Int, schema.Numeric, schema.Float, schema.Bool, schema.Date, schema.TimestampTZ}

// The oracle is a scan of the same documents that leaves the server nothing to do.
// mongo-java-server has no $type expression, so there each grouped scan has to start again without $group.
func TestPushedStagesChangeNoAnswer(t *testing.T) {
	common := []string{
		`[]`, `[1]`, `[1.0]`, `[3, "a"]`, `["a", 3]`, `[null]`, `[{"v": 1}]`, `{"x": [1]}`, `{}`, `0.0`,
		`"a\u0000"`, `"a\n"`, `-0.5`, `{"$date": {"$numberLong": "253402300800000"}}`, `{"$date": {"$numberLong": "-62135683200000"}}`,
	}
	rare := []string{
		`{"$numberDouble": "Infinity"}`, `{"$numberDouble": "-Infinity"}`, `{"$numberDouble": "-0.0"}`,
		`{"$numberDecimal": "1.0"}`, `{"$numberDecimal": "1.00"}`, `{"$numberDecimal": "0.100000000000000001"}`, `[[1]]`,
	}
	compare := func(t *testing.T, url string, isReal bool, values []string, paths ...string) {
		mongotest.Insert(t, url, map[string]string{"c": dirty(values)})
		w := mongotest.Watch(t, url)
		f := &fixture{Watcher: w, db: open(t, w.URL), isReal: isReal}
		for _, path := range paths {
			for _, typ := range scalarTypes {
				compareWithPlainScan(t, f, path, typ)
			}
		}
	}
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		values := slices.Concat(storedValues(server), common)
		if server == mongotest.Real {
			values = append(values, rare...)
		}
		compare(t, server.Database(t, nil), server == mongotest.Real, values, "v", "sub.v")
	})
	// Unlike MongoDB, it finds NaN within a range, and drops the connection on some of these documents when a path has a dot.
	t.Run("java", func(t *testing.T) {
		compare(t, mongotest.JavaDatabase(t), false, slices.Concat(storedValues(mongotest.Embedded), common, rare), "v")
	})
}

// dirty holds each value twice, in a seeded order, below a field that is not always a document.
func dirty(values []string) string {
	random := rand.New(rand.NewPCG(3, 4))
	documents := []string{`{"k": 0}`}
	for _, v := range slices.Concat(values, values) {
		sub := []string{`{"v": %s}`, `{"v": %s}`, `{"v": %s}`, `[{"v": %s}]`, `%s`}[random.IntN(5)]
		documents = append(documents, fmt.Sprintf(`{"k": %d, "v": %s, "sub": %s}`, random.IntN(2), v, fmt.Sprintf(sub, v)))
	}
	random.Shuffle(len(documents), func(i, j int) { documents[i], documents[j] = documents[j], documents[i] })
	return "[" + strings.Join(documents, ",") + "]"
}

func compareWithPlainScan(t *testing.T, f *fixture, path string, typ schema.Type) {
	t.Helper()
	m := over(column(path, typ), column("k", schema.Int))
	for _, conditions := range [][]source.Condition{nil, {where(0, source.NotNull), where(1, source.In, "1")}} {
		scan := scanOf(t, f.db, m, conditions...)
		f.assume(scan, false)
		all, warnings := read(t, f.db, scan)
		f.assume(scan, true)
		f.Take()
		grouped, groupWarnings := read(t, f.db, scan)
		if !strings.Contains(f.Take().Pipelines[0], "$group") || !slices.Equal(grouped, all) || !slices.Equal(messages(groupWarnings), messages(warnings)) {
			t.Errorf("%s as %s: got %q and %v,\nwant %q and %v from %s", path, typ, grouped, groupWarnings, all, warnings, f.db.Explain(scan))
		}
		nulls := int64(len(all) - len(slices.DeleteFunc(slices.Clone(all), func(row string) bool { return strings.HasPrefix(row, "NULL") })))
		for _, top := range []source.Top{
			{Rows: 1}, {Rows: 1, Descending: true, Ties: true}, {Rows: 5, Ties: true}, {Rows: 7, Descending: true},
			{Rows: 4, Distinct: []int{0}}, {Rows: 3, Descending: true, Distinct: []int{0}}, {Rows: 500, Descending: true},
			{Rows: 3, NullIsGreatest: true}, {Rows: 3, Descending: true, NullIsGreatest: true, Ties: true},
			{Rows: 3, Descending: true, NullIsGreatest: true, Distinct: []int{0}},
			// These end near the last NULL, so that no value which does not fit may be missed.
			{Rows: nulls + 1}, {Rows: nulls + 1, Descending: true, NullIsGreatest: true}, {Rows: int64(len(all)) - nulls + 1, NullIsGreatest: true},
		} {
			scan.Top = &top
			got, _ := read(t, f.db, scan)
			sent := f.Take().Pipelines
			// Other servers lack an operator that tells which of these values fit, and then nothing is sorted.
			refusable := !f.isReal && top.Descending == top.NullIsGreatest && (typ == schema.Date || typ == schema.Int)
			if newPlan(scan).top != nil && !refusable && !strings.Contains(sent[len(sent)-1], "$nor") {
				t.Errorf("%s as %s: the server did not sort: %q", path, typ, sent)
			}
			if first, want := firstOf(got, typ, top), firstOf(all, typ, top); !slices.Equal(first, want) || !isPartOf(got, all) {
				t.Errorf("%s as %s, %+v: got %q, want %q from %s", path, typ, top, first, want, f.db.Explain(scan))
			}
		}
	}
}

// assume stands in for the sample, so that a small collection is grouped or not as a test needs.
func (f *fixture) assume(scan source.Scan, repeats bool) {
	f.db.remember(newPlan(scan), repeats)
}

func messages(warnings []*sqlerr.Error) []string {
	var texts []string
	for _, w := range warnings {
		texts = append(texts, w.Message)
	}
	slices.Sort(texts)
	return texts
}

// firstOf returns the sort keys of the rows that matter. The key is the first column.
func firstOf(rows []string, typ schema.Type, top source.Top) []string {
	var keys []string
	for _, row := range rows {
		key, _, _ := strings.Cut(row, "|")
		if key != "NULL" {
			key, _ = canonical(typ, key)
		}
		keys = append(keys, key)
	}
	rank := map[bool]int{top.NullIsGreatest: 1}
	slices.SortFunc(keys, func(a, b string) int {
		if a == "NULL" || b == "NULL" {
			return cmp.Compare(rank[a == "NULL"], rank[b == "NULL"])
		}
		return compare(typ, a, b)
	})
	if top.Descending {
		slices.Reverse(keys)
	}
	if top.Distinct != nil {
		keys = slices.Compact(keys)
	}
	n := min(int(top.Rows), len(keys))
	for top.Ties && n > 0 && n < len(keys) && keys[n] == keys[n-1] {
		n++
	}
	return keys[:n]
}

// isPartOf compares sorted bags.
func isPartOf(part, whole []string) bool {
	for _, row := range part {
		at := slices.Index(whole, row)
		if at < 0 {
			return false
		}
		whole = whole[at+1:]
	}
	return true
}

func TestPushedStagesMoveFewDocuments(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		documents := []string{`{"n": "many", "state": ["lost"]}`}
		for i := range 599 {
			documents = append(documents, fmt.Sprintf(`{"n": %d, "state": "s%d"}`, i, i%3))
		}
		f := newFixture(t, server, "["+strings.Join(documents, ",")+"]")
		m := over(column("n", schema.Int), column("state", schema.Text))
		present := []source.Condition{where(0, source.NotNull)}
		for name, c := range map[string]struct {
			scan                  source.Scan
			rows, moved, warnings int
		}{
			"count":               {source.Scan{}, 600, 1, 0},
			"groups":              {source.Scan{Columns: []int{1}}, 600, 4, 1},
			"checked groups":      {source.Scan{Conditions: []source.Condition{where(1, source.Less, "s1")}}, 200, 2, 1},
			"no repeats":          {source.Scan{Columns: []int{0}}, 600, 600, 1},
			"first":               {source.Scan{Columns: []int{0}, Conditions: present, Top: &source.Top{Rows: 5}}, 5, 11, 1},
			"last":                {source.Scan{Columns: []int{0}, Top: &source.Top{Rows: 5, Descending: true}}, 6, 11, 1},
			"NULL may come first": {source.Scan{Columns: []int{0}, Top: &source.Top{Rows: 5}}, 6, 11, 1},
			"ties widen the sort": {source.Scan{Columns: []int{1}, Top: &source.Top{Column: 1, Rows: 8, Descending: true, Ties: true}}, 200, 16 + 256 + 1, 1},
		} {
			c.scan.Table = scanOf(t, f.db, m).Table
			read(t, f.db, c.scan) // takes the sample
			f.Take()
			rows, warnings := read(t, f.db, c.scan)
			sent := f.Take()
			if len(rows) != c.rows || sent.Documents != c.moved || len(warnings) != c.warnings {
				t.Errorf("%s: %d rows from %d documents with %v, want %+v", name, len(rows), sent.Documents, warnings, c)
			}
			if shown := strings.Join(strings.Fields(f.db.Explain(c.scan)), ""); !strings.Contains(shown, sent.Pipelines[0]) {
				t.Errorf("%s: Explain shows %s, but %s was sent", name, shown, sent.Pipelines[0])
			}
		}
	})
}

func TestAnEmptyCollectionCountsNoRow(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		db := newFixture(t, server, "[]").db
		expectRows(t, db, source.Scan{Table: scanOf(t, db, over(id)).Table})
	})
}

// Extended JSON cannot write such a string, but drivers store it.
func TestAStringThatIsNotUTF8SortsAsNull(t *testing.T) {
	f := newFixture(t, mongotest.Real, `[{"v": "a"}, {"v": "b"}, {"v": "c"}, {"v": "x"}, {"v": "y"}, {"v": "z"}]`)
	if _, err := mongotest.Connect(t, f.direct).Collection("c").InsertMany(t.Context(), []any{doc("v", "m\xff"), doc("v", "m\xed\xa0\x80")}); err != nil {
		t.Fatal(err)
	}
	scan := scanOf(t, f.db, over(column("v", schema.Text)))
	scan.Top = &source.Top{Rows: 1, Descending: true, NullIsGreatest: true}
	expectRows(t, f.db, scan, "NULL", "NULL", "z")
}
