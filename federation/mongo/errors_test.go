package mongo

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
)

// MongoDB quotes the value in each of these errors, in the first batch or in a later one.
func TestAPipelineThatFailsOnADocumentShowsNoValue(t *testing.T) {
	for _, before := range []int{0, 300} {
		f := newFixture(t, mongotest.Real, "["+strings.Repeat(`{"v": 1, "sub": {}}, `, before)+`{"v": "hunter2", "sub": "hunter2"}]`)
		for _, stage := range []string{
			`{"$set": {"n": {"$toInt": "$v"}}}`, `{"$replaceRoot": {"newRoot": "$sub"}}`, `{"$set": {"n": {"$mergeObjects": ["$sub"]}}}`,
		} {
			m := over(column("n", id.Type))
			m.Pipeline = "[" + stage + "]"
			rows, err := f.db.Scan(t.Context(), scanOf(t, f.db, m))
			if err == nil {
				for rows.Next() {
					continue
				}
				err = rows.Err()
			}
			if text := fmt.Sprint(err); !strings.Contains(text, "failed on a document") || strings.Contains(text, "hunter2") {
				t.Errorf("%s after %d documents: got %v", stage, before, err)
			}
		}
	}
}
