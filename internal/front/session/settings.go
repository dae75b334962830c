package session

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// settings is a copy of what the engine connection knows and the gateway needs.
// It is read again only after a statement that may have changed it.
type settings struct {
	isStale bool
	// isTouched is set when the end of the transaction, or of a part of it, may undo a change.
	isTouched bool

	charset            charset
	output             map[string]string // never changed: statements that are running hold it
	searchPath         []string
	temporary          []string
	tempViews          map[string]string // the definitions of those that read virtual relations
	nonStandardStrings bool
	conventions        conventions
	minMessages        string
	timeout            time.Duration
	hasIdleTimeout     bool
}

// conventions are those of postgres.Conventions. A statement that depends on one that is not plain runs on the client's own connection.
type conventions struct{ plainSyntax, plainLocale bool }

func (c conventions) let(q *sql.Query) bool {
	return c.plainSyntax && (c.plainLocale || !q.ReadsLocale)
}

// outputSettings decide how values are read and written as text.
var outputSettings = []string{"TimeZone", "DateStyle", "IntervalStyle", "extra_float_digits", "bytea_output"}

var otherSettings = []string{
	"client_encoding", "search_path", "standard_conforming_strings", "client_min_messages",
	"statement_timeout", "idle_in_transaction_session_timeout", "idle_session_timeout",
}

// settingsQuery returns the names of the temporary relations, each setting, the conventions, and then the temporary views.
var settingsQuery = func() string {
	query := `SELECT pg_catalog.to_json(ARRAY(SELECT relname FROM pg_catalog.pg_class
	WHERE pg_catalog.pg_my_temp_schema() <> 0 AND relnamespace = pg_catalog.pg_my_temp_schema() ORDER BY 1))`
	for _, name := range slices.Concat(outputSettings, otherSettings) {
		query += ", pg_catalog.current_setting('" + name + "', true)"
	}
	return query + ", " + postgres.Conventions + ", " + tempViewsQuery
}()

// touch notes that the engine has run a statement. Nil stands for one that is not known.
func (c *settings) touch(st *sql.Statement) {
	if st == nil || st.MayChangeSettings || st.MayChangeTemp {
		c.isStale, c.isTouched = true, true
	}
}

// undo notes that the transaction, or a part of it, has ended.
func (c *settings) undo() { c.isStale = c.isStale || c.isTouched }

func (c *settings) shows(severity string) bool {
	return c.minMessages != "error" && (c.minMessages != "warning" || severity == sqlerr.Warning)
}

func (s *session) noteParameter(name, value string) {
	switch name {
	case "client_encoding":
		s.settings.charset = charsetNamed(value)
	case "application_name":
		s.activity.setApplication(value)
	case "TimeZone", "DateStyle", "IntervalStyle":
		s.settings.isStale = s.settings.isStale || s.settings.output[name] != value
	}
}

// refresh brings the settings up to date. It fails, as every statement does, in a failed transaction.
func (s *session) refresh(ctx context.Context) error {
	if s.tx.status == wire.Failed {
		return errInFailedTransaction
	}
	if !s.settings.isStale {
		return nil
	}
	row, err := s.askRow(ctx, settingsQuery, arguments{})
	if err != nil {
		return err
	}
	before := s.settings
	if err := s.settings.read(row); err != nil {
		return err
	}
	if now := &s.settings; !slices.Equal(now.searchPath, before.searchPath) || !maps.Equal(now.tempViews, before.tempViews) ||
		!slices.Equal(now.temporary, before.temporary) || now.nonStandardStrings != before.nonStandardStrings || now.conventions != before.conventions {
		s.forgetPlans()
	}
	return nil
}

// read takes the row of settingsQuery.
func (c *settings) read(row [][]byte) error {
	values := map[string]string{}
	for i, name := range slices.Concat(outputSettings, otherSettings) {
		values[name] = string(row[i+1])
	}
	c.charset = charsetNamed(values["client_encoding"])
	path, err := c.charset.decode(values["search_path"])
	if err != nil {
		return err
	}
	temporary, err := c.charset.decode(string(row[0]))
	if err != nil {
		return err
	}
	c.searchPath, c.temporary, c.output = sql.SplitSearchPath(path), nil, map[string]string{}
	if err := json.Unmarshal([]byte(temporary), &c.temporary); err != nil {
		return err
	}
	if c.tempViews, err = readTempViews(row[len(row)-1], c.charset); err != nil {
		return err
	}
	for _, name := range outputSettings {
		c.output[name] = values[name]
	}
	c.nonStandardStrings = values["standard_conforming_strings"] == "off"
	c.conventions = conventions{string(row[len(row)-3]) == "t", string(row[len(row)-2]) == "t"}
	c.minMessages = values["client_min_messages"]
	c.timeout = duration(values["statement_timeout"])
	c.hasIdleTimeout = duration(values["idle_in_transaction_session_timeout"])+duration(values["idle_session_timeout"]) > 0
	c.isStale = false
	return nil
}

var timeUnits = map[string]time.Duration{
	"ms": time.Millisecond, "s": time.Second, "min": time.Minute, "h": time.Hour, "d": 24 * time.Hour,
}

// duration reads a time as SHOW writes it.
func duration(shown string) time.Duration {
	unit := strings.TrimLeft(shown, "0123456789")
	n, _ := strconv.Atoi(strings.TrimSuffix(shown, unit))
	return time.Duration(n) * timeUnits[unit]
}

// charsetFor returns the charset for a text. The engine reports a new one only with ReadyForQuery.
func (s *session) charsetFor(ctx context.Context, text string) (charset, error) {
	var err error
	if s.settings.isStale && s.engine.isOpen && s.tx.status != wire.Failed && !isASCII(text) {
		err = s.refresh(ctx)
	}
	return s.settings.charset, err
}

// encode returns a statement in the encoding that the engine connection reads.
func (s *session) encode(ctx context.Context, text string) (string, error) {
	c, err := s.charsetFor(ctx, text)
	if err != nil {
		return "", err
	}
	return c.encodeString(text)
}

var errTimeout = sqlerr.From(context.DeadlineExceeded)

// work runs a call of the gateway under statement_timeout. The settings must be fresh.
func (s *session) work(ctx context.Context, call func(context.Context) error) error {
	// A statement that ends, with no Sync after it, stops all of the engine's own timers.
	if s.settings.timeout > 0 && s.engine.isTiming || s.settings.hasIdleTimeout && !s.engine.isOpen {
		if err := s.ask(ctx, ignore, "SELECT", arguments{}); err != nil {
			return err
		}
	}
	if s.settings.timeout > 0 {
		var cancel func()
		ctx, cancel = context.WithDeadlineCause(ctx, s.began.Add(s.settings.timeout), errTimeout)
		defer cancel()
	}
	return sqlerr.Blame(ctx, call(ctx))
}
