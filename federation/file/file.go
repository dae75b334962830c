// Package file reads CSV, TSV, JSON, JSON Lines, Excel and Parquet files as tables.
//
// A Parquet file is read where it lies. Any other is parsed once for each version of it, when a statement
// first needs it, into a store of its mapped columns that moves to a temporary file as it grows.
// A column is converted, and indexed, when it is first read.
package file

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// File is a source: one file, or all that match a pattern. It is safe for concurrent use.
type File struct {
	name, path string
	dialect    config.Dialect
	log        *slog.Logger
}

var (
	_ source.Scanner   = (*File)(nil)
	_ source.Estimator = (*File)(nil)
)

// The paths of two columns that every file has: its name, and the number from 1 of a row or a top-level object.
const (
	FilePath = "$file"
	RowPath  = "$row"
)

// Open does not touch the file, which need not exist yet.
func Open(name, path string, dialect config.Dialect) *File {
	return &File{name: name, path: path, dialect: dialect, log: slog.New(slog.DiscardHandler)}
}

// WithLog returns the source with a log, which is told how the reading of a large file progresses.
func (f *File) WithLog(log *slog.Logger) *File {
	logged := *f
	logged.log = log
	return &logged
}

// Close implements source.Source. No source file stays open between statements, and a temporary one goes with its table.
func (f *File) Close() {}

func (f *File) extension() string { return strings.ToLower(filepath.Ext(f.path)) }

func (f *File) isJSON() bool { return strings.HasPrefix(f.extension(), ".json") }

func (f *File) isParquet() bool { return f.extension() == ".parquet" }

// Describe implements source.Source. It reads nothing but the types of a Parquet file, and those only if
// a mapping leaves one open. Mappings that unwind the same arrays share a table.
func (f *File) Describe(ctx context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	tables := map[string]*schema.Table{}
	for i, m := range mappings {
		if len(m.Unwind) > 0 && !f.isJSON() && !f.isParquet() {
			faults[i] = m.At.Faultf(`mapping %q: "unwind" applies only to JSON and Parquet files`, m.Name)
			continue
		}
		columns := m.Columns
		if f.isParquet() && slices.ContainsFunc(columns, func(c config.Column) bool { return !c.IsTyped }) {
			var err error
			if columns, faults[i], err = f.typedColumns(ctx, m); err != nil {
				return nil, nil, source.Failure(ctx, f.name, err)
			}
			if faults[i] != nil {
				continue
			}
		}
		identity := fmt.Sprintf("%q", m.Unwind)
		if tables[identity] == nil {
			tables[identity] = &schema.Table{Source: f.name, Name: filepath.Base(f.path), Handle: newTable(f, m.Unwind)}
		}
		t := tables[identity].Handle.(*table)
		t.mappings = append(t.mappings, m.Name)
		bodies[i] = t.fields.Add(tables[identity], m.Name, columns)
	}
	return bodies, faults, nil
}

// errEmpty is for what a failed export leaves.
var errEmpty = textfile.Errorf(0, "the file is empty").WithHint("A file without rows still needs its header, or in JSON [].")

// placed puts a file's name and the line before an error, which may be nil.
func placed(name string, err error) error {
	if err == nil {
		return nil
	}
	at, placed := config.Position{File: name}, sqlerr.Error{Code: sqlerr.FDWError, Message: err.Error()}
	if cause, ok := textfile.Unreadable(err); ok {
		placed.Message = "it cannot be read: " + cause
	} else if fault, ok := errors.AsType[*textfile.Error](err); ok {
		at.Line, placed.Message, placed.Hint = fault.Line, fault.Cause, fault.Hint
	} else if known, ok := errors.AsType[*sqlerr.Error](err); ok {
		placed = *known
	}
	placed.Message = at.String() + ": " + placed.Message
	return &placed
}

// Scan implements source.Scanner.
func (f *File) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	return source.Stream(ctx, f.name, scan, func(out *source.Sink) error {
		parts, err := scan.Table.Handle.(*table).current(ctx)
		if err != nil {
			return err
		}
		for _, p := range parts {
			if more, err := p.content.scan(ctx, scan, out); !more || err != nil {
				return placed(p.name, err)
			}
		}
		return nil
	}), nil
}

func isLookup(c source.Condition) bool { return c.Op == source.In }

// Explain implements source.Scanner.
func (f *File) Explain(scan source.Scan) string {
	t := scan.Table.Handle.(*table)
	text := fmt.Sprintf("read %q of %s", pathsOf(t.fields, scan.Reads()), filepath.Base(f.path))
	if len(t.unwind) > 0 {
		text += fmt.Sprintf(", unwinding %q", t.unwind)
	}
	if f.isParquet() {
		tested := source.Scan{Conditions: slices.DeleteFunc(slices.Clone(scan.Conditions), func(c source.Condition) bool { return c.Op == source.NotNull })}
		if len(tested.Conditions) > 0 {
			text += fmt.Sprintf(", in the row groups whose range of %q may match", pathsOf(t.fields, tested.Reads()))
		}
	} else if at := slices.IndexFunc(scan.Conditions, isLookup); at >= 0 {
		text += fmt.Sprintf(", through an index on %q", t.fields[scan.Conditions[at].Column].Path)
	}
	return text
}

func pathsOf(fields cell.Fields, columns []int) []string {
	var paths []string
	for _, column := range columns {
		paths = append(paths, fields[column].Path)
	}
	return paths
}

// Estimate implements source.Estimator with the true count, as the scan will need the content anyway.
func (f *File) Estimate(ctx context.Context, of *schema.Table) (float64, error) {
	parts, err := of.Handle.(*table).current(ctx)
	if err != nil {
		return 0, source.Failure(ctx, f.name, err)
	}
	rows := 0
	for _, p := range parts {
		rows += p.content.count()
	}
	return float64(rows), nil
}
