package file

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A snapshot is the rows of one version of a file. It never changes once it is parsed.
type snapshot struct {
	*table
	lines    []int // where each row starts
	columns  []*column
	warnings []*sqlerr.Error
}

// A column holds the values of one field.
type column struct {
	*cell.Field
	reader cell.Reader
	raw    []any // nil, a string, or another value of JSON
	absent error // why the file has no such column

	converted sync.Once
	values    [][]byte
	misfit    *sqlerr.Error
	fault     error

	indexed sync.Once
	index   map[string][]int // the rows, by source.Canonical
}

func newSnapshot(t *table, dialect config.Dialect) *snapshot {
	s := &snapshot{table: t}
	for _, field := range t.fields {
		c := &column{Field: field, reader: field.Reader}
		if dialect.Decimal != "" {
			c.reader.Decimal = dialect.Decimal[0]
		}
		s.columns = append(s.columns, c)
	}
	return s
}

func (s *snapshot) warn(format string, args ...any) {
	s.warnings = append(s.warnings, source.Warning(s.mappings, format, args...))
}

// survey learns how the file writes numbers and dates.
func (s *snapshot) survey() {
	var readers []*cell.Reader
	for _, c := range s.columns {
		for _, raw := range c.raw {
			if text, ok := raw.(string); ok {
				c.reader.Observe(text)
			}
		}
		readers = append(readers, &c.reader)
	}
	cell.Share(readers)
}

func isLookup(c source.Condition) bool { return c.Op == source.In }

func (s *snapshot) scan(scan source.Scan, out *source.Sink) error {
	reads := scan.Reads()
	for _, w := range s.warnings {
		out.Warn(w)
	}
	for _, at := range reads {
		c := s.columns[at]
		if c.converted.Do(func() { c.convert(s.lines) }); c.fault != nil {
			return c.fault
		}
		if c.misfit != nil {
			out.Warn(c.misfit)
		}
	}
	for row := range s.candidates(scan) {
		for _, at := range reads {
			out.Row[at] = s.columns[at].values[row]
		}
		if !out.Emit() {
			break
		}
	}
	return nil
}

func (s *snapshot) candidates(scan source.Scan) iter.Seq[int] {
	if rows, ok := s.lookUp(scan); ok {
		return slices.Values(rows)
	}
	return func(yield func(int) bool) {
		for row := range s.lines {
			if !yield(row) {
				return
			}
		}
	}
}

// lookUp returns the rows that meet the scan's first equality.
func (s *snapshot) lookUp(scan source.Scan) (rows []int, ok bool) {
	at := slices.IndexFunc(scan.Conditions, isLookup)
	if at < 0 {
		return nil, false
	}
	keys, ok := scan.Canonicals(scan.Conditions[at])
	if !ok {
		return nil, false
	}
	c := s.columns[scan.Conditions[at].Column]
	c.indexed.Do(func() {
		c.index = map[string][]int{}
		for row, value := range c.values {
			if key, ok := source.Canonical(c.Type, string(value)); ok && value != nil {
				c.index[key] = append(c.index[key], row)
			}
		}
	})
	for _, key := range keys {
		rows = append(rows, c.index[key]...)
	}
	return rows, true
}

func (c *column) convert(lines []int) {
	if c.fault = c.absent; c.fault != nil {
		return
	}
	c.values = make([][]byte, len(c.raw))
	for row, raw := range c.raw {
		if text, ok := raw.(string); raw == nil || ok && c.Type != schema.Text && c.Type != schema.JSON && strings.TrimSpace(text) == "" {
			continue
		}
		switch value, err := c.read(raw); {
		case err == nil:
			c.values[row] = append([]byte{}, value...)
		case !errors.Is(err, cell.ErrMisfit):
			fault := c.Fault(err)
			c.fault = &textfile.Error{Line: lines[row], Cause: fault.Message, Hint: fault.Hint}
			return
		case c.misfit == nil:
			c.misfit = c.Misfit()
			c.misfit.Detail = fmt.Sprintf("The first such value is in the row that starts on line %d.", lines[row])
			if _, isArray := raw.([]any); isArray {
				c.misfit.Hint = `To get a row for each element, list the array under "unwind".`
			}
		}
	}
	c.raw = nil
}

func (c *column) read(raw any) (string, error) {
	switch v := raw.(type) {
	case string:
		return c.reader.Read(v)
	case jsonValue:
		return cell.JSON(v.any)
	case bool:
		if c.Type == schema.Text || c.Type == schema.Bool {
			return c.reader.Read(strconv.FormatBool(v))
		}
	case json.Number:
		if slices.Contains([]schema.Type{schema.Text, schema.Int, schema.Numeric, schema.Float}, c.Type) {
			return cell.Number(c.Type, string(v))
		}
		return c.reader.Read(string(v))
	}
	return "", cell.ErrMisfit
}
