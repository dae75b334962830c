package access

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"sync/atomic"

	"github.com/xdg-go/scram"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// The factors of a new verifier are PostgreSQL's.
const (
	iterations = 4096
	saltLength = 16
)

// processKey makes salts that last as long as the process, and that no client can foresee.
var processKey = []byte(rand.Text())

func keyed(purpose, text string) []byte {
	h := hmac.New(sha256.New, processKey)
	h.Write([]byte(purpose + "\x00" + text))
	return h.Sum(nil)
}

type account struct {
	user   *User // nil for a name that no user has
	stored scram.StoredCredentials
	// hasPassword is false for a user whom others can only become. No password fits stored then.
	hasPassword bool
	// accepted is a keyed hash of the right password, once it has been seen. HTTP sends it with every request.
	accepted atomic.Pointer[[]byte]
}

func newAccount(entry config.User, hasTable func(schema, name string) bool) (a *account, err error) {
	a = &account{user: newUser(entry, hasTable), hasPassword: entry.Password != "" || entry.Verifier != nil}
	if !a.hasPassword {
		a.stored = madeUp(entry.Name)
		return a, nil
	}
	if v := entry.Verifier; v != nil {
		a.stored = scram.StoredCredentials{
			KeyFactors: scram.KeyFactors{Salt: string(v.Salt), Iters: v.Iterations}, StoredKey: v.StoredKey, ServerKey: v.ServerKey,
		}
		return a, nil
	}
	a.stored, err = derive(entry.Password, factorsFor(entry.Name))
	return a, err
}

func factorsFor(name string) scram.KeyFactors {
	return scram.KeyFactors{Salt: string(keyed("salt", name)[:saltLength]), Iters: iterations}
}

// account makes one up for an unknown name, so that a client cannot tell which users exist.
func (p *Policy) account(name string) *account {
	if a := p.accounts[name]; a != nil {
		return a
	}
	return &account{stored: madeUp(name)}
}

func madeUp(name string) scram.StoredCredentials {
	key := keyed("key", name)
	return scram.StoredCredentials{KeyFactors: factorsFor(name), StoredKey: key, ServerKey: key}
}

// derive normalises the password, or, as PostgreSQL and its clients do, takes one that SASLprep refuses as it is.
func derive(password string, factors scram.KeyFactors) (scram.StoredCredentials, error) {
	client, err := scram.SHA256.NewClient("", password, "")
	if err != nil {
		if client, err = scram.SHA256.NewClientUnprepped("", password, ""); err != nil {
			return scram.StoredCredentials{}, err
		}
	}
	return client.GetStoredCredentialsWithError(factors)
}

// Verifier returns what a configuration can hold in the place of a password, in PostgreSQL's form (RFC 5803).
func Verifier(password string) (string, error) {
	salt := make([]byte, saltLength)
	_, _ = rand.Read(salt)
	stored, err := derive(password, scram.KeyFactors{Salt: string(salt), Iters: iterations})
	if err != nil {
		return "", err
	}
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("SCRAM-SHA-256$%d:%s$%s:%s", iterations, encode(salt), encode(stored.StoredKey), encode(stored.ServerKey)), nil
}

// Check returns the user that has a name and a password.
func (p *Policy) Check(name, password string) (*User, error) {
	a, hash := p.account(name), keyed("password", password)
	if accepted := a.accepted.Load(); accepted != nil && hmac.Equal(*accepted, hash) {
		return a.user, nil
	}
	given, err := derive(password, a.stored.KeyFactors)
	if err != nil || !hmac.Equal(given.StoredKey, a.stored.StoredKey) || a.user == nil {
		return nil, errPassword(name)
	}
	a.accepted.Store(&hash)
	return a.user, nil
}

func errPassword(name string) error {
	return sqlerr.New(sqlerr.InvalidPassword, "password authentication failed for user %.63q", name)
}
