package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/embedded/pgserver"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var (
	connections = flag.Int("connections", 12, "how many clients run at once")
	duration    = flag.Duration("duration", 4*time.Second, "for how long")
	pause       = flag.Duration("pause", 20*time.Millisecond, "the mean time between a client's statements")
)

const (
	people, teams = 1000, 10

	peopleScript = `CREATE TABLE person (id bigint PRIMARY KEY, name text NOT NULL, team bigint NOT NULL);
		INSERT INTO person SELECT n, 'p' || n, n % 10 FROM generate_series(1, 1000) n; ANALYZE;
		CREATE VIEW slow AS SELECT 1::bigint AS id FROM pg_sleep(600);
		CREATE VIEW endless AS SELECT generate_series(1, 1000000000) AS id; ` + priceScript
	scoresScript = `CREATE TABLE score (id bigint PRIMARY KEY, points bigint NOT NULL);
		INSERT INTO score SELECT n, 3 * n FROM generate_series(1, 1000) n; ANALYZE; ` + priceScript

	// The table price goes back and forth between two forms. Either way its rows add up to 5, and are about two things.
	// A plan for the first form would give 4 by rounding, or three things by trusting the key.
	priceScript = `CREATE TABLE price (id int PRIMARY KEY, amount int); INSERT INTO price VALUES (1, 2), (2, 3)`
	loosenPrice = `ALTER TABLE price DROP CONSTRAINT price_pkey, ALTER amount TYPE numeric;
		DELETE FROM price; INSERT INTO price VALUES (1, 1.4), (1, 1.3), (2, 2.3)`
	restorePrice = `LOCK price; DELETE FROM price; ALTER TABLE price ADD PRIMARY KEY (id), ALTER amount TYPE int; INSERT INTO price VALUES (1, 2), (2, 3)`

	configuration = `
prefixes: {"": "http://example.org/"}
sources: {hr: %q, games: %q, docs: %q}
users: {u0: {password: secret}, u1: {password: secret}, u2: {password: secret}, greedy: {password: secret}}
limits: {source_connections: 16, idle_cursor_time: 20s}
mappings:
  - {name: people, source: hr, sql: "SELECT * FROM person", head: ":person/{id} a :Person ; :name {name} ; :team :team/{team} ."}
  - {name: slow, source: hr, sql: "SELECT id FROM slow", head: ":slow/{id} a :Slow ."}
  - {name: endless, source: hr, sql: "SELECT id FROM endless", head: ":endless/{id} a :Endless ."}
  - {name: direct, source: hr, sql: "TABLE price", head: ":direct/{id} a :Direct ; :direct {amount} ."}
  - {name: pooled, source: games, sql: "TABLE price", head: ":pooled/{id} a :Pooled ; :pooled {amount} ."}
  - {name: scores, source: games, sql: "SELECT * FROM score", head: ":person/{id} :points {points} ."}
  - {name: teams, source: docs, collection: teams, columns: {id: bigint}, head: ":team/{id} :title {title} ."}
views:
  changing: SELECT ?column%d { [] :name ?column%[4]d }
`
)

// A run is a gateway, its sources, and what its clients have met.
type run struct {
	*gatewaytest.Server
	t       *testing.T
	sources [2]*pgserver.Server
	urls    [3]string
	pooler  string // the URL by which the gateway reaches the second source
	faults  faults

	mu     sync.Mutex
	counts map[string]int
}

func (r *run) count(what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[what]++
}

func (r *run) files(version int) map[string]string {
	return map[string]string{"risgw.yaml": fmt.Sprintf(configuration, r.urls[0], r.pooler, r.urls[2], version%2)}
}

func start(t *testing.T) *run {
	r := &run{t: t, counts: map[string]int{}}
	r.sources[0], r.urls[0] = pgtest.Server(t, peopleScript)
	r.sources[1], r.urls[1] = pgtest.Server(t, scoresScript)
	r.pooler = pgtest.Pooler(t, r.urls[1], 4)
	var documents []string
	for id := range teams {
		documents = append(documents, fmt.Sprintf(`{"id": %d, "title": "t%[1]d"}`, id))
	}
	r.urls[2] = mongotest.Database(t, map[string]string{"teams": "[" + strings.Join(documents, ",") + "]"})
	r.Server = gatewaytest.StartWith(t, r.files(0), func(opts *server.Options) {
		opts.Log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	})
	return r
}

func TestSoak(t *testing.T) {
	r := start(t)
	warm := newClient(r, 0)
	for _, w := range works {
		warm.do(w)
	}
	warm.close()
	before := holdings()

	ctx, stop := context.WithCancel(t.Context())
	var group sync.WaitGroup
	for i := range *connections {
		group.Go(func() { newClient(r, i).load(ctx) })
	}
	group.Go(func() { r.disturb(ctx) })
	group.Go(func() { r.hoard(ctx) })
	heap := r.sampleHeap()
	stop()
	group.Wait()

	t.Logf("met: %v", r.counts)
	t.Logf("live heap in MiB: %.1f", heap)
	// The first third is for caches and pools to fill.
	middle, last := slices.Max(heap[samples/3:2*samples/3]), slices.Min(heap[samples-samples/4:])
	if last > 1.1*middle+2 {
		t.Errorf("the heap has grown from at most %.1f MiB to at least %.1f MiB", middle, last)
	}
	r.checkLeaks(before)
}

