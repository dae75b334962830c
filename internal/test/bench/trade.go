package bench

import (
	"context"
	"fmt"
	"math"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// tradePlacements says where the trade's tables lie, and how much slower than one PostgreSQL risgw may then be.
var tradePlacements = []struct {
	name        string
	apart       []string
	mean, worst float64
}{
	{"one source", nil, 1.15, 3},
	{"two sources", []string{"orders", "lineitem"}, 2, 10},
}

// trade races the same SQL over tables and over their classes.
func (r *run) trade(ctx context.Context) (string, error) {
	direct := &sqlClient{url: r.source.url}
	defer direct.close()
	if err := r.generateTrade(ctx, direct); err != nil {
		return "", err
	}
	var gateways []*sqlClient
	for i, placement := range tradePlacements {
		gateway, err := r.startGateway(ctx, fmt.Sprint("trade", i+1), workload.TradeConfig(r.source.url, placement.apart...), startupLimit)
		if err != nil {
			return "", err
		}
		defer gateway.stop()
		through := &sqlClient{url: gateway.url}
		defer through.close()
		gateways = append(gateways, through)
	}
	var races []race
	queries := r.chosen(r.Size.TradeQueries())
	bar := r.progress("trade", len(queries))
	for _, q := range queries {
		var entries []*entry
		for i, placement := range tradePlacements {
			entries = append(entries, &entry{name: placement.name, client: gateways[i], query: q.SQL})
		}
		c, err := r.race(ctx, q, direct, entries...)
		if err != nil {
			return "", err
		}
		for _, e := range entries {
			r.blame(q.Name, e)
		}
		races = append(races, c)
		_ = bar.Add(1)
	}
	return tradeTargets(races) + "\n" + tradeTable(races), nil
}

// generateTrade makes the tables unless they are there, and puts them on a client's search path.
func (r *run) generateTrade(ctx context.Context, direct *sqlClient) error {
	held, err := direct.text(ctx, "SELECT to_regnamespace('"+workload.TradeSchema+"')")
	if err == nil && held == "" {
		fmt.Fprintln(r.Progress, "generating the trade")
		err = execute(ctx, r.source.url, r.Size.TradeScript())
	}
	if err != nil {
		return err
	}
	// The gateway turns JIT off too.
	return direct.conn.Exec(ctx, "SET search_path = "+workload.TradeSchema+"; SET jit = off").Close()
}

// tradeTargets counts a query that risgw does not answer as a miss.
func tradeTargets(races []race) string {
	t := newTargets()
	for i, placement := range tradePlacements {
		var ratios []float64
		worst := 0.0
		for _, c := range races {
			ratio := c.entries[i+1].milliseconds() / c.direct().milliseconds()
			ratios, worst = append(ratios, ratio), math.Max(worst, ratio)
		}
		mean, n := geometricMean(ratios)
		t.add(fmt.Sprintf("%s / SQL, geometric mean of %d", placement.name, n), fmt.Sprint("at most ", placement.mean), figure(mean),
			mean <= placement.mean && n == len(races))
		t.add(placement.name+" / SQL, worst", fmt.Sprint("at most ", placement.worst), figure(worst), worst <= placement.worst)
	}
	return t.String()
}

func tradeTable(races []race) string {
	t := table{{"Query", "Rows", "SQL, ms"}}
	for _, placement := range tradePlacements {
		t[0] = append(t[0], placement.name+", ms", "/ SQL")
	}
	for _, c := range races {
		row := []string{c.Name, whole(c.rows), figure(c.direct().milliseconds())}
		for _, e := range c.entries[1:] {
			row = append(row, e.cell(e.milliseconds()), figure(e.milliseconds()/c.direct().milliseconds()))
		}
		t = append(t, row)
	}
	return t.String()
}
