// Package wire is the server side of the PostgreSQL protocol, version 3.0. It knows no SQL.
//
// It frames and bounds what a client sends, so that no input can exhaust memory or
// panic, and buffers what the server answers. Strings pass through it as bytes: their
// encoding is the caller's concern.
//
// One goroutine owns a Conn. Only Interrupt may be called from another.
package wire

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

const (
	readBuffer = 16 << 10
	// writeBuffer is how much output gathers before it is sent without a Flush.
	writeBuffer = 64 << 10
	// keptBuffer is the most that an idle connection keeps of a buffer that a large message grew.
	keptBuffer = 256 << 10
	// linger is how long Close waits for a client to take a last error.
	linger = 500 * time.Millisecond
)

// ErrInterrupted is what Receive returns after Interrupt. The connection is still usable.
var ErrInterrupted = errors.New("the wait for a message was interrupted")

// Conn is a connection from a client.
//
// Methods that send return nothing: the first failure to write is kept for Err and Flush.
type Conn struct {
	socket net.Conn
	in     *bufio.Reader
	body   []byte
	rows   int64 // see TakeRows
	out    []byte
	sent   int64 // the bytes before those in out
	err    error
	limit  int64
	// unread is set when the client may be in the middle of sending a message that was refused.
	unread bool

	mu          sync.Mutex
	waiting     bool // Receive is between two messages
	interrupted bool
}

// NewConn takes over a socket that has just been accepted.
func NewConn(socket net.Conn) *Conn {
	return &Conn{socket: socket, in: bufio.NewReaderSize(socket, readBuffer), limit: MaxMessage}
}

// SetLimit lowers the most bytes that a message may hold from MaxMessage.
func (c *Conn) SetLimit(bytes int64) { c.limit = min(bytes, MaxMessage) }

// Close sends what is buffered, if the client takes it promptly, and closes the socket.
func (c *Conn) Close() {
	_ = c.socket.SetDeadline(time.Now().Add(linger))
	if c.Flush() == nil && c.unread {
		// Closing with input unread resets the connection, and the error would be lost.
		if half, ok := c.socket.(interface{ CloseWrite() error }); ok {
			_ = half.CloseWrite()
		}
		_, _ = io.Copy(io.Discard, c.in)
	}
	c.socket.Close()
}

// Interrupt makes the Receive that is waiting for a message, or else the next one, return ErrInterrupted.
func (c *Conn) Interrupt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.interrupted = true
	if c.waiting {
		_ = c.socket.SetReadDeadline(time.Unix(1, 0))
	}
}

// HasInput reports whether a message has begun to arrive.
func (c *Conn) HasInput() bool { return c.in.Buffered() > 0 }

// await waits for the first byte of a message.
func (c *Conn) await() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var err error
	if !c.interrupted && c.in.Buffered() == 0 {
		c.waiting = true
		c.mu.Unlock()
		_, err = c.in.Peek(1)
		c.mu.Lock()
		c.waiting = false
	}
	if !c.interrupted {
		return err
	}
	c.interrupted = false
	_ = c.socket.SetReadDeadline(time.Time{})
	return ErrInterrupted
}

// Watch calls gone if the client hangs up before stop is called. Nothing may be received
// meanwhile. A client that has sent more than the read buffer holds cannot be watched.
func (c *Conn) Watch(gone func()) (stop func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for c.in.Buffered() < c.in.Size() {
			if _, err := c.in.Peek(c.in.Buffered() + 1); err != nil {
				if !errors.Is(err, os.ErrDeadlineExceeded) {
					gone()
				}
				return
			}
		}
	}()
	return func() {
		_ = c.socket.SetReadDeadline(time.Unix(1, 0))
		<-done
		_ = c.socket.SetReadDeadline(time.Time{})
	}
}

// Flush sends what is buffered.
func (c *Conn) Flush() error {
	if c.err == nil && len(c.out) > 0 {
		_, c.err = c.socket.Write(c.out)
	}
	c.sent += int64(len(c.out))
	c.out = reuse(c.out)
	return c.err
}

// Offset returns how many bytes have been written, those in the buffer included.
func (c *Conn) Offset() int64 { return c.sent + int64(len(c.out)) }

// Retract takes back the messages that were written from an Offset on, unless some of them have been sent.
func (c *Conn) Retract(offset int64) bool {
	if offset < c.sent {
		return false
	}
	c.out = c.out[:offset-c.sent]
	return true
}

// Err returns the first failure to write.
func (c *Conn) Err() error { return c.err }

func reuse(buffer []byte) []byte {
	if cap(buffer) > keptBuffer {
		return nil
	}
	return buffer[:0]
}
