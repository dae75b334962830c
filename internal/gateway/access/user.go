package access

import (
	"context"
	"slices"
	"time"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// User is a client that has been let in. It never changes.
type User struct {
	Name string
	// IsAdmin is set for an administrator, and for everyone where there are no users.
	IsAdmin bool

	// Role is empty for a user who sees all rows and columns.
	Role string
	// Attributes are what ris_attribute returns.
	Attributes map[string][]string
	// Expires is when the token that let the user in ends. It is zero without one.
	Expires time.Time

	isProven  bool // by a password or a token
	token     *token
	mayBecome []string
	tables    []config.TableName // each with its schema; nil for a user who may read all
}

// searchPath gives a schema to the names under "tables" that have none. A client's own setting has no say in that.
var searchPath = []string{"public", "class", "property", "mapping"}

func newUser(entry config.User, hasTable func(schema, name string) bool) *User {
	user := &User{Name: entry.Name, IsAdmin: entry.Admin, Role: entry.Role, Attributes: entry.Attributes, isProven: true, mayBecome: entry.MayBecome}
	if entry.Tables != nil {
		user.tables = []config.TableName{}
	}
	for _, table := range entry.Tables {
		if table, ok := resolve(table, hasTable); ok {
			user.tables = append(user.tables, table)
		}
	}
	return user
}

func resolve(table config.TableName, hasTable func(schema, name string) bool) (config.TableName, bool) {
	if table.Schema != "" {
		return table, table.Name == "*" || hasTable(table.Schema, table.Name)
	}
	i := slices.IndexFunc(searchPath, func(schema string) bool { return hasTable(schema, table.Name) })
	if i >= 0 {
		table.Schema = searchPath[i]
	}
	return table, i >= 0
}

// Unknown returns a warning for each name under a user's "tables" that stands for no table, and so allows nothing.
func Unknown(users []config.User, hasTable func(schema, name string) bool) (warnings []*config.Fault) {
	for _, user := range users {
		for _, table := range user.Tables {
			if _, ok := resolve(table, hasTable); !ok {
				warnings = append(warnings, table.At.Faultf("the user %q is given the table %q, which does not exist", user.Name, table.Name))
			}
		}
	}
	return warnings
}

// Guest returns whoever gives a name where there are no users.
func Guest(name string) *User { return &User{Name: name, IsAdmin: true} }

// Renew returns the rights that a client, which may have been let in under an earlier policy, has under this one.
func (p *Policy) Renew(user *User) (*User, error) {
	switch a := p.accounts[user.Name]; {
	case user.token != nil:
		return p.userOfToken(user.token)
	case !p.HasUsers() && !user.isProven:
		return user, nil
	case !p.HasUsers():
		return Guest(user.Name), nil
	case a != nil && a.hasPassword && user.isProven:
		return a.user, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidAuthorization, "terminating connection because the user %q is no longer let in", user.Name)
}

// Anonymous returns whoever asks the SPARQL endpoint without credentials, or nil if nobody may.
func (p *Policy) Anonymous() *User {
	if p.HTTP.Anonymous == "" {
		return nil
	}
	return &User{Role: p.HTTP.Anonymous}
}

// IsAnonymous reports whether the user has given no credentials, and has the role for that.
func (u *User) IsAnonymous() bool { return u.Name == "" && u.Role != "" }

// Become returns the user whose rights a client has after SET ROLE. One who does not exist is refused like any other.
func (p *Policy) Become(login *User, name string) (*User, error) {
	if name == login.Name {
		return login, nil
	}
	if a := p.accounts[name]; a != nil && slices.Contains(login.mayBecome, name) {
		return a.user, nil
	}
	return nil, sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied to set role %q", name).
		WithHint(`SET ROLE takes the name of a user who is listed under "may_become".`)
}

// MayBecomeOthers reports whether the user has a use for SET ROLE.
func (u *User) MayBecomeOthers() bool { return len(u.mayBecome) > 0 }

// Oversees reports whether u may see and cancel the statements of a user.
func (u *User) Oversees(name string) bool { return u.Name == name || u.IsAdmin && u.isProven }

// HasTables reports whether the user is limited to some tables.
func (u *User) HasTables() bool { return u.tables != nil }

// IsRestricted reports whether the user is limited to some tables or by a role. Such a user may learn nothing
// of the work beneath them: no text, count or warning, since each may come from rows that they hide.
func (u *User) IsRestricted() bool { return u.tables != nil || u.Role != "" }

// MayWatchSources reports whether the user may see how much is read from each source. One who could also
// run statements would learn from it whether a condition holds of a hidden row.
func (u *User) MayWatchSources() bool {
	return len(u.tables) == 0 && (u.Role == "" || u.tables != nil) && !u.MayBecomeOthers() || !u.IsRestricted()
}

// CheckTable refuses a virtual table that the user may not read.
func (u *User) CheckTable(schema, name string) error {
	covers := func(t config.TableName) bool { return t.Schema == schema && (t.Name == name || t.Name == "*") }
	if u.tables == nil || slices.ContainsFunc(u.tables, covers) {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for table %s.%s", schema, name)
}

// CheckGraph refuses a way to read the whole graph, such as ris_query, to a user who is limited to some tables.
func (u *User) CheckGraph(way string) error {
	if u.tables == nil {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %s", way).
		WithHint("The user %q is limited to some tables, which are read in SQL.", u.Name)
}

// CheckInsight refuses a way to see mappings and plans, such as ris_explain, to a user who is restricted.
func (u *User) CheckInsight(way string) error {
	if u.Role == "" {
		return u.CheckGraph(way)
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %s", way).
		WithHint("A user with a role is not shown how answers are made.")
}

// CheckAdmin refuses an administrative function to an ordinary user.
func (u *User) CheckAdmin(function string) error {
	if u.IsAdmin {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for function %s", function).
		WithHint(`It needs a user with "admin: true".`)
}

type userKey struct{}

// WithUser returns the context of a user's request.
func WithUser(ctx context.Context, user *User) context.Context {
	return context.WithValue(budget.WithUser(ctx, user.Name), userKey{}, user)
}

// UserOf returns the user of a request. Without one, it is a user who may do nothing.
func UserOf(ctx context.Context) *User {
	if user, ok := ctx.Value(userKey{}).(*User); ok {
		return user
	}
	return &User{tables: []config.TableName{}}
}
