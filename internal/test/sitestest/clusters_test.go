package sitestest

import (
	"fmt"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAStandbyIsASourceAndASite(t *testing.T) {
	t.Parallel()
	primary, standby := pgtest.Standby(t, `CREATE TABLE item (id int PRIMARY KEY, price int); INSERT INTO item VALUES (1, 2), (2, 2);
		ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'`)
	c := serve(t, `
sources: {db: '`+standby+`&target_session_attrs=standby', labels: labels.csv}
mappings:
  - {name: item, source: db, sql: TABLE item, head: ":item/{id} :price {price} ."}
  - {name: label, source: labels, columns: {id: bigint}, head: ":item/{id} :label {label} ."}`, "labels.csv", "id,label\n2,two\n")
	const join = "SELECT label, price FROM mapping.item JOIN mapping.label USING (id)"
	c.expectPart("EXPLAIN "+join, "Run on source db")
	for range 4 {
		c.expect(join, "two 2")
	}
	pgtest.Exec(t, primary, "ALTER TABLE item ALTER price TYPE numeric USING 2.6")
	replayed := "SELECT pg_last_wal_replay_lsn() >= '" + pgtest.Exec(t, primary, "SELECT pg_current_wal_lsn()")[0][0] + "'"
	for deadline := time.Now().Add(time.Minute); pgtest.Exec(t, standby, replayed)[0][0] != "t" && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	c.expect(join, "two 2.6")
}

func TestAShardedCollection(t *testing.T) {
	t.Parallel()
	const sales = 300
	url := mongotest.Sharded(t, map[string]string{"sale": "[" + list(`{"_id": %[1]d, "amount": %[1]d, "tags": ["a", "b"]}`, sales, ",") + "]"})
	cursor, err := mongotest.Connect(t, url).Collection("sale").Aggregate(t.Context(), bson.A{bson.M{"$collStats": bson.M{"count": bson.M{}}}})
	var shards []struct{ Count int }
	if err != nil || cursor.All(t.Context(), &shards) != nil || len(shards) != 2 || shards[0].Count*shards[1].Count == 0 {
		t.Fatalf("the documents are not spread: %v, %v", shards, err)
	}
	c := serve(t, fmt.Sprintf(`
sources: {docs: %q, db: %q}
mappings:
  - {name: sale, source: docs, collection: sale, columns: {_id: bigint, amount: bigint}, head: ":sale/{_id} :amount {amount} ."}
  - {name: tag, source: docs, collection: sale, unwind: [tags], columns: {_id: bigint}, head: ":sale/{_id} :tag {tags} ."}
  - {name: refund, source: db, sql: TABLE refund, head: ":sale/{id} a :Refund ."}`, url, pgtest.Database(t, "CREATE TABLE refund AS SELECT generate_series(1, 10) AS id")))
	c.expect("SELECT count(*), sum(amount), min(amount), max(amount) FROM mapping.sale", "300 45150 1 300")
	c.expect("SELECT amount FROM mapping.sale ORDER BY amount DESC LIMIT 3", "300 299 298")
	c.expect("SELECT amount FROM mapping.sale WHERE _id = 77", "77")
	c.expect("SELECT tags, count(*) FROM mapping.tag GROUP BY 1 ORDER BY 1", "a 300 b 300")
	c.expect("SELECT * FROM ris_query('SELECT (SUM(?a) AS ?total) { ?s a :Refund ; :amount ?a }')", "55")
}
