package session

import "encoding/binary"

// binaryReader reads the counted values of PostgreSQL's binary formats.
type binaryReader struct {
	rest  []byte
	short bool // the input ended too early
}

func (r *binaryReader) take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.rest, r.short = nil, true
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *binaryReader) uint32() uint32 {
	if b := r.take(4); b != nil {
		return binary.BigEndian.Uint32(b)
	}
	return 0
}

// value reads a length and that many bytes. It returns nil for NULL.
func (r *binaryReader) value() []byte {
	n := int32(r.uint32())
	if n == -1 {
		return nil
	}
	return r.take(int(n))
}

// rowValues appends the values of a DataRow message to values.
func rowValues(values [][]byte, body []byte) [][]byte {
	in := binaryReader{rest: body}
	for in.take(2); len(in.rest) > 0; {
		values = append(values, in.value())
	}
	return values
}

func appendUint32(out []byte, n uint32) []byte { return binary.BigEndian.AppendUint32(out, n) }

func appendValue(out, value []byte) []byte {
	if value == nil {
		return appendUint32(out, 0xffffffff)
	}
	return append(appendUint32(out, uint32(len(value))), value...)
}
