package file

import (
	"context"
	"hash/maphash"
	"io"
	"os"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A table is the Handle of a schema.Table: the source's files as some mappings read them.
type table struct {
	*File
	unwind   []string
	fields   cell.Fields
	mappings []string

	lock  *semaphore.Weighted // which a statement can stop waiting for
	parts map[string]*part    // by path
	store *store
}

func newTable(f *File, unwind []string) *table {
	return &table{File: f, unwind: unwind, lock: semaphore.NewWeighted(1), parts: map[string]*part{}, store: &store{}}
}

// A part is one version of one file.
type part struct {
	match
	content content

	stat os.FileInfo
	// digest is set for as long as a change could leave stat the same.
	digest *uint64
}

// content is the rows of a part. It is safe for concurrent use.
type content interface {
	count() int
	// scan emits the rows, and reports whether the reader wants more.
	scan(ctx context.Context, scan source.Scan, out *source.Sink) (more bool, err error)
}

// settling is longer than the coarsest clock of a file system.
const settling = 3 * time.Second

var errChanged = sqlerr.New(sqlerr.FDWError, "it changed while it was read").WithHint("Write a new file, and rename it over the old one.")

// current returns the content that the files have now.
func (t *table) current(ctx context.Context) ([]*part, error) {
	if err := t.lock.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer t.lock.Release(1)
	matches, err := expand(ctx, t.path)
	if err != nil {
		return nil, err
	}
	t.dropStale(ctx, matches)
	parts := make([]*part, len(matches))
	for i, m := range matches {
		if t.parts[m.path] == nil {
			loaded, err := t.load(ctx, m)
			if err != nil {
				return nil, placed(m.name, err)
			}
			t.parts[m.path] = loaded
		}
		parts[i] = t.parts[m.path]
	}
	return parts, nil
}

// dropStale forgets the parts whose files have changed. A store only grows, so once most of it is stale, all start anew.
func (t *table) dropStale(ctx context.Context, matches []match) {
	kept, used := map[string]*part{}, int64(0)
	for _, m := range matches {
		if p := t.parts[m.path]; p != nil && t.isCurrent(ctx, p) {
			kept[m.path] = p
			if s, ok := p.content.(*snapshot); ok {
				used += s.stored.Load()
			}
		}
	}
	if t.parts = kept; t.store.size() > 2*used {
		t.parts, t.store = map[string]*part{}, &store{}
	}
}

func (t *table) isCurrent(ctx context.Context, p *part) bool {
	now := time.Now()
	if stat, err := os.Stat(p.path); err != nil || !isUnchanged(p.stat, stat) {
		return false
	}
	if p.digest == nil {
		return true
	}
	in, err := t.open(ctx, p.match)
	if err != nil {
		return false
	}
	defer in.close()
	digest, err := in.digest()
	if err != nil || digest != *p.digest {
		return ctx.Err() != nil // A statement that is cancelled must not cost the others their part.
	}
	if now.Sub(p.stat.ModTime()) > settling {
		p.digest = nil
	}
	return true
}

func isUnchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func (t *table) load(ctx context.Context, m match) (*part, error) {
	now := time.Now()
	in, err := t.open(ctx, m)
	if err != nil {
		return nil, err
	}
	defer in.close()
	p := &part{match: m, stat: in.stat}
	if t.isParquet() {
		p.content, err = newParquetPart(t, in)
		return p, err
	}
	// A file that is dated in the future was not written just now.
	if age := now.Sub(in.stat.ModTime()); age.Abs() <= settling {
		digest, err := in.digest()
		if err != nil {
			return nil, err
		}
		p.digest = &digest
	}
	done := in.logProgress(t.log.With("source", t.name, "file", m.name))
	s, err := t.parse(in)
	if in.hasChanged() {
		err = errChanged
	}
	if err != nil {
		return nil, err
	}
	done(s.rows)
	p.content = s
	return p, nil
}

var seed = maphash.MakeSeed()

func (in *input) digest() (uint64, error) {
	var hash maphash.Hash
	hash.SetSeed(seed)
	_, err := io.Copy(&hash, in.fromStart())
	return hash.Sum64(), err
}
