package postgres

import "time"

// Hurry makes a database that has no connection yet look into silence sooner.
func (db *DB) Hurry(interval, probeTime time.Duration) {
	db.pool.interval, db.probeTime = interval, probeTime
}
