// Package file reads CSV, TSV, JSON and JSON Lines files as tables.
//
// A file is parsed when a statement first needs it, and again when it has changed.
// Its columns are converted, and indexed, when they are first read.
package file

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// File is a source. It is safe for concurrent use.
type File struct {
	name, path string
	dialect    config.Dialect
}

var (
	_ source.Scanner   = (*File)(nil)
	_ source.Estimator = (*File)(nil)
)

// Open does not touch the file, which need not exist yet.
func Open(name, path string, dialect config.Dialect) *File {
	return &File{name: name, path: path, dialect: dialect}
}

// Close implements source.Source. No file stays open between statements.
func (f *File) Close() {}

func (f *File) extension() string { return strings.ToLower(filepath.Ext(f.path)) }

func (f *File) isJSON() bool { return strings.HasPrefix(f.extension(), ".json") }

// A table is the Handle of a schema.Table: the file as some mappings read it.
type table struct {
	unwind   []string
	fields   cell.Fields
	mappings []string

	mu     sync.Mutex
	last   *snapshot
	stat   os.FileInfo // of the file behind last; nil if a change could have left it the same
	digest [sha256.Size]byte
}

// Describe implements source.Source without reading. Mappings that unwind the same arrays share a table.
func (f *File) Describe(_ context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	tables := map[string]*schema.Table{}
	for i, m := range mappings {
		if len(m.Unwind) > 0 && !f.isJSON() {
			faults[i] = m.At.Faultf(`mapping %q: "unwind" applies only to JSON files`, m.Name)
			continue
		}
		identity := fmt.Sprintf("%q", m.Unwind)
		if tables[identity] == nil {
			tables[identity] = &schema.Table{Source: f.name, Name: filepath.Base(f.path), Handle: &table{unwind: m.Unwind}}
		}
		t := tables[identity].Handle.(*table)
		t.mappings = append(t.mappings, m.Name)
		bodies[i] = t.fields.Add(tables[identity], m.Name, m.Columns)
	}
	return bodies, faults, nil
}

// settling is longer than the coarsest clock of a file system.
const settling = 3 * time.Second

// current returns the content that the file has now.
func (f *File) current(t *table) (*snapshot, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	stat, err := os.Stat(f.path)
	switch {
	case err != nil:
		return nil, err
	case !stat.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case t.stat != nil && isUnchanged(t.stat, stat):
		return t.last, nil
	}
	data, err := textfile.ReadBytes(f.path)
	if err != nil {
		return nil, err
	}
	if after, err := os.Stat(f.path); err != nil || !isUnchanged(stat, after) {
		return nil, sqlerr.New(sqlerr.FDWError, "it changed while it was read").WithHint("Write a new file, and rename it over the old one.")
	}
	if digest := sha256.Sum256(data); t.last == nil || digest != t.digest {
		s, err := f.parse(t, data)
		if err != nil {
			return nil, err
		}
		t.last, t.digest = s, digest
	}
	if t.stat = nil; now.Sub(stat.ModTime()) > settling {
		t.stat = stat
	}
	return t.last, nil
}

func isUnchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// errEmpty is for what a failed export leaves.
var errEmpty = textfile.Errorf(0, "the file is empty").WithHint("A file without rows still needs its header, or in JSON [].")

func (f *File) parse(t *table, data []byte) (*snapshot, error) {
	text, assumed, err := decode(data, f.dialect.Encoding)
	if err != nil {
		return nil, err
	}
	s := newSnapshot(t, f.dialect)
	if assumed {
		s.warnings = append(s.warnings, source.Warning(t.mappings, "the file is not UTF-8, and was read as Windows-1252").WithHint(encodingHint))
	}
	switch {
	case f.extension() != ".jsonl" && strings.TrimSpace(text) == "":
		err = errEmpty
	case f.isJSON():
		err = s.readJSON(text)
	default:
		err = s.readSeparated(text, f.delimiters(), f.extension() == ".tsv")
	}
	s.survey()
	return s, err
}

func (f *File) delimiters() []string {
	switch {
	case f.dialect.Delimiter != "":
		return []string{f.dialect.Delimiter}
	case f.extension() == ".tsv":
		return []string{"\t", ",", ";", "|"}
	}
	return []string{",", ";", "\t", "|"}
}

// placed puts the file's name, but not its folder, and the line before an error.
func (f *File) placed(err error) error {
	at, placed := config.Position{File: filepath.Base(f.path)}, sqlerr.Error{Code: sqlerr.FDWError, Message: err.Error()}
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
		s, err := f.current(scan.Table.Handle.(*table))
		if err == nil {
			err = s.scan(scan, out)
		}
		if err != nil {
			return f.placed(err)
		}
		return nil
	}), nil
}

// Explain implements source.Scanner.
func (f *File) Explain(scan source.Scan) string {
	t := scan.Table.Handle.(*table)
	var paths []string
	for _, column := range scan.Reads() {
		paths = append(paths, t.fields[column].Path)
	}
	text := fmt.Sprintf("read %q of %s", paths, filepath.Base(f.path))
	if len(t.unwind) > 0 {
		text += fmt.Sprintf(", unwinding %q", t.unwind)
	}
	if at := slices.IndexFunc(scan.Conditions, isLookup); at >= 0 {
		text += fmt.Sprintf(", through an index on %q", t.fields[scan.Conditions[at].Column].Path)
	}
	return text
}

// Estimate implements source.Estimator with the true count, as the scan will need the content anyway.
func (f *File) Estimate(ctx context.Context, of *schema.Table) (float64, error) {
	s, err := f.current(of.Handle.(*table))
	if err != nil {
		return 0, source.Failure(ctx, f.name, f.placed(err))
	}
	return float64(len(s.lines)), nil
}
