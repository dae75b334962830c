package federation

import (
	"context"
	"regexp"
	"strconv"
)

var plannedRows = regexp.MustCompile(`\(cost=\S+ rows=(\d+) `)

// expectedRows asks the site's planner how many rows a statement returns, and returns 0 if there is no telling.
// That is so whenever other sources send rows, which the planner has not seen.
func (e *execution) expectedRows(ctx context.Context) float64 {
	if len(e.transfers) > 0 || e.site.db == nil {
		return 0
	}
	q := e.query()
	q.SQL, q.ResultFormats = "EXPLAIN "+q.SQL, nil
	rows, err := e.site.db.Query(ctx, q)
	if err != nil {
		return 0
	}
	defer rows.Close()
	expected := 0.0
	for rows.Next() {
		if match := plannedRows.FindSubmatch(rows.Values()[0]); match != nil && expected == 0 {
			expected, _ = strconv.ParseFloat(string(match[1]), 64)
			expected = max(expected, 1)
		}
	}
	return expected
}
