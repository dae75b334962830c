package workload

import (
	"fmt"
	"math/rand/v2"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// The collections of the dashboard, and the size of the small one.
const (
	EventCollection = "events"
	ShopCollection  = "shops"
	Shops           = 1000
)

// EventIndexes are the indexed fields of the events.
var EventIndexes = []string{"at", "page", "customer"}

var firstEvent, afterLastEvent = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// Event returns one of so many documents, which cover a year. Its doubles are sixteenths, so their sums do not depend on the order.
func Event(seed, i, events int) bson.D {
	random := rand.New(rand.NewPCG(uint64(seed), uint64(i))) //nolint:gosec // The data must repeat.
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	items := make(bson.A, 1+random.IntN(3))
	for k := range items {
		items[k] = bson.D{{Key: "sku", Value: fmt.Sprint("sku", random.IntN(200))}, {Key: "quantity", Value: 1 + random.IntN(5)}}
	}
	amount, _ := bson.ParseDecimal128(fmt.Sprintf("%d.%02d", random.IntN(400), random.IntN(100)))
	return bson.D{
		{Key: "_id", Value: i},
		{Key: "at", Value: firstEvent.Add(afterLastEvent.Sub(firstEvent) / time.Duration(events) * time.Duration(i))},
		{Key: "type", Value: pick("view", "view", "view", "click", "click", "cart", "purchase")},
		{Key: "country", Value: pick("BR", "DE", "FR", "GB", "IN", "JP", "NG", "US", "US", "US")},
		{Key: "device", Value: bson.D{{Key: "os", Value: pick("android", "ios", "linux", "mac", "windows")}, {Key: "version", Value: random.IntN(20)}}},
		{Key: "page", Value: fmt.Sprintf("/%s/%d", pick("help", "news", "product", "search"), random.IntN(5000))},
		{Key: "customer", Value: random.IntN(max(events/30, 1))},
		{Key: "shop", Value: random.IntN(Shops)},
		{Key: "status", Value: []int{200, 200, 200, 200, 200, 200, 304, 404, 500}[random.IntN(9)]},
		{Key: "seconds", Value: float64(random.IntN(4800)) / 16},
		{Key: "amount", Value: amount},
		{Key: "tip", Value: float64(random.IntN(1000)) / 100},
		{Key: "items", Value: items},
	}
}

// Shop returns a document of the small collection.
func Shop(i int) bson.D {
	return bson.D{{Key: "_id", Value: i}, {Key: "region", Value: fmt.Sprint("region", i%8)}}
}

// DashboardConfig maps the collections of a database.
func DashboardConfig(url string) string {
	return fmt.Sprintf(`prefixes: {"": "http://example.org/"}
sources: {site: %q}
mappings:
  - name: event
    source: site
    collection: events
    columns: {id: {path: _id, type: bigint}, at: timestamptz, os: {path: device.os, type: text}, customer: bigint, shop: bigint,
      status: bigint, seconds: double precision, amount: numeric, tip: numeric}
    unique: [[id]]
    not_null: [id]
    head: >
      :event/{id} a :Event ; :at {at} ; :type {type} ; :country {country} ; :os {os} ; :page {page} ; :customer {customer} ;
        :shop {shop} ; :status {status} ; :seconds {seconds} ; :amount {amount} ; :tip {tip} .
  - name: item
    source: site
    collection: events
    unwind: [items]
    columns: {id: {path: _id, type: bigint}, at: timestamptz, position: {path: items.$index, type: bigint},
      sku: {path: items.sku, type: text}, quantity: {path: items.quantity, type: bigint}}
    head: ":item/{id}/{position} :sku {sku} ; :quantity {quantity} ; :soldAt {at} ."
  - name: shop
    source: site
    collection: shops
    columns: {id: {path: _id, type: bigint}}
    unique: [[id]]
    not_null: [id]
    head: ":shop/{id} :region {region} ."
`, url)
}

// A Panel is a query of a dashboard, and a pipeline over the events whose documents hold the same values in the same order.
type Panel struct{ Name, SQL, Pipeline string }

// Panels returns the dashboard.
func Panels() []Panel {
	const (
		lastWeek      = `at >= TO_TIMESTAMP('2025-12-25 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') AND at < TO_TIMESTAMP('2026-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US')`
		matchLastWeek = `{"$match": {"at": {"$gte": {"$date": "2025-12-25T00:00:00Z"}, "$lt": {"$date": "2026-01-01T00:00:00Z"}}}}`
		lastQuarter   = `at >= DATE '2026-01-01' - interval '3 months'`
		matchQuarter  = `{"$match": {"at": {"$gte": {"$date": "2025-10-01T00:00:00Z"}}}}`
		count         = `"n": {"$sum": 1}`
	)
	return []Panel{
		{"D01 by type", `SELECT type, count(*) FROM class.event GROUP BY 1`, `{"$group": {"_id": "$type", ` + count + `}}`},
		{
			"D02 last week by hour", `SELECT date_trunc('hour', at), count(*) FROM class.event WHERE ` + lastWeek + ` GROUP BY 1`,
			matchLastWeek + `, {"$group": {"_id": {"$dateTrunc": {"date": "$at", "unit": "hour"}}, ` + count + `}}`,
		},
		{
			"D03 local days", `SELECT date_trunc('day', at, 'Europe/Berlin'), sum(amount) FROM class.event WHERE type = 'purchase' GROUP BY 1`,
			`{"$match": {"type": "purchase"}}, {"$group": {"_id": {"$dateTrunc": {"date": "$at", "unit": "day", "timezone": "Europe/Berlin"}}, "s": {"$sum": "$amount"}}}`,
		},
		{
			"D04 epoch buckets", `SELECT floor(extract(epoch FROM at) / 21600) * 21600, avg(seconds) FROM class.event WHERE ` + lastQuarter + ` GROUP BY 1`,
			matchQuarter + `, {"$group": {"_id": {"$multiply": [{"$floor": {"$divide": [{"$toLong": "$at"}, 21600000]}}, 21600]}, "a": {"$avg": "$seconds"}}}`,
		},
		{
			"D05 two keys", `SELECT country, os, count(*), max(seconds) FROM class.event GROUP BY 1, 2`,
			`{"$group": {"_id": {"c": "$country", "o": "$device.os"}, ` + count + `, "m": {"$max": "$seconds"}}}`,
		},
		{
			"D06 top customers", `SELECT customer, sum(amount) FROM class.event GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10`,
			`{"$group": {"_id": "$customer", "s": {"$sum": "$amount"}}}, {"$sort": {"s": -1, "_id": 1}}, {"$limit": 10}`,
		},
		{
			"D07 distinct customers", `SELECT country, count(DISTINCT customer) FROM class.event WHERE ` + lastQuarter + ` GROUP BY 1`,
			matchQuarter + `, {"$group": {"_id": {"c": "$country", "u": "$customer"}}}, {"$group": {"_id": "$_id.c", ` + count + `}}`,
		},
		{
			"D08 error rate", `SELECT date_trunc('month', at), count(*) FILTER (WHERE status >= 400), count(*) FROM class.event GROUP BY 1`,
			`{"$group": {"_id": {"$dateTrunc": {"date": "$at", "unit": "month"}}, "e": {"$sum": {"$cond": [{"$gte": ["$status", 400]}, 1, 0]}}, ` + count + `}}`,
		},
		{
			"D09 prefix", `SELECT type, count(*) FROM class.event WHERE page LIKE '/help/1%' GROUP BY 1`,
			`{"$match": {"page": {"$regex": "^/help/1"}}}, {"$group": {"_id": "$type", ` + count + `}}`,
		},
		{
			"D10 or, not", `SELECT os, count(*) FROM class.event WHERE (status = 500 OR status = 404) AND country <> 'US' GROUP BY 1`,
			`{"$match": {"status": {"$in": [404, 500]}, "country": {"$ne": "US"}}}, {"$group": {"_id": "$device.os", ` + count + `}}`,
		},
		{
			"D11 having", `SELECT page, count(*) FROM class.event WHERE status = 500 GROUP BY 1 HAVING count(*) > 1 ORDER BY 2 DESC, 1 LIMIT 20`,
			`{"$match": {"status": 500}}, {"$group": {"_id": "$page", ` + count + `}}, {"$match": {"n": {"$gt": 1}}}, {"$sort": {"n": -1, "_id": 1}}, {"$limit": 20}`,
		},
		{
			"D12 doubles as numeric", `SELECT country, sum(tip) FROM class.event WHERE ` + lastQuarter + ` GROUP BY 1`,
			matchQuarter + `, {"$group": {"_id": "$country", "s": {"$sum": "$tip"}}}, {"$set": {"s": {"$round": ["$s", 2]}}}`,
		},
		{
			"D13 unwind", `SELECT sku, sum(quantity) FROM mapping.item WHERE ` + lastQuarter + ` GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10`,
			matchQuarter + `, {"$unwind": "$items"}, {"$group": {"_id": "$items.sku", "q": {"$sum": "$items.quantity"}}}, {"$sort": {"q": -1, "_id": 1}}, {"$limit": 10}`,
		},
		{
			"D14 lookup", `SELECT region, count(*) FROM mapping.event e JOIN mapping.shop s ON s.id = e.shop GROUP BY 1`,
			`{"$group": {"_id": "$shop", ` + count + `}}, {"$lookup": {"from": "shops", "localField": "_id", "foreignField": "_id", "as": "s"}},
				{"$unwind": "$s"}, {"$group": {"_id": "$s.region", "n": {"$sum": "$n"}}}`,
		},
		{
			"D15 latest", `SELECT at, type, page FROM class.event ORDER BY at DESC LIMIT 50`,
			`{"$sort": {"at": -1}}, {"$limit": 50}, {"$project": {"_id": 0, "at": 1, "type": 1, "page": 1}}`,
		},
		{
			"D16 SPARQL", `SELECT * FROM ris_query('SELECT ?c (SUM(?s) AS ?total) { ?e :country ?c ; :seconds ?s ; :type "cart" } GROUP BY ?c')`,
			`{"$match": {"type": "cart"}}, {"$group": {"_id": "$country", "s": {"$sum": "$seconds"}}}`,
		},
	}
}
