package mongotest

import (
	"encoding/binary"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// Traffic is what has passed between a database and its clients.
type Traffic struct {
	Documents int      // returned by cursors over collections
	Pipelines []string // of each aggregation, in relaxed Extended JSON
	Killed    int      // killCursors commands
}

// Watcher relays connections to a database and records their traffic.
type Watcher struct {
	// URL reaches the database through the watcher.
	URL string

	listener net.Listener
	mu       sync.Mutex
	conns    []net.Conn
	stopped  bool
	traffic  Traffic
}

// Watch puts a relay before the database at a URL, which must name one host and no TLS.
func Watch(t testing.TB, databaseURL string) *Watcher {
	t.Helper()
	u, err := url.Parse(databaseURL)
	if err != nil {
		t.Fatal(err)
	}
	server := u.Host
	if u.Port() == "" {
		server += ":27017"
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	query := u.Query()
	query.Set("directConnection", "true")
	query.Del("compressors")
	u.Host, u.RawQuery = listener.Addr().String(), query.Encode()
	w := &Watcher{URL: u.String(), listener: listener}
	t.Cleanup(w.Stop)
	go w.accept(server)
	return w
}

// Take returns the traffic since the last call.
func (w *Watcher) Take() Traffic {
	w.mu.Lock()
	defer w.mu.Unlock()
	traffic := w.traffic
	w.traffic = Traffic{}
	return traffic
}

// Stop cuts every connection and takes no more, as a server that goes down does.
func (w *Watcher) Stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	_ = w.listener.Close()
	for _, conn := range w.conns {
		_ = conn.Close()
	}
}

func (w *Watcher) accept(address string) {
	for {
		client, err := w.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", address)
		if err != nil {
			_ = client.Close()
			continue
		}
		w.mu.Lock()
		w.conns = append(w.conns, client, server)
		if w.stopped {
			_ = client.Close()
		}
		w.mu.Unlock()
		go w.relay(client, server)
		go w.relay(server, client)
	}
}

// relay records each message before it passes it on, so the record is never behind the client.
func (w *Watcher) relay(from, to net.Conn) {
	defer func() { _ = to.Close() }()
	const (
		headerSize = 16
		opMsg      = 2013
		bodyOffset = headerSize + 5 // after the flags and the kind of the first section
	)
	for {
		message := make([]byte, headerSize)
		if _, err := io.ReadFull(from, message); err != nil {
			return
		}
		message = append(message, make([]byte, binary.LittleEndian.Uint32(message)-headerSize)...)
		if _, err := io.ReadFull(from, message[headerSize:]); err != nil {
			return
		}
		if binary.LittleEndian.Uint32(message[12:]) == opMsg && message[bodyOffset-1] == 0 {
			w.record(message[bodyOffset:])
		}
		if _, err := to.Write(message); err != nil {
			return
		}
	}
}

func (w *Watcher) record(body bson.Raw) {
	w.mu.Lock()
	defer w.mu.Unlock()
	namespace, _ := body.Lookup("cursor", "ns").StringValueOK()
	for _, batch := range []string{"firstBatch", "nextBatch"} {
		if array, ok := body.Lookup("cursor", batch).ArrayOK(); ok && !strings.Contains(namespace, ".$cmd") {
			documents, _ := array.Values()
			w.traffic.Documents += len(documents)
		}
	}
	if pipeline := body.Lookup("pipeline"); !pipeline.IsZero() {
		text, _ := bson.MarshalExtJSON(bson.D{{Key: "p", Value: pipeline}}, false, false)
		w.traffic.Pipelines = append(w.traffic.Pipelines, string(text[len(`{"p":`):len(text)-1]))
	}
	if !body.Lookup("killCursors").IsZero() {
		w.traffic.Killed++
	}
}
