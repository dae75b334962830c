package postgres

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// settingNames are the settings that a Query may override.
var settingNames = [...]string{"TimeZone", "DateStyle", "IntervalStyle", "extra_float_digits", "bytea_output"}

// settings holds a value for each of settingNames.
type settings [len(settingNames)]string

// commonSettings hold for everything that risgw sends. DateStyle keeps its field order.
// They are sent as SQL, since poolers refuse such settings in a start-up packet.
var commonSettings = []string{
	"jit = off", "standard_conforming_strings = on", "DateStyle = ISO", "extra_float_digits = 1", "bytea_output = hex",
	"array_nulls = on", "gin_fuzzy_search_limit = 0",
}

// checkClient stops a query whose cancel request came too early, or whose gateway was killed.
// Servers before version 14, and those on Windows, refuse it.
const checkClient = "client_connection_check_interval = 500"

// beginReading gives each statement a snapshot of its own, which a guard needs. A standby also refuses SERIALIZABLE.
const beginReading = "BEGIN ISOLATION LEVEL READ COMMITTED, READ ONLY"

// beginLocal starts a read-only transaction under commonSettings, which end with it.
var beginLocal = beginReading + "; SET LOCAL " + strings.Join(commonSettings, "; SET LOCAL ") + "; "

// sessionSetup is only for a connection whose session on the server is its own.
var sessionSetup = beginReading + "; SET default_transaction_read_only = on; SET default_transaction_isolation = 'read committed'; " +
	"SET search_path = pg_catalog; SET " + strings.Join(commonSettings, "; SET ") + "; COMMIT"

// surveyQuery gives the values of settingNames, the server's version, the process of the session, and max_connections.
const surveyQuery = `SELECT pg_catalog.current_setting('TimeZone'), pg_catalog.current_setting('DateStyle'),
	pg_catalog.current_setting('IntervalStyle'), pg_catalog.current_setting('extra_float_digits'),
	pg_catalog.current_setting('bytea_output'), pg_catalog.current_setting('server_version_num'), pg_catalog.pg_backend_pid(),
	pg_catalog.current_setting('max_connections')`

func (s settings) with(overrides map[string]string) (settings, error) {
	for name, value := range overrides {
		i := slices.Index(settingNames[:], name)
		if i < 0 {
			return s, sqlerr.New(sqlerr.InternalError, "a query cannot set %s", name)
		}
		s[i] = value
	}
	return s, nil
}

// sendSettings queues a statement for each setting that must change.
// They share the query's transaction, so a query never runs if one of them fails.
func (c *conn) sendSettings(want settings) {
	for i, value := range want {
		if value != c.settings[i] {
			c.queue("SELECT WHERE set_config($1, $2, false) IS NULL", []byte(settingNames[i]), []byte(value))
		}
	}
}
