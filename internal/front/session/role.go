package session

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// roleSetting is the user whom SET ROLE has named, or "" for the login. It follows
// transactions as PostgreSQL's settings do. The engine knows nothing of it.
type roleSetting struct {
	now       string
	lasting   string // what a commit leaves, which SET LOCAL does not change
	committed string // what a rollback leaves
}

// after returns the setting once the transaction has ended.
func (r roleSetting) after(isCommitted bool) roleSetting {
	if isCommitted {
		return roleSetting{r.lasting, r.lasting, r.lasting}
	}
	return roleSetting{r.committed, r.committed, r.committed}
}

// isRoleOwn reports whether SET ROLE is the session's business. Without users it stays the engine's.
func (s *session) isRoleOwn() bool { return s.policy.HasUsers() }

func (s *session) setRole(role roleSetting) {
	changes := role.now != s.role.now
	if s.role = role; changes {
		s.followRole()
	}
}

// followReload moves the session to the rights and the system that hold now.
func (s *session) followReload() {
	select {
	case <-s.reloaded:
	default:
		if s.reloaded != nil {
			return
		}
	}
	s.reloaded, s.policy = s.server.gateway.Reloaded(), s.server.gateway.Policy()
	s.client.SetLimit(s.policy.MessageBytes)
	s.entry.reads.Enable(s.server.gateway.IsAudited())
	s.followRole()
}

// followRole gives the session its user's rights and system. If they are gone it ends, since falling back on the login's could show more.
func (s *session) followRole() {
	s.forgetPlans()
	user, err := s.actingUser(s.role.now)
	if err != nil {
		s.end(err)
		return
	}
	system, err := s.server.gateway.SystemFor(user)
	if err != nil {
		s.end(err)
		return
	}
	s.user, s.system = user, system
}

func (s *session) actingUser(name string) (*access.User, error) {
	login, err := s.policy.Renew(s.login)
	if err != nil || name == "" {
		return login, err
	}
	return s.policy.Become(login, name)
}

func roleTag(st *sql.Statement) string {
	if strings.HasPrefix(strings.ToUpper(st.Text), "RESET") {
		return "RESET"
	}
	return "SET"
}

// runSetRole runs SET ROLE or RESET ROLE.
func (s *session) runSetRole(st *sql.Statement) error {
	parsed, err := pgsql.Parse(st.Text)
	if err != nil {
		return err
	}
	set, name := parsed.Statements[0].Stmt.GetVariableSetStmt(), ""
	switch {
	case set.Kind == pg.VariableSetKind_VAR_SET_CURRENT:
		name = s.role.now
	case len(set.Args) > 1 || len(set.Args) == 1 && set.Args[0].GetAConst().GetSval().GetSval() == "":
		return sqlerr.New(sqlerr.InvalidParameterValue, "SET ROLE takes the name of one user")
	case len(set.Args) == 1 && set.Args[0].GetAConst().GetSval().Sval != "none":
		name = set.Args[0].GetAConst().GetSval().Sval
	}
	if _, err := s.actingUser(name); err != nil {
		return err
	}
	role := roleSetting{name, name, s.role.committed}
	if set.IsLocal {
		role.lasting = s.role.lasting
	}
	if set.IsLocal && s.tx.status == wire.Idle {
		s.notify(&sqlerr.Error{Severity: sqlerr.Warning, Code: sqlerr.NoActiveSQLTransaction, Message: "SET LOCAL can only be used in transaction blocks"})
	}
	s.setRole(role)
	return nil
}

var roleColumns = []wire.Column{{Name: "role", OID: pgtype.TextOID, Size: -1, TypeModifier: -1}}

func (s *session) bindShowRole(formats []int16) *portal {
	isDone := false
	return &portal{columns: roleColumns, formats: formats, run: func(context.Context, int64) (string, error) {
		name, err := s.settings.charset.encode([]byte(cmp.Or(s.role.now, "none")))
		if err == nil && !isDone {
			isDone = true
			s.client.DataRow([][]byte{name})
		}
		return "SHOW", err
	}}
}
