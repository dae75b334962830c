package server

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

func TestOnlyLoopbackIsAcceptedWithoutUsers(t *testing.T) {
	closed := &config.Config{Users: []config.User{{Name: "ann"}}}
	for address, isLoopback := range map[string]bool{
		"127.0.0.1:7432": true, "127.8.0.1:0": true, "[::1]:7432": true, "LocalHost:7432": true,
		":7432": false, "0.0.0.0:7432": false, "[::]:7432": false, "192.0.2.1:7432": false, "localhost.example.org:7432": false,
	} {
		for _, opts := range []Options{{Listen: address}, {Listen: "127.0.0.1:0", HTTP: address}} {
			var log strings.Builder
			opts.Log = slog.New(slog.NewTextHandler(&log, nil))
			s := &Server{opts: opts}
			if err := s.checkExposure(&config.Config{}); isLoopback == strings.Contains(fmt.Sprint(err), "only loopback") {
				t.Errorf("%s without users: got %v", address, err)
			}
			if err := s.checkExposure(closed); err != nil || isLoopback == strings.Contains(log.String(), "unencrypted") {
				t.Errorf("%s with users: got %v, and the log has %q", address, err, log.String())
			}
		}
	}
}

func TestAnAddressNeedsAPort(t *testing.T) {
	for _, address := range []string{"7432", "127.0.0.1", "127.0.0.1:", ""} {
		if _, _, err := readAddress(address); !strings.Contains(fmt.Sprint(err), "a host and a port") {
			t.Errorf("%q: got %v", address, err)
		}
	}
}

func TestAPortInUseNamesItsFlag(t *testing.T) {
	taken, err := listen(t.Context(), "--http", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	err = Run(t.Context(), Options{Listen: "127.0.0.1:0", HTTP: taken.Addr().String(), Load: func() (*config.Config, error) { return config.Parse("{}", "risgw.yaml") }})
	if text := fmt.Sprint(err); !strings.Contains(text, "is in use") || !strings.Contains(text, "--http") {
		t.Errorf("got %v", err)
	}
}
