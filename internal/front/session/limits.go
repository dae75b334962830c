package session

import (
	"slices"

	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// What one session may hold. Each stream that is running holds a connection to a source.
const (
	maxStreams       = 32
	maxPortals       = 10_000
	maxPrepared      = 10_000
	maxPreparedBytes = 32 << 20
)

// authorize is asked whenever a relation is compiled. Plans do not outlive a reload, so neither does its answer.
func (s *session) authorize(r *prepare.Request) error {
	switch {
	case r.Explain:
		return s.user.CheckInsight("function ris_explain")
	case r.Lineage != nil:
		return s.user.CheckGraph("function ris_lineage")
	case r.Table == "":
		return s.user.CheckGraph("function ris_query")
	}
	return s.user.CheckTable(r.Schema, r.Table)
}

// checkScript is for every use of a text, as the cache outlives a reload.
func (s *session) checkScript(read *script) error {
	if len(read.statements) == 0 {
		return nil
	}
	if err := s.policy.CheckExtent(read.statements[0].Extent()); err != nil {
		return err
	}
	if slices.ContainsFunc(read.statements, func(st *sql.Statement) bool { return st.Kind == sql.Prepare }) {
		return s.checkPrepared()
	}
	return nil
}

// checkPrepared refuses one more prepared statement.
func (s *session) checkPrepared() error {
	size := 0
	for _, p := range s.statements {
		size += len(p.text)
	}
	if len(s.statements) < maxPrepared && size < maxPreparedBytes {
		return nil
	}
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can hold %d prepared statements, with %d MiB of text", maxPrepared, maxPreparedBytes>>20).
		WithHint("Deallocate those that are no longer needed.")
}

// checkPortals refuses one more portal.
func (s *session) checkPortals() error {
	if len(s.portals) < maxPortals {
		return nil
	}
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can hold %d cursors and portals", maxPortals).WithHint("Close some.")
}

// checkStreams refuses to start one more stream.
func (s *session) checkStreams() error {
	running := 0
	for _, p := range s.portals {
		if p.rows != nil && p.rows.rows != nil {
			running++
		}
	}
	if running < maxStreams {
		return nil
	}
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can be in the middle of %d results over virtual relations", maxStreams).
		WithHint("Close some cursors, or read them to the end.")
}
