package sqlerr

import (
	"errors"

	"github.com/jackc/pgerrcode"
)

// ErrStale is the Cause of an error of a statement that was planned for a source as it no longer is.
// The statement has returned no row, and may be planned again over what is loaded now.
var ErrStale = errors.New("the plan is out of date")

// Stale returns such an error.
func Stale(format string, args ...any) *Error {
	e := New(pgerrcode.SerializationFailure, format, args...).WithHint("Run the statement again.")
	e.Cause = ErrStale
	return e
}
