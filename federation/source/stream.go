package source

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Reads returns the columns that a scan returns or tests, in the table's order.
func (s Scan) Reads() []int {
	columns := slices.Clone(s.Columns)
	for _, c := range s.Conditions {
		columns = append(columns, c.Column)
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// Stream makes Rows of a function that emits a table's rows. It drops those that fail the scan's
// conditions, picks its columns, stops at its limit, and puts the source's name on an error.
// So read may use as much of the scan as its source understands, or none of it.
func Stream(ctx context.Context, name string, scan Scan, read func(*Sink) error) Rows {
	s := &stream{values: make([][]byte, len(scan.Columns)), columns: scan.Columns}
	s.sink = Sink{Row: make([][]byte, len(scan.Table.Columns)), ctx: ctx, limit: scan.Limit}
	for _, c := range scan.Conditions {
		s.sink.checks = append(s.sink.checks, newCheck(scan, c))
	}
	s.next, s.stop = iter.Pull(func(yield func(struct{}) bool) {
		s.sink.yield = yield
		if err := read(&s.sink); !s.sink.satisfied && (err != nil || ctx.Err() != nil) {
			s.err = Failure(ctx, name, err)
		}
	})
	return s
}

// Sink takes the rows of a Stream.
type Sink struct {
	// Row has a place for each column of the table. Those of Scan.Reads must be set before Emit.
	Row [][]byte

	ctx          context.Context
	checks       []check
	limit, count int64
	yield        func(struct{}) bool
	satisfied    bool // the reader wants no more
	warnings     []*sqlerr.Error
}

// Emit hands on Row, and reports whether to go on.
func (s *Sink) Emit() bool {
	if s.satisfied || s.ctx.Err() != nil {
		return false
	}
	counts := true
	for i := range s.checks {
		may, certain := s.checks[i].decide(s.Row[s.checks[i].column])
		if !may {
			return true
		}
		counts = counts && certain
	}
	if counts {
		s.count++
	}
	s.satisfied = !s.yield(struct{}{}) || s.limit > 0 && s.count == s.limit
	return !s.satisfied
}

// Warn adds a warning, unless one with the same message is there.
func (s *Sink) Warn(w *sqlerr.Error) {
	if !slices.ContainsFunc(s.warnings, func(other *sqlerr.Error) bool { return other.Message == w.Message }) {
		s.warnings = append(s.warnings, w)
	}
}

type stream struct {
	sink    Sink
	next    func() (struct{}, bool)
	stop    func()
	columns []int
	values  [][]byte
	err     error
}

func (s *stream) Next() bool {
	_, more := s.next()
	for i, column := range s.columns {
		s.values[i] = s.sink.Row[column]
	}
	return more
}

func (s *stream) Values() [][]byte          { return s.values }
func (s *stream) Err() error                { return s.err }
func (s *stream) Warnings() []*sqlerr.Error { return s.sink.warnings }
func (s *stream) Close()                    { s.stop() }

// Failure returns the error of a statement that a source has failed. A *sqlerr.Error keeps its code and hint.
func Failure(ctx context.Context, name string, err error) *sqlerr.Error {
	if ctx.Err() != nil {
		return Interrupted(ctx, name)
	}
	failure := sqlerr.Error{Code: sqlerr.FDWError, Message: err.Error()}
	if known, ok := errors.AsType[*sqlerr.Error](err); ok {
		failure = *known
	}
	failure.Message = fmt.Sprintf("source %q: %s", name, failure.Message)
	return &failure
}

// Interrupted returns the error of a statement whose context ended while it read a source.
func Interrupted(ctx context.Context, name string) *sqlerr.Error {
	e := *sqlerr.From(context.Cause(ctx))
	if errors.Is(ctx.Err(), context.DeadlineExceeded) || errors.Is(&e, context.DeadlineExceeded) {
		e.Message += fmt.Sprintf(" while reading source %q", name)
	}
	return &e
}

// Warning returns a warning about some mappings.
func Warning(mappings []string, format string, args ...any) *sqlerr.Error {
	const shown = 5
	var names []string
	for _, name := range mappings[:min(len(mappings), shown)] {
		names = append(names, strconv.Quote(name))
	}
	subject := "mapping " + strings.Join(names, ", mapping ")
	if len(mappings) > shown {
		subject += fmt.Sprintf(" and %d more", len(mappings)-shown)
	}
	return &sqlerr.Error{Severity: sqlerr.Warning, Code: sqlerr.GenericWarning, Message: subject + ": " + fmt.Sprintf(format, args...)}
}
