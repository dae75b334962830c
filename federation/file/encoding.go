package file

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

const encodingHint = "Save the file as UTF-8, or name its encoding in the source, as in {file: PATH, encoding: windows-1250}."

// decode hands the text of a file to read, and does so anew if it turns out to be in a code page.
// A Unicode encoding that the content shows wins over a declared code page, so that saving
// the file anew does not garble it. Without either, only Western text is taken for Windows-1252.
func decode(in *input, declared string, read func(*textfile.Stream) error) (assumed bool, err error) {
	attempt := func(from io.Reader) error {
		text := textfile.NewStream(from)
		err := read(text)
		return cmp.Or(text.Err(), err)
	}
	err = attempt(in.fromStart())
	fault, ok := errors.AsType[*textfile.Error](err)
	if !ok || !fault.IsCodePage {
		return false, err
	}
	page, err := htmlindex.Get(cmp.Or(declared, "windows-1252"))
	if err != nil {
		return false, err
	}
	if declared == "" {
		line, err := findLine(in.fromStart(), isNotWestern)
		if line > 0 {
			err = textfile.Errorf(fault.Line, "the file's encoding is neither UTF-8 nor, by the look of it, Windows-1252").WithHint(encodingHint)
		}
		if err != nil {
			return false, err
		}
	}
	line, err := findLine(page.NewDecoder().Reader(in.fromStart()), func(line []byte) bool { return bytes.Contains(line, []byte("\ufffd")) })
	if line > 0 {
		err = textfile.Errorf(line, "the text is not in the encoding %s", declared)
	}
	if err != nil {
		return false, err
	}
	return declared == "", attempt(page.NewDecoder().Reader(in.fromStart()))
}

// findLine returns the number of the first line that passes a test, or 0. A very long line is tested in pieces.
func findLine(from io.Reader, test func([]byte) bool) (int, error) {
	lines := bufio.NewReaderSize(from, 1<<20)
	for number := 1; ; {
		line, err := lines.ReadSlice('\n')
		switch {
		case test(line):
			return number, nil
		case err == nil:
			number++
		case errors.Is(err, io.EOF):
			return 0, nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return 0, err
		}
	}
}

func isNotWestern(line []byte) bool {
	if !slices.ContainsFunc(line, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return false
	}
	decoded, err := charmap.Windows1252.NewDecoder().Bytes(line)
	return err != nil || bytes.ContainsRune(decoded, utf8.RuneError) || hasUTF8(line) || notWestern.Match(decoded)
}

// hasUTF8 reports whether some of the text is UTF-8 beyond ASCII, which no one code page explains.
func hasUTF8(data []byte) bool {
	return strings.ContainsFunc(string(data), func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError && r < 0x250 || r == '\ufeff' })
}

// notWestern matches what other code pages look like in Windows-1252: long runs of accents, and signs inside words.
var notWestern = regexp.MustCompile(`[^\x00-\x7f\xa0€£«»“”„‘’–—…]{4}|[\x{80}-\x{9f}ƒ†‡ˆ‰˜¤¦¨¬¯¸]|\pL[¡¿£¥¹³¼½¾±÷§©¶]\pL|[£¥¹³¼¾]\p{Ll}{2}|\p{Ll}[¿£¥¹ŸÐÞ]`)