const samples = 12

func (r *run) sampleHeap() (mebibytes []float64) {
	for range samples {
		time.Sleep(*duration / samples)
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		mebibytes = append(mebibytes, float64(stats.HeapAlloc)/(1<<20))
	}
	return mebibytes
}

// disturb reloads, changes tables and restarts in turn, at least once each.
func (r *run) disturb(ctx context.Context) {
	for round := 1; round == 1 || ctx.Err() == nil; round++ {
		sleep(ctx, min(*duration/8, 5*time.Second))
		if err := r.Reload(r.t, r.files(round)); err != nil {
			r.t.Errorf("reloading: %v", err)
		}
		r.count("reloads")
		for _, change := range []string{loosenPrice, restorePrice} {
			for _, url := range r.urls[:2] {
				pgtest.Exec(r.t, url, change)
				r.count("changes")
			}
			sleep(ctx, min(*duration/8, 5*time.Second))
		}
		source := r.sources[round%2]
		r.faults.begin()
		source.Halt()
		if err := source.Revive(r.t.Context()); err != nil {
			r.t.Errorf("restarting a source: %v", err)
		}
		r.awaitPooler()
		// A load that a change has caused may have found the source down, and would try again only in a while.
		if err := r.Reload(r.t, nil); err != nil {
			r.t.Errorf("reloading: %v", err)
		}
		r.faults.end()
		r.count("restarts")
	}
}

// awaitPooler returns once the pooler has found its server again.
func (r *run) awaitPooler() {
	var err error
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		var conn *pgconn.PgConn
		if conn, err = pgconn.Connect(r.t.Context(), r.pooler); err != nil {
			continue
		}
		if err = errors.Join(conn.Exec(r.t.Context(), "SELECT").Close(), conn.Close(r.t.Context())); err == nil {
			return
		}
	}
	r.t.Errorf("reaching the pooler: %v", err)
}

// hoard opens cursors until it is refused or kept waiting, holds them for a while, and starts again.
func (r *run) hoard(ctx context.Context) {
	for ctx.Err() == nil {
		conn, err := pgconn.Connect(r.t.Context(), r.URL+"&user=greedy&password=secret&statement_timeout=500")
		if err != nil {
			r.t.Errorf("connecting: %v", err)
			return
		}
		for n := 0; err == nil; n++ {
			err = conn.Exec(r.t.Context(), fmt.Sprintf("DECLARE c%d CURSOR WITH HOLD FOR TABLE mapping.endless; FETCH c%[1]d", n)).Close()
			r.count("cursors hoarded")
		}
		sleep(ctx, min(*duration/4, 5*time.Second))
		_ = conn.Close(r.t.Context())
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (c *client) load(ctx context.Context) {
	defer c.close()
	for ctx.Err() == nil && !c.t.Failed() {
		c.do(works[c.random.IntN(len(works))])
		sleep(ctx, rand.N(2**pause+1))
	}
}

// holding is what the process has open, but for the embedded document store and its driver, which keep pools of their own.
type holding struct{ goroutines, sockets int }

func holdings() (h holding) {
	var dump strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&dump, 2)
	served := 0
	for stack := range strings.SplitSeq(dump.String(), "\n\n") {
		if strings.Contains(stack, "clientconn.(*conn).run(") {
			served++
		}
		if !strings.Contains(stack, "FerretDB") && !strings.Contains(stack, "database/sql") {
			h.goroutines++
		}
	}
	descriptors, _ := os.ReadDir("/proc/self/fd") // where there is one
	for _, d := range descriptors {
		if target, _ := os.Readlink("/proc/self/fd/" + d.Name()); strings.HasPrefix(target, "socket:") {
			h.sockets++
		}
	}
	h.sockets -= 2 * served // both ends are in this process
	return h
}

// keptIdle is how many connections a pool may keep, of which there is one for each PostgreSQL source and for the engine.
const keptIdle = 8

func (r *run) checkLeaks(before holding) {
	const others = "SELECT count(*) FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND "
	ask := func(url, condition string) int {
		n, _ := strconv.Atoi(pgtest.Exec(r.t, url, others+condition)[0][0])
		return n
	}
	var leaks []string
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		leaks = nil
		check := func(what string, got, most int) {
			if got > most {
				leaks = append(leaks, fmt.Sprintf("%d %s instead of at most %d", got, what, most))
			}
		}
		now := holdings()
		check("goroutines", now.goroutines, before.goroutines)
		check("sockets", now.sockets, before.sockets+3*keptIdle)
		for _, url := range r.urls[:2] {
			check("connections to a source", ask(url, "application_name = 'risgw'"), keptIdle)
			check("statements on a source", ask(url, "application_name = 'risgw' AND state <> 'idle'"), 0)
		}
		check("clients in the engine", ask(r.url(0), "usename LIKE 'u_'"), 0)
		if leaks == nil {
			r.t.Logf("goroutines and sockets: %v before, %v after", before, now)
			return
		}
	}
	r.t.Errorf("leaked: %s", strings.Join(leaks, "; "))
	_ = pprof.Lookup("goroutine").WriteTo(r.t.Output(), 1)
}
