package session

import (
	"context"
	"encoding/json"
	"regexp"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// hasCost matches the end of EXPLAIN's first line, without which postgres_fdw and Superset fail.
var hasCost = regexp.MustCompile(`\(cost=[\d.]+\.\.[\d.]+ rows=\d+ width=\d+\)`)

// defaultCost is what PostgreSQL itself assumes of a function that it knows nothing about.
const defaultCost = "Virtual Scan  (cost=0.25..10.25 rows=1000 width=32)"

// bindExplain returns the portal of EXPLAIN of a shippable query.
func (s *session) bindExplain(ctx context.Context, p *plan, args arguments) (*portal, error) {
	// The engine checks the options.
	if err := s.runSpliced(ctx, ignore, p.statement.WithInner("SELECT"), arguments{}); err != nil {
		return nil, err
	}
	options := p.statement.Explain
	if options.Format != "text" && options.Format != "json" {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "EXPLAIN of virtual relations has no format %q", options.Format).
			WithHint("Use FORMAT TEXT or FORMAT JSON.")
	}
	bound, err := s.compile(ctx, p.inner, args.Params)
	if err != nil {
		return nil, err
	}
	var lines []string
	err = s.work(ctx, func(ctx context.Context) error {
		explain := p.system.Explain
		if s.user.IsRestricted() {
			explain = p.system.ExplainResult
		}
		explained, err := explain(ctx, bound.Statement, options.Analyze)
		if err != nil {
			return s.discreet(relocate(err, bound.Outer.Position))
		}
		lines, err = formatPlan(explained, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	// Both text and json are the same in either format.
	return &portal{columns: p.columns, formats: args.results, run: func(_ context.Context, limit int64) (string, error) {
		for ; limit > 0; limit, lines = limit-1, lines[1:] {
			if len(lines) == 0 {
				return "EXPLAIN", nil
			}
			line, err := s.settings.charset.encode([]byte(lines[0]))
			if err != nil {
				return "", err
			}
			s.client.DataRow([][]byte{line})
		}
		return "", nil
	}}, nil
}

func formatPlan(lines []string, options sql.ExplainOptions) ([]string, error) {
	if options.Format == "json" {
		node := map[string]any{"Node Type": "Custom Scan", "Custom Plan Provider": "risgw", "Lines": lines}
		text, err := json.MarshalIndent([]any{map[string]any{"Plan": node}}, "", "  ")
		return []string{string(text)}, err
	}
	if len(lines) > 0 && hasCost.MatchString(lines[0]) {
		return lines, nil
	}
	indented := []string{defaultCost}
	for _, line := range lines {
		indented = append(indented, "  "+line)
	}
	return indented, nil
}
