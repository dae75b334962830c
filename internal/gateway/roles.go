package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/role"
	"github.com/risgw/risgw/internal/gateway/stored"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// mostVariants bounds the systems of one role. Users share one if the same attributes of theirs have exactly one value.
const mostVariants = 16

// roleSystems holds the systems of one role. They are built when the first of its users comes.
type roleSystems struct {
	*role.Role
	catalog    func() (*catalog.Catalog, error)
	federation *federation.Federation
	entry      *config.Role
	copies     *stored.Copies // of the whole system

	mu       sync.Mutex
	variants *lru.Cache[string, *System]
}

// SystemFor returns what is loaded now, as a user may see it. Every front gets its System here.
// Where there is an audit log, the System runs statements only in a context that Begin has returned.
func (g *Gateway) SystemFor(user *access.User) (_ *System, err error) {
	defer sqlerr.Recover(&err)
	whole := g.system.Load()
	own := *whole
	if user.Role != "" {
		systems := whole.roles[user.Role]
		if systems == nil { // The user is older than the last reload.
			return nil, sqlerr.New(sqlerr.InsufficientPrivilege, "the role %q no longer exists", user.Role)
		}
		attributes := systems.Values(user)
		shared, err := g.variant(systems, attributes)
		if err != nil {
			return nil, err
		}
		own = *shared
		own.System = own.WithAttributes(attributes)
	}
	if whole.Config().Audit != nil && g.opts.Audits {
		own.System = own.Audited()
	}
	return &own, nil
}

func (g *Gateway) variant(systems *roleSystems, attributes [][]string) (*System, error) {
	rules := systems.Role.Role
	rules.IsSingle = make([]bool, len(attributes))
	for i, values := range attributes {
		rules.IsSingle[i] = len(values) == 1
	}
	key := fmt.Sprint(rules.IsSingle)
	systems.mu.Lock()
	defer systems.mu.Unlock()
	if known, ok := systems.variants.Get(key); ok {
		return known, nil
	}
	c, err := systems.catalog()
	if err != nil {
		return nil, err
	}
	fed := *systems.federation
	fed.Sources = maps.Clone(fed.Sources) // newSystem adds those that read the system itself
	// A view that the role cannot have, such as one with SERVICE, fails when it is read.
	system, _ := g.newSystem(g.life, systems.Config, c, &fed, &rules, stored.NewCopies(nil, systems.Config))
	systems.copies.ShareViews(system.System, systems.entry)
	systems.variants.Add(key, system)
	return system, nil
}

// applyRoles checks the rules of every role against the bodies. Its error joins their faults.
func (g *Gateway) applyRoles(ctx context.Context, cfg *config.Config, whole *catalog.Catalog, bodies []*schema.Body, fed *federation.Federation, copies *stored.Copies) (map[string]*roleSystems, error) {
	roles := map[string]*roleSystems{}
	var faults []error
	for i := range cfg.Roles {
		applied, err := role.Apply(ctx, cfg, &cfg.Roles[i], bodies, g.engineDB)
		if err != nil {
			faults = append(faults, err)
			continue
		}
		for original, own := range applied.Copies(bodies) {
			fed.ReadsSettings[own] = fed.ReadsSettings[original]
		}
		systems := &roleSystems{Role: applied, federation: fed, entry: &cfg.Roles[i], copies: copies}
		systems.catalog = sync.OnceValues(func() (*catalog.Catalog, error) { return whole.Narrowed(applied.Config, applied.Bodies) })
		systems.variants, _ = lru.New[string, *System](mostVariants)
		roles[applied.Name] = systems
	}
	return roles, errors.Join(faults...)
}
