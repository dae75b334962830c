package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// copyLimit is how long the strategy "mat" may take to build its copy.
const copyLimit = 30 * time.Minute

// strategies races the four strategies on the paper's queries.
func (r *run) strategies(ctx context.Context) (string, error) {
	queries := slices.DeleteFunc(r.chosen(r.Size.Queries()), func(q workload.Query) bool { return q.Statement != "" })
	if len(queries) == 0 {
		return "", errors.New("none of the chosen queries is in this section")
	}
	gateway, err := r.startShop(ctx)
	if err != nil {
		return "", err
	}
	defer gateway.stop()
	direct := &sqlClient{url: r.source.url}
	defer direct.close()
	names := []string{"rew-c", "rew-ca", "rew", "mat"}
	clients := make([]*sqlClient, len(names)) // one each, as a timeout closes the connection
	for i := range clients {
		clients[i] = &sqlClient{url: gateway.url}
		defer clients[i].close()
	}
	bar := r.progress("strategies", len(queries)+1)
	copying, err := timed(ctx, copyLimit, func(ctx context.Context) error {
		return clients[3].ask(ctx, r.Size.WarmUps()[0].ForGateway("mat"), nil)
	})
	if err != nil {
		return "", fmt.Errorf("building the copy for mat: %w", err)
	}
	if err := r.warmUp(ctx, clients[0], byDefault); err != nil {
		return "", err
	}
	_ = bar.Add(1)

	var races []race
	for _, q := range queries {
		var entries []*entry
		for i, name := range names {
			entries = append(entries, &entry{name: name, client: clients[i], query: q.ForGateway(name)})
		}
		c, err := r.race(ctx, q, direct, entries...)
		if err != nil {
			return "", err
		}
		for i, e := range entries {
			if i == 0 || !e.refused() {
				r.blame(q.Name, e)
			}
		}
		r.showSQL(ctx, c, direct)
		races = append(races, c)
		_ = bar.Add(1)
	}
	return strategyTables(names, races) + fmt.Sprintf("\nBuilding the copy for `mat` took %s s.\n", figure(copying.Seconds())), nil
}

func strategyTables(names []string, races []race) string {
	summary := table{{"Strategy", "Answered", "Warm / rew-c", "First run / rew-c", "First run / rew-c, ontology queries"}}
	for i, name := range names {
		var warm, first, ontology []float64
		for _, c := range races {
			e := c.entries[1+i]
			warm = append(warm, e.milliseconds()/c.gateway().milliseconds())
			first = append(first, e.firstMilliseconds()/c.gateway().firstMilliseconds())
			if c.NoPeer == "ontology" {
				ontology = append(ontology, first[len(first)-1])
			}
		}
		w, n := geometricMean(warm)
		f, _ := geometricMean(first)
		o, _ := geometricMean(ontology)
		summary = append(summary, []string{name, fmt.Sprintf("%d of %d", n, len(races)), figure(w), figure(f), figure(o)})
	}
	each := table{append([]string{"Query", "SQL"}, names...)}
	for _, c := range races {
		row := []string{c.Name, figure(c.direct().milliseconds())}
		for _, e := range c.entries[1:] {
			cell := e.cell(e.milliseconds())
			if e.err == nil {
				cell += " (" + figure(e.firstMilliseconds()) + ")"
			}
			row = append(row, cell)
		}
		each = append(each, row)
	}
	return summary.String() + "\nWarm time in ms, and the first run in brackets:\n\n" + each.String()
}

// linked races canonical IRIs and owl:sameAs, each against SQL for its own answers.
func (r *run) linked(ctx context.Context) (string, error) {
	t := table{{"Query", "Sets", "Canonical rows", "SQL, ms", "risgw, ms", "sameAs rows", "SQL, ms", "risgw, ms", "sameAs / canonical"}}
	var ratios []float64
	bar := r.progress("linked", 4)
	for _, sets := range []int{2, 3} {
		var both [2][]race
		for i, sameAs := range []bool{false, true} {
			var err error
			if both[i], err = r.raceLinked(ctx, workload.Linking{Sets: sets, SameAs: sameAs}); err != nil {
				return "", err
			}
			_ = bar.Add(1)
		}
		for i, canonical := range both[0] {
			row := []string{canonical.Name, fmt.Sprint(sets)}
			for _, c := range []race{canonical, both[1][i]} {
				row = append(row, whole(c.rows), figure(c.direct().milliseconds()), c.gateway().cell(c.gateway().milliseconds()))
			}
			ratio := both[1][i].gateway().milliseconds() / canonical.gateway().milliseconds()
			t, ratios = append(t, append(row, figure(ratio))), append(ratios, ratio)
		}
	}
	mean, n := geometricMean(ratios)
	return t.String() + fmt.Sprintf("\nThe geometric mean of sameAs / canonical is %s, over %d queries.\n", figure(mean), n), nil
}

func (r *run) raceLinked(ctx context.Context, l workload.Linking) ([]race, error) {
	queries := r.chosen(r.Size.LinkedQueries(l))
	if len(queries) == 0 {
		return nil, errors.New("none of the chosen queries is in this section")
	}
	name := fmt.Sprint("canonical-", l.Sets)
	if l.SameAs {
		name = fmt.Sprint("same-as-", l.Sets)
	}
	return r.raceGateway(ctx, name, l.Config(r.source.url), queries)
}

// raceGateway races a gateway of its own against the hand-written SQL.
func (r *run) raceGateway(ctx context.Context, name, config string, queries []workload.Query) ([]race, error) {
	gateway, err := r.startGateway(ctx, name, config, startupLimit)
	if err != nil {
		return nil, err
	}
	defer gateway.stop()
	direct, through := &sqlClient{url: r.source.url}, &sqlClient{url: gateway.url}
	defer direct.close()
	defer through.close()
	var races []race
	for _, q := range queries {
		c, err := r.race(ctx, q, direct, &entry{name: name, client: through, query: byDefault(q)})
		if err != nil {
			return nil, err
		}
		r.blame(q.Name, c.gateway())
		r.showSQL(ctx, c, direct)
		races = append(races, c)
	}
	return races, nil
}
