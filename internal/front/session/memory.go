package session

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// PostgreSQL lets any role raise the settings that size its memory. The session lowers them again after a
// statement that may have. What one statement raises for itself meets the private engine's limit on a process.

// memorySettings are capped at the limit work_mem.
var memorySettings = []string{"work_mem", "maintenance_work_mem", "temp_buffers"}

// maySetMemory finds what a text needs to change one of them.
var maySetMemory = regexp.MustCompile(`(?i)work_mem|temp_buffers|set_config`)

// memoryWatch says when the settings must be looked at.
type memoryWatch struct {
	isDue bool
	// isDueAtEnd is set if the end of the transaction may bring back a value that was lowered within it.
	isDueAtEnd bool
	// hasDefaults is set if the start-up packet may have given one of them the value that RESET brings back.
	hasDefaults bool
}

func (w *memoryWatch) begin(settings map[string]string) {
	for name, value := range settings {
		w.hasDefaults = w.hasDefaults || maySetMemory.MatchString(strings.ReplaceAll(name+value, "-", "_"))
	}
	w.isDue = w.hasDefaults
}

// note follows a statement that the engine has run. Nil stands for one that is not known.
func (w *memoryWatch) note(st *sql.Statement) {
	w.isDue = w.isDue || st == nil || setsMemory(st) || w.hasDefaults && (st.Kind == sql.Discard || st.Kind == sql.Set && st.Name == "")
}

func setsMemory(st *sql.Statement) bool {
	if st.Kind == sql.Set {
		return slices.Contains(memorySettings, st.Name)
	}
	return st.MayChangeSettings && maySetMemory.MatchString(st.Text)
}

// capMemory lowers the settings that are above the limit. SHOW and SET take no snapshot, so SET TRANSACTION may still follow.
func (s *session) capMemory(ctx context.Context) error {
	w, isIdle := &s.memory, s.tx.status == wire.Idle
	if !w.isDue && (!w.isDueAtEnd || !isIdle) || s.tx.status == wire.Failed || s.policy.WorkMemBytes == 0 {
		return nil
	}
	w.isDue, w.isDueAtEnd = false, !isIdle
	wasOpen, scope := s.engine.isOpen, "LOCAL"
	if isIdle {
		scope = "SESSION"
	}
	for _, name := range memorySettings {
		row, err := s.askRow(ctx, "SHOW "+name, arguments{})
		if err != nil {
			return err
		}
		if bytesOf(string(row[0])) <= s.policy.WorkMemBytes {
			continue
		}
		most := fmt.Sprint(s.policy.WorkMemBytes>>10, "kB")
		if err := s.ask(ctx, ignore, fmt.Sprintf("SET %s %s = '%s'", scope, name, most), arguments{}); err != nil {
			return err
		}
		warning := sqlerr.New(sqlerr.GenericWarning, "%s is lowered from %s to %s", name, row[0], most).WithHint(limitHint, "work_mem")
		warning.Severity = sqlerr.Warning
		s.notify(warning)
	}
	if wasOpen {
		return nil
	}
	return s.exchange(ctx, ignore, &pgproto3.Sync{})
}

var sizeUnits = map[string]int64{"B": 1, "kB": 1 << 10, "MB": 1 << 20, "GB": 1 << 30, "TB": 1 << 40}

// bytesOf reads a size as SHOW writes it.
func bytesOf(shown string) int64 {
	unit := strings.TrimLeft(shown, "0123456789")
	n, _ := strconv.ParseInt(strings.TrimSuffix(shown, unit), 10, 64)
	return n * sizeUnits[unit]
}
