package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

const starts = 3

// startup times the start of the gateway, and the planning of each query in the fresh process.
func (r *run) startup(ctx context.Context) (string, error) {
	queries := r.chosen(r.Size.Queries())
	if len(queries) == 0 {
		return "", errors.New("none of the chosen queries is in this section")
	}
	var startups []time.Duration
	planning := make([][]time.Duration, len(queries))
	bar := r.progress("startup", starts+1)
	for range starts {
		gateway, err := r.startShop(ctx)
		if err != nil {
			return "", err
		}
		startups = append(startups, gateway.startup)
		err = r.plan(ctx, gateway, queries, planning)
		gateway.stop()
		if err != nil {
			return "", err
		}
		_ = bar.Add(1)
	}

	each := table{{"Query", "Planning, ms"}}
	var times []float64
	for i, q := range queries {
		times = append(times, inMilliseconds(median(planning[i])))
		each = append(each, []string{q.Name, figure(times[i])})
	}
	worst, startup := slices.Max(times), median(startups)
	t := newTargets()
	t.add("Planning a new query, median", "at most 5 ms", figure(median(times))+" ms", median(times) <= 5)
	t.add("Planning a new query, worst ("+queries[slices.Index(times, worst)].Name+")", "at most 100 ms", figure(worst)+" ms", worst <= 100)
	t.add("Start-up with "+whole(r.Size.Mappings)+" mappings", "at most 3 s", figure(startup.Seconds())+" s", startup <= 3*time.Second)
	if err := r.startTenfold(ctx, startup, t); err != nil {
		return "", err
	}
	_ = bar.Add(1)
	return t.String() + "\n<details><summary>Each query</summary>\n\n" + each.String() + "\n</details>\n", nil
}

// plan adds to times how long EXPLAIN takes for each query, which plans it and runs nothing.
func (r *run) plan(ctx context.Context, gateway *process, queries []workload.Query, times [][]time.Duration) error {
	through := &sqlClient{url: gateway.url}
	defer through.close()
	if err := r.warmUp(ctx, through, byDefault); err != nil {
		return err
	}
	for i, q := range queries {
		took, err := timed(ctx, r.Timeout, func(ctx context.Context) error { return through.ask(ctx, "EXPLAIN "+byDefault(q), nil) })
		if err != nil {
			return fmt.Errorf("%s: %w", q.Name, err)
		}
		times[i] = append(times[i], took)
	}
	return nil
}

func (r *run) startTenfold(ctx context.Context, usual time.Duration, t *targets) error {
	size := r.Size.Tenfold()
	if err := r.writeOntology(size); err != nil {
		return err
	}
	what, target := "Start-up with "+whole(size.Mappings)+" mappings", "at most 12 ×"
	gateway, err := r.startGateway(ctx, "tenfold", size.Config(r.source.url, ""), 15*usual)
	if errors.Is(err, errNotUp) {
		t.add(what, target, "over 15 ×", false)
		return nil
	} else if err != nil {
		return err
	}
	gateway.stop()
	ratio := gateway.startup.Seconds() / usual.Seconds()
	t.add(what, target, fmt.Sprintf("%s s, %s ×", figure(gateway.startup.Seconds()), figure(ratio)), ratio <= 12)
	return nil
}
