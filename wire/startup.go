package wire

import (
	"crypto/tls"
	"encoding/binary"
	"io"
	"strings"

	"github.com/jackc/pgproto3/v2"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// maxStartup is PostgreSQL's own bound on a start-up packet.
const maxStartup = 10000

// Codes that stand in place of a protocol version.
const (
	cancelRequest = 1234<<16 | 5678
	sslRequest    = 1234<<16 | 5679
	gssEncRequest = 1234<<16 | 5680
)

// Key identifies a connection to a request to cancel its statement.
type Key struct{ PID, Secret uint32 }

// Startup is what a client opens a connection for.
type Startup struct {
	// Cancel is set when the client only wants another connection's statement cancelled.
	Cancel *Key

	User     string
	Settings map[string]string // every parameter but the user and the database
}

// Handshake starts TLS if the client asks and there are settings for it, agrees on protocol 3.0 and returns the start-up packet.
// The caller then authenticates the client and calls Admit or Fatal.
// An error that the client should be told is a *sqlerr.Error.
func (c *Conn) Handshake(settings *tls.Config) (*Startup, error) {
	asked := map[uint32]bool{}
	for {
		code, body, err := c.startupPacket()
		switch {
		case err != nil:
			return nil, err
		case code == cancelRequest:
			if len(body) != 8 {
				return nil, violation("invalid length of cancel request packet")
			}
			return &Startup{Cancel: &Key{binary.BigEndian.Uint32(body), binary.BigEndian.Uint32(body[4:])}}, nil
		case (code == sslRequest || code == gssEncRequest) && !asked[code] && !c.IsEncrypted():
			asked[code] = true
			offered := settings
			if code == gssEncRequest {
				offered = nil
			}
			if err := c.answerEncryption(offered); err != nil {
				return nil, err
			}
		case code>>16 != 3:
			return nil, sqlerr.New(sqlerr.FeatureNotSupported,
				"unsupported frontend protocol %d.%d: server supports 3.0 to 3.0", code>>16, code&0xffff)
		default:
			return c.negotiate(code, string(body))
		}
	}
}

func (c *Conn) startupPacket() (code uint32, body []byte, err error) {
	var header [4]byte
	if _, err := io.ReadFull(c.in, header[:]); err != nil {
		return 0, nil, err
	}
	length := binary.BigEndian.Uint32(header[:])
	if length < 8 || length > maxStartup {
		c.unread = true
		return 0, nil, violation("invalid length of startup packet").
			WithHint("This port speaks the PostgreSQL protocol, with startup packets of up to %d bytes.", maxStartup)
	}
	if body, err = c.readBody(int(length) - 4); err != nil {
		return 0, nil, err
	}
	return binary.BigEndian.Uint32(body), body[4:], nil
}

// negotiate reads the parameters, and tells a client that asks for a later minor
// version or for protocol options that it gets neither.
func (c *Conn) negotiate(version uint32, body string) (*Startup, error) {
	startup := &Startup{Settings: map[string]string{}}
	var options []string
	for body != "\x00" {
		name, rest, _ := strings.Cut(body, "\x00")
		value, rest, ok := strings.Cut(rest, "\x00")
		if !ok || name == "" {
			return nil, violation("invalid startup packet layout: expected terminator as last byte")
		}
		body = rest
		switch {
		case name == "user":
			startup.User = value
		case strings.HasPrefix(name, "_pq_."):
			options = append(options, name)
		case name != "database":
			startup.Settings[name] = value
		}
	}
	if version != pgproto3.ProtocolVersionNumber || len(options) > 0 {
		start := c.begin('v')
		c.out = binary.BigEndian.AppendUint32(c.out, pgproto3.ProtocolVersionNumber)
		c.out = binary.BigEndian.AppendUint32(c.out, uint32(len(options)))
		for _, option := range options {
			c.out = append(append(c.out, option...), 0)
		}
		c.end(start)
	}
	if startup.User == "" {
		return nil, sqlerr.New(sqlerr.InvalidAuthorization, "no PostgreSQL user name specified in startup packet")
	}
	return startup, nil
}

// Admit ends the start-up of a client that is let in, and sends the first ReadyForQuery.
func (c *Conn) Admit(key Key, parameters map[string]string) {
	c.send(&pgproto3.AuthenticationOk{})
	for name, value := range parameters {
		c.send(&pgproto3.ParameterStatus{Name: name, Value: value})
	}
	c.send(&pgproto3.BackendKeyData{ProcessID: key.PID, SecretKey: key.Secret})
	c.ReadyForQuery(Idle)
}
