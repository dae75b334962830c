package file

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

const encodingHint = "Save the file as UTF-8, or name its encoding in the source, as in {file: PATH, encoding: windows-1250}."

// decode returns the text of a file. A Unicode encoding that the content shows wins over a declared code page,
// so that saving the file anew does not garble it. Without either, only Western text is taken for Windows-1252.
func decode(data []byte, declared string) (text string, assumed bool, err error) {
	text, err = textfile.Decode(data)
	fault, ok := errors.AsType[*textfile.Error](err)
	if !ok || !fault.IsCodePage {
		return text, false, err
	}
	if assumed = declared == ""; assumed {
		declared = "windows-1252"
	}
	page, err := htmlindex.Get(declared)
	if err != nil {
		return "", false, err
	}
	decoded, err := page.NewDecoder().Bytes(data)
	at := bytes.IndexRune(decoded, utf8.RuneError)
	switch {
	case assumed && (at >= 0 || hasUTF8(data) || notWestern.Match(decoded)):
		return "", false, textfile.Errorf(fault.Line, "the file's encoding is neither UTF-8 nor, by the look of it, Windows-1252").WithHint(encodingHint)
	case err != nil || at >= 0:
		return "", false, textfile.Errorf(1+bytes.Count(decoded[:max(at, 0)], []byte("\n")), "the text is not in the encoding %s", declared)
	}
	text, err = textfile.Decode(decoded)
	return text, assumed, err
}

// hasUTF8 reports whether some of the text is UTF-8 beyond ASCII, which no one code page explains.
func hasUTF8(data []byte) bool {
	return strings.ContainsFunc(string(data), func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError && r < 0x250 || r == '\ufeff' })
}

// notWestern matches what other code pages look like in Windows-1252: long runs of accents, and signs inside words.
var notWestern = regexp.MustCompile(`[^\x00-\x7f\xa0€£«»“”„‘’–—…]{4}|[\x{80}-\x{9f}ƒ†‡ˆ‰˜¤¦¨¬¯¸]|\pL[¡¿£¥¹³¼½¾±÷§©¶]\pL|[£¥¹³¼¾]\p{Ll}{2}|\p{Ll}[¿£¥¹ŸÐÞ]`)
