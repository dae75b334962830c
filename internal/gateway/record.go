package gateway

import (
	"strings"
	"time"

	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// loggedQuery is the most bytes of a statement that the log shows.
const loggedQuery = 4096

// Outcome is a statement that a front has finished with.
type Outcome struct {
	Front              metrics.Front
	User, Client, Text string
	Elapsed            time.Duration
	SQLState           string // empty if it succeeded
}

// Record counts a statement, and logs it if it was slow.
func (g *Gateway) Record(o Outcome) {
	o.Front.Statement(o.Elapsed, o.SQLState)
	if g.opts.Slow > 0 && o.Elapsed >= g.opts.Slow {
		state := sqlerr.SuccessfulCompletion
		if o.SQLState != "" {
			state = o.SQLState
		}
		g.opts.Log.Warn("slow statement", "front", o.Front, "user", o.User, "client", o.Client, "ms", o.Elapsed.Milliseconds(),
			"sqlstate", state, "query", strings.ToValidUTF8(o.Text[:min(len(o.Text), loggedQuery)], "?"))
	}
}
