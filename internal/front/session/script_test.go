package session_test

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

// TestScripts plays each script of testdata/wire to the gateway and to a PostgreSQL
// that has the same tables, and wants the same replies. A script is a paragraph:
//
//	# its name
//	Query TEXT
//	Parse NAME TEXT
//	Bind PORTAL STATEMENT ARGUMENT…   an argument is text, NULL, 0x and bytes, or => and the results' formats
//	Describe S|P NAME
//	Execute PORTAL [ROWS]
//	Close S|P NAME
//	Sync, Flush, CopyData LINE, CopyDone, CopyFail
//	errors SQLSTATE…                  every error that the script is to meet
//
// A dash is the empty name, and {e9} in a text is that byte.
func TestScripts(t *testing.T) {
	f := start(t)
	files, _ := filepath.Glob("testdata/wire/*.txt")
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for script := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
			lines := strings.Split(script, "\n")
			t.Run(strings.TrimPrefix(lines[0], "# "), func(t *testing.T) { compare(t, f, lines[1:]) })
		}
	}
}

func compare(t *testing.T, f *fixture, lines []string) {
	var wantErrors []string
	if codes, ok := strings.CutPrefix(lines[len(lines)-1], "errors "); ok {
		wantErrors, lines = strings.Fields(codes), lines[:len(lines)-1]
	}
	want, errors := play(t, f.source, lines)
	if !slices.Equal(errors, wantErrors) {
		t.Fatalf("PostgreSQL itself gives the errors %v:\n%s", errors, strings.Join(want, "\n"))
	}
	wantReplies(t, f, lines, want)
}

func wantReplies(t *testing.T, f *fixture, lines, want []string) {
	got, _ := play(t, f.URL, lines)
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			from := func(replies []string) string { return strings.Join(replies[max(i-3, 0):min(i+4, len(replies))], "\n") }
			t.Fatalf("reply %d differs. The gateway:\n%s\n\nPostgreSQL:\n%s\n\nThe script:\n%s", i, from(got), from(want), strings.Join(lines, "\n"))
		}
	}
}

// play sends all messages at once, and returns the replies and the SQLSTATEs of the errors among them.
func play(t *testing.T, url string, lines []string) (replies, errors []string) {
	c := dial(t, url)
	defer c.Conn().Close()
	_ = c.Conn().SetDeadline(time.Now().Add(time.Minute))
	frontend := c.Frontend()
	for _, line := range lines {
		frontend.Send(message(t, line))
	}
	frontend.Send(&pgproto3.Query{String: "ROLLBACK; SELECT 1 AS end_of_script"})
	if err := frontend.Flush(); err != nil {
		t.Fatal(err)
	}
	for {
		reply, err := frontend.Receive()
		if err != nil {
			t.Fatalf("%v, after:\n%s", err, strings.Join(replies, "\n"))
		}
		if e, ok := reply.(*pgproto3.ErrorResponse); ok {
			errors = append(errors, e.Code)
		}
		if replies = append(replies, transcribe(reply)); strings.Contains(replies[len(replies)-1], "end_of_script") {
			return replies, errors
		}
	}
}

func message(t *testing.T, line string) pgproto3.FrontendMessage {
	kind, rest, _ := strings.Cut(strings.ReplaceAll(line, "{e9}", "\xe9"), " ")
	words := append(strings.Fields(rest), "", "")
	name := func(i int) string { return strings.TrimPrefix(words[i], "-") }
	switch kind {
	case "Query":
		return &pgproto3.Query{String: rest}
	case "Parse":
		return &pgproto3.Parse{Name: name(0), Query: strings.TrimPrefix(rest[len(words[0]):], " ")}
	case "Bind":
		return bindMessage(name(0), name(1), words[2:len(words)-2])
	case "Describe":
		return &pgproto3.Describe{ObjectType: rest[0], Name: name(1)}
	case "Execute":
		rows, _ := strconv.Atoi(words[1])
		return &pgproto3.Execute{Portal: name(0), MaxRows: uint32(rows)}
	case "Close":
		return &pgproto3.Close{ObjectType: rest[0], Name: name(1)}
	case "Sync":
		return &pgproto3.Sync{}
	case "Flush":
		return &pgproto3.Flush{}
	case "CopyData":
		return &pgproto3.CopyData{Data: []byte(rest + "\n")}
	case "CopyDone":
		return &pgproto3.CopyDone{}
	case "CopyFail":
		return &pgproto3.CopyFail{}
	}
	t.Fatalf("not a message: %s", line)
	return nil
}

func bindMessage(portal, statement string, arguments []string) *pgproto3.Bind {
	bind := &pgproto3.Bind{DestinationPortal: portal, PreparedStatement: statement}
	for _, argument := range arguments {
		if formats, ok := strings.CutPrefix(argument, "=>"); ok {
			for _, format := range formats {
				bind.ResultFormatCodes = append(bind.ResultFormatCodes, int16(format-'0'))
			}
			continue
		}
		value, format := []byte(argument), int16(0)
		if digits, ok := strings.CutPrefix(argument, "0x"); ok {
			value, _ = hex.DecodeString(digits)
			format = 1
		} else if argument == "NULL" {
			value = nil
		}
		bind.Parameters, bind.ParameterFormatCodes = append(bind.Parameters, value), append(bind.ParameterFormatCodes, format)
	}
	return bind
}

// transcribe leaves out what may differ: the wording of errors, and the tables that columns come from.
func transcribe(reply pgproto3.BackendMessage) string {
	switch m := reply.(type) {
	case *pgproto3.ErrorResponse:
		return fmt.Sprintf("Error %s at %d", m.Code, m.Position)
	case *pgproto3.NoticeResponse:
		return "Notice " + m.Code
	case *pgproto3.RowDescription:
		text := "Columns"
		for _, f := range m.Fields {
			text += fmt.Sprintf(" %q:%d/%d/%d/%d", f.Name, f.DataTypeOID, f.DataTypeSize, f.TypeModifier, f.Format)
		}
		return text
	}
	encoded, _ := reply.Encode(nil)
	return fmt.Sprintf("%T %q", reply, encoded[5:])
}
