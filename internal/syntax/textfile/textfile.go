// Package textfile reads text files as editors on any system save them.
//
// It recognises the Unicode encodings. It never guesses a code page, since a
// wrong guess would silently change names and values.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 256 << 20

// Error is a fault in a text. Line counts from 1, and is 0 where the whole text is concerned.
type Error struct {
	Line  int
	Cause string
	Hint  string
	// IsCodePage is set if the text is in no Unicode encoding.
	IsCodePage bool
}

// Errorf returns a fault at a line.
func Errorf(line int, format string, args ...any) *Error {
	return &Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// WithHint returns a copy of e that suggests a remedy.
func (e *Error) WithHint(format string, args ...any) *Error {
	c := *e
	c.Hint = fmt.Sprintf(format, args...)
	return &c
}

func (e *Error) Error() string {
	message := e.Cause
	if e.Line > 0 {
		message = fmt.Sprintf("line %d: %s", e.Line, message)
	}
	if e.Hint != "" {
		message += "\n  hint: " + e.Hint
	}
	return message
}

// Read returns the decoded text of a file. Its error names the path, and wraps
// an *fs.PathError if the file cannot be read and an *Error otherwise.
func Read(path string) (string, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadBytes is Read without Decode.
func ReadBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > MaxSize {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge)
	}
	// A pipe has no size to go by.
	return io.ReadAll(io.LimitReader(file, MaxSize+1))
}

// Unreadable returns why a file could not be opened or read, if that is what err says.
func Unreadable(err error) (cause string, ok bool) {
	var failure *fs.PathError
	if !errors.As(err, &failure) {
		return "", false
	}
	return failure.Err.Error(), true
}

var (
	errTooLarge   = Errorf(0, "the file is larger than the limit of %d MiB", MaxSize>>20)
	errCompressed = Errorf(0, "the file is compressed, not text").WithHint("Unpack it first.")
)

func isCompressed(data []byte) bool {
	return bytes.HasPrefix(data, []byte("\x1f\x8b")) || bytes.HasPrefix(data, []byte("PK\x03\x04"))
}

// Decode returns data as UTF-8 without a byte-order mark and with LF line endings.
// A lone CR is kept as data, unless it is the only line ending that the text has.
// The error is an *Error.
func Decode(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", errTooLarge
	}
	if isCompressed(data) {
		return "", errCompressed
	}
	if wide, name := wideEncoding(data); wide != nil {
		decoded, err := decodeWide(data, wide, name)
		if err != nil {
			return "", err
		}
		data = decoded
	} else if declared := declaredEncoding(data); declared != nil {
		if decoded, err := declared.NewDecoder().Bytes(data); err == nil && !bytes.ContainsRune(decoded, utf8.RuneError) {
			data = decoded
		}
	}
	text := normalizeLines(strings.TrimLeft(string(data), "\ufeff"))
	if !utf8.ValidString(text) {
		return "", notUTF8(text)
	}
	return text, nil
}

func normalizeLines(text string) string {
	if !strings.Contains(text, "\n") && (strings.HasSuffix(text, "\r") || strings.Count(text, "\r") > 1) {
		return strings.ReplaceAll(text, "\r", "\n")
	}
	return strings.ReplaceAll(text, "\r\n", "\n")
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16
// without one by the zero half of its ASCII characters.
func wideEncoding(data []byte) (encoding.Encoding, string) {
	var zeros [2]int
	sample := data[:min(len(data), 1024)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyAt := func(i int) bool { return zeros[i] > len(sample)/8 && zeros[i] > 4*zeros[1-i] }
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case starts("\xff\xfe"), !starts("\xfe\xff") && mostlyAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case starts("\xfe\xff"), mostlyAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

// decodeWide refuses damaged input, which the decoders would patch with U+FFFD.
func decodeWide(data []byte, wide encoding.Encoding, name string) ([]byte, error) {
	decoded, err := wide.NewDecoder().Bytes(data)
	if err != nil {
		return nil, Errorf(0, "the file is not valid %s: %v", name, err)
	}
	if at := bytes.IndexRune(decoded, utf8.RuneError); at >= 0 {
		if again, err := wide.NewEncoder().Bytes(decoded); err != nil || !bytes.Equal(again, data) {
			return nil, Errorf(1+bytes.Count(decoded[:at], []byte("\n")), "the file is %s, but damaged or cut short", name)
		}
	}
	return decoded, nil
}

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']`)

// declaredEncoding returns the code page that an XML declaration names.
func declaredEncoding(data []byte) encoding.Encoding {
	match := xmlDeclaration.FindSubmatch(data[:min(len(data), 1024)])
	if match == nil {
		return nil
	}
	declared, err := htmlindex.Get(string(match[1]))
	if err != nil {
		return nil
	}
	if name, _ := htmlindex.Name(declared); strings.HasPrefix(name, "utf-") {
		return nil
	}
	return declared
}

func notUTF8(text string) error {
	at := 0
	for {
		r, size := utf8.DecodeRuneInString(text[at:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		at += size
	}
	fault := Errorf(1+strings.Count(text[:at], "\n"),
		"the byte 0x%02X is not UTF-8: the file's encoding is probably a code page such as Windows-1252", text[at])
	fault.IsCodePage = true
	return fault.WithHint("Save the file as UTF-8.")
}
