package postgres

import (
	"fmt"
	"strconv"
	"strings"
)

// A pooler such as PgBouncer may run each transaction of a connection in another session of the
// server, which other applications use in between. So on a pooled connection a query counts on
// nothing that an earlier one did, and leaves nothing: it is an unnamed statement, in a transaction
// of its own that makes every setting anew and is rolled back. That is still one round trip.

// isPooled reports whether something stands between a connection and the session that answered it.
// A pooler must invent the process ID that it announces, as cancel requests have to come to it.
func (c *conn) isPooled(backendPID string) bool {
	return backendPID != strconv.FormatUint(uint64(c.pg.PID()), 10)
}

// localSetup returns the statement that sets up one transaction. Its parameters are the values of settingNames.
func localSetup(checksClient bool) string {
	fixed := []string{"search_path = pg_catalog", "jit = off", "standard_conforming_strings = on", "array_nulls = on", "gin_fuzzy_search_limit = 0"}
	if checksClient {
		fixed = append(fixed, checkClient)
	}
	var calls []string
	for _, setting := range fixed {
		name, value, _ := strings.Cut(setting, " = ")
		calls = append(calls, fmt.Sprintf("pg_catalog.set_config('%s', '%s', true)", name, value))
	}
	for i, name := range settingNames {
		calls = append(calls, fmt.Sprintf("pg_catalog.set_config('%s', $%d, true)", name, i+1))
	}
	// No call returns NULL, so all are made and no row comes back.
	return "SELECT WHERE " + strings.Join(calls, " IS NULL OR ") + " IS NULL"
}

// sendLocalSettings queues what sets up the open transaction of a pooled connection.
func (c *conn) sendLocalSettings(want settings) {
	values := make([][]byte, len(want))
	for i, value := range want {
		values[i] = []byte(value)
	}
	c.queue(c.localSetup, values...)
}
