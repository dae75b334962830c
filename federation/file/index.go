package file

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"maps"
	"slices"

	"github.com/risgw/risgw/federation/source"
)

// A segment is a hash index of up to segmentRows rows. Its buckets are in the store, so an index takes
// next to no memory. An entry of a bucket is a hash of a value's source.Canonical, and a row of the segment.
type segment []block

const (
	segmentRows = 1 << 20
	bucketRows  = 1024
	entrySize   = 8
)

func hashOf(key string) uint32 { return uint32(maphash.String(seed, key) >> 32) }

// lookUp returns, in order, the rows that may meet the scan's first equality.
func (s *snapshot) lookUp(ctx context.Context, scan source.Scan) (rows []int, ok bool, err error) {
	at := slices.IndexFunc(scan.Conditions, isLookup)
	if at < 0 {
		return nil, false, nil
	}
	keys, ok := scan.Canonicals(scan.Conditions[at])
	if !ok {
		return nil, false, nil
	}
	index, err := s.indexOf(ctx, scan.Conditions[at].Column)
	if err != nil {
		return nil, false, err
	}
	wanted := map[uint32]bool{}
	for _, key := range keys {
		wanted[hashOf(key)] = true
	}
	var buffer []byte
	for i, buckets := range index {
		for _, bucket := range buckets.holding(wanted) {
			entries, err := s.store.get(buckets[bucket], &buffer)
			if err != nil {
				return nil, false, err
			}
			for entry := range slices.Chunk(entries, entrySize) {
				if wanted[binary.LittleEndian.Uint32(entry)] {
					rows = append(rows, i*segmentRows+int(binary.LittleEndian.Uint32(entry[4:])))
				}
			}
		}
		if len(rows) > segmentRows { // So many are found as quickly by reading all.
			return nil, false, nil
		}
	}
	slices.Sort(rows)
	return rows, true, nil
}

// holding returns the buckets of some hashes.
func (buckets segment) holding(hashes map[uint32]bool) []int {
	found := map[int]bool{}
	for hash := range hashes {
		found[int(hash>>1)%len(buckets)] = true
	}
	return slices.Collect(maps.Keys(found))
}

// indexOf returns the index of a column that has been converted.
func (s *snapshot) indexOf(ctx context.Context, at int) ([]segment, error) {
	c := s.columns[at]
	if err := c.lock.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.lock.Release(1)
	for len(c.index)*segmentRows < s.rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		built, err := s.buildSegment(at, len(c.index)*segmentRows)
		if err != nil {
			return nil, err
		}
		c.index = append(c.index, built)
	}
	return c.index, nil
}

func (s *snapshot) buildSegment(at, first int) (built segment, err error) {
	rows := min(segmentRows, s.rows-first)
	buckets := make([][]byte, 1+rows/bucketRows)
	r, values := &rowReader{snapshot: s, reads: []int{at}, batch: -1}, make([][]byte, len(s.columns))
	for row := range uint32(rows) { //nolint:gosec // It is at most segmentRows.
		if err := r.read(first+int(row), values); err != nil {
			return nil, err
		}
		if key, ok := source.Canonical(s.columns[at].Type, string(values[at])); ok && values[at] != nil {
			hash := hashOf(key)
			bucket := &buckets[int(hash>>1)%len(buckets)]
			*bucket = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(*bucket, hash), row)
		}
	}
	built = make(segment, len(buckets))
	for i, entries := range buckets {
		if built[i], err = s.put(entries); err != nil {
			return nil, err
		}
	}
	return built, nil
}
