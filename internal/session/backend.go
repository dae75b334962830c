package session

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/wire"
)

const (
	// readAhead is how many of the engine's messages may wait for the session.
	readAhead = 64
	// cancelPause separates requests to cancel. PostgreSQL ignores one that falls between two messages.
	cancelPause   = 200 * time.Millisecond
	cancelTimeout = 2 * time.Second
)

// The kinds of message that a server sends.
const (
	parseComplete        = '1'
	bindComplete         = '2'
	closeComplete        = '3'
	notification         = 'A'
	commandComplete      = 'C'
	dataRow              = 'D'
	errorResponse        = 'E'
	copyInResponse       = 'G'
	emptyQueryResponse   = 'I'
	noticeResponse       = 'N'
	parameterStatus      = 'S'
	rowDescription       = 'T'
	readyForQuery        = 'Z'
	copyData             = 'd'
	noData               = 'n'
	portalSuspended      = 's'
	parameterDescription = 't'
)

// request is a message to the engine.
type request = pgproto3.FrontendMessage

// reply is a message from the engine, not decoded.
type reply struct {
	kind byte
	body []byte
}

// isFinal reports whether r is the last reply to a message of the extended protocol.
func (r reply) isFinal() bool {
	switch r.kind {
	case parseComplete, bindComplete, closeComplete, rowDescription, noData,
		commandComplete, emptyQueryResponse, portalSuspended:
		return true
	}
	return false
}

// refusal is an error of the engine. It keeps every field, in the client's encoding.
type refusal struct {
	pgproto3.ErrorResponse
	isSent bool
}

func refusalOf(r reply) *refusal {
	var e refusal
	_ = e.Decode(r.body)
	return &e
}

func (r *refusal) Error() string { return r.Message }

// forward sends the error to the client, once.
func (r *refusal) forward(client *wire.Conn) {
	if message, err := r.Encode(nil); err == nil && !r.isSent {
		client.Forward(errorResponse, message[5:])
	}
	r.isSent = true
	_ = client.Flush()
}

// backend is a client's connection to the engine.
type backend struct {
	conn    *pgconn.PgConn // hijacked: it can only cancel
	socket  net.Conn
	life    context.Context
	replies chan reply

	isBusy bool // replies are due
	// isOpen is set while the engine has had extended messages and no Sync.
	isOpen bool
	// isTiming is set while the engine counts towards statement_timeout, which it does between messages too.
	isTiming bool
}

// read runs until the connection ends. It calls wake for a notification, which may come at any time.
func (b *backend) read(wake func(), end func(error)) {
	defer end(errEngineLost)
	in := bufio.NewReaderSize(b.socket, 16<<10)
	var header [5]byte
	for {
		if _, err := io.ReadFull(in, header[:]); err != nil {
			return
		}
		r := reply{header[0], make([]byte, max(binary.BigEndian.Uint32(header[1:]), 4)-4)}
		if _, err := io.ReadFull(in, r.body); err != nil {
			return
		}
		if r.kind == errorResponse {
			if e := refusalOf(r); e.SeverityUnlocalized != "ERROR" {
				end(e)
				return
			}
		}
		select {
		case b.replies <- r:
		case <-b.life.Done():
			return
		}
		if r.kind == notification {
			wake()
		}
	}
}

var errEngineLost = sqlerr.New(sqlerr.ConnectionFailure, "terminating connection because the engine has gone").
	WithHint("Connect again.")

func (b *backend) send(requests ...request) error {
	var out []byte
	for _, r := range requests {
		var err error
		if out, err = r.Encode(out); err != nil {
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "the statement cannot be sent to the engine: %v", err)
		}
	}
	if _, err := b.socket.Write(out); err != nil {
		b.socket.Close()
		<-b.life.Done() // read ends the session, with the engine's last words if it has them
		return context.Cause(b.life)
	}
	return nil
}

// receive returns the next reply. Once ctx has ended it asks the engine to stop, which then replies with an error.
func (b *backend) receive(ctx context.Context, lastCancel *time.Time) (reply, error) {
	for {
		cancelled, again := ctx.Done(), (<-chan time.Time)(nil)
		if ctx.Err() != nil && b.life.Err() == nil {
			if time.Since(*lastCancel) >= cancelPause {
				b.cancel()
				*lastCancel = time.Now()
			}
			cancelled, again = nil, time.After(cancelPause)
		}
		select {
		case r := <-b.replies:
			return r, nil
		case <-b.life.Done():
			return reply{}, context.Cause(b.life)
		case <-cancelled:
		case <-again:
		}
	}
}

// cancel returns after the engine has been signalled, so the signal cannot hit a later statement.
func (b *backend) cancel() {
	ctx, stop := context.WithTimeout(context.Background(), cancelTimeout)
	defer stop()
	_ = b.conn.CancelRequest(ctx)
}

func (b *backend) close() {
	_ = b.socket.SetWriteDeadline(time.Now().Add(cancelTimeout))
	_ = b.send(&pgproto3.Terminate{})
	if b.isBusy {
		b.cancel()
	}
	b.socket.Close()
}
