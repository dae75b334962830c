package file

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/parquet-go/parquet-go"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

var errDamagedParquet = textfile.Errorf(0, "the file is damaged, or is no Parquet file")

// withParquet hands an open file to read. The library panics on some damage, and its errors may quote the content.
func withParquet(in *input, read func(*parquet.File) error) (err error) {
	defer func() {
		if recover() != nil {
			err = errDamagedParquet
		}
	}()
	file, err := parquet.OpenFile(in, in.stat.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(32<<10))
	switch _, isUnreadable := textfile.Unreadable(err); {
	case err == nil:
		return read(file)
	case isUnreadable:
		return err
	case in.stat.Size() == 0:
		return errEmpty.WithHint("A Parquet file without rows still has its schema.")
	case strings.Contains(err.Error(), "DecryptionConfig"):
		return textfile.Errorf(0, "the file is encrypted")
	}
	return errDamagedParquet
}

// withFirstParquet hands read the first file of the source.
func (f *File) withFirstParquet(ctx context.Context, read func(match, *parquet.File) error) error {
	matches, err := expand(ctx, f.path)
	if err != nil {
		return err
	}
	in, err := f.open(ctx, matches[0])
	if err == nil {
		defer in.close()
		err = withParquet(in, func(file *parquet.File) error { return read(in.match, file) })
	}
	return placed(matches[0].name, err)
}

// typedColumns returns the columns of a mapping, with the first file's type for each that has none.
func (f *File) typedColumns(ctx context.Context, m *config.Mapping) (columns []config.Column, fault, err error) {
	columns = slices.Clone(m.Columns)
	err = f.withFirstParquet(ctx, func(first match, file *parquet.File) error {
		for i, c := range columns {
			found, ok := resolve(file.Root(), first, c.Path, m.Unwind)
			if !ok && fault == nil {
				fault = c.At.Faultf("mapping %q: %s has no column %q", m.Name, first.name, c.Path).WithHint(pathHint)
			}
			if !c.IsTyped {
				columns[i].Type = found.natural
			}
		}
		return nil
	})
	return columns, fault, err
}

// A parquetPart is read from its file by each scan.
type parquetPart struct {
	table *table
	match
	stat    os.FileInfo
	rows    int
	checked checkedChunks
}

// checkedChunks holds the column chunks, by row group and leaf, that have passed checkChunk.
type checkedChunks struct{ sync.Map }

func newParquetPart(t *table, in *input) (*parquetPart, error) {
	p := &parquetPart{table: t, match: in.match, stat: in.stat}
	return p, withParquet(in, func(file *parquet.File) error {
		p.rows = int(file.NumRows())
		return nil
	})
}

func (p *parquetPart) count() int { return p.rows }

// errSatisfied ends a scan whose reader wants no more.
var errSatisfied = errors.New("no more rows are wanted")

func (p *parquetPart) scan(ctx context.Context, scan source.Scan, out *source.Sink) (more bool, err error) {
	in, err := p.table.open(ctx, p.match)
	if err != nil {
		return false, err
	}
	defer in.close()
	checked := &p.checked
	if !isUnchanged(p.stat, in.stat) {
		checked = &checkedChunks{}
	}
	err = withParquet(in, func(file *parquet.File) error {
		s := &parquetScan{part: p, in: in, file: file, checked: checked, scan: scan, out: out}
		return s.run()
	})
	switch {
	case errors.Is(err, errSatisfied):
		return false, nil
	case in.hasChanged():
		return false, errChanged
	}
	return err == nil, err
}
