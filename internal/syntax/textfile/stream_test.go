package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestStreamGivesWhatDecodeGives(t *testing.T) {
	wide := func(order unicode.Endianness, text string) string {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
		return encoded
	}
	// Shifting the text puts the end of a piece at every place in a line.
	for shift := range 13 {
		text := strings.Repeat("x", shift) + strings.Repeat("é😀€\r\n", pieceSize/8)
		for i, data := range []string{
			text, "\ufeff" + text, wide(unicode.LittleEndian, text), wide(unicode.BigEndian, text), strings.ReplaceAll(text, "\n", ""),
			text + "\xe9\n", wide(unicode.LittleEndian, text) + "\x00\xd8a\x00", "", "a\r", "\x1f\x8b",
		} {
			want, wantErr := Decode([]byte(data))
			var got strings.Builder
			s := NewStream(bytes.NewReader([]byte(data)))
			for s.Extend() {
				got.WriteString(s.Text)
				s.Text = ""
			}
			if fmt.Sprint(s.Err()) != fmt.Sprint(wantErr) || wantErr == nil && got.String() != want {
				t.Errorf("text %d, shifted by %d: got %d bytes and %v, want %d and %v", i, shift, got.Len(), s.Err(), len(want), wantErr)
			}
		}
	}
}
