package gateway

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/audit"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// loggedQuery is the most bytes of a statement that the log shows.
const loggedQuery = 4096

// ErrUnaudited refuses a statement of which there would be no record.
var ErrUnaudited = sqlerr.New("58030", "the statement is refused, as the audit log cannot be written")

// Statement is what a client asks of a front.
type Statement struct {
	Front        metrics.Front
	User         *access.User // whose rights it has
	Login        string       // as whom the client was let in, if that is another
	Client, Text string
	Session      uint32    // the process ID of a SQL connection
	Parameters   []*string // nil is NULL
}

// Outcome is a statement that a front has finished with.
type Outcome struct {
	Statement
	Mappings []string
	Rows     int64
	Elapsed  time.Duration
	SQLState string // empty if it succeeded
}

// Record is a statement that has begun.
type Record struct {
	gateway   *Gateway
	statement Statement
	reads     prepare.Reads
	began     time.Time
}

// Begin returns the context in which to run a statement. If it returns an error, that has been recorded; otherwise End must follow.
func (g *Gateway) Begin(ctx context.Context, st Statement) (context.Context, *Record, error) {
	r := &Record{gateway: g, statement: st, began: time.Now()}
	r.reads.Enable(g.IsAudited())
	if err := g.CheckAudit(st.Text); err != nil {
		return nil, nil, r.End(0, err)
	}
	return prepare.WithReads(ctx, &r.reads), r, nil
}

// End records the statement with its rows and its error. It returns that error, or else the failure to write the line.
func (r *Record) End(rows int64, err error) error {
	o := Outcome{Statement: r.statement, Mappings: r.reads.Take(), Rows: rows, Elapsed: time.Since(r.began)}
	if err != nil {
		o.SQLState = sqlerr.From(err).Code
	}
	return cmp.Or(err, r.gateway.Record(o))
}

// IsAudited reports whether there is an audit log.
func (g *Gateway) IsAudited() bool { return g.audit.IsOn() }

// CheckAudit refuses a statement whose line could not be written. It and Record are Begin and End for a front that keeps its own account.
func (g *Gateway) CheckAudit(text string) error { return g.auditFailed(g.audit.Ready(len(text))) }

// Record counts a statement, logs it if it was slow, and writes its line of the audit log.
func (g *Gateway) Record(o Outcome) error {
	o.Front.Statement(o.Elapsed, o.SQLState)
	state := cmp.Or(o.SQLState, sqlerr.SuccessfulCompletion)
	if g.opts.Slow > 0 && o.Elapsed >= g.opts.Slow {
		g.opts.Log.Warn("slow statement", "front", o.Front, "user", cmp.Or(o.Login, o.User.Name), "client", o.Client, "ms", o.Elapsed.Milliseconds(),
			"sqlstate", state, "query", strings.ToValidUTF8(o.Text[:min(len(o.Text), loggedQuery)], "?"))
	}
	if !g.IsAudited() {
		return nil
	}
	return g.auditFailed(g.audit.Write(audit.Line{
		Time: time.Now().Add(-o.Elapsed), Front: string(o.Front), User: o.User.Name, Login: o.Login, Role: o.User.Role, Client: o.Client, Session: o.Session,
		Statement: o.Text, Parameters: o.Parameters, Mappings: o.Mappings, Rows: o.Rows,
		Milliseconds: float64(o.Elapsed.Microseconds()) / 1000, SQLState: state,
	}, state != ErrUnaudited.Code))
}

// auditFailed tells the operator the cause, once for each time that the log stops working.
func (g *Gateway) auditFailed(err error) error {
	if err == nil {
		g.auditIsDown.Store(false)
		return nil
	}
	if !g.auditIsDown.Swap(true) {
		g.opts.Log.Error("the audit log cannot be written: statements are refused until it can", "cause", err)
	}
	return ErrUnaudited
}

// openAudit opens the log that a configuration names, if this gateway keeps one.
func (g *Gateway) openAudit(cfg *config.Config) (audit.Target, error) {
	if cfg.Audit == nil || !g.opts.Audits {
		return audit.Target{}, nil
	}
	target, err := audit.Open(cfg.Audit.Path)
	if err != nil {
		return target, cfg.Audit.At.Faultf("the audit log %s cannot be opened: %v", cfg.Audit.Path, err)
	}
	return target, nil
}

// ReopenAudit lets go of a log that has been rotated. A reload does that too, but only if it succeeds.
func (g *Gateway) ReopenAudit() error {
	g.starting.Lock()
	defer g.starting.Unlock()
	target, err := g.openAudit(g.System().Config())
	if err == nil {
		g.audit.Switch(target)
	}
	return err
}
