package session

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

const (
	// readAhead is how many of the engine's messages may wait for the session.
	readAhead = 64
	// cancelPause separates requests to cancel. PostgreSQL ignores one that falls between two messages.
	cancelPause   = 200 * time.Millisecond
	cancelTimeout = 2 * time.Second
	// exitTime is how long a process of the engine has to end by itself.
	exitTime = 500 * time.Millisecond
	// A large reply is read only when the session has taken the large one before it.
	largeReply = 256 << 10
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

// because gives a cancellation the reason for which the session asked for it.
func (r *refusal) because(ctx context.Context) *refusal {
	if cause, ok := errors.AsType[*sqlerr.Error](context.Cause(ctx)); ok && cause.Code == r.Code {
		r.Message, r.Hint = cause.Message, cause.Hint
	}
	return r
}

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
	conn      *pgconn.PgConn // hijacked: it can only cancel
	socket    net.Conn
	life      context.Context
	replies   chan reply
	room      chan struct{} // holds a token while a large reply is among them
	gone      chan struct{} // closed when the connection has ended
	terminate func(context.Context) error

	isBusy bool // replies are due
	// isOpen is set while the engine has had extended messages and no Sync.
	isOpen bool
	// isTiming is set while the engine counts towards statement_timeout, which it does between messages too.
	isTiming bool
}

func newBackend(life context.Context, conn *pgconn.PgConn, socket net.Conn, terminate func(context.Context) error) *backend {
	return &backend{
		conn: conn, socket: socket, life: life, terminate: terminate,
		replies: make(chan reply, readAhead), room: make(chan struct{}, 1), gone: make(chan struct{}),
	}
}

// read runs until the connection ends. It calls wake for a notification, which may come at any time.
func (b *backend) read(wake func(), end func(error)) {
	defer close(b.gone)
	in := bufio.NewReaderSize(b.socket, 16<<10)
	for b.life.Err() == nil {
		r, err := b.next(in)
		if err != nil {
			end(err)
			break
		}
		select {
		case b.replies <- r:
		case <-b.life.Done():
		}
		if r.kind == notification {
			wake()
		}
	}
	_, _ = io.Copy(io.Discard, in)
}

// next returns a reply, or why the session must end.
func (b *backend) next(in *bufio.Reader) (reply, error) {
	header, err := in.Peek(5)
	if err != nil {
		return reply{}, errEngineLost
	}
	kind, length := header[0], max(binary.BigEndian.Uint32(header[1:]), 4)-4
	_, _ = in.Discard(5)
	if length > postgres.MaxRow {
		return reply{}, postgres.ErrRowTooLong
	}
	if length > largeReply {
		select {
		case b.room <- struct{}{}:
		case <-b.life.Done():
			return reply{}, context.Cause(b.life)
		}
	}
	r := reply{kind, make([]byte, length)}
	if _, err := io.ReadFull(in, r.body); err != nil {
		return reply{}, errEngineLost
	}
	if kind == errorResponse {
		if e := refusalOf(r); e.SeverityUnlocalized != "ERROR" {
			return reply{}, e
		}
	}
	return r, nil
}

// taken must be given every reply that comes out of the channel.
func (b *backend) taken(r reply) reply {
	if len(r.body) > largeReply {
		<-b.room
	}
	return r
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
			return b.taken(r), nil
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

// close leaves no statement running, not even one that catches the cancellation.
func (b *backend) close() error {
	defer b.socket.Close()
	_ = b.socket.SetWriteDeadline(time.Now().Add(cancelTimeout))
	_ = b.send(&pgproto3.Terminate{})
	if !b.isBusy {
		return nil
	}
	b.cancel()
	select {
	case <-b.gone:
		return nil
	case <-time.After(exitTime):
	}
	ctx, stop := context.WithTimeout(context.Background(), cancelTimeout)
	defer stop()
	return b.terminate(ctx)
}
