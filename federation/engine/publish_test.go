package engine

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func sample() []Table {
	return []Table{
		{
			Schema: "class", Name: "person", Comment: `A "person's" \ row`, PrimaryKey: []string{"iri"},
			Columns:     []Column{{Name: "iri"}, {Name: "Age; --", Type: schema.Int, Comment: "in\x00years"}, {Name: "employer"}},
			ForeignKeys: []ForeignKey{{Columns: []string{"employer"}, Schema: "class", Table: "company"}},
		},
		{Schema: "class", Name: "company", Columns: []Column{{Name: "iri"}}, PrimaryKey: []string{"iri"}},
		{Schema: "property", Name: "knows", Columns: []Column{{Name: "subject"}, {Name: "object"}}},
		{Schema: "mapping", Name: "no columns"},
	}
}

// many has the shape of a large system: a class and a mapping for each of n/2 product types.
func many(n, links int) []Table {
	var tables []Table
	for i := range n / 2 {
		class := Table{
			Schema: "class", Name: fmt.Sprint("type", i), Comment: "A type of product", PrimaryKey: []string{"iri"},
			Columns: []Column{{Name: "iri"}, {Name: "label"}, {Name: "producer"}, {Name: "price", Type: schema.Numeric}},
		}
		if i < links {
			class.ForeignKeys = []ForeignKey{{Columns: []string{"producer"}, Schema: "class", Table: "type0"}}
		}
		tables = append(tables, class, Table{Schema: "mapping", Name: class.Name, Columns: []Column{{Name: "id", Type: schema.Int}, {Name: "label"}}})
	}
	return tables
}

func publish(t testing.TB, e *Engine, tables []Table) {
	t.Helper()
	if err := e.Publish(t.Context(), tables); err != nil {
		t.Fatal(err)
	}
}

const (
	listTables = `SELECT string_agg(table_schema || '.' || table_name, ',' ORDER BY table_schema, table_name) FROM information_schema.tables
		WHERE table_type = 'BASE TABLE' AND table_schema NOT IN ('pg_catalog', 'information_schema')`
	listLinks  = "SELECT string_agg(pg_get_constraintdef(oid), ',') FROM pg_constraint WHERE contype = 'f'"
	allOfThem  = "class.company,class.person,mapping.no columns,property.knows"
	sampleLink = "FOREIGN KEY (employer) REFERENCES company(iri)"
)

func TestToolsSeeTablesKeysAndComments(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		publish(t, e, sample())
		conn := connect(t, e, "ann")
		expect(t, conn, listTables, allOfThem)
		expect(t, conn, listLinks, sampleLink)
		expect(t, conn, `SELECT string_agg(constraint_type, ',' ORDER BY constraint_type) FROM information_schema.table_constraints
			WHERE table_name = 'person' AND constraint_type <> 'CHECK'`, "FOREIGN KEY,PRIMARY KEY")
		expect(t, conn, "SELECT obj_description('person'::regclass) || col_description('person'::regclass, 2)", `A "person's" \ row`+"in\uFFFDyears")
		expect(t, conn, `SELECT string_agg(proname, ',' ORDER BY proname) FROM pg_proc WHERE pronamespace = 'public'::regnamespace`,
			"ris_explain,ris_lineage,ris_query,ris_refresh,ris_refresh")
		described, err := conn.Prepare(t.Context(), "", "SELECT * FROM person", nil)
		if err != nil || len(described.Fields) != 3 || described.Fields[1].DataTypeOID != schema.Int.OID() {
			t.Errorf("Describe gave %v, %v", described, err)
		}
	})
}

func TestAMissedReferenceIsAnErrorAndNeverEmpty(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		publish(t, e, sample())
		conn := connect(t, e, "ann")
		for _, sql := range []string{
			"SELECT * FROM person", "SELECT count(*) FROM knows", "COPY person TO STDOUT",
			"SELECT table_to_xml('person', true, true, '')", "CREATE TEMP VIEW v AS TABLE person; TABLE v",
			"SELECT * FROM ris_query('ASK {}') AS t(b boolean)", "SELECT * FROM ris_explain('ASK {}')", "SELECT ris_refresh()",
		} {
			refused(t, conn, sql, "0A000")
		}
		refused(t, conn, "SET row_security = off; TABLE person", "42501")
	})
}

