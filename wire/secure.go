package wire

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"io"

	"github.com/jackc/pgproto3/v2"
)

// maxSASL is PostgreSQL's own bound on a message of a client that has not proved who it is.
const maxSASL = 65535

// answerEncryption starts TLS if there are settings for it, and otherwise declines.
func (c *Conn) answerEncryption(settings *tls.Config) error {
	if settings == nil {
		c.out = append(c.out, 'N')
		return c.Flush()
	}
	// What is already here came in the clear, perhaps from someone else, and would pass for encrypted.
	if c.in.Buffered() > 0 {
		return violation("received unencrypted data after SSL request")
	}
	c.out = append(c.out, 'S')
	if err := c.Flush(); err != nil {
		return err
	}
	secure := tls.Server(c.socket, settings)
	c.mu.Lock()
	c.socket = secure
	c.mu.Unlock()
	c.in.Reset(secure)
	c.err = secure.Handshake()
	return c.err
}

// IsEncrypted reports whether the handshake has started TLS.
func (c *Conn) IsEncrypted() bool {
	_, ok := c.socket.(*tls.Conn)
	return ok
}

// OfferSASL asks the client to authenticate, and returns the mechanism that it chooses and its first message.
func (c *Conn) OfferSASL(mechanisms []string) (mechanism, first string, err error) {
	body, err := c.askSASL(&pgproto3.AuthenticationSASL{AuthMechanisms: mechanisms})
	if err != nil {
		return "", "", err
	}
	name, rest, _ := bytes.Cut(body, []byte{0})
	if len(rest) < 4 || int64(binary.BigEndian.Uint32(rest)) != int64(len(rest)-4) {
		return "", "", violation("invalid SASL initial response")
	}
	return string(name), string(rest[4:]), nil
}

// ContinueSASL sends a challenge and returns the response.
func (c *Conn) ContinueSASL(challenge string) (string, error) {
	body, err := c.askSASL(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)})
	return string(body), err
}

// FinishSASL sends the server's last word on an authentication that has succeeded.
func (c *Conn) FinishSASL(outcome string) {
	c.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(outcome)})
}

// AskPassword asks for a password as it is, which only an encrypted or local connection should carry.
func (c *Conn) AskPassword() (string, error) {
	body, err := c.askSASL(&pgproto3.AuthenticationCleartextPassword{})
	return string(bytes.TrimSuffix(body, []byte{0})), err
}

func (c *Conn) askSASL(request pgproto3.BackendMessage) ([]byte, error) {
	c.send(request)
	if err := c.Flush(); err != nil {
		return nil, err
	}
	var header [5]byte
	if _, err := io.ReadFull(c.in, header[:]); err != nil {
		return nil, err
	}
	length := int64(binary.BigEndian.Uint32(header[1:])) - 4
	switch {
	case header[0] == 'X':
		return nil, io.EOF
	case header[0] != 'p' || length < 0 || length > maxSASL:
		c.unread = true
		return nil, violation("expected a SASL response of up to %d bytes", maxSASL)
	}
	return c.readBody(int(length))
}
