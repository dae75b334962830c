package gateway

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/federation/endpoint"
	"github.com/risgw/risgw/federation/file"
	"github.com/risgw/risgw/federation/mongo"
	"github.com/risgw/risgw/federation/mysql"
	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/redis"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/gateway/stored"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlite"
)

type sourceKey struct{ name, url string }

// load builds a System. Its error joins every fault that it finds.
func (g *Gateway) load(ctx context.Context, cfg *config.Config) (*System, error) {
	fed := &federation.Federation{Sources: map[string]source.Source{}, Engine: g.engineDB, ReadsSettings: map[*schema.Table]bool{}}
	fed.EnginePostGIS = g.enginePostGIS
	bodies := make([]*schema.Body, len(cfg.Mappings))
	faults := make([]error, len(cfg.Sources)+len(cfg.Mappings))
	var describing sync.WaitGroup
	for i, s := range cfg.Sources {
		opened, err := g.open(s)
		if faults[i] = err; err == nil {
			fed.Sources[s.Name] = opened
			describing.Go(func() { faults[i] = g.describe(ctx, opened, s, cfg.Mappings, bodies, faults[len(cfg.Sources):]) })
		}
	}
	describing.Wait()
	g.attempt.opened, fed.Admit, fed.Attend = maps.Clone(fed.Sources), g.admission(cfg), g.attendance(cfg)
	absent := g.inspect(ctx, cfg, fed.Sources, bodies, faults[len(cfg.Sources):])
	for _, body := range bodies {
		if body != nil && body.ReadsSettings {
			for _, table := range body.Tables {
				fed.ReadsSettings[table] = true
			}
		}
	}
	expanded := withTermsExpanded(cfg, fed, bodies)
	g.setAside(expanded, bodies, faults[len(cfg.Sources):])
	g.watch(cfg, fed.Sources, bodies)
	fed.Sources[prepare.BrokenSource] = g.attempt.kept
	copies := stored.NewCopies(g.keeper, cfg)
	copies.ReviveMappings(expanded, bodies)
	faults = append(faults, g.setAsideDerived(expanded, bodies, stored.DescribeDerived(ctx, expanded, bodies, g.engineDB)))
	c, err := catalog.New(expanded, bodies)
	if err == nil {
		c, bodies, err = withCopies(c, expanded, bodies, copies)
	}
	system, viewFaults := g.newSystem(ctx, cfg, c, fed, nil, copies)
	if err := errors.Join(append(faults, err, viewFaults)...); err != nil {
		if g.attempt.couldDegrade {
			err = errors.Join(err, errMayDegrade)
		}
		return nil, err
	}
	copies.StoreViews(system.System)
	if system.roles, err = g.applyRoles(ctx, expanded, c, bodies, fed, copies); err != nil {
		return nil, err
	}
	c.Warnings = append(c.Warnings, absent...)
	g.warn(c.Warnings)
	return system, nil
}

func (g *Gateway) warn(warnings []*config.Fault) {
	const shown = 10
	if len(warnings) == 0 {
		return
	}
	var first []string
	for _, warning := range warnings[:min(len(warnings), shown)] {
		first = append(first, warning.Error())
	}
	g.opts.Log.Warn(`the system loaded with warnings, which "risgw check" lists`, "count", len(warnings), "first", strings.Join(first, "\n"))
}

func (g *Gateway) open(s config.Source) (source.Source, error) {
	key := sourceKey{s.Name, s.URL}
	if known := g.sources[key]; known != nil {
		return known.Source, nil
	}
	var opened source.Source
	var err error
	switch s.Kind {
	case config.PostgreSQL:
		opened, err = postgres.Open(s.Name, s.URL)
	case config.MongoDB:
		opened, err = mongo.Open(s.Name, s.URL)
	case config.MySQL:
		opened, err = mysql.Open(s.Name, s.URL)
	case config.SQLite:
		opened, err = sqlite.Open(s.Name, s.URL)
	case config.Redis:
		opened, err = redis.Open(s.Name, s.URL)
	case config.Endpoint:
		opened, err = endpoint.Open(s.Name, s.URL)
	case config.File:
		return file.Open(s.Name, s.Path, s.Dialect).WithLog(g.opts.Log), nil // it holds nothing that a reload should keep
	default:
		return nil, s.At.Faultf("source %q is of kind %s, which is not supported", s.Name, s.Kind)
	}
	if err != nil {
		return nil, s.At.Faultf("%v", err)
	}
	g.sources[key] = newLease(opened)
	return opened, nil
}

// describe fills in the bodies and faults of one source's mappings.
func (g *Gateway) describe(ctx context.Context, opened source.Source, s config.Source, mappings []config.Mapping, bodies []*schema.Body, faults []error) error {
	var own []*config.Mapping
	var places []int
	for i := range mappings {
		if mappings[i].Source == s.Name {
			own, places = append(own, &mappings[i]), append(places, i)
		}
	}
	if len(own) == 0 {
		return nil
	}
	described, failed, err := g.describeOrDefer(ctx, s, opened, own)
	if err != nil {
		return s.At.Faultf("%v", err)
	}
	for k, i := range places {
		if bodies[i] = described[k]; bodies[i] == nil {
			faults[i] = failed[k]
		}
	}
	return nil
}
