package wire

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// recorded is a socket whose client has already sent everything.
type recorded struct {
	net.Conn
	in  io.Reader
	out bytes.Buffer
}

func (r *recorded) Read(p []byte) (int, error)  { return r.in.Read(p) }
func (r *recorded) Write(p []byte) (int, error) { return r.out.Write(p) }

func playing(input string) (*Conn, *bytes.Buffer) {
	socket := &recorded{in: strings.NewReader(input)}
	return NewConn(socket), &socket.out
}

func be32(n int) string                { return string(binary.BigEndian.AppendUint32(nil, uint32(n))) }
func packet(code int, s string) string { return be32(len(s)+8) + be32(code) + s }
func frame(kind byte, s string) string { return string(kind) + be32(len(s)+4) + s }

func code(err error) string {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return e.Code
	}
	return ""
}

func TestHandshake(t *testing.T) {
	const login = "user\x00ann\x00database\x00x\x00TimeZone\x00UTC\x00"
	ann := &Startup{User: "ann", Settings: map[string]string{"TimeZone": "UTC"}}
	plain := packet(3<<16, login+"\x00")
	for name, c := range map[string]struct {
		input, reply, code string
		want               *Startup
	}{
		"plain":      {input: plain, want: ann},
		"encryption": {input: packet(gssEncRequest, "") + packet(sslRequest, "") + plain, reply: "NN", want: ann},
		"3.2":        {input: packet(3<<16|2, login+"\x00"), reply: frame('v', be32(3<<16)+be32(0)), want: ann},
		"option": {
			input: packet(3<<16, login+"_pq_.x\x001\x00\x00"), want: ann,
			reply: frame('v', be32(3<<16)+be32(1)+"_pq_.x\x00"),
		},
		"cancel":       {input: packet(cancelRequest, be32(7)+be32(9)), want: &Startup{Cancel: &Key{7, 9}}},
		"short cancel": {input: packet(cancelRequest, be32(7)), code: "08P01"},
		"SSL twice":    {input: packet(sslRequest, "") + packet(sslRequest, ""), reply: "N", code: "0A000"},
		"2.0":          {input: packet(2<<16, login), code: "0A000"},
		"no user":      {input: packet(3<<16, "\x00"), code: "28000"},
		"unterminated": {input: packet(3<<16, login), code: "08P01"},
		"HTTP":         {input: "GET / HTTP/1.1\r\n\r\n", code: "08P01"},
	} {
		conn, out := playing(c.input)
		got, err := conn.Handshake(nil)
		_ = conn.Flush()
		if code(err) != c.code || !reflect.DeepEqual(got, c.want) || out.String() != c.reply {
			t.Errorf("%s: got %+v, %v and the reply %q", name, got, err, out)
		}
	}
}

func TestMalformedMessageLeavesTheConnectionUsable(t *testing.T) {
	for name, input := range map[string]string{
		"negative parameter length": frame('B', "\x00\x00\x00\x00\x00\x01\xff\xff\xff\xf0\x00\x00"),
		"formats without values":    frame('B', "\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00"),
		"unknown format":            frame('B', "\x00\x00\x00\x00\x00\x00\x00\x01\x00\x07"),
		"empty Query":               frame('Q', ""),
		"zero byte in a Query":      frame('Q', "a\x00b\x00"),
		"Describe of what":          frame('D', "X\x00"),
		"short Execute":             frame('E', "\x00"),
		"function call":             frame('F', ""),
	} {
		conn, _ := playing(input + frame('S', ""))
		if m, err := conn.Receive(); reflect.TypeOf(m) != reflect.TypeFor[*Refused]() {
			t.Errorf("%s: got %#v, %v", name, m, err)
		}
		if m, err := conn.Receive(); !reflect.DeepEqual(m, &Sync{}) {
			t.Errorf("%s: then got %#v, %v", name, m, err)
		}
	}
}

func TestBadHeaderIsRefusedBeforeItsBody(t *testing.T) {
	for input, want := range map[string]string{
		"Q" + be32(MaxMessage+5): "54000",
		"Q\xff\xff\xff\xff":      "54000",
		"Q" + be32(3):            "08P01",
		"?" + be32(100):          "08P01",
	} {
		conn, _ := playing(input)
		if _, err := conn.Receive(); code(err) != want {
			t.Errorf("%q: got %v, want %s", input, err, want)
		}
	}
}

func TestAnnouncedLengthTakesNoMemory(t *testing.T) {
	conn, _ := playing("Q" + be32(MaxMessage) + "SELECT")
	if _, err := conn.Receive(); !errors.Is(err, io.ErrUnexpectedEOF) || cap(conn.body) > keptBuffer {
		t.Errorf("got %v with a buffer of %d bytes", err, cap(conn.body))
	}
}

