package sqlerr

import (
	"context"
	"strings"
)

// Blame returns why ctx has ended in the place of an error that merely follows from that.
// An error that gives the same cause stays, as it may add to it.
func Blame(ctx context.Context, err error) error {
	if cause := context.Cause(ctx); err != nil && cause != nil && !strings.HasPrefix(err.Error(), cause.Error()) {
		return cause
	}
	return err
}
