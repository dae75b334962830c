package access

import (
	"crypto/tls"
	"crypto/x509"
	"slices"
	"strings"

	"github.com/xdg-go/scram"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	plainMechanism = "SCRAM-SHA-256"
	boundMechanism = "SCRAM-SHA-256-PLUS" // ties the proof to the server's certificate
)

// Exchange is the server's side of one SCRAM authentication (RFC 5802 and 7677).
type Exchange struct {
	name         string
	account      *account
	binding      scram.ChannelBinding
	conversation *scram.ServerConversation
}

// Exchange starts to authenticate a client that says who it is. The client must be using the policy's TLS, if it has one.
func (p *Policy) Exchange(name string) *Exchange {
	e := &Exchange{name: name, account: p.account(name)}
	if p.Certificate != nil {
		// The library looks for the server's certificate where a client has it. Some kinds, such as Ed25519, define no binding.
		e.binding, _ = scram.NewTLSServerEndpointBinding(&tls.ConnectionState{PeerCertificates: []*x509.Certificate{p.Certificate.Leaf}})
	}
	// As in PostgreSQL, the name within the exchange does not count.
	server, _ := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return e.account.stored, nil })
	e.conversation = server.NewConversationWithChannelBinding(e.binding)
	return e
}

// Mechanisms returns those that the client may choose from, the best first.
func (e *Exchange) Mechanisms() []string {
	if e.binding.IsSupported() {
		return []string{boundMechanism, plainMechanism}
	}
	return []string{plainMechanism}
}

// Challenge answers the client's first message.
func (e *Exchange) Challenge(mechanism, first string) (string, error) {
	if !slices.Contains(e.Mechanisms(), mechanism) {
		return "", sqlerr.New(sqlerr.ProtocolViolation, "client selected an invalid SASL authentication mechanism")
	}
	challenge, err := e.conversation.Step(first)
	if err != nil || strings.HasPrefix(first, "p=") != (mechanism == boundMechanism) || e.conversation.AuthzID() != "" {
		return "", sqlerr.New(sqlerr.ProtocolViolation, "malformed SCRAM message, or channel binding that was not agreed on")
	}
	return challenge, nil
}

// Verify checks the client's proof, and returns the server's.
func (e *Exchange) Verify(final string) (*User, string, error) {
	proof, err := e.conversation.Step(final)
	if err != nil || !e.conversation.Valid() || e.account.user == nil {
		return nil, "", errPassword(e.name)
	}
	return e.account.user, proof, nil
}
