// Package sqlerr holds the one error type that reaches clients.
//
// An Error carries a SQLSTATE and, where they help, a position and a hint.
// The same type carries notices and warnings. Only the fronts encode it.
package sqlerr

import (
	"context"
	"errors"
	"fmt"
)

// Severities of messages that do not end a statement.
const (
	Notice  = "NOTICE"
	Warning = "WARNING"
)

// Error is a fault, or a notice, in PostgreSQL's terms.
type Error struct {
	Severity string // empty means ERROR
	Code     string
	Message  string
	Detail   string
	Hint     string
	Position int    // characters from 1 in the text that was being read; 0 if unknown
	Routine  string // some drivers decide by it whether to retry
	Cause    error  // never sent to a client
}

// New returns an error with a formatted message.
func New(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

func (e *Error) Unwrap() error { return e.Cause }

// WithHint returns a copy of e that tells the reader what to do.
func (e *Error) WithHint(format string, args ...any) *Error {
	c := *e
	c.Hint = fmt.Sprintf(format, args...)
	return &c
}

// At returns a copy of e that points at a character.
func (e *Error) At(position int) *Error {
	c := *e
	c.Position = position
	return &c
}

// From returns the Error in err's chain, or makes one that fits.
func From(err error) *Error {
	var e *Error
	switch {
	case errors.As(err, &e):
		return e
	case errors.Is(err, context.Canceled):
		return &Error{Code: QueryCanceled, Message: "canceling statement due to user request", Cause: err}
	case errors.Is(err, context.DeadlineExceeded):
		return &Error{Code: QueryCanceled, Message: "canceling statement due to statement timeout", Cause: err}
	}
	return &Error{Code: InternalError, Message: err.Error(), Cause: err}
}
