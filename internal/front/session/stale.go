package session

import (
	"context"
	"errors"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// A statement that meets a changed source fails before its first row, and by then the gateway has
// loaded the source anew. The session plans it again, unless the client relies on its old columns.

// errResultChanged is recognised by drivers by its routine, and has them prepare the statement again.
var errResultChanged = &sqlerr.Error{
	Code: sqlerr.FeatureNotSupported, Message: "cached plan must not change result type", Routine: "RevalidateCachedQuery", Cause: sqlerr.ErrStale,
}

// A description is where a portal's columns lie in the output.
type description struct {
	portal      *portal
	from, to    int64
	sendsNoData bool
}

// shipAgain starts a stream in the place of one that has failed with err, if a newer plan gives the same columns.
func (s *session) shipAgain(ctx context.Context, p *plan, params sql.Params, formats []int16, err error) (source.Rows, error) {
	if s.followReload(); s.system == p.system {
		return nil, err
	}
	fresh, err := s.plan(ctx, p.statement, p.paramOIDs)
	if err != nil {
		return nil, err
	}
	if !fresh.shippable || !slices.Equal(fresh.columns, p.columns) {
		return nil, errResultChanged
	}
	rows, err := s.ship(ctx, fresh, params)
	if err != nil {
		return nil, err
	}
	return rows.open(ctx, formats)
}

// bindFresh calls bind, which plans anew each time, and once more if that has read a source that had changed.
func bindFresh(ctx context.Context, bind func(context.Context) (*portal, error)) (*portal, error) {
	p, err := bind(ctx)
	if errors.Is(err, sqlerr.ErrStale) {
		return bind(ctx)
	}
	return p, err
}

// executeFresh is execute, but replaces a portal whose columns have changed if their description has not left yet.
func (s *session) executeFresh(ctx context.Context, name string, p *portal, maxRows uint32) error {
	described := s.described
	mayReplace := p.rebind != nil && described.portal == p && described.to == s.client.Offset()
	s.described = description{}
	err := s.execute(ctx, name, p, maxRows)
	if !mayReplace || !errors.Is(err, sqlerr.ErrStale) || !s.client.Retract(described.from) {
		return err
	}
	fresh, err := p.rebind(ctx)
	if err != nil {
		return err
	}
	fresh.text, fresh.parameters, fresh.mappings = p.text, p.parameters, p.mappings
	s.addPortal(name, fresh)
	if err := s.describePortal(ctx, name, fresh, described.sendsNoData); err != nil {
		return err
	}
	return s.execute(ctx, name, fresh, maxRows)
}

// describeFresh is describePortal before executeFresh.
func (s *session) describeFresh(ctx context.Context, name string, p *portal, sendsNoData bool) error {
	from := s.client.Offset()
	err := s.describePortal(ctx, name, p, sendsNoData)
	s.described = description{p, from, s.client.Offset(), sendsNoData}
	return err
}
