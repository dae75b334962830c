package bench

import (
	"context"
	"fmt"
	"net/url"
	"time"
)

const streamRounds = 3

// stream reads one large answer directly, through risgw, and through risgw with the offers in a second source.
func (r *run) stream(ctx context.Context) (string, error) {
	one, err := r.startShop(ctx)
	if err != nil {
		return "", err
	}
	defer one.stop()
	// Under another URL, the same database is another source to the gateway.
	second, err := url.Parse(r.source.url)
	if err != nil {
		return "", err
	}
	parameters := second.Query()
	parameters.Set("application_name", "offers")
	second.RawQuery = parameters.Encode()
	two, err := r.startGateway(ctx, "two-sources", r.Size.Config(r.source.url, second.String()), startupLimit)
	if err != nil {
		return "", err
	}
	defer two.stop()

	q := r.Size.Stream()
	direct := &entry{name: "SQL", client: &sqlClient{url: r.source.url}, query: q.SQL}
	fromOne := &entry{name: "one source", client: &sqlClient{url: one.url}, query: byDefault(q)}
	fromTwo := &entry{name: "two sources", client: &sqlClient{url: two.url}, query: byDefault(q)}
	turns := []*entry{direct, fromOne, fromTwo} // no target is about the time of the last, so once will do
	for range streamRounds - 1 {
		turns = append(turns, direct, fromOne)
	}
	var want digest
	bar := r.progress("stream", len(turns))
	for _, e := range turns {
		if got := r.streamOnce(ctx, e); e == direct {
			want = got
		} else if e.err == nil && got != want {
			e.err = fmt.Errorf("%w: %d rows for %d, or other rows", errWrong, got.rows, want.rows)
		}
		if direct.err != nil {
			return "", direct.err
		}
		_ = bar.Add(1)
	}

	t := newTargets()
	ratio := fromOne.milliseconds() / direct.milliseconds()
	t.add("Time from one source, risgw / SQL", "at most 1.2", figure(ratio), ratio <= 1.2)
	for i, e := range []*entry{fromOne, fromTwo} {
		r.blame("stream", e)
		if peak, ok := []*process{one, two}[i].peakMegabytes(); ok {
			t.add("The gateway's peak memory, "+e.name, "under 200 MB", figure(peak)+" MB", peak < 200 && e.err == nil)
		}
	}
	return t.String() + fmt.Sprintf("\nMilliseconds for %s rows: %s directly, %s from one source, %s across two.\n", whole(want.rows),
		figure(direct.milliseconds()), fromOne.cell(fromOne.milliseconds()), fromTwo.cell(fromTwo.milliseconds())), nil
}

func (r *run) streamOnce(ctx context.Context, e *entry) (rows digest) {
	c := e.client.(*sqlClient)
	defer c.close()
	if e.err == nil {
		e.err = c.connect(ctx)
	}
	if e.err == nil {
		var took time.Duration
		took, e.err = timed(ctx, 6*r.Timeout, func(ctx context.Context) error { return c.ask(ctx, e.query, &rows) })
		e.warm = append(e.warm, took)
	}
	return rows
}
