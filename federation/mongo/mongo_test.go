package mongo

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

// fixture is the collection "c" of a source "crm", whose traffic is recorded.
type fixture struct {
	*mongotest.Watcher
	db     *DB
	direct string
	isReal bool
}

func newFixture(t *testing.T, server mongotest.Server, documents string) *fixture {
	t.Helper()
	direct := server.Database(t, map[string]string{"c": documents})
	w := mongotest.Watch(t, direct)
	return &fixture{Watcher: w, db: open(t, w.URL+"&serverSelectionTimeoutMS=2000"), direct: direct, isReal: server == mongotest.Real}
}

func open(t *testing.T, url string) *DB {
	t.Helper()
	db, err := Open("crm", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	return db
}

func column(path string, typ schema.Type) config.Column {
	return config.Column{Name: path, Path: path, Type: typ}
}

func over(columns ...config.Column) *config.Mapping {
	return &config.Mapping{At: config.Position{File: "risgw.yaml", Line: 7}, Name: "m", Source: "crm", Collection: "c", Columns: columns}
}

func where(column int, op source.Op, values ...string) source.Condition {
	return source.Condition{Column: column, Op: op, Values: values}
}

// scanOf asks for every column of a mapping.
func scanOf(t *testing.T, db *DB, m *config.Mapping, conditions ...source.Condition) source.Scan {
	t.Helper()
	bodies, faults, err := db.Describe(t.Context(), []*config.Mapping{m})
	if err != nil || faults[0] != nil {
		t.Fatal(err, faults)
	}
	scan := source.Scan{Table: bodies[0].Tables[0], Conditions: conditions}
	for _, output := range bodies[0].Columns {
		scan.Columns = append(scan.Columns, output.Column)
	}
	return scan
}

// read returns the sorted rows, each as its values joined by "|".
func read(t *testing.T, db *DB, scan source.Scan) ([]string, []*sqlerr.Error) {
	t.Helper()
	rows, err := db.Scan(t.Context(), scan)
	if err != nil {
		t.Fatalf("%v\nin %s", err, db.Explain(scan))
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		var values []string
		for _, value := range rows.Values() {
			if value == nil {
				value = []byte("NULL")
			}
			values = append(values, string(value))
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	if rows.Err() != nil {
		t.Fatal(rows.Err())
	}
	slices.Sort(lines)
	return lines, rows.Warnings()
}

func expectRows(t *testing.T, db *DB, scan source.Scan, want ...string) {
	t.Helper()
	if got, _ := read(t, db, scan); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q from %s", got, want, db.Explain(scan))
	}
}

func numbered(n int) string {
	documents := make([]string, n)
	for i := range documents {
		documents[i] = fmt.Sprintf(`{"_id": "k%d", "n": %[1]d}`, i)
	}
	return "[" + strings.Join(documents, ",") + "]"
}

func TestOpenRefusesBadURLsWithoutQuotingThem(t *testing.T) {
	for url, want := range map[string]string{
		"mongodb://u:hunter2@127.0.0.1":                              "names no database",
		"mongodb://u:hunter2@127.0.0.1/?appName=x":                   "names no database",
		"mongodb://u:hunter2%zz@127.0.0.1/crm":                       "not a valid MongoDB URL",
		"mongodb://u:a/hunter2@127.0.0.1/crm":                        "not a valid MongoDB URL",
		"postgres://u:hunter2@127.0.0.1/crm":                         "not a valid MongoDB URL",
		"mongodb://u:hunter2@127.0.0.1/crm?tlsCAFile=/absent/ca.pem": "TLS file that cannot be read",
	} {
		_, err := Open("crm", url)
		if text := fmt.Sprint(err); !strings.Contains(text, want) || !strings.Contains(text, `"crm"`) || strings.Contains(text, "hunter2") {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}

func TestDescribeReportsFaultsWithTheirLine(t *testing.T) {
	db := newFixture(t, mongotest.Embedded, "[]").db
	for want, spoil := range map[string]func(*config.Mapping){
		"names no collection":         func(m *config.Mapping) { m.Collection = "" },
		"name of a collection":        func(m *config.Mapping) { m.Collection = "a$b" },
		"not a list of stages":        func(m *config.Mapping) { m.Pipeline = `{"$match": {}}` },
		"must have one key":           func(m *config.Mapping) { m.Pipeline = `[{"$skip": 1, "$limit": 1}]` },
		"not valid Extended JSON":     func(m *config.Mapping) { m.Pipeline = `[{"$match": {"a": {"$oid": "x"}}}]` },
		"may not use $out":            func(m *config.Mapping) { m.Pipeline = `[{"$out": "d"}]` },
		"may not use $merge":          func(m *config.Mapping) { m.Pipeline = `[{"$facet": {"a": [{"$merge": "d"}]}}]` },
		"is not a path":               func(m *config.Mapping) { m.Unwind = []string{"a..b"} },
		"cannot have the type bytea":  func(m *config.Mapping) { m.Columns[0].Type = schema.Bytes },
		`the path "$a" without the $`: func(m *config.Mapping) { m.Columns[0].Path = "$a" },
	} {
		bad := over(column("a", schema.Text))
		bad.Columns[0].At = bad.At
		spoil(bad)
		bodies, faults, err := db.Describe(t.Context(), []*config.Mapping{bad, over(column("a", schema.Text))})
		if text := fmt.Sprint(faults[0]); !strings.Contains(text, want) || !strings.HasPrefix(text, "risgw.yaml:7: ") {
			t.Errorf("got %q, want %q", text, want)
		}
		if err != nil || faults[1] != nil || bodies[1] == nil {
			t.Errorf("%s: the sound mapping beside it gave %v, %v", want, err, faults[1])
		}
	}
}

func TestMappingsShareATableOnlyWhenTheyReadTheSameRows(t *testing.T) {
	a, b := over(column("x", schema.Text)), over(column("x", schema.Int), column("x", schema.Text))
	unwound, filtered := over(column("x", schema.Text)), over(column("x", schema.Text))
	unwound.Unwind, filtered.Pipeline = []string{"x"}, `[{"$match": {"x": 1}}]`
	bodies, _, _ := newFixture(t, mongotest.Embedded, "[]").db.Describe(t.Context(), []*config.Mapping{a, b, unwound, filtered})
	table := bodies[0].Tables[0]
	if bodies[1].Tables[0] != table || len(table.Columns) != 2 || bodies[1].Columns[1].Ref != bodies[0].Columns[0].Ref {
		t.Errorf("the first two do not share their table and column: %+v", table)
	}
	if bodies[2].Tables[0] == table || bodies[3].Tables[0] == table {
		t.Error("different rows share a table")
	}
}

func TestEstimateCountsDocuments(t *testing.T) {
	mongotest.OnEach(t, func(t *testing.T, server mongotest.Server) {
		f := newFixture(t, server, numbered(40))
		rows, err := f.db.Estimate(t.Context(), scanOf(t, f.db, over(column("n", schema.Int))).Table)
		if moved := f.Take().Documents; err != nil || rows != 40 || moved != 0 {
			t.Errorf("got %v, %v after moving %d documents", rows, err, moved)
		}
	})
}
