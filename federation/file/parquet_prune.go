package file

import (
	"math/big"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
)

// mayMatch reports false if a row group's statistics show that no row of it meets the conditions.
func (s *parquetScan) mayMatch(group parquet.RowGroup) bool {
	for _, condition := range s.scan.Conditions {
		c := s.columns[slices.IndexFunc(s.columns, func(c *parquetColumn) bool { return c.at == condition.Column })]
		keys, ok := s.scan.Canonicals(condition)
		if !ok || condition.Op == source.NotNull {
			continue
		}
		if low, high, ok := c.bounds(group); ok && !slices.ContainsFunc(keys, func(key string) bool {
			return mayMeet(condition.Op, order(c.Type, low, key), order(c.Type, high, key))
		}) {
			return false
		}
	}
	return true
}

// bounds returns the least and the greatest value of a column in a row group, as source.Canonical spells them.
func (c *parquetColumn) bounds(group parquet.RowGroup) (low, high string, ok bool) {
	least, greatest := c.constant, c.constant
	switch {
	// Statistics leave NaN out, which PostgreSQL sorts last.
	case c.top != nil, c.Type == schema.Float:
		return "", "", false
	case c.leaf != nil:
		from, to, has := group.ColumnChunks()[c.leaf.Index()].(*parquet.FileColumnChunk).Bounds()
		if !has || c.natural != c.Type || c.leaf.Type().Kind() == parquet.Int96 {
			return "", "", false
		}
		least, greatest = c.decode(from), c.decode(to)
	}
	canonical := func(v value) (string, bool) {
		text, err := c.read(v)
		text, ok := source.Canonical(c.Type, text)
		return text, ok && err == nil
	}
	low, hasLow := canonical(least)
	high, hasHigh := canonical(greatest)
	return low, high, hasLow && hasHigh
}

// mayMeet takes how the least and the greatest value compare with a constant.
func mayMeet(op source.Op, low, high int) bool {
	switch op {
	case source.In:
		return low <= 0 && high >= 0
	case source.Less:
		return low < 0
	case source.LessEqual:
		return low <= 0
	case source.Greater:
		return high > 0
	case source.GreaterEqual:
		return high >= 0
	default:
		return true
	}
}

func order(t schema.Type, a, b string) int {
	if t != schema.Int && t != schema.Numeric {
		return strings.Compare(a, b)
	}
	x, _ := new(big.Rat).SetString(a)
	y, _ := new(big.Rat).SetString(b)
	return x.Cmp(y)
}
