package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"github.com/risgw/risgw/internal/config"
)

// listen opens an address. The flag is the one by which a user chooses it.
func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	literal, _, err := readAddress(address)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", flag, address, err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", literal)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: stop what listens there, or choose another port with %s", address, flag)
	} else if err != nil {
		return nil, fmt.Errorf("%s %s: %w", flag, address, err)
	}
	return listener, nil
}

// readAddress looks up no name, so only localhost is known to be loopback.
func readAddress(address string) (literal string, isLoopback bool, err error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" {
		return "", false, errors.New("an address is a host and a port, such as 127.0.0.1:7432")
	}
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host)
	return net.JoinHostPort(host, port), err == nil && ip.IsLoopback(), nil
}

// checkExposure refuses a configuration that would let another machine in without a password.
func (s *Server) checkExposure(cfg *config.Config) error {
	for _, port := range [][2]string{{"--listen", s.opts.Listen}, {"--http", s.opts.HTTP}} {
		flag, address := port[0], port[1]
		switch _, isLoopback, err := readAddress(address); {
		case err != nil || isLoopback: // listen reports what is no address
		case len(cfg.Users) == 0 && cfg.OIDC == nil && flag == "--http" && cfg.HTTP.Anonymous != "": // It serves only that role.
		case len(cfg.Users) == 0 && cfg.OIDC == nil:
			return fmt.Errorf(`%s %s: the configuration has no "users", so only loopback may be listened on: add a user, or use 127.0.0.1, [::1] or localhost`, flag, address)
		case cfg.TLS == nil:
			s.opts.Log.Warn(`without "tls", answers and HTTP passwords cross the network unencrypted`, "address", address)
		}
	}
	isOpen := len(cfg.Users) == 0 && cfg.OIDC == nil && cfg.HTTP.Anonymous == ""
	if isOpen && len(cfg.HTTP.Origins)+len(cfg.HTTP.Hosts) > 0 {
		s.opts.Log.Warn(`without "users" or "anonymous", the origins and hosts under "http" are given everything`)
	}
	return nil
}
