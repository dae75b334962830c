package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
)

// unboundNotices tells of the returned variables that no pattern binds. SPARQL allows them, but most are typing mistakes.
func (c *compiler) unboundNotices() []*sqlerr.Error {
	if len(c.query.Unbound) == 0 {
		return nil
	}
	bound := slices.DeleteFunc(slices.Sorted(maps.Keys(c.census.mentions)), func(name string) bool {
		return name == "" || algebra.IsHidden(name) || slices.ContainsFunc(c.query.Unbound, func(n algebra.Node) bool { return n.Var == name })
	})
	var notices []*sqlerr.Error
	told := map[string]bool{}
	for _, n := range c.query.Unbound {
		if told[n.Var] || len(told) == mostUnboundNotices {
			continue
		}
		told[n.Var] = true
		notice := sqlerr.New(sqlerr.SuccessfulCompletion, "?%s is returned, but the pattern never binds it", n.Var).At(n.Position)
		notice.Severity = sqlerr.Notice
		if nearest, isClose := suggest.Nearest(n.Var, bound); isClose {
			notice = notice.WithHint("Did you mean ?%s?", nearest)
		}
		notices = append(notices, notice)
	}
	return notices
}

const mostUnboundNotices = 10
