package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

const (
	lookupClients = 8
	lookupRounds  = 3
)

// lookups compares the throughput of prepared statements that fetch one product.
func (r *run) lookups(ctx context.Context) (string, error) {
	gateway, err := r.startShop(ctx)
	if err != nil {
		return "", err
	}
	defer gateway.stop()
	t := newTargets()
	queries := r.Size.Lookups()
	bar := r.progress("lookups", len(queries)*lookupRounds)
	for _, q := range queries {
		var direct, through []float64
		for range lookupRounds {
			d, want, err := r.lookUp(ctx, r.source.url, q.SQL, "")
			if err != nil {
				return "", fmt.Errorf("%s by hand: %w", q.Name, err)
			}
			g, got, err := r.lookUp(ctx, gateway.url, q.Statement, workload.Namespace+"product/")
			if err == nil && got != want {
				err = errWrong
			}
			if err != nil {
				return "", fmt.Errorf("%s: %w", q.Name, err)
			}
			direct, through = append(direct, d), append(through, g)
			_ = bar.Add(1)
		}
		d, g := median(direct), median(through)
		t.add("Lookups a second, risgw / SQL: "+q.Name, "at least 0.7", fmt.Sprintf("%s / %s = %s", figure(g), figure(d), figure(g/d)), g/d >= 0.7)
	}
	return t.String(), nil
}

// lookUp returns the lookups a second of all clients. Each client first makes a few that are not
// timed, and checked has their rows. The parameter is a product's number after a prefix.
func (r *run) lookUp(ctx context.Context, url, statement, prefix string) (rate float64, checked digest, err error) {
	ctx, cancel := context.WithTimeout(ctx, r.Budget+3*r.Timeout)
	defer cancel()
	var clients []func() error
	for i := range lookupClients {
		c := &sqlClient{url: url}
		defer c.close()
		name, err := c.named(ctx, statement)
		if err != nil {
			return 0, checked, err
		}
		random := rand.New(rand.NewPCG(uint64(r.Size.Seed), uint64(i)))
		key := func() [][]byte {
			return [][]byte{strconv.AppendInt([]byte(prefix), int64(1+random.IntN(r.Size.Products)), 10)}
		}
		for range 10 {
			if err := drain(c.conn.ExecPrepared(ctx, name, key(), nil, nil), &checked); err != nil {
				return 0, checked, err
			}
		}
		// With a context that can end, the driver would do more work for each lookup.
		_ = c.conn.Conn().SetDeadline(time.Now().Add(r.Budget + 3*r.Timeout))
		clients = append(clients, func() error { return drain(c.conn.ExecPrepared(context.Background(), name, key(), nil, nil), nil) })
	}
	var group errgroup.Group
	var done atomic.Int64
	began := time.Now()
	for _, lookup := range clients {
		group.Go(func() (err error) {
			for more := true; more; more = err == nil && time.Since(began) < r.Budget {
				err = lookup()
				done.Add(1)
			}
			return err
		})
	}
	err = group.Wait()
	return float64(done.Load()) / time.Since(began).Seconds(), checked, err
}
