package server

import (
	"context"
	"errors"
	"time"

	"github.com/risgw/risgw/internal/config"
)

// watchInterval is how often the files are looked at.
const watchInterval = 300 * time.Millisecond

// Reload reads the configuration again. After an error, the one before it is still served.
func (s *Server) Reload(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	cfg, err := s.load()
	if err != nil {
		return err
	}
	return s.gateway.Reload(ctx, cfg)
}

func (s *Server) load() (*config.Config, error) {
	cfg, err := s.files.load(s.opts.Load)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings {
		s.opts.Log.Warn(warning.Error())
	}
	return cfg, unenforced(cfg)
}

// unenforced refuses protections that the server lacks. Ignoring them would leave it open while its owner thinks it closed.
func unenforced(cfg *config.Config) error {
	var faults []error
	if len(cfg.Users) > 0 {
		faults = append(faults, cfg.Users[0].At.Faultf(`"users" is not supported: nobody would be asked for a password`))
	}
	if cfg.TLS != nil {
		faults = append(faults, cfg.TLS.At.Faultf(`"tls" is not supported: connections would not be encrypted`))
	}
	if cfg.Limits != config.DefaultLimits() {
		faults = append(faults, config.Position{File: cfg.Files[0]}.Faultf(`"limits" is not supported: they would not be enforced`))
	}
	return errors.Join(faults...)
}

func (s *Server) reloadOnDemand(ctx context.Context) {
	var tick <-chan time.Time
	if s.opts.Watch {
		tick = time.Tick(watchInterval)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.opts.Reload:
		case <-tick:
			if !s.filesChanged() {
				continue
			}
		}
		if err := s.Reload(ctx); err == nil {
			s.opts.Log.Info("reloaded")
		} else if ctx.Err() == nil {
			s.opts.Log.Error("not reloaded: the configuration in use stays", "cause", err)
		}
	}
}

func (s *Server) filesChanged() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.files.changed(s.opts.Load)
}
