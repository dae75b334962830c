package prepare

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sql"
)

// Explain returns the lines of EXPLAIN: where the statement would run and what each source would receive.
// With analyze it runs the statement, discards the result, and adds rows and times.
func (s *System) Explain(ctx context.Context, st Statement, analyze bool) ([]string, error) {
	steps, err := s.steps(ctx, st, analyze)
	if err != nil {
		return nil, err
	}
	var lines []string
	write := func(step federation.Step, heading, margin string) {
		if analyze {
			heading += fmt.Sprintf(" (actual time=%.3f ms rows=%d)", float64(step.Elapsed.Microseconds())/1000, step.Rows)
		}
		lines = append(lines, heading)
		for _, note := range notesOn(step) {
			lines = append(lines, margin+"-- "+strings.ReplaceAll(note, "\n", " "))
		}
		for line := range strings.SplitSeq(step.Text, "\n") {
			lines = append(lines, margin+line)
		}
	}
	site := steps[len(steps)-1]
	write(site, "Run on "+placeOf(site), "  ")
	for _, step := range steps[:len(steps)-1] {
		heading := "  ->  Fetch from " + placeOf(step)
		if step.Keys >= 0 {
			heading += fmt.Sprintf(" by %d keys", step.Keys)
		} else if step.MayBind && !analyze {
			heading += ", by the keys of its join if they are few"
		}
		write(step, heading, "        ")
	}
	return lines, nil
}

// notesOn returns what EXPLAIN says of a step, beside its query.
func notesOn(step federation.Step) (notes []string) {
	if len(step.Tables) > 0 {
		notes = append(notes, "Reads: "+strings.Join(step.Tables, ", "))
	}
	if len(step.Tables) > 0 || step.Estimate > 0 {
		notes = append(notes, fmt.Sprintf("Estimated rows: %.0f", max(step.Estimate, 1)))
	}
	if step.Examined >= 0 {
		notes = append(notes, fmt.Sprint("Examined: ", step.Examined))
	}
	for _, kept := range step.Kept {
		notes = append(notes, "Not pushed down: "+kept)
	}
	return notes
}

// ExplainResult is Explain for a user who may not look beneath the statement's tables.
// With analyze it tells the number of rows in the result, which the user could count anyway.
func (s *System) ExplainResult(ctx context.Context, st Statement, analyze bool) ([]string, error) {
	const line = "The plan is not shown to a user with limited rights"
	if !analyze {
		return []string{line}, nil
	}
	steps, err := s.steps(ctx, st, true)
	if err != nil {
		return nil, err
	}
	return []string{fmt.Sprintf("%s (actual rows=%d)", line, steps[len(steps)-1].Rows)}, nil
}

func placeOf(step federation.Step) string {
	if step.Source == catalog.EngineSource {
		return "the engine"
	}
	return "source " + step.Source
}

var explainColumns = []schema.Column{{Name: "stage"}, {Name: "detail"}}

// explanation returns the rows of ris_explain.
func (s *System) explanation(ctx context.Context, r Request) (*Relation, error) {
	r.Explain, r.Reading = false, sql.Reading{}
	relation, err := s.Relation(ctx, r)
	if err != nil {
		return nil, err
	}
	steps, err := s.steps(ctx, Statement{Relations: []*Relation{relation}}, false)
	if err != nil {
		return nil, err
	}
	var rows [][]*string
	add := func(stage string, lines ...string) {
		if len(lines) > 0 {
			rows = append(rows, row(stage, strings.Join(lines, "\n")))
		}
	}
	strategy := cmp.Or(rewrite.Strategy(strings.ToLower(r.Strategy)), rewrite.REWC)
	add("strategy", string(strategy))
	for _, rewriting := range relation.key.relation.Rewritings {
		s.explainRewriting(rewriting, strategy, add)
	}
	if len(relation.rules) > 0 {
		add("optimisation", strings.Join(relation.rules, ", "))
	}
	add("placement", "runs on "+placeOf(steps[len(steps)-1]))
	for _, step := range steps {
		add(strings.TrimPrefix(placeOf(step), "the "), step.Text)
	}
	explained := s.whole(sparql2sql.Constants(explainColumns, rows))
	explained.Notices = relation.Notices
	return explained, nil
}

// mostHeads is how many saturated heads are shown for one pattern.
const mostHeads = 10

func (s *System) explainRewriting(r *rewrite.Rewriting, strategy rewrite.Strategy, add func(stage string, lines ...string)) {
	add("reformulation", r.Reformulation()...)
	mappings := r.Mappings()
	var heads []string
	for _, m := range mappings[:min(len(mappings), mostHeads)] {
		head := m.Name + ": " + s.catalog.HeadText(m, false)
		if inferred := s.catalog.HeadText(m, true); inferred != "" && strategy != rewrite.REWCA {
			head += " Inferred: " + inferred
		}
		heads = append(heads, head)
	}
	if len(mappings) > mostHeads {
		heads = append(heads, fmt.Sprintf("… and %d more", len(mappings)-mostHeads))
	}
	add("mappings", heads...)
	if r.WhyEmpty != "" {
		add("rewriting", "empty: "+r.WhyEmpty)
	}
	add("rewriting", r.Members()...)
}
