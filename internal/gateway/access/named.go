package access

import "github.com/risgw/risgw/internal/model/sqlerr"

// Named returns a user without asking for a password. It is for commands, whose caller can read the configuration anyway.
func (p *Policy) Named(name string) (*User, error) {
	if a := p.accounts[name]; a != nil {
		return a.user, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidAuthorization, "the configuration has no user %q", name)
}
