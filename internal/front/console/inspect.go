package console

import (
	"context"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Check returns the error or the notices that a query would meet, without running it.
func (c Client) Check(ctx context.Context, q Query) ([]*Message, error) {
	q.Strategy = "" // the faults are the same, and another may cost much more
	statements, err := q.statements()
	if err != nil {
		return []*Message{MessageOf(err)}, nil
	}
	if len(statements) != 1 {
		return nil, nil // a later statement may depend on what an earlier one does
	}
	st := q.statement("")
	var fault *Message
	err = c.inSession(ctx, nil, func(conn *pgconn.PgConn) error {
		if _, err := conn.Prepare(ctx, "", st.sql, nil); err != nil {
			fault = st.message(err)
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case fault != nil:
		return []*Message{fault}, nil
	case !c.MayLookBeneath():
		return nil, nil
	}
	return c.notices(ctx, q)
}

func (c Client) notices(ctx context.Context, q Query) ([]*Message, error) {
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	relations, err := c.relations(system, q)
	if err != nil {
		return nil, err
	}
	var notices []*Message
	for _, rel := range relations {
		compiled, err := system.Relation(ctx, rel.request)
		if err != nil {
			return nil, err
		}
		for _, notice := range compiled.Notices {
			notices = append(notices, MessageOf(notice.At(rel.position(notice.Position))))
		}
	}
	return notices, nil
}

// MayLookBeneath reports whether the user may be shown mappings and rewritings.
func (c Client) MayLookBeneath() bool { return !c.User.IsRestricted() }

// CheckBeneath refuses them to any other user.
func (c Client) CheckBeneath() error {
	if c.MayLookBeneath() {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "mappings and plans are not shown to a user with limited rights")
}

// Compilation is how one relation of a query is compiled.
type Compilation struct {
	prepare.Request
	*prepare.Inspection
}

// Compile compiles each distinct relation that a query reads. It does not ask who may see them.
func (c Client) Compile(system *gateway.System, q Query) ([]Compilation, error) {
	relations, err := c.relations(system, q)
	if err != nil {
		return nil, err
	}
	var all []Compilation
	seen := map[[4]string]bool{}
	for _, rel := range relations {
		request := rel.request
		key := [4]string{request.Schema, request.Table, request.SPARQL, request.Strategy}
		if seen[key] {
			continue
		}
		seen[key] = true
		inspection, err := system.Inspect(request)
		if err != nil {
			e := sqlerr.From(err)
			return nil, e.At(rel.position(e.Position))
		}
		all = append(all, Compilation{request, inspection})
	}
	return all, nil
}
