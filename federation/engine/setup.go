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
