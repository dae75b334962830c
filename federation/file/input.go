package file

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"time"
)

// An input is an open file, whose reads end with the statement that opened it.
type input struct {
	match
	ctx  context.Context
	file *os.File
	stat os.FileInfo

	log    *slog.Logger // nil unless progress is logged
	logged time.Time
}

func (f *File) open(ctx context.Context, m match) (*input, error) {
	// Opening a pipe would wait for its writer.
	if stat, err := os.Stat(m.path); err != nil {
		return nil, err
	} else if !stat.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(m.path)
	if err != nil {
		return nil, err
	}
	stat, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return &input{match: m, ctx: ctx, file: file, stat: stat}, nil
}

func (in *input) close() { _ = in.file.Close() }

func (in *input) hasChanged() bool {
	now, err := in.file.Stat()
	return err != nil || !isUnchanged(in.stat, now)
}

func (in *input) fromStart() io.Reader { return io.NewSectionReader(in, 0, in.stat.Size()) }

// ReadAt implements io.ReaderAt.
func (in *input) ReadAt(into []byte, offset int64) (int, error) {
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	if in.log != nil && time.Since(in.logged) > progressInterval {
		in.logged = time.Now()
		in.log.Info("reading a file", "percent", 100*offset/max(in.stat.Size(), 1))
	}
	return in.file.ReadAt(into, offset)
}

const (
	progressInterval = 3 * time.Second
	// announcedSize is the size of a file whose reading is logged however quick it is.
	announcedSize = 16 << 20
)

// logProgress has reads tell the log how far they are, and returns a function that tells it of the end.
func (in *input) logProgress(log *slog.Logger) (done func(rows int)) {
	began, isLarge := time.Now(), in.stat.Size() >= announcedSize
	in.log, in.logged = log, began
	if isLarge {
		log.Info("reading a file", "percent", 0, "megabytes", in.stat.Size()>>20)
	}
	return func(rows int) {
		if isLarge || in.logged.After(began) {
			log.Info("read a file", "rows", rows, "took", time.Since(began).Round(time.Millisecond))
		}
	}
}
