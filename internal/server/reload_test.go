package server

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

func TestProtectionsThatAreNotEnforcedAreRefused(t *testing.T) {
	for key, set := range map[string]func(*config.Config){
		"users":  func(cfg *config.Config) { cfg.Users = []config.User{{Name: "ann"}} },
		"tls":    func(cfg *config.Config) { cfg.TLS = &config.TLS{} },
		"limits": func(cfg *config.Config) { cfg.Limits.Connections = 1 },
	} {
		cfg, err := config.Parse("{}", "risgw.yaml")
		if err != nil {
			t.Fatal(err)
		}
		set(cfg)
		err = Run(t.Context(), Options{Listen: "127.0.0.1:0", Load: func() (*config.Config, error) { return cfg, nil }})
		if !strings.Contains(fmt.Sprint(err), `"`+key+`" is not supported`) {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
