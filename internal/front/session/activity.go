package session

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

// shownQuery is the most bytes of a statement that ris.activity shows.
const shownQuery = 4096

var errCancelled = sqlerr.New(sqlerr.QueryCanceled, "canceling statement due to user request")

// activity is the part of a session that other sessions see.
type activity struct {
	mu                        sync.Mutex
	application, state, query string
	started                   time.Time
}

var states = map[byte]string{
	wire.Idle: "idle", wire.InBlock: "idle in transaction", wire.Failed: "idle in transaction (aborted)",
}

func (a *activity) start(query string, at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.state, a.query, a.started = "active", query, at
}

func (a *activity) text() string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.query
}

func (a *activity) rest(status byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.state = states[status]
}

func (a *activity) setApplication(name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.application = name
}

// activities returns the rows of ris.activity. As in pg_stat_activity, an ordinary user sees only that others are connected.
func (s *session) activities() []prepare.Activity {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	var rows []prepare.Activity
	for _, other := range s.server.sessions {
		rows = append(rows, other.activityFor(s.user))
	}
	slices.SortFunc(rows, func(a, b prepare.Activity) int { return cmp.Compare(a.PID, b.PID) })
	return rows
}

func (s *session) activityFor(viewer *access.User) prepare.Activity {
	a := &s.activity
	a.mu.Lock()
	defer a.mu.Unlock()
	valid := func(text string) string { return strings.ToValidUTF8(text, "?") }
	row := prepare.Activity{PID: int64(s.key.PID), User: valid(s.login.Name), Application: valid(a.application)}
	if !viewer.Oversees(s.login.Name) {
		row.Query = "<insufficient privilege>"
		return row
	}
	row.Client, row.State, row.Query = s.address, a.state, valid(a.query[:min(len(a.query), shownQuery)])
	if !a.started.IsZero() {
		row.Started = a.started.UTC().Format("2006-01-02 15:04:05.999999-07")
	}
	return row
}

// The SQLSTATEs by which the engine's ris.pg_cancel_backend and ris.pg_terminate_backend name a process.
const cancelNotice, terminateNotice = "RIS01", "RIS02"

// interceptNotice reports whether a notice of the engine is for the session, and not for the client.
func (s *session) interceptNotice(notice *pgproto3.ErrorResponse) bool {
	if notice.Code != cancelNotice && notice.Code != terminateNotice {
		// The client's BEGIN takes over the block that the session began.
		return s.tx.isImplicit && notice.Code == sqlerr.ActiveSQLTransaction
	}
	// A client can raise this notice too, so it gives no more rights than the user has.
	// Its own session needs no help: the engine is running its statement.
	if pid, err := strconv.ParseUint(notice.Message, 10, 32); err == nil {
		isMeant := func(other *session) bool { return s.user.Oversees(other.login.Name) && other != s }
		if notice.Code == terminateNotice {
			s.server.terminate(uint32(pid), isMeant)
		} else {
			s.server.cancel(uint32(pid), isMeant)
		}
	}
	return true
}
