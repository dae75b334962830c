package server

import (
	"context"
	"errors"
	"time"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// watchInterval is how often the files are looked at.
const watchInterval = 300 * time.Millisecond

// Reload reads the configuration again. After an error, the one before it is still served.
func (s *Server) Reload(ctx context.Context) (err error) {
	defer func() {
		metrics.Loaded(err)
		s.fault.Store(&err)
	}()
	defer sqlerr.Recover(&err)
	s.mu.Lock()
	defer s.mu.Unlock()
	cfg, err := s.load()
	if err != nil {
		return err
	}
	return s.gateway.Reload(ctx, cfg)
}

// reloadFault returns why the last reload failed, or nil.
func (s *Server) reloadFault() error {
	if fault := s.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

func (s *Server) load() (*config.Config, error) {
	cfg, err := s.files.load(s.opts.Load)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings {
		s.opts.Log.Warn(warning.Error())
	}
	return cfg, s.checkExposure(cfg)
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
			if err := s.gateway.ReopenAudit(); err != nil {
				s.opts.Log.Error("the audit log was not reopened: the file in use stays", "cause", err)
			}
		case <-tick:
			if !s.filesChanged() {
				continue
			}
		}
		if err := s.Reload(ctx); err == nil {
			s.opts.Log.Info("reloaded")
		} else if e, ok := errors.AsType[*sqlerr.Error](err); ok && e.Code == sqlerr.InternalError {
			s.opts.Log.Error("not reloaded: the configuration in use stays", "error", e, "cause", e.Cause)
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
