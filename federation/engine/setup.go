package engine

import _ "embed" // for the scripts

// setupScript makes the schemas and functions. It may be run again, and needs only the database's owner.
//
//go:embed setup.sql
var setupScript string

// lockdownScript withdraws the built-in functions by which one client could affect another. It needs a superuser.
//
//go:embed lockdown.sql
var lockdownScript string

// SQLSTATEs that the engine acts on.
const (
	invalidPassword    = "28P01"
	deadlockDetected   = "40P01"
	duplicateObject    = "42710"
	outOfSharedMemory  = "53200"
	tooManyConnections = "53300"
	lockNotAvailable   = "55P03"
)
