package prepare

import (
	"context"
	"fmt"
	"strconv"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
	relational "github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// An island is a part of a client's SQL as a plan over compiled relations.
type island struct {
	sparql2sql.Composition
	inputs []*compiled
	// id is the same for two islands that differ only in the values of their parameters.
	id                string
	isCached, isLarge bool
}

func newIsland(found sql.Island, inputs []*compiled, params int, isLast bool) *island {
	is := &island{Composition: sparql2sql.Composition{Plan: found.Plan, Inputs: map[*schema.Table]*sparql2sql.Relation{}, IsLast: isLast}}
	is.id = found.Plan.SQL(relational.Dialect{Param: func(p relational.Param) string {
		return "$" + strconv.Itoa(p.Index) + p.T.String() + strconv.FormatBool(p.Array)
	}})
	is.id, is.isCached = is.id+fmt.Sprint("\x00", params, isLast), len(is.id) <= longestCached
	for k, i := range found.Relations {
		is.Inputs[found.Tables[k]], is.inputs = inputs[i].relation, append(is.inputs, inputs[i])
		is.id += " " + found.Tables[k].SQL + "=" + strconv.FormatInt(inputs[i].relation.Serial, 10)
		is.isCached, is.isLarge = is.isCached && inputs[i].isCached, is.isLarge || inputs[i].isLarge
	}
	return is
}

func (is *island) columns() []schema.Column {
	columns := make([]schema.Column, len(is.Plan.Exprs))
	for i, e := range is.Plan.Exprs {
		columns[i] = schema.Column{Name: is.Plan.Names[i], Type: e.Type()}
	}
	return columns
}

// readIsland returns the plan for a reading of an island, given the values of its parameters.
func (s *System) readIsland(ctx context.Context, is *island, values [][]string, reading sql.Reading) (*Relation, error) {
	c, params, known := s.knownIsland(is, values)
	if !known {
		var err error
		if c, err = interruptible(ctx, func() (*compiled, error) { return s.compose(is, values), nil }); err != nil {
			return nil, err
		}
		_, params = c.lookups.Bind(values)
	}
	relation, err := s.read(ctx, c, reading)
	if err == nil {
		copy(relation.params, params)
	}
	return relation, err
}

// knownIsland finds any form of an island in the cache, and asks that which form these values need.
func (s *System) knownIsland(is *island, values [][]string) (c *compiled, params [][]string, known bool) {
	if c, known = s.compiled.get(compileKey{island: is.id}); !known {
		return nil, nil, false
	}
	form, params := c.lookups.Bind(values)
	if form != c.lookupForm {
		c, known = s.compiled.get(compileKey{island: is.id, lookupForm: form})
	}
	return c, params, known
}

func (s *System) compose(is *island, values [][]string) *compiled {
	c := &compiled{system: s, inputs: is.inputs, isCached: is.isCached, isLarge: is.isLarge}
	c.relation, c.lookups = is.Compose(values)
	c.lookupForm, _ = c.lookups.Bind(values)
	if c.isCached {
		s.compiled.add(compileKey{island: is.id}, c, c)
		s.compiled.add(compileKey{island: is.id, lookupForm: c.lookupForm}, c, c)
	}
	return c
}
