package postgres

import (
	"context"
	"io"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// A slow query and a server that has stopped look alike on their connection. So when one has been silent
// for a while, the server is asked on a new connection. If that gets no answer either, the server is frozen.

const (
	// A wait is looked into after firstSuspicion rounds of tend, and again after each laterSuspicion.
	firstSuspicion, laterSuspicion = 5, 10
	// probeTime is how long the server then has to answer, unless the URL's connect_timeout is longer.
	probeTime = 15 * time.Second
)

// silence follows a connection's waits for its socket.
type silence struct {
	waits    atomic.Int64 // counts their beginnings and ends, so it is odd during one
	isFrozen atomic.Bool

	// These belong to tend.
	seen   int64
	rounds int
}

// isSuspect is called in each round of tend.
func (s *silence) isSuspect() bool {
	if waits := s.waits.Load(); waits != s.seen || waits%2 == 0 {
		s.seen, s.rounds = waits, 0
		return false
	}
	s.rounds++
	return s.rounds%laterSuspicion == firstSuspicion
}

// watchedSocket tells a silence of each read and write.
type watchedSocket struct {
	in      io.Reader
	out     io.Writer
	silence *silence
}

func (w watchedSocket) Read(data []byte) (int, error) {
	w.silence.waits.Add(1)
	defer w.silence.waits.Add(1)
	return w.in.Read(data)
}

func (w watchedSocket) Write(data []byte) (int, error) {
	w.silence.waits.Add(1)
	defer w.silence.waits.Add(1)
	return w.out.Write(data)
}

// unheardQuery finds the sessions that have waited for a query for longer than a suspect has waited for its answer.
const unheardQuery = `SELECT pid FROM pg_catalog.pg_stat_activity
WHERE usename = SESSION_USER AND state = 'idle' AND state_change < pg_catalog.now() - interval '4 s'`

// probe fails the queries of those suspects whose server, or whose own session on it, has stopped.
func (db *DB) probe(suspects []*conn) {
	ctx, cancel := context.WithTimeout(context.Background(), db.probeTime)
	defer cancel()
	config := db.config.Config.Copy()
	config.ConnectTimeout = 0
	var unheard [][][]byte
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err == nil {
		defer pg.Close(ctx)
		// A pooler whose sessions are all busy lets a query wait, however well the server is.
		if !suspects[0].pooled {
			unheard = pg.ExecParams(ctx, unheardQuery, nil, nil, nil, nil).Read().Rows
		}
	}
	for _, c := range suspects {
		pid := strconv.FormatUint(uint64(c.pg.PID()), 10)
		isUnheard := slices.ContainsFunc(unheard, func(row [][]byte) bool { return string(row[0]) == pid })
		if (ctx.Err() != nil || isUnheard) && c.silence.waits.Load() == c.silence.seen {
			c.silence.isFrozen.Store(true)
			_ = c.pg.Conn().SetDeadline(time.Now())
		}
	}
}
