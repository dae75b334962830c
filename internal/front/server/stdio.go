package server

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"sync"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/front/mcp"
	"github.com/risgw/risgw/internal/front/session"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// RunMCP serves one agent over a pair of streams, with the rights of a user, until its input or ctx ends.
// It opens no port and does not reload, so of the options it uses Load, Slow, Version, Log, Progress and Engine.
func RunMCP(ctx context.Context, opts Options, userName string, in io.Reader, out io.Writer) error {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	cfg, err := opts.Load()
	if err != nil {
		return err
	}
	g, err := gateway.Open(ctx, cfg, gateway.Options{
		Log: opts.Log, Progress: opts.Progress, Engine: opts.Engine, Slow: opts.Slow, NeedsEngine: true, OutlastsOutages: true,
	})
	if err != nil {
		return err
	}
	defer g.Close()
	if _, err := userOf(g.Policy(), userName); err != nil {
		return err
	}

	sessions := session.NewServer(g, session.Options{Log: opts.Log})
	serving, stop := context.WithCancel(ctx)
	var served sync.WaitGroup
	defer served.Wait()
	defer stop()
	served.Go(func() { _ = sessions.Serve(serving, noPort{serving}) })
	client := func() (console.Client, error) {
		user, err := userOf(g.Policy(), userName)
		return console.Client{Gateway: g, Dial: sessions.Dial, User: user, Address: "stdio", Application: "mcp"}, err
	}
	if err := mcp.Serve(ctx, in, out, client, opts.Version); ctx.Err() == nil {
		return err
	}
	return nil
}

func userOf(policy *access.Policy, name string) (*access.User, error) {
	switch {
	case name != "":
		return policy.Named(name)
	case policy.HasUsers():
		return nil, sqlerr.New(sqlerr.InvalidAuthorization, "the configuration has users, so the agent must be one of them").WithHint("Name it with --user.")
	}
	return access.Guest("ris"), nil
}

// noPort is a listener that no client reaches. It waits for its context to end.
type noPort struct{ ctx context.Context }

func (p noPort) Accept() (net.Conn, error) {
	<-p.ctx.Done()
	return nil, net.ErrClosed
}

func (noPort) Close() error   { return nil }
func (noPort) Addr() net.Addr { return &net.UnixAddr{} }
