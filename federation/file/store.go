package file

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// heldBytes is how much of a store stays in memory.
var heldBytes int64 = 32 << 20

// A store keeps blocks of bytes that never change: the first ones in memory, the rest in a temporary file.
// The file has no name, and goes when nothing refers to the store any more.
type store struct {
	mu            sync.Mutex
	held, spilled int64
	file          *os.File
}

// A block is some bytes of a store.
type block struct {
	data           []byte // nil if they are in the file
	offset, length int64
}

func (s *store) size() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.held + s.spilled
}

// put copies data into the store.
func (s *store) put(data []byte) (block, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	length := int64(len(data))
	if s.held+length <= heldBytes {
		s.held += length
		return block{data: slices.Clone(data), length: length}, nil
	}
	if s.file == nil {
		file, err := os.CreateTemp("", "risgw-file-")
		if err != nil {
			return block{}, spillFailure(err)
		}
		if os.Remove(file.Name()) != nil { // Windows removes no open file.
			runtime.AddCleanup(s, func(file *os.File) { _, _ = file.Close(), os.Remove(file.Name()) }, file)
		}
		s.file = file
	}
	if _, err := s.file.WriteAt(data, s.spilled); err != nil {
		return block{}, spillFailure(err)
	}
	s.spilled += length
	return block{offset: s.spilled - length, length: length}, nil
}

// get returns a block's bytes, which must not be changed. It may keep them in buffer.
func (s *store) get(b block, buffer *[]byte) ([]byte, error) {
	if b.data != nil || b.length == 0 {
		return b.data, nil
	}
	*buffer = slices.Grow((*buffer)[:0], int(b.length))[:b.length]
	if _, err := s.file.ReadAt(*buffer, b.offset); err != nil {
		return nil, spillFailure(err)
	}
	return *buffer, nil
}

func spillFailure(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		err = failure.Err
	}
	return sqlerr.New(sqlerr.FDWError, "its columns cannot be kept in a temporary file: %v", err).
		WithHint("Set TMPDIR to a folder with room for them.")
}

// kindBits is the width of a kind in the header of a packed value.
const kindBits = 3

// pack appends a value to a block.
func pack(data []byte, v value) []byte {
	return append(binary.AppendUvarint(data, uint64(len(v.text))<<kindBits|uint64(v.kind)), v.text...)
}

// unpack takes the first value off a block. Its text is nil only for null.
func unpack(data *[]byte) (kind, []byte) {
	header, n := binary.Uvarint(*data)
	end := uint64(n) + header>>kindBits //nolint:gosec // pack wrote the header, so n is positive.
	k, text := kind(header&(1<<kindBits-1)), (*data)[n:end:end]
	if *data = (*data)[end:]; k == null {
		return null, nil
	}
	return k, text
}
