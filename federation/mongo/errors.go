package mongo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/description"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/topology"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// MongoDB's error codes.
const (
	unauthorized      = 13
	conversionFailure = 241
)

// unreachableError is a failure to start the pool, such as a failed SRV look-up.
type unreachableError struct{ error }

// isRefusal reports whether the server answered, and said no.
func isRefusal(err error) bool {
	var refusal driver.CommandError
	return errors.As(err, &refusal) && !driver.IsNetworkError(err) && refusal.Code != 0
}

// leavesPlainScan reports whether fetching the documents may work in spite of an error. A server may lack
// an operator or the memory to sort, and a replica set the primary, to which the driver sends commands.
func leavesPlainScan(err error) bool {
	var selection topology.ServerSelectionError
	return isRefusal(err) || errors.As(err, &selection) &&
		slices.ContainsFunc(selection.Desc.Servers, func(s description.Server) bool { return s.Kind == description.ServerKindRSSecondary })
}

// failure turns an error of the driver into one that names the source and may be shown to a client.
func (db *DB) failure(ctx context.Context, c *collection, err error) error {
	if ctx.Err() != nil {
		return source.Interrupted(ctx, db.name)
	}
	var (
		selection   topology.ServerSelectionError
		handshake   topology.ConnectionError
		refusal     driver.CommandError
		unreachable unreachableError
	)
	code, text := sqlerr.FDWError, err.Error()
	switch {
	case errors.As(err, &selection):
		code, text = sqlerr.FDWUnableToConnect, "cannot connect: "+whyNoServer(selection)
	case errors.As(err, &unreachable):
		code, text = sqlerr.FDWUnableToConnect, "cannot connect: "+text
	case driver.IsNetworkError(err):
		text = "the connection was lost: " + text // class 08 would tell a client that its own is broken
	case errors.As(err, &handshake):
		code, text = sqlerr.FDWUnableToConnect, "cannot connect: "+text
	case errors.As(err, &refusal):
		if refusal.Code == unauthorized {
			code = sqlerr.InsufficientPrivilege
		}
		text = fmt.Sprintf("collection %q: %s", c.name, describeRefusal(refusal))
	}
	// The driver's error is not kept as the cause: a server selection time-out
	// wraps context.DeadlineExceeded, and would pass for the statement's own.
	return sqlerr.New(code, "source %q: %s", db.name, text)
}

func whyNoServer(e topology.ServerSelectionError) string {
	for _, server := range e.Desc.Servers {
		if server.LastError != nil {
			return server.LastError.Error()
		}
	}
	return "no suitable server answered in time"
}

// describeRefusal leaves out the server's words when a pipeline failed on a
// document, since they can quote a value that no mapping exposes.
func describeRefusal(e driver.CommandError) string {
	if failedOnDocument(e) {
		return fmt.Sprintf("the pipeline failed on a document with error %d (%s)", e.Code, e.Name)
	}
	return fmt.Sprintf("%s (error %d)", e.Message, e.Code)
}

func failedOnDocument(e driver.CommandError) bool {
	return e.Code == conversionFailure || strings.Contains(strings.ToLower(e.Message), "executor error")
}
