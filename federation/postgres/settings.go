package postgres

import (
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/sqlerr"
)

// settingNames are the settings that a Query may override.
var settingNames = [...]string{"TimeZone", "DateStyle", "IntervalStyle", "extra_float_digits", "bytea_output"}

// settings holds a value for each of settingNames.
type settings [len(settingNames)]string

// commonSetup holds for every connection. It is sent as SQL, since poolers
// refuse such settings in a start-up packet. DateStyle keeps its field order.
const commonSetup = `SET default_transaction_read_only = on; SET jit = off; SET standard_conforming_strings = on;
SET DateStyle = ISO; SET extra_float_digits = 1; SET bytea_output = hex`

const querySetup = commonSetup + `; SET search_path = pg_catalog;
SELECT current_setting('TimeZone'), current_setting('DateStyle'), current_setting('IntervalStyle'),
	current_setting('extra_float_digits'), current_setting('bytea_output'), current_setting('server_version_num')`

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
			c.wire.SendParse(&pgproto3.Parse{Query: "SELECT WHERE set_config($1, $2, false) IS NULL"})
			c.wire.SendBind(&pgproto3.Bind{Parameters: [][]byte{[]byte(settingNames[i]), []byte(value)}})
			c.wire.SendExecute(&pgproto3.Execute{})
		}
	}
}
