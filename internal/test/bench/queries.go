package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

func byDefault(q workload.Query) string { return q.ForGateway("") }

// queries races the hand-written SQL, risgw and the peer.
func (r *run) queries(ctx context.Context) (string, error) {
	queries := r.chosen(r.Size.Queries())
	if len(queries) == 0 {
		return "", errors.New("none of the chosen queries is in this section")
	}
	gateway, err := r.startShop(ctx)
	if err != nil {
		return "", err
	}
	defer gateway.stop()
	direct, through := &sqlClient{url: r.source.url}, &sqlClient{url: gateway.url}
	defer direct.close()
	defer through.close()
	p, err := r.openPeer(ctx)
	if err != nil {
		return "", err
	}
	defer p.close()
	if p != nil {
		if err := r.warmUp(ctx, endpointClient{p.url}, workload.Query.ForPeer); err != nil {
			return "", fmt.Errorf("%s: %w", p.name, err)
		}
	}
	if err := r.warmUp(ctx, through, byDefault); err != nil {
		return "", err
	}

	var races []race
	bar := r.progress("queries", len(queries))
	for _, q := range queries {
		entries := []*entry{{name: "risgw", client: through, query: byDefault(q)}}
		if p != nil && q.NoPeer == "" {
			entries = append(entries, &entry{name: p.name, client: endpointClient{p.url}, query: q.ForPeer()})
		}
		c, err := r.race(ctx, q, direct, entries...)
		if err != nil {
			return "", err
		}
		r.blame(q.Name, c.gateway())
		r.showSQL(ctx, c, direct)
		races = append(races, c)
		_ = bar.Add(1)
	}
	text := r.queryTargets(races, p) + "\n" + queryTable(races, p)
	if r.Document != "" {
		link, err := r.publishChart(races)
		return link + "\n\n" + text, err
	}
	return text, nil
}

func (c race) direct() *entry  { return c.entries[0] }
func (c race) gateway() *entry { return c.entries[1] }

// peer returns nil if no peer was asked.
func (c race) peer() *entry {
	if len(c.entries) < 3 {
		return nil
	}
	return c.entries[2]
}

func queryTable(races []race, p *peer) string {
	t := table{{"Query", "Rows", "SQL, ms", "risgw, ms", "risgw / SQL", "risgw first, ms"}}
	if p != nil {
		t[0] = append(t[0], p.name+", ms", p.name+" / risgw", p.name+" first, ms")
	}
	var notes string
	for _, c := range races {
		d, g, other := c.direct(), c.gateway(), c.peer()
		row := []string{
			c.Name, whole(c.rows), figure(d.milliseconds()), g.cell(g.milliseconds()),
			figure(g.milliseconds() / d.milliseconds()), g.cell(g.firstMilliseconds()),
		}
		if p != nil {
			row = append(row, other.cell(other.milliseconds()), figure(other.milliseconds()/g.milliseconds()), other.cell(other.firstMilliseconds()))
		}
		if other != nil && other.err != nil && !errors.Is(other.err, errTimeout) {
			notes += fmt.Sprintf("\n%s on %s: `%s`\n", other.name, c.Name, strings.Join(strings.Fields(other.err.Error()), " "))
		}
		t = append(t, row)
	}
	return t.String() + notes
}

// queryTargets counts a query that risgw does not answer as a miss. One that the peer does not answer is left out.
func (r *run) queryTargets(races []race, p *peer) string {
	var overSQL, warm, first, firstByHand []float64
	var slow, slower []string
	for _, c := range races {
		d, g := c.direct().milliseconds(), c.gateway().milliseconds()
		overSQL = append(overSQL, g/d)
		if math.IsNaN(g) || g > 2*d+0.3 {
			slow = append(slow, c.Name)
		}
		if other := c.peer(); other != nil && other.err == nil {
			warm = append(warm, other.milliseconds()/g)
			first = append(first, other.firstMilliseconds()/c.gateway().firstMilliseconds())
			firstByHand = append(firstByHand, other.firstMilliseconds()/d)
			if math.IsNaN(g) || g > other.milliseconds() {
				slower = append(slower, c.Name)
			}
		}
	}
	t := newTargets()
	mean := func(what, target string, ratios []float64, ok func(float64) bool) {
		m, n := geometricMean(ratios)
		t.add(fmt.Sprintf("%s, geometric mean of %d", what, n), target, figure(m), ok(m) && n == len(ratios))
	}
	mean("risgw / SQL, warm", "at most 1.2", overSQL, func(m float64) bool { return m <= 1.2 })
	t.add("Queries above 2 × SQL + 0.3 ms", "none", listed(slow), len(slow) == 0)
	if p == nil {
		return t.String()
	}
	mean(p.name+" / risgw, warm", "at least 3", warm, func(m float64) bool { return m >= 3 })
	mean(p.name+" / risgw, first run", "at least 10", first, func(m float64) bool { return m >= 10 })
	t.add("Queries slower than on "+p.name+", warm", "none", listed(slower), len(slower) == 0)
	bound, _ := geometricMean(firstByHand)
	text := t.String() + fmt.Sprintf("\nA first run on %s takes %s times as long as the hand-written SQL does warm.\n", p.name, figure(bound))
	if p.process == nil {
		return text
	}
	return text + fmt.Sprintf("Ontop %s started in %s s.\n", ontopVersion, figure(p.process.startup.Seconds()))
}

// showSQL prints what each contestant of risgw sends to the sources, under the hand-written SQL.
func (r *run) showSQL(ctx context.Context, c race, direct *sqlClient) {
	if !r.ShowSQL && !r.ShowPlan {
		return
	}
	show := func(heading, text string, err error) {
		if err != nil {
			text = err.Error()
		}
		fmt.Fprintf(r.Out, "\n-- %s, %s\n%s\n", c.Name, heading, text)
	}
	showPlan := func(name, statement string) {
		if r.ShowPlan && strings.Contains(statement, "$1") {
			show(name+", PostgreSQL's plan", "not shown, as the statement has parameters", nil)
		} else if r.ShowPlan {
			limited, cancel := context.WithTimeout(ctx, r.Timeout)
			defer cancel()
			text, err := direct.text(limited, "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) "+statement)
			show(name+", PostgreSQL's plan", text, err)
		}
	}
	show(c.About, c.gateway().query, nil)
	show("by hand: "+figure(c.direct().milliseconds())+" ms", c.SQL, nil)
	showPlan("by hand", c.SQL)
	for _, e := range c.entries[1:] {
		if through, ok := e.client.(*sqlClient); ok {
			text, err := through.text(ctx, "EXPLAIN "+e.query)
			show(e.name+": "+e.cell(e.milliseconds())+" ms", text, err)
			if _, statement, ok := strings.Cut(text, "Run on source"); ok && !strings.Contains(text, "Fetch from") {
				_, statement, _ = strings.Cut(statement, "\n")
				showPlan(e.name, statement)
			}
		}
	}
}
