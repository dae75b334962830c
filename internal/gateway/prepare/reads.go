package prepare

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	relational "github.com/risgw/risgw/sparql2sql/plan"
)

// Reads collects the names of the mappings that statements read, for the audit log. It is safe for concurrent use.
type Reads struct {
	mu    sync.Mutex
	isOff bool
	names map[string]bool
}

type readsKey struct{}

// WithReads returns a context whose statements tell r what they read.
func WithReads(ctx context.Context, r *Reads) context.Context {
	return context.WithValue(ctx, readsKey{}, r)
}

// ReadsOf returns what WithReads was given, or nil.
func ReadsOf(ctx context.Context) *Reads {
	r, _ := ctx.Value(readsKey{}).(*Reads)
	return r
}

// Enable says whether anyone will ask for the names. If not, they are not worked out.
func (r *Reads) Enable(isOn bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isOff = !isOn
}

// Take returns the names so far, in order, and forgets them.
func (r *Reads) Take() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.names == nil {
		return nil
	}
	names := slices.Sorted(maps.Keys(r.names))
	r.names = nil
	return names
}

// Audited returns a system that refuses to run a statement whose context has no Reads, as no line would be written for it.
func (s *System) Audited() *System {
	audited := *s
	audited.isAudited = true
	return &audited
}

func (s *System) noteReads(ctx context.Context, relations []*Relation) error {
	r := ReadsOf(ctx)
	if r == nil && s.isAudited {
		return sqlerr.New(sqlerr.InternalError, "a statement was started that the audit log has not been told of")
	}
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.isOff {
		return nil
	}
	if r.names == nil {
		r.names = map[string]bool{}
	}
	for _, relation := range relations {
		for _, name := range relation.mappings() {
			r.names[name] = true
		}
	}
	return nil
}

// mappingsOf returns the mappings that a relation is made of, and the alias tables that its plan reads.
func (c *compiled) mappingsOf(q *relational.Query) []string {
	if c.inputs != nil {
		var names []string
		for _, input := range c.inputs {
			names = append(names, input.mappingsOf(q)...)
		}
		return names
	}
	var used []*catalog.Mapping
	for _, rewriting := range c.relation.Rewritings {
		used = append(used, rewriting.Mappings()...)
	}
	scanned := map[*schema.Table]bool{}
	relational.Walk(q.Root(), func(n relational.Node) {
		if scan, ok := n.(*relational.Scan); ok {
			scanned[scan.Table] = true
		}
	}, nil)
	for _, alias := range c.system.catalog.Saturated.Aliases {
		if alias.View != nil && scanned[alias.View.Tables[0]] {
			used = append(used, alias.Mappings...)
		}
	}
	if len(c.relation.Rewritings) == 0 && c.table.schema != "mapping" { // it was not made by rewriting
		for _, m := range c.system.catalog.Mappings {
			if scanned[m.View.Tables[0]] {
				used = append(used, m)
			}
		}
	}
	if v := c.system.views[c.table.name]; c.table.schema == "public" && v.stored != nil {
		_, used = c.system.ViewInputs(v.Name)
	}
	var names []string
	if c.table.schema == "mapping" {
		names = append(names, c.table.name)
	}
	for _, m := range used {
		names = append(names, m.Name)
	}
	return slices.DeleteFunc(names, c.system.hides)
}

// hides reports whether the system's role sees nothing of a mapping.
func (s *System) hides(mapping string) bool { return s.role != nil && s.role.Hidden[mapping] }