func TestLargeMessage(t *testing.T) {
	text := strings.Repeat("0123456789", 100_000)
	conn, _ := playing(frame('Q', text+"\x00"))
	if m, err := conn.Receive(); !reflect.DeepEqual(m, &Query{String: text}) {
		t.Errorf("the text came back changed: %v", err)
	}
}

func TestDataRow(t *testing.T) {
	values := [][]byte{[]byte("a"), nil, {}}
	want, _ := (&pgproto3.DataRow{Values: values}).Encode(nil)
	conn, out := playing("")
	conn.DataRow(values)
	if err := conn.Flush(); err != nil || !bytes.Equal(out.Bytes(), want) {
		t.Errorf("got %q, %v; want %q", out, err, want)
	}
	if n := testing.AllocsPerRun(100, func() { conn.DataRow(values) }); n != 0 {
		t.Errorf("a row takes %v allocations", n)
	}
}

func TestZeroByteCannotForgeAField(t *testing.T) {
	conn, out := playing("")
	conn.Error(sqlerr.New("42601", "bad\x00C00000"))
	var got pgproto3.ErrorResponse
	if err := got.Decode(out.Bytes()[5:]); err != nil || got.Code != "42601" || got.Message != `bad\0C00000` {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestInterruptAndWatchLoseNoInput(t *testing.T) {
	client, server := net.Pipe()
	conn := NewConn(server)
	defer conn.Close()

	time.AfterFunc(time.Millisecond, conn.Interrupt)
	if _, err := conn.Receive(); !errors.Is(err, ErrInterrupted) {
		t.Fatalf("got %v", err)
	}
	stop := conn.Watch(func() { t.Error("the client is still there") })
	_, _ = io.WriteString(client, frame('S', ""))
	stop()
	if m, err := conn.Receive(); !reflect.DeepEqual(m, &Sync{}) {
		t.Fatalf("got %#v, %v", m, err)
	}

	gone := make(chan struct{})
	defer conn.Watch(func() { close(gone) })()
	client.Close()
	<-gone
}

func FuzzConn(f *testing.F) {
	login := packet(3<<16, "user\x00a\x00\x00")
	f.Add(packet(sslRequest, "") + login + frame('Q', "SELECT 1\x00") + frame('X', ""))
	f.Add(login + frame('P', "s\x00SELECT $1\x00\x00\x01\x00\x00\x00\x19") + frame('D', "Ss\x00") + frame('H', ""))
	f.Add(login + frame('B', "\x00s\x00\x00\x01\x00\x01\x00\x01\x00\x00\x00\x01a\x00\x00") + frame('E', "\x00\x00\x00\x00\x03"))
	f.Add(login + frame('d', "1\n") + frame('c', "") + frame('f', "") + frame('F', "\x00") + frame('C', "P\x00"))
	f.Fuzz(func(t *testing.T, input string) {
		conn, _ := playing(input)
		_, err := conn.Handshake(nil)
		for count := 0; err == nil; count++ {
			var m Message
			if m, err = conn.Receive(); (m == nil) == (err == nil) || count > len(input)/5 {
				t.Fatalf("message %d: got %#v, %v", count, m, err)
			}
		}
	})
}

func TestCleartextAfterAnSSLRequestIsRefused(t *testing.T) {
	conn, sent := playing(packet(sslRequest, "") + packet(3<<16, "user\x00a\x00\x00"))
	if _, err := conn.Handshake(&tls.Config{}); code(err) != sqlerr.ProtocolViolation || sent.Len() > 0 {
		t.Errorf("got %v after sending %q", err, sent)
	}
}

func FuzzSASL(f *testing.F) {
	f.Add(frame('p', "SCRAM-SHA-256\x00"+be32(3)+"n,,") + frame('p', "c=biws"))
	f.Add(frame('p', "SCRAM-SHA-256\x00"+be32(-1)))
	f.Add("p" + be32(1<<30))
	f.Add(frame('Q', "SELECT 1\x00"))
	f.Fuzz(func(t *testing.T, input string) {
		conn, _ := playing(input)
		mechanism, first, err := conn.OfferSASL([]string{"SCRAM-SHA-256"})
		if err != nil {
			return
		}
		want := frame('p', mechanism+"\x00"+be32(len(first))+first)
		if final, err := conn.ContinueSASL("r="); err == nil {
			want += frame('p', final)
		}
		if !strings.HasPrefix(input, want) {
			t.Errorf("%q was read as %q", input, want)
		}
	})
}
