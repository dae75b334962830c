package bench

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/internal/test/bench/workload"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func tiny(t *testing.T) Options {
	t.Helper()
	size, err := workload.Named("tiny", 1)
	if err != nil {
		t.Fatal(err)
	}
	return Options{Size: size, Peer: "none", Timeout: time.Minute, Out: io.Discard, Progress: io.Discard}
}

func TestAnswersAgree(t *testing.T) {
	opts := tiny(t)
	opts.Postgres = pgtest.Database(t, "")
	opts.Sections, opts.ShowPlan = []string{"queries"}, true
	opts.Document = filepath.Join(t.TempDir(), "performance.md")
	if err := os.WriteFile(opts.Document, []byte("before\n<!-- begin queries tiny -->\nstale\n<!-- end queries tiny -->\nafter\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := Run(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(opts.Document)
	document := strings.Join(strings.Fields(string(text)), " ")
	if !strings.HasPrefix(document, "before") || !strings.HasSuffix(document, "after") || strings.Contains(document, "stale") {
		t.Errorf("the results are not between the markers:\n%s", text)
	}
	if !strings.Contains(document, "geometric mean of 36") || strings.Contains(document, "| 0 |") {
		t.Errorf("want 36 answers, none of them empty:\n%s", text)
	}
	svg, _ := os.ReadFile(filepath.Join(filepath.Dir(opts.Document), "performance-tiny.svg"))
	if err := xml.Unmarshal(svg, new(struct{})); err != nil || bytes.Count(svg, []byte("<circle")) != 2*(36+1) {
		t.Errorf("want a chart with two marks for each query and in the legend; %v:\n%s", err, svg)
	}
}

func TestTheTradeIsAnsweredAlikeFromOneSourceAndFromTwo(t *testing.T) {
	opts := tiny(t)
	var out strings.Builder
	opts.Postgres, opts.Sections, opts.Out = pgtest.Database(t, ""), []string{"trade"}, &out
	if err := Run(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	if strings.Count(out.String(), "geometric mean of 20") != 2 {
		t.Errorf("want 20 answers in each placement:\n%s", &out)
	}
}

// The peer here is risgw's own SPARQL endpoint over the exported R2RML, so the export and the peer's queries are checked too.
func TestPeerAgrees(t *testing.T) {
	opts := tiny(t)
	opts.Postgres = pgtest.Database(t, "")
	err := with(t.Context(), opts, func(r *run) error {
		served := gatewaytest.Start(t, map[string]string{
			"risgw.yaml": "sources: {shop: '" + opts.Postgres + "'}\nontology: [o.ttl]\nmappings: [{file: m.ttl, source: shop}]\n",
			"o.ttl":      r.Size.Ontology(), "m.ttl": r.Size.R2RML(),
		})
		direct := &sqlClient{url: r.source.url}
		defer direct.close()
		for _, q := range r.Size.Queries() {
			if q.NoPeer != "" {
				continue
			}
			e := &entry{name: "peer", client: endpointClient{served.HTTP + "/sparql"}, query: q.ForPeer()}
			if _, err := r.race(t.Context(), q, direct, e); err != nil || e.err != nil {
				t.Errorf("%s: %v", q.Name, errors.Join(err, e.err))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestLinkedAnswersAgree(t *testing.T) {
	opts := tiny(t)
	opts.Postgres, opts.Size.Linked = pgtest.Database(t, ""), 400
	err := with(t.Context(), opts, func(r *run) error {
		direct := &sqlClient{url: r.source.url}
		defer direct.close()
		for _, l := range []workload.Linking{{Sets: 2}, {Sets: 3}, {Sets: 2, SameAs: true}, {Sets: 3, SameAs: true}} {
			t.Run(fmt.Sprintf("%+v", l), func(t *testing.T) {
				through := &sqlClient{url: gatewaytest.Start(t, map[string]string{"risgw.yaml": l.Config(r.source.url)}).URL}
				defer through.close()
				for _, q := range r.Size.LinkedQueries(l) {
					e := &entry{client: through, query: byDefault(q)}
					if c, err := r.race(t.Context(), q, direct, e); err != nil || e.err != nil || c.rows == 0 {
						t.Errorf("%s, %d rows: %v", q.Name, c.rows, errors.Join(err, e.err))
					}
				}
			})
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestKeptDatabaseIsReused(t *testing.T) {
	opts := tiny(t)
	opts.Keep = t.TempDir()
	for _, folder := range []string{opts.Keep, filepath.Dir(opts.Keep)} {
		if err := os.Chmod(folder, 0o755); err != nil { // as root, PostgreSQL runs under another account
			t.Fatal(err)
		}
	}
	for _, statement := range []string{"CREATE TABLE mark ()", "SELECT FROM mark"} {
		if err := with(t.Context(), opts, func(r *run) error { return execute(t.Context(), r.source.url, statement) }); err != nil {
			t.Fatal(err)
		}
	}
	opts.Size.Seed++
	if err := with(t.Context(), opts, func(*run) error { return nil }); err == nil || !strings.Contains(err.Error(), "other data") {
		t.Errorf("with another seed: %v", err)
	}
}

func TestRaceJudgesAnswers(t *testing.T) {
	r := &run{Options: tiny(t)}
	direct := &sqlClient{url: pgtest.Database(t, "")}
	defer direct.close()
	const right = "VALUES ('a', 1.50), ('a', 1.50), ('b', NULL)"
	for _, c := range []struct {
		among, query string
		wrong        bool
	}{
		{"", "VALUES ('b', NULL), ('a', 1.5), ('a', 1.500)", false},
		{"", "VALUES ('a', 1.5), ('b', NULL)", true},
		{"", "VALUES ('a', 1.5), ('b', NULL), ('b', NULL)", true},
		{"", "VALUES ('a', 15), ('a', 15), ('b', NULL)", true},
		{"", "VALUES ('a', 1.5), ('a', 1.5), ('b', 0)", true},
		{right + ", ('c', 2)", "VALUES ('a', 1.5), ('c', 2), ('b', NULL)", false},
		{right + ", ('c', 2)", "VALUES ('a', 1.5), ('c', 2)", true},
	} {
		e := &entry{client: direct, query: c.query}
		if _, err := r.race(t.Context(), workload.Query{SQL: right, Among: c.among}, direct, e); err != nil {
			t.Fatal(err)
		}
		if errors.Is(e.err, errWrong) != c.wrong || !c.wrong && (e.err != nil || len(e.warm) == 0) {
			t.Errorf("%s: got %v, want wrong = %v", c.query, e.err, c.wrong)
		}
	}
}

func TestUnansweredQueryMissesTheTargets(t *testing.T) {
	second := []time.Duration{time.Second}
	text := new(run).queryTargets([]race{
		{Query: workload.Query{Name: "fine"}, entries: []*entry{{warm: second}, {warm: second}}},
		{Query: workload.Query{Name: "stuck"}, entries: []*entry{{warm: second}, {err: errTimeout}}},
	}, nil)
	if strings.Count(text, "**no**") != 2 || !strings.Contains(text, "stuck") {
		t.Errorf("want two misses:\n%s", text)
	}
}

func TestUnknownNames(t *testing.T) {
	for name, opts := range map[string]Options{"Q99": {Queries: []string{"Q99"}}, "speed": {Sections: []string{"speed"}}} {
		opts.Size = tiny(t).Size
		if err := Run(context.Background(), opts); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestDashboardAgreesWithItsPipelines(t *testing.T) {
	opts := tiny(t)
	opts.Postgres, opts.MongoDB = pgtest.Database(t, ""), mongotest.Real.Database(t, nil)
	opts.Sections, opts.Documents = []string{"dashboard"}, 5000
	var out strings.Builder
	opts.Out = &out
	if err := Run(t.Context(), opts); err != nil || !strings.Contains(out.String(), "geometric mean of 16") {
		t.Errorf("%v\n%s", err, &out)
	}
}