func TestPublishTouchesOnlyWhatChanged(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		tables := sample()
		publish(t, e, tables)
		conn := connect(t, e, "ann")
		const identity = "SELECT 'person'::regclass::oid"
		before := value(t, conn, identity)

		tables[1].Columns = append(tables[1].Columns, Column{Name: "founded", Type: schema.Date})
		publish(t, e, tables[:3])
		expect(t, conn, listTables, "class.company,class.person,property.knows")
		expect(t, conn, "SELECT relnatts FROM pg_class WHERE oid = 'company'::regclass", "2")
		expect(t, conn, listLinks, sampleLink)

		tables[0].ForeignKeys = nil
		publish(t, e, tables)
		expect(t, conn, listLinks, "")
		expect(t, conn, identity, before)

		broken := []Table{sample()[0], {Schema: "class", Name: "other"}}
		if err := e.Publish(t.Context(), broken); err == nil {
			t.Error("a foreign key to an absent table was accepted")
		}
		expect(t, conn, listTables, allOfThem)

		publish(t, e, append(tables, Table{Schema: "class", Name: "person_pkey"}))
		expect(t, conn, "SELECT relkind FROM pg_class WHERE oid = 'person_pkey'::regclass", "r")
	})
}

func TestPublishWaitsForAClientsLock(t *testing.T) {
	e := start(t, pgtest.Database(t, ""))
	publish(t, e, sample())
	holder, other := connect(t, e, "ann"), connect(t, e, "bob")
	value(t, holder, "BEGIN; LOCK knows IN ACCESS SHARE MODE")
	publish(t, e, sample()[:3])

	patience := lockPatience
	lockPatience = 0
	err := e.Publish(t.Context(), nil)
	lockPatience = patience
	if code(err) != pgerrcode.LockNotAvailable {
		t.Fatalf("got %v", err)
	}
	expect(t, other, listTables, "class.company,class.person,property.knows")

	done := make(chan error)
	go func() { done <- e.Publish(t.Context(), nil) }()
	await(t, other, "SELECT count(*) FROM pg_locks WHERE NOT granted", "1")
	value(t, holder, "COMMIT")
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	expect(t, other, listTables, "")
}

func TestWorkThatBlocksNoClientOutwaitsTheServersOwnLocks(t *testing.T) {
	patience := lockPatience
	lockPatience = 0
	t.Cleanup(func() { lockPatience = patience })
	for name, work := range map[string]func(*Engine) error{
		"first tables": func(e *Engine) error { return e.Publish(t.Context(), many(4*batchSize, 0)) },
		"copy": func(e *Engine) error {
			return e.StoreCopy(t.Context(), Copy{Schema: copyPrefix + "a", Tables: func() []CopyTable { return nil }}, true)
		},
	} {
		t.Run(name, func(t *testing.T) {
			e := start(t, pgtest.Database(t, ""))
			watcher, done := connect(t, e, "ann"), make(chan error, 1)
			err := e.asOwner(t.Context(), func(vacuum *pgconn.PgConn) error {
				value(t, vacuum, "BEGIN; LOCK pg_depend, pg_namespace IN SHARE MODE")
				go func() { done <- work(e) }()
				await(t, watcher, `SELECT count(*) > 0 FROM pg_locks
					WHERE relation IN ('pg_depend'::regclass, 'pg_namespace'::regclass) AND waitstart < now() - interval '300ms'`, "t")
				return nil
			})
			if err := errors.Join(err, <-done); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestPublishInSteps(t *testing.T) {
	e := start(t, pgtest.Database(t, ""))
	const classes, links = 300, batchSize + 1
	tables := append(many(2*classes, links), Table{Schema: "public", Name: "a_view"})
	for i := range 3 {
		tables = slices.Insert(tables, i*batchSize, Table{Schema: "class", Name: fmt.Sprintf("%063d", i)})
	}
	publish(t, e, tables)
	conn := connect(t, e, "ann")
	expect(t, conn, `SELECT count(*) FROM pg_policy JOIN pg_class c ON c.oid = polrelid
		WHERE relrowsecurity AND has_table_privilege(c.oid, 'SELECT') AND has_table_privilege(c.oid, 'REFERENCES')`, fmt.Sprint(len(tables)))
	expect(t, conn, "SELECT count(*) FROM pg_constraint WHERE contype = 'p' AND connamespace = 'class'::regnamespace", fmt.Sprint(classes))
	expect(t, conn, "SELECT count(*) FROM pg_class WHERE relpersistence = 't'", "0")
	expect(t, conn, "SELECT count(*) FROM pg_constraint WHERE contype = 'f'", fmt.Sprint(links))
	refused(t, conn, "TABLE mapping.type299", "0A000")
}

func await(t *testing.T, conn *pgconn.PgConn, sql, want string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); value(t, conn, sql) != want; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s never gave %s", sql, want)
		}
	}
}

func BenchmarkPublish(b *testing.B) {
	for _, links := range []int{0, 2000} {
		tables := many(6000, links)
		b.Run(fmt.Sprintf("first/links=%d", links), func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				e := start(b, "")
				b.StartTimer()
				publish(b, e, tables)
			}
		})
		b.Run(fmt.Sprintf("one changed/links=%d", links), func(b *testing.B) {
			e := start(b, "")
			publish(b, e, tables)
			for b.Loop() {
				tables[1].Comment += "."
				publish(b, e, tables)
			}
		})
	}
}
