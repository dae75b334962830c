package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// pieceSize is how much a Stream reads at least, each time.
const pieceSize = 256 << 10

// Stream is Decode for a text of any size. Its reader takes what it has parsed
// off the front of Text, and calls Extend when Text ends too soon.
type Stream struct {
	Text string

	from     io.Reader
	raw      []byte // read, but not yet decoded
	started  bool
	ended    bool
	err      error
	lines    int // in what has been decoded
	wide     encoding.Encoding
	wideName string
	endsInCR bool // whether CR alone ends the lines
	heldCR   bool // whether the last piece ended in a CR, which an LF may follow
}

// NewStream returns a stream whose Text is still empty.
func NewStream(from io.Reader) *Stream { return &Stream{from: from} }

// Err returns the *Error, or the failure to read, that ended the stream early.
func (s *Stream) Err() error { return s.err }

// Ended reports whether Text reaches to the end.
func (s *Stream) Ended() bool { return s.ended }

// Extend at least doubles Text, so that parsing it again each time stays linear.
// It reports false if the stream had ended, or fails now.
func (s *Stream) Extend() bool {
	if s.ended {
		return false
	}
	var text strings.Builder
	wanted := len(s.Text) + max(len(s.Text), pieceSize/4)
	text.Grow(wanted + pieceSize)
	text.WriteString(s.Text)
	for !s.ended && text.Len() < wanted {
		piece, err := s.piece()
		if err != nil {
			s.err, s.ended = err, true
			return false
		}
		text.Write(piece)
	}
	s.Text = text.String()
	return true
}

// piece reads and decodes some whole characters.
func (s *Stream) piece() ([]byte, error) {
	data := append(make([]byte, 0, len(s.raw)+pieceSize), s.raw...)
	n, err := io.ReadFull(s.from, data[len(data):cap(data)])
	data = data[:len(data)+n]
	s.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if err != nil && !s.ended {
		return nil, err
	}
	if !s.started {
		if isCompressed(data) {
			return nil, errCompressed
		}
		s.wide, s.wideName = wideEncoding(data)
	}
	end := s.boundary(data)
	data, s.raw = data[:end:end], data[end:]
	if s.wide != nil {
		if data, err = decodeWide(data, s.wide, s.wideName); err != nil {
			return nil, s.placed(err)
		}
	}
	if data = s.normalize(data); !utf8.Valid(data) {
		return nil, s.placed(notUTF8(string(data)))
	}
	s.lines += bytes.Count(data, []byte("\n"))
	return data, nil
}

// boundary returns the length of data without a last character that may be cut.
func (s *Stream) boundary(data []byte) int {
	end := len(data)
	switch {
	case s.ended:
	case s.wideName == "UTF-16":
		// The byte order does not show here, so a piece ends in a unit that is no leading surrogate in either.
		for end > len(data)/2 && (isLeading(binary.LittleEndian.Uint16(data[end-2:])) || isLeading(binary.BigEndian.Uint16(data[end-2:]))) {
			end -= 2
		}
	case s.wide == nil:
		for end--; end > len(data)-utf8.UTFMax && !utf8.RuneStart(data[end]); {
			end--
		}
	}
	return end
}

func isLeading(unit uint16) bool { return unit&0xfc00 == 0xd800 }

// normalize is normalizeLines, with the first piece deciding how lines end.
func (s *Stream) normalize(data []byte) []byte {
	cr, lf := []byte("\r"), []byte("\n")
	if !s.started {
		data = bytes.TrimLeft(data, "\ufeff")
		s.started = true
		s.endsInCR = !bytes.Contains(data, lf) && (s.ended && bytes.HasSuffix(data, cr) || bytes.Count(data, cr) > 1)
	}
	if s.endsInCR {
		return bytes.ReplaceAll(data, cr, lf)
	}
	if s.heldCR {
		data = append(cr, data...)
	}
	s.heldCR = !s.ended && bytes.HasSuffix(data, cr)
	if s.heldCR {
		data = data[:len(data)-1]
	}
	if !bytes.Contains(data, cr) {
		return data
	}
	return bytes.ReplaceAll(data, []byte("\r\n"), lf)
}

// placed moves a fault from its line in a piece to its line in the text.
func (s *Stream) placed(err error) error {
	if fault, ok := errors.AsType[*Error](err); ok && fault.Line > 0 {
		fault.Line += s.lines
	}
	return err
}
