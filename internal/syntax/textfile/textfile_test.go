package textfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t testing.TB, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEveryUnicodeFormGivesTheSameText(t *testing.T) {
	const want = "name: Zoë 😀\ncity: Łódź\n"
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 with a mark": unicode.UTF8BOM,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"unmarked UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"unmarked UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":          utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":          utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			if got, err := Decode([]byte(encode(t, e, strings.ReplaceAll(want, "\n", ending)))); got != want || err != nil {
				t.Errorf("%s with %q: got %q, %v", name, ending, got, err)
			}
		}
	}
}

func TestALoneCarriageReturnIsData(t *testing.T) {
	const want = "'''a\rb''' .\n"
	if got, err := Decode([]byte(want)); got != want || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestXMLMayDeclareACodePage(t *testing.T) {
	const want = `<?xml version="1.0" encoding="windows-1251"?><a>Київ</a>`
	if got, err := Decode([]byte(encode(t, charmap.Windows1251, want))); got != want || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestFaults(t *testing.T) {
	wide := encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "one\ntwo")
	for data, want := range map[string]string{
		encode(t, charmap.Windows1252, "one\r\ncafé"): "line 2: the byte 0xE9 is not UTF-8: the file's encoding is probably a code page",
		wide[:len(wide)-1]: "line 2: the file is UTF-16, but damaged or cut short",
		"\x1f\x8b\x08":     "the file is compressed",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestReadTellsAbsentFromUnfit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.ttl")
	_, err := Read(path)
	if cause, ok := Unreadable(err); !ok || strings.Contains(cause, path) {
		t.Errorf("an absent file: got %v", err)
	}
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxSize+1)); err != nil {
		t.Fatal(err)
	}
	_, err = Read(path)
	if _, ok := Unreadable(err); ok || !errors.Is(err, errTooLarge) {
		t.Errorf("a large file: got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb", "\xff\xfea\x00", "\xfe\xff\xd8", "\xff\xfe\x00\x00a", "caf\xe9", `<?xml encoding="sjis"?>` + "\x82"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if _, ok := errors.AsType[*Error](err); err != nil && !ok || !utf8.ValidString(text) || strings.HasPrefix(text, "\ufeff") {
			t.Errorf("got %q, %v", text, err)
		}
	})
}
