package workbench

import (
	"crypto/rand"
	"net/http"
	"slices"
	"sync"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
)

// overview is what the page needs at its start. It holds no source's address.
type overview struct {
	Version  string                       `json:"version"`
	User     string                       `json:"user"`
	Admin    bool                         `json:"admin"`
	Limited  bool                         `json:"limited"` // the user is shown no mapping and no plan
	Demo     bool                         `json:"demo"`
	Examples []Example                    `json:"examples"`
	Prefixes rdf.Prefixes                 `json:"prefixes"`
	Sources  map[string]config.SourceKind `json:"sources"`
	Tables   []console.Table              `json:"tables"`
}

func (wb *workbench) catalog(r *http.Request) (any, error) {
	c := wb.Client(r)
	version := wb.loads.version(c.Gateway) // first, so that the page asks again if a reload comes between
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	o := overview{
		Version: version, Admin: c.User.IsAdmin, Limited: !c.MayLookBeneath(),
		Examples: c.SavedQueries(system), Prefixes: system.Prefixes(), Sources: system.SourceKinds(), Tables: c.Tables(system),
	}
	if c.Gateway.Policy().HasUsers() {
		o.User = c.User.Name
	}
	if wb.Demo != nil {
		o.Demo, o.Examples = true, list(wb.Demo.Examples)
	}
	return o, nil
}

// mostFaults is how many warnings of a load, and how many faults, the page lists.
const mostFaults = 50

// state is what an open page keeps asking for. Only an administrator is told what the files hold.
type state struct {
	Version string `json:"version"`
	// Failed is set if the last reload has failed, so that the files say something else than what is served.
	Failed       bool    `json:"failed"`
	Faults       []fault `json:"faults"`
	Warnings     []fault `json:"warnings"`
	WarningCount int     `json:"warningCount"`
}

func (wb *workbench) status(r *http.Request) (any, error) {
	c := wb.Client(r)
	s := state{Version: wb.loads.version(c.Gateway), Faults: []fault{}, Warnings: []fault{}}
	var failure error
	if wb.Demo == nil { // the demo puts the files back, and shows their faults where they are edited
		failure = wb.ReloadFault()
	}
	s.Failed = failure != nil
	if !c.User.IsAdmin {
		return s, nil
	}
	faults := faultsOf(failure)
	s.Faults = append(s.Faults, faults[:min(len(faults), mostFaults)]...)
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	warnings := warningsOf(system)
	s.WarningCount = len(warnings)
	for _, warning := range warnings[:min(len(warnings), mostFaults)] {
		s.Warnings = append(s.Warnings, faultsOf(warning)...)
	}
	return s, nil
}

func warningsOf(system *gateway.System) []*config.Fault {
	seen := map[config.Fault]bool{}
	return slices.DeleteFunc(slices.Concat(system.Config().Warnings, system.Catalog().Warnings), func(w *config.Fault) bool {
		repeated := seen[*w]
		seen[*w] = true
		return repeated
	})
}

// loads names what is served, so that a page can tell a reload or a restart.
type loads struct {
	mu   sync.Mutex
	next <-chan struct{}
	name string
}

func (l *loads) version(g *gateway.Gateway) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if next := g.Reloaded(); next != l.next {
		l.next, l.name = next, rand.Text()
	}
	return l.name
}
