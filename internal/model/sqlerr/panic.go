package sqlerr

import (
	"fmt"
	"runtime/debug"
)

// Recover turns a panic into an internal error, whose Cause holds the stack. Defer
// it directly, in every goroutine that works for a client: no input may end the process.
func Recover(err *error) {
	if fault := recover(); fault != nil {
		*err = Panicked(fault)
	}
}

// Panicked returns the error for what recover returned. The client learns nothing of it, as it may hold anything.
func Panicked(fault any) *Error {
	return &Error{
		Code: InternalError, Message: "internal error; the gateway's log has the details",
		Cause: fmt.Errorf("panic: %v\n%s", fault, debug.Stack()),
	}
}
