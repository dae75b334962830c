package file

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func repeated(rows int, row func(i int) string) string {
	var text strings.Builder
	for i := range rows {
		text.WriteString(row(i))
	}
	return text.String()
}

// The rows cross the ends of pieces and of batches, and most of them are in the temporary file.
func TestLargeFilesAreReadWhole(t *testing.T) {
	defer func(before int64) { heldBytes = before }(heldBytes)
	heldBytes = 10_000
	const rows = 30_000
	object := func(i int) string { return fmt.Sprintf(`{"id": %d, "note": "é\n\"%d\"}", "price": "%d,5"}`, i, i, i) }
	csv := "id;note;price\r\n" + repeated(rows, func(i int) string { return fmt.Sprintf("%d;\"é\r\n\"\"%d\"\"}\";%d,5\r\n", i, i, i) })
	for name, content := range map[string]string{
		"a.csv": csv, "a.tsv": strings.ReplaceAll(csv, ";", "\t"), "wide.csv": encode("utf-16le", "\ufeff"+csv), "ansi.csv": encode("windows-1252", csv),
		"totals.csv": csv + fmt.Sprintf("Total;;%d\n", rows*rows/2),
		"a.jsonl":    repeated(rows, func(i int) string { return object(i) + "\n" }),
		"a.json":     "[" + repeated(rows-1, func(i int) string { return object(i) + "," }) + object(rows-1) + "]",
	} {
		f, body := open(t, name, content, config.Dialect{}, "columns: {id: bigint, note: text, price: numeric}")
		all, _ := f.Scan(t.Context(), sourcetest.All(body))
		count := 0
		for ; all.Next(); count++ {
			if got, want := string(bytes.Join(all.Values(), []byte("|"))), fmt.Sprintf("%d|é\n\"%d\"}|%d.5", count, count, count); got != want {
				t.Fatalf("%s: got %q, want %q", name, got, want)
			}
		}
		if all.Close(); count != rows || all.Err() != nil {
			t.Errorf("%s: %d rows, %v", name, count, all.Err())
		}
		sourcetest.Expect(t, f, sourcetest.All(body, sourcetest.Where(2, source.In, "29999.50", "1024.5", "7")), "1024|é\n\"1024\"}|1024.5", "29999|é\n\"29999\"}|29999.5")
		if s := body.Tables[0].Handle.(*table).store; s.held > heldBytes || s.spilled == 0 {
			t.Errorf("%s: %d bytes in memory and %d in the file", name, s.held, s.spilled)
		}
	}
}

func TestLateFaultsHaveTheirLine(t *testing.T) {
	good := "n\n" + strings.Repeat("1234567\n", 100_000)
	for _, c := range [][3]string{
		{"a.csv", good + "\"open\n1\n", "a.csv:100002: a quote is not closed"},
		{"a.csv", good + "\xcc\xee\xf1\xea\xe2\xe0\n", "a.csv:100002: the file's encoding"},
		{"a.csv", good + "2,5\n2.5\n1.234\n", "a.csv:100004: column \"n\""},
		{"a.jsonl", strings.Repeat("{\"n\": 1}\n", 100_000) + "{\"n\": 1\n" + strings.Repeat("{\"n\": 1}\n", 100_000), "a.jsonl:100001: the value that starts here is not valid"},
		{"a.json", strings.Repeat(`{"n":`, 20_000) + "1" + strings.Repeat("}", 20_000), "a.json:1: the value that starts here is not valid"},
	} {
		f, body := open(t, c[0], c[1], config.Dialect{}, "columns: {n: numeric}")
		if got := sourcetest.Read(t, f, sourcetest.All(body)); !strings.Contains(fmt.Sprint(got.Err), c[2]) {
			t.Errorf("got %v, want %s", got.Err, c[2])
		}
	}
}

// onWrite is a log that calls a function.
type onWrite func(line string)

func (f onWrite) Write(line []byte) (int, error) {
	f(string(line))
	return len(line), nil
}

func TestLoadingIsLoggedAndEndsWithItsStatement(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	timeout := sqlerr.New(sqlerr.QueryCanceled, "canceling statement due to statement timeout")
	var logged string
	f := Open("s", filepath.Join(t.TempDir(), "a.csv"), config.Dialect{}).WithLog(slog.New(slog.NewTextHandler(onWrite(func(line string) {
		logged += line
		cancel(timeout)
	}), nil)))
	write(t, f, "n,pad\n"+strings.Repeat("1,"+strings.Repeat("x", announcedSize/1000)+"\n", 1000))
	body := sourcetest.Describe(t, f, "a.csv", "- {name: m, source: s, head: ':a :b {n} .'}")[0]
	_, err := f.Estimate(ctx, body.Tables[0])
	if failure, _ := errors.AsType[*sqlerr.Error](err); failure == nil || failure.Code != sqlerr.QueryCanceled || strings.Contains(logged, "rows=") {
		t.Errorf("got %v, and the log %q", err, logged)
	}
	if rows, err := f.Estimate(t.Context(), body.Tables[0]); rows != 1000 || !strings.Contains(logged, `msg="read a file" source=s file=a.csv rows=1000`) {
		t.Errorf("got %v rows, %v, and the log %q", rows, err, logged)
	}
}

func TestPatterns(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "data [1]")
	put := func(name, content string) {
		t.Helper()
		path := filepath.Join(folder, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	read := func(pattern string) func() string {
		f := Open("s", filepath.Join(folder, pattern), config.Dialect{})
		body := sourcetest.Describe(t, f, "a.csv", "- {name: m, source: s, columns: {n: numeric, name: text}, head: ':a :b :c .'}")[0]
		return func() string {
			got := sourcetest.Read(t, f, sourcetest.All(body))
			if got.Err != nil {
				return got.Err.Error()
			}
			return strings.ReplaceAll(got.Rows, "\n", " ")
		}
	}
	expect := func(got, want string) {
		t.Helper()
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	put("a.csv", "n,name\n1.5,a\n")
	put("b.CSV", "Name;N\nb;2,5\n")
	put("._a.csv", "\x00\x05")
	put("old/x/c[1].csv", "n,name\n3,c\n")
	flat := read("*.csv")
	expect(flat(), "1.5|a 2.5|b")
	expect(read("**/*.csv")(), "1.5|a 2.5|b 3|c")
	expect(read("o*/?/*.csv")(), "3|c")
	expect(read("old/x/c[1].csv")(), "3|c")
	expect(read("*.tsv")(), `source "s": *.tsv: no file matches the pattern`)
	put("d.csv", "n,title\n4,d\n")
	expect(flat(), `source "s": d.csv: the header has no column "name"`)
	put("d.csv", "n,name\n4,d\n")
	os.Remove(filepath.Join(folder, "a.csv"))
	expect(flat(), "2.5|b 4|d")
}
