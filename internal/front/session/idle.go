package session

import (
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

const limitHint = "The limit is %s, under limits in the gateway's configuration."

// watchIdleStream gives up a half-read result unless it is read on in time. It holds a connection, a snapshot and locks on its source.
func (s *session) watchIdleStream(st *stream) {
	limit, stop := s.policy.CursorPatience(), st.stop
	if limit == 0 || st.rows == nil || stop == nil {
		return
	}
	st.idle = time.AfterFunc(limit, func() {
		stop(sqlerr.New(pgerrcode.QueryCanceled, "the cursor was given up because it was not read for %v", limit).WithHint(limitHint, "idle_cursor_time"))
	})
}

// watchIdleTransaction ends a session that is in a transaction, unless its next message comes in time.
func (s *session) watchIdleTransaction() {
	limit := s.policy.IdleTransactionTime
	if limit == 0 || s.isReady && s.tx.status == wire.Idle {
		return
	}
	s.idle = time.AfterFunc(limit, func() {
		s.end(sqlerr.New(pgerrcode.IdleInTransactionSessionTimeout, "terminating connection due to idle-in-transaction timeout").
			WithHint(limitHint, "idle_transaction_time"))
	})
}

func stopTimer(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
	}
}
