package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
)

// listen opens a loopback address. The flag is the one by which a user chooses it.
func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	local, err := loopback(address)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", flag, address, err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", local)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: stop what listens there, or choose another port with %s", address, flag)
	} else if err != nil {
		return nil, fmt.Errorf("%s %s: %w", flag, address, err)
	}
	return listener, nil
}

// loopback refuses an address that another machine could reach. It looks up no name.
func loopback(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" {
		return "", errors.New("an address is a host and a port, such as 127.0.0.1:7432")
	}
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	if ip, err := netip.ParseAddr(host); err != nil || !ip.IsLoopback() {
		return "", errors.New("nobody is asked for a password, so only loopback may be listened on: use 127.0.0.1, [::1] or localhost")
	}
	return net.JoinHostPort(host, port), nil
}
