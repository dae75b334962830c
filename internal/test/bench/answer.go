package bench

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"hash/maphash"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A bag counts how often each row is in an answer.
type bag map[string]int

var decimal = regexp.MustCompile(`^-?\d+\.\d*$`)

// parseBag reads CSV. Decimals lose their trailing zeros, as in RDF's canonical form; nothing else is changed.
func parseBag(text []byte) (bag, error) {
	reader := csv.NewReader(bytes.NewReader(text))
	records, err := reader.ReadAll()
	rows := bag{}
	for _, record := range records {
		for i, value := range record {
			if decimal.MatchString(value) {
				record[i] = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
			}
		}
		rows[strings.Join(record, ",")]++
	}
	return rows, err
}

func (b bag) size() int {
	total := 0
	for _, n := range b {
		total += n
	}
	return total
}

// check returns an error unless b has the given number of rows, all taken from among.
// When among has that many too, they are equal.
func (b bag) check(size int, among bag) error {
	if row, ok := b.surplus(among); ok {
		return fmt.Errorf("%d rows for %d; (%s) comes %d times for %d", b.size(), size, row, b[row], among[row])
	}
	if b.size() != size {
		row, _ := among.surplus(b)
		return fmt.Errorf("%d rows for %d; (%s) comes %d times for %d", b.size(), size, row, b[row], among[row])
	}
	return nil
}

// surplus returns the first row that b has more often than other.
func (b bag) surplus(other bag) (string, bool) {
	for _, row := range slices.Sorted(maps.Keys(b)) {
		if b[row] > other[row] {
			return row, true
		}
	}
	return "", false
}

// A digest stands for a bag that is too large to keep. Each Write is a row.
type digest struct {
	rows int
	sum  uint64
}

var digestSeed = maphash.MakeSeed()

func (d *digest) Write(row []byte) (int, error) {
	d.rows++
	d.sum += maphash.Bytes(digestSeed, row)
	return len(row), nil
}
