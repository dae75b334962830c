package federation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A list of keys for each of two columns lets through every combination. If the neighbours have
// few of those, as when a product and its vendor must be of one country, the source is told which.

// pairs restricts two columns of a fragment together.
type pairs struct {
	cols [2]*plan.Col
	// A row matters only if one block has both its values.
	blocks [][2][]string
}

// mostPaired is the largest share of all combinations for which pairs are worth sending.
const mostPaired = 0.5

// pairedWith returns the first two semi-joins on different columns that one row of d's driver must meet, if d is one. Otherwise it returns d.
func (f *fragment) pairedWith(d semiJoin, driver plan.Node) []semiJoin {
	var found []semiJoin
	cols := plan.SetOf(driver)
	for _, other := range f.semiJoins {
		if !other.isApart && other.neighbours == d.neighbours && cols.Covers(other.expr) && (len(found) == 0 || len(found) == 1 && found[0].col != other.col) {
			found = append(found, other)
		}
	}
	if len(found) == 2 && slices.Contains(found, d) {
		return found
	}
	return []semiJoin{d}
}

// pairsOf returns nil unless the rows rule out many combinations, and make at most so many blocks.
func pairsOf(semiJoins []semiJoin, rows [][2]string, most int) *pairs {
	partners := [2]map[string][]string{{}, {}}
	for _, row := range rows {
		for side, value := range row {
			partners[side][value] = append(partners[side][value], row[1-side])
		}
	}
	if float64(len(rows)) > mostPaired*float64(len(partners[0]))*float64(len(partners[1])) {
		return nil
	}
	side := 0
	if len(partners[1]) < len(partners[0]) {
		side = 1
	}
	// Values with the same partners share a block.
	p, blockOf, size := &pairs{cols: [2]*plan.Col{semiJoins[side].col, semiJoins[1-side].col}}, map[string]int{}, 0
	for _, value := range semiJoins[side].fitting(slices.Sorted(maps.Keys(partners[side]))) {
		others := semiJoins[1-side].fitting(slices.Sorted(slices.Values(partners[side][value])))
		id := fmt.Sprintf("%q", others)
		if _, known := blockOf[id]; !known {
			blockOf[id], p.blocks, size = len(p.blocks), append(p.blocks, [2][]string{nil, others}), size+len(others)
		}
		if size++; len(p.blocks) > most || size > mostKeys {
			return nil
		}
		block := &p.blocks[blockOf[id]]
		block[0] = append(block[0], value)
	}
	return p
}

// conditions returns the pairs as source.Scan.AnyOf.
func (p *pairs) conditions(table *plan.Scan) [][]source.Condition {
	if p == nil {
		return nil
	}
	var alternatives [][]source.Condition
	for _, block := range p.blocks {
		alternatives = append(alternatives, []source.Condition{
			{Column: slices.Index(table.Cols, p.cols[0]), Op: source.In, Values: block[0]},
			{Column: slices.Index(table.Cols, p.cols[1]), Op: source.In, Values: block[1]},
		})
	}
	return alternatives
}
