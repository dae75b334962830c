package server

import (
	"fmt"
	"strings"
	"testing"
)

func TestOnlyLoopbackIsAccepted(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:7432": "127.0.0.1:7432", "127.8.0.1:0": "127.8.0.1:0", "[::1]:7432": "[::1]:7432", "LocalHost:7432": "127.0.0.1:7432",
		":7432": "only loopback", "0.0.0.0:7432": "only loopback", "[::]:7432": "only loopback",
		"192.0.2.1:7432": "only loopback", "localhost.example.org:7432": "only loopback",
		"7432": "a host and a port", "127.0.0.1": "a host and a port", "127.0.0.1:": "a host and a port", "": "a host and a port",
	} {
		if got := fmt.Sprint(loopback(address)); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", address, got, want)
		}
	}
}

func TestAPortInUseNamesItsFlag(t *testing.T) {
	taken, err := listen(t.Context(), "--http", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	err = Run(t.Context(), Options{Listen: "127.0.0.1:0", HTTP: taken.Addr().String()})
	if text := fmt.Sprint(err); !strings.Contains(text, "is in use") || !strings.Contains(text, "--http") {
		t.Errorf("got %v", err)
	}
}
