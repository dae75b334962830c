package bench

import (
	"context"
	"fmt"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// spatialData is points that are scattered over ten degrees each way, in the order of no index.
const spatialData = `DO $$ BEGIN IF to_regclass('spatial.place') IS NULL THEN
	CREATE EXTENSION IF NOT EXISTS postgis;
	CREATE SCHEMA spatial;
	PERFORM setseed(0.5);
	CREATE TABLE spatial.place AS SELECT id, 'place ' || id AS name,
		ST_SetSRID(ST_MakePoint(round((5 + 10 * random())::numeric, 6), round((40 + 10 * random())::numeric, 6)), 4326)::geometry(Point, 4326) AS geom
		FROM generate_series(1, %d) AS id;
	ALTER TABLE spatial.place ADD PRIMARY KEY (id), ALTER name SET NOT NULL;
	CREATE INDEX ON spatial.place USING gist (geom);
	ANALYZE spatial.place;
END IF; END $$`

const spatialConfig = `prefixes:
  "": http://example.org/
  geo: http://www.opengis.net/ont/geosparql#
  geof: http://www.opengis.net/def/function/geosparql/
sources: {db: %q}
mappings:
  - {source: db, sql: "SELECT id, name, ST_AsText(geom) AS wkt FROM spatial.place", head: ":place/{id} :name {name} ; geo:asWKT {wkt}^^geo:wktLiteral ."}
`

func spatialQueries() []workload.Query {
	const (
		small  = "POLYGON((10 45,10.3 45.05,10.35 45.3,10.1 45.4,9.95 45.2,10 45))"
		large  = "POLYGON((7 42,10 42.5,10.5 45,8 46,6.5 44,7 42))"
		centre = "POINT(11 46)"
	)
	query := func(name, selected, filter, where string) workload.Query {
		return workload.Query{
			Name:      name,
			Statement: "SELECT " + selected + " FROM ris_query($$SELECT ?name { ?p :name ?name ; geo:asWKT ?at FILTER(" + filter + ") }$$)",
			SQL:       "SELECT " + selected + " FROM spatial.place WHERE " + where,
		}
	}
	within := func(name, selected, polygon string) workload.Query {
		return query(name, selected, `geof:sfWithin(?at, "`+polygon+`"^^geo:wktLiteral)`, "ST_Within(geom, 'SRID=4326;"+polygon+"')")
	}
	return []workload.Query{
		within("Names in a small polygon", "name", small),
		within("A count in a large polygon", "count(*)", large),
		query("Names within 20 km", "name", `geof:metricDistance(?at, "`+centre+`"^^geo:wktLiteral) < 20000`,
			"geom && ST_Expand('SRID=4326;"+centre+"'::geometry, 0.26, 0.18) AND ST_Distance(geom::geography, '"+centre+"'::geography, false) < 20000"),
	}
}

// spatial races filters on a million points against SQL that is written for PostGIS.
func (r *run) spatial(ctx context.Context) (string, error) {
	points := 1_000_000
	if r.Size.Name == "tiny" {
		points = 20_000
	}
	if err := execute(ctx, r.source.url, fmt.Sprintf(spatialData, points)); err != nil {
		return "", fmt.Errorf("this section needs PostGIS: %w", err)
	}
	gateway, err := r.startGateway(ctx, "spatial", fmt.Sprintf(spatialConfig, r.source.url), startupLimit)
	if err != nil {
		return "", err
	}
	defer gateway.stop()
	direct, through := &sqlClient{url: r.source.url}, &sqlClient{url: gateway.url}
	defer direct.close()
	defer through.close()
	// As on the gateway's own connections. PostGIS declares such costs that the compiler would slow the hand-written SQL down.
	if err := direct.ask(ctx, "SET jit = off", nil); err != nil {
		return "", err
	}
	t := newTargets()
	for _, q := range spatialQueries() {
		own := &entry{name: "risgw", client: through, query: q.Statement}
		c, err := r.race(ctx, q, direct, own)
		if err != nil {
			return "", err
		}
		r.blame(q.Name, own)
		ours, theirs := own.milliseconds(), c.entries[0].milliseconds()
		t.add(q.Name+", risgw / SQL", "at most 1.3", fmt.Sprintf("%s / %s ms = %s", own.cell(ours), figure(theirs), figure(ours/theirs)), ours/theirs <= 1.3)
	}
	return t.String() + "\nThe table has " + whole(points) + " points, and is mapped through `ST_AsText`.\n", nil
}
