package wire

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/jackc/pgproto3/v2"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// MaxMessage is the most bytes that a client's message may hold.
const MaxMessage = 64 << 20

// Message is a pointer to one of the message types of this package.
type Message any

type (
	// Query runs a text by the simple protocol.
	Query = pgproto3.Query
	// Parse prepares a statement.
	Parse = pgproto3.Parse
	// Bind makes a portal from a statement and its arguments.
	Bind = pgproto3.Bind
	// Describe asks for the columns of a statement or a portal.
	Describe = pgproto3.Describe
	// Execute runs a portal.
	Execute = pgproto3.Execute
	// Close drops a statement or a portal.
	Close = pgproto3.Close
	// Flush asks for the replies so far.
	Flush = pgproto3.Flush
	// Sync ends a series of extended messages.
	Sync = pgproto3.Sync
	// CopyData carries rows of a COPY from the client.
	CopyData = pgproto3.CopyData
	// CopyDone ends those rows.
	CopyDone = pgproto3.CopyDone
	// CopyFail abandons them.
	CopyFail = pgproto3.CopyFail
	// Terminate ends the connection.
	Terminate = pgproto3.Terminate
)

// What a Describe or a Close refers to.
const (
	Statement = 'S'
	Portal    = 'P'
)

// Refused is a message that was framed well but cannot be served. The connection can go on.
type Refused struct {
	Err *sqlerr.Error
	// Extended is set for a message of the extended protocol, whose ReadyForQuery waits for a Sync.
	Extended bool
}

// Receive returns the next message. Its byte slices are valid until the next call.
//
// Any error but ErrInterrupted ends the connection; one that the client should be told is a *sqlerr.Error.
func (c *Conn) Receive() (Message, error) {
	c.body = reuse(c.body)
	if err := c.await(); err != nil {
		return nil, err
	}
	header, err := c.in.Peek(5)
	if err != nil {
		return nil, err
	}
	kind, length := header[0], int64(binary.BigEndian.Uint32(header[1:]))-4
	_, _ = c.in.Discard(5)

	message, extended := blank(kind)
	if err := c.checkHeader(kind, message != nil, length); err != nil {
		c.unread = true
		return nil, err
	}
	body, err := c.readBody(int(length))
	if err != nil {
		return nil, err
	}
	if err := decode(message, body); err != nil {
		return &Refused{Err: err, Extended: extended}, nil
	}
	return message, nil
}

func (c *Conn) checkHeader(kind byte, known bool, length int64) error {
	switch {
	case !known:
		return violation("invalid frontend message type %d", kind)
	case length < 0:
		return violation("invalid message length")
	case length > c.limit:
		return sqlerr.New(sqlerr.ProgramLimitExceeded,
			"a message of %d bytes is larger than the limit of %d bytes", length, c.limit)
	}
	return nil
}

// readBody takes memory only as the bytes arrive, whatever length was announced.
func (c *Conn) readBody(length int) ([]byte, error) {
	body := c.body[:0]
	for len(body) < length {
		step := min(length-len(body), max(len(body), readBuffer))
		body = slices.Grow(body, step)
		if _, err := io.ReadFull(c.in, body[len(body):len(body)+step]); err != nil {
			return nil, err
		}
		body = body[:len(body)+step]
	}
	c.body = body
	return slices.Clip(body), nil
}

func blank(kind byte) (message pgproto3.Message, extended bool) {
	switch kind {
	case 'Q':
		return &Query{}, false
	case 'P':
		return &Parse{}, true
	case 'B':
		return &Bind{}, true
	case 'D':
		return &Describe{}, true
	case 'E':
		return &Execute{}, true
	case 'C':
		return &Close{}, true
	case 'H':
		return &Flush{}, true
	case 'S':
		return &Sync{}, false
	case 'd':
		return &CopyData{}, false
	case 'c':
		return &CopyDone{}, false
	case 'f':
		return &CopyFail{}, false
	case 'F':
		return &pgproto3.FunctionCall{}, false
	case 'X':
		return &Terminate{}, false
	}
	return nil, false
}

func decode(message pgproto3.Message, body []byte) (fault *sqlerr.Error) {
	if _, ok := message.(*pgproto3.FunctionCall); ok {
		return sqlerr.New(sqlerr.FeatureNotSupported, "the fast-path function call is not supported").
			WithHint("Call the function in a SELECT.")
	}
	// pgproto3 slices by lengths that it has not checked.
	defer func() {
		if recover() != nil {
			fault = violation("invalid message format")
		}
	}()
	if message.Decode(body) != nil {
		return violation("invalid message format")
	}
	switch m := message.(type) {
	case *Bind:
		return checkBind(m)
	case *Describe:
		return checkSubtype("DESCRIBE", m.ObjectType)
	case *Close:
		return checkSubtype("CLOSE", m.ObjectType)
	case *Execute:
		if int32(m.MaxRows) < 0 {
			m.MaxRows = 0
		}
	}
	return nil
}

func checkBind(m *Bind) *sqlerr.Error {
	if n := len(m.ParameterFormatCodes); n > 1 && n != len(m.Parameters) {
		return violation("bind message has %d parameter formats but %d parameters", n, len(m.Parameters))
	}
	for _, formats := range [][]int16{m.ParameterFormatCodes, m.ResultFormatCodes} {
		for _, format := range formats {
			if format != Text && format != Binary {
				return sqlerr.New(sqlerr.InvalidParameterValue, "unsupported format code: %d", format)
			}
		}
	}
	return nil
}

func checkSubtype(message string, subtype byte) *sqlerr.Error {
	if subtype != Statement && subtype != Portal {
		return violation("invalid %s message subtype %d", message, subtype)
	}
	return nil
}

func violation(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.ProtocolViolation, format, args...)
}
