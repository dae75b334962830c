package mysql

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var all, where = sourcetest.All, sourcetest.Where

func open(t *testing.T, script string, queries ...string) (*DB, string, []*schema.Body) {
	t.Helper()
	url := mysqltest.Database(t, script)
	db, err := Open("s", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	var mappings strings.Builder
	for _, query := range queries {
		fmt.Fprintf(&mappings, "- {source: s, sql: %q, head: ':a :b :c .'}\n", query)
	}
	return db, url, sourcetest.Describe(t, db, url, mappings.String())
}

func TestTypes(t *testing.T) {
	db, _, bodies := open(t, `SET sql_mode = 'ALLOW_INVALID_DATES';
		CREATE TABLE t (u BIGINT UNSIGNED, i INT(5) UNSIGNED ZEROFILL, n DECIMAL(6,2), f FLOAT, d DOUBLE, day DATE, dt DATETIME(3),
			ts TIMESTAMP NULL, clock TIME, y YEAR, b BIT(9), bin VARBINARY(4), e ENUM('x', 'y'), s TEXT);
		INSERT INTO t VALUES
			(18446744073709551615, 42, 1.5, 1.1, 1e300, '2024-02-29', '2024-01-02 03:04:05.678', '2024-01-01 05:30:00', '23:59:59', 1970, 257, X'00ff', 'y', ''),
			(0, 4294967295, -0.01, 0, 0.1, '0000-00-00', '2024-02-30', '0000-00-00', '-30:00:00', NULL, 0, '', NULL, 'a\0b')`, "SELECT * FROM t")
	second := `0|4294967295|-0.01|0|0.1|∅|∅|∅|∅|∅|0|\x|∅|∅`
	first := `18446744073709551615|42|1.50|1.1|1e+300|2024-02-29|2024-01-02 03:04:05.678|2024-01-01 00:00:00+00|23:59:59|1970|257|\x00ff|y|`
	got := sourcetest.Expect(t, db, all(bodies[0]), second, first)
	if strings.Count(got.Warnings, "does not fit") != 3 || strings.Contains(got.Warnings, `"day"`) {
		t.Errorf("want warnings for dt, clock and s only, got:\n%s", got.Warnings)
	}
	for column, value := range strings.Split(first, "|") {
		sourcetest.Expect(t, db, all(bodies[0], where(column, source.In, value)), first)
	}
	sourcetest.Expect(t, db, all(bodies[0], where(0, source.In, "-1", "18446744073709551614")))
	sourcetest.Expect(t, db, all(bodies[0], where(0, source.Greater, "-1")), second, first)
	sourcetest.Expect(t, db, all(bodies[0], where(9, source.Greater, "71")), first)
	limited := all(bodies[0], where(5, source.Less, "2025-01-01"))
	limited.Limit = 1
	sourcetest.Expect(t, db, limited, first)
}

func TestCollationsChangeNothing(t *testing.T) {
	for _, charset := range []string{"utf8mb4", "latin1", "utf8mb3", "utf16", "utf8mb4 COLLATE utf8mb4_unicode_520_ci"} {
		db, _, bodies := open(t, `CREATE TABLE t (s VARCHAR(9) CHARACTER SET `+charset+`, KEY (s));
			INSERT INTO t VALUES ('E'), ('e '), ('é'), ('e'), ('?'), ('o''\\')`, "SELECT s FROM t")
		sourcetest.Expect(t, db, all(bodies[0], where(0, source.In, "é", "😀", `o'\`, "")), `o'\`, "é")
		sourcetest.Expect(t, db, all(bodies[0], where(0, source.Less, "e")), "?", "E")
		sourcetest.Expect(t, db, all(bodies[0], where(0, source.Greater, "z")), "é")
		limited := all(bodies[0], where(0, source.In, "e"))
		limited.Limit = 1
		sourcetest.Expect(t, db, limited, "e")
	}
}

func TestKeys(t *testing.T) {
	cases := [][2]string{
		{"SELECT id, code FROM t", "t [[0] [1]]"},
		{"select x.`code` AS c from `t` x -- comment", "t [[0] [1]]"},
		{"SELECT note, id FROM t WHERE note <> 'GROUP'", "query [[1]]"},
		{"SELECT id + 1 AS id, code FROM t", "query [[1]]"},
		{"SELECT id, MAX(note) AS m FROM t GROUP BY id", "query []"},
		{"SELECT NOT id, code c FROM t WHERE 1", "query [[1]]"},
		{"SELECT t.id FROM t, t u", "query []"},
		{"SELECT t.id FROM t NATURAL JOIN v", "query []"},
		{"SELECT id FROM t UNION ALL SELECT id FROM t", "query []"},
		{"SELECT id FROM t WHERE 1 GROUP BY id WITH ROLLUP", "query []"},
		{"SELECT id FROM t /*! , (SELECT 1 UNION SELECT 2) u */", "query []"},
		{"SELECT id FROM v", "v []"},
	}
	var queries []string
	for _, c := range cases {
		queries = append(queries, c[0])
	}
	_, _, bodies := open(t, `CREATE TABLE t (id INT PRIMARY KEY, code VARCHAR(9) NOT NULL UNIQUE, note VARCHAR(9) UNIQUE, day DATE NOT NULL UNIQUE);
		CREATE VIEW v AS SELECT t.id FROM t, t u`, queries...)
	for i, c := range cases {
		name := bodies[i].Tables[0].Name
		if len(name) > 1 || name == "s" {
			name = "query"
		}
		if got := fmt.Sprint(name, " ", bodies[i].Tables[0].Keys); got != c[1] {
			t.Errorf("%s: got %s, want %s", c[0], got, c[1])
		}
	}
	if bodies[0].Tables[0] != bodies[1].Tables[0] {
		t.Error("two bodies over one table do not share it")
	}
}

// numbers makes a table with the numbers from 1 to 2000.
const numbers = `CREATE TABLE numbers AS WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 49)
	SELECT a.i * 50 + b.i + 1 AS seq FROM n a, n b WHERE a.i < 40;`

func TestLookupsAndJoinsUseIndexes(t *testing.T) {
	db, url, bodies := open(t, numbers+`CREATE TABLE a (id BIGINT UNSIGNED PRIMARY KEY, code VARCHAR(9) CHARACTER SET latin1, KEY (code));
		CREATE TABLE b (a BIGINT UNSIGNED PRIMARY KEY, s TEXT);
		INSERT INTO a SELECT seq, CONCAT('é', seq) FROM numbers; INSERT INTO b SELECT seq, seq * 2 FROM numbers`,
		"SELECT id, code FROM a", "SELECT a, s FROM b WHERE s <> ''")
	a, b := bodies[0].Tables[0], bodies[1].Tables[0]
	left, right := plan.NewScan(a), plan.NewScan(b)
	offer := source.Offer{Columns: []*plan.Col{left.Cols[0], right.Cols[1]}, Node: plan.NewJoin([]plan.Node{left, right},
		plan.Equal(left.Cols[0], right.Cols[0]), plan.In(left.Cols[1], plan.Text("é7"), plan.Text("é8")))}
	remote, ok := db.Accept(offer)
	if !ok {
		t.Fatal("the join was declined")
	}
	rows, _ := remote.Open(t.Context(), nil)
	defer rows.Close()
	if got := source.ReadAll(rows); len(got) != 2 || *got[0][1] != "14" || *got[1][1] != "16" {
		t.Errorf("got %d rows, %v", len(got), rows.Err())
	}
	offer.Node = plan.NewJoin([]plan.Node{left, right}, plan.Equal(left.Cols[1], right.Cols[1]))
	if _, ok := db.Accept(offer); ok {
		t.Error("a join across collations, which no index serves, was accepted")
	}
	for _, counter := range mysqltest.Exec(t, url, "FLUSH STATUS; "+remote.Explain(nil)+"; SHOW SESSION STATUS LIKE 'Handler_read%next'") {
		if len(counter[1]) > 2 {
			t.Errorf("the scan reads more than its keys: %q", counter)
		}
	}
}

func TestFaults(t *testing.T) {
	db, _, _ := open(t, "CREATE TABLE t (id INT)", "SELECT 1")
	_, faults, err := db.Describe(t.Context(), []*config.Mapping{{SQL: "SELECT nope FROM t"}, {SQL: "SELECT id, id FROM t"}, {SQL: "DELETE FROM t"}})
	for i, want := range []string{"Unknown column 'nope'", "another name with AS", "syntax"} {
		if err != nil || !strings.Contains(fmt.Sprint(faults[i]), want) {
			t.Errorf("got %v and %v, want %q", faults[i], err, want)
		}
	}
	if _, err := db.Select(t.Context(), "INSERT INTO t VALUES (1)"); !strings.Contains(fmt.Sprint(err), "READ ONLY") {
		t.Errorf("a write gave %v", err)
	}
	for _, url := range []string{"mysql://u:secret@127.0.0.1", "mysql://u:secret@127.0.0.1:x/d", "mysql://127.0.0.1/d?secret=1", "mysql://127.0.0.1/d?tls=secret"} {
		if _, err := Open("s", url); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", url, err)
		}
	}
}

func TestLeavingStopsTheQuery(t *testing.T) {
	db, url, bodies := open(t, numbers, "SELECT SLEEP(600) AS s FROM numbers", "SELECT a.seq + SLEEP(0.0002) AS seq FROM numbers a, numbers b")
	await := func(running string) {
		for mysqltest.Exec(t, url, "SELECT COUNT(*) FROM information_schema.processlist WHERE db = DATABASE() AND info LIKE 'SELECT t1.%'")[0][0] != running {
			time.Sleep(5 * time.Millisecond)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	slow, _ := db.Scan(ctx, all(bodies[0]))
	ended := make(chan bool)
	go func() { ended <- slow.Next() }()
	await("1")
	if cancel(); <-ended || slow.Err() == nil {
		t.Error("a cancelled scan did not fail")
	}
	await("0")
	endless, _ := db.Scan(t.Context(), all(bodies[1]))
	if !endless.Next() {
		t.Fatal(endless.Err())
	}
	if endless.Close(); endless.Err() != nil {
		t.Error(endless.Err())
	}
	await("0")
}
