package session

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// scratch names the statement and the portal that the session uses on the engine for itself.
// The unnamed ones may be in use by the client.
const scratch = "risgw scratch"

var (
	closeScratch       = &pgproto3.Close{ObjectType: wire.Statement, Name: scratch}
	closeScratchPortal = &pgproto3.Close{ObjectType: wire.Portal, Name: scratch}
)

// handler takes the replies that answer a request. After its first error it gets no more.
type handler func(reply) error

func ignore(reply) error { return nil }

// exchange sends messages of the extended protocol, or one Query or Sync, and waits for all their replies.
//
// It adds no Sync, so that the session's own questions are part of the client's transaction.
// After an error, then, the engine skips everything until settle.
func (s *session) exchange(ctx context.Context, handle handler, requests ...request) error {
	_, isQuery := requests[0].(*pgproto3.Query)
	_, isSync := requests[0].(*pgproto3.Sync)
	if ctx.Err() != nil && !isSync {
		return context.Cause(ctx)
	}
	if err := s.catchUp(); err != nil {
		return err
	}
	due := -1 // until ReadyForQuery
	if !isQuery && !isSync {
		due, requests = len(requests), append(requests, &pgproto3.Flush{})
	}
	if err := s.engine.send(requests...); err != nil {
		return err
	}
	s.engine.isOpen = true
	return s.collect(ctx, handle, due)
}

// collect reads the replies to a number of messages, or, if that is negative, those up to ReadyForQuery.
func (s *session) collect(ctx context.Context, handle handler, due int) (failure error) {
	var lastCancel time.Time
	for s.engine.isBusy = true; due != 0; {
		r, err := s.engine.receive(ctx, &lastCancel)
		switch {
		case err != nil:
			return err
		case s.overhear(r):
		case r.kind == readyForQuery:
			s.tx.status, s.engine.isOpen, s.engine.isTiming, due = r.body[0], false, false, 0
		case r.kind == errorResponse && due > 0:
			failure, due = s.blameGrammar(refusalOf(r).because(ctx)), 0
		case r.kind == errorResponse: // It goes before the settings that the rollback restores.
			e := s.blameGrammar(refusalOf(r).because(ctx))
			e.forward(s.client)
			failure = e
		default:
			if failure == nil {
				failure = handle(r)
			}
			if r.isFinal() {
				due--
			}
			if r.isFinal() && r.kind != closeComplete {
				s.engine.isTiming = r.kind != commandComplete
			}
		}
	}
	s.engine.isBusy = false
	return failure
}

// overhear deals with a message that answers no request, and reports whether r is one.
func (s *session) overhear(r reply) bool {
	switch r.kind {
	case parameterStatus:
		var status pgproto3.ParameterStatus
		if status.Decode(r.body) == nil {
			s.noteParameter(status.Name, status.Value)
		}
	case noticeResponse:
		if s.interceptNotice(&refusalOf(r).ErrorResponse) {
			return true
		}
	case notification: // The engine has one set of channels, which must not carry anything from one user to another.
		if !s.server.isOf(binary.BigEndian.Uint32(r.body), s.login.Name) {
			return true
		}
	default:
		return false
	}
	s.client.Forward(r.kind, r.body)
	if r.kind == noticeResponse {
		_ = s.client.Flush()
	}
	return true
}

// catchUp deals with what the engine has sent unasked. That is an error,
// and a ReadyForQuery, if statement_timeout ran out between two messages.
func (s *session) catchUp() error {
	for len(s.engine.replies) > 0 {
		if r := s.engine.taken(<-s.engine.replies); !s.overhear(r) && r.kind == errorResponse {
			_ = s.collect(s.life, ignore, -1)
			return refusalOf(r)
		}
	}
	return nil
}

// relay returns the handler that passes replies on to the client.
func (s *session) relay(ctx context.Context) handler {
	return func(r reply) error {
		s.client.Forward(r.kind, r.body)
		if r.kind == copyInResponse {
			return s.relayCopyIn(ctx)
		}
		return s.checkClient()
	}
}

// checkClient ends the session if a write to the client has failed.
func (s *session) checkClient() error {
	err := s.client.Err()
	if err != nil {
		s.end(err)
	}
	return err
}

// relayCopyIn passes on the rows of a COPY into a temporary table.
func (s *session) relayCopyIn(ctx context.Context) error {
	defer s.watchdog.pause()()
	defer context.AfterFunc(ctx, s.client.Interrupt)()
	_ = s.client.Flush()
	for ctx.Err() == nil {
		message, err := s.client.Receive()
		if errors.Is(err, wire.ErrInterrupted) {
			continue
		}
		if err != nil {
			s.end(err)
			return err
		}
		switch m := message.(type) {
		case *wire.Flush, *wire.Sync:
		case *wire.CopyData:
			if err := s.engine.send(&pgproto3.CopyData{Data: m.Data}); err != nil {
				return err
			}
		case *wire.CopyDone:
			return s.engine.send(&pgproto3.CopyDone{}, &pgproto3.Flush{})
		case *wire.CopyFail:
			return s.engine.send(&pgproto3.CopyFail{Message: m.Message})
		default:
			err := sqlerr.New(sqlerr.ProtocolViolation, "unexpected message during COPY from stdin")
			s.end(err)
			return err
		}
	}
	return s.engine.send(&pgproto3.CopyFail{Message: "canceled by user request"})
}

// ask runs a statement of the session's own, whose text is in the client's encoding.
func (s *session) ask(ctx context.Context, handle handler, text string, args arguments) error {
	requests := append([]request{closeScratchPortal}, bindScratch(scratch, text, args)...)
	return s.exchange(ctx, handle, append(requests, &pgproto3.Execute{Portal: scratch}, closeScratchPortal)...)
}

// runSpliced is ask for a statement that is made from the client's, to which its errors point.
func (s *session) runSpliced(ctx context.Context, handle handler, spliced sql.Spliced, args arguments) error {
	text, err := s.encode(ctx, spliced.Text)
	if err != nil {
		return err
	}
	return relocate(s.ask(ctx, handle, text, args), spliced.Position)
}

// askRow is ask for a statement that returns one row.
func (s *session) askRow(ctx context.Context, text string, args arguments) (row [][]byte, err error) {
	err = s.ask(ctx, func(r reply) error {
		if r.kind == dataRow {
			row = rowValues(nil, r.body)
		}
		return nil
	}, text, args)
	return row, err
}

// bindScratch returns the requests that make a portal and leave no statement behind.
// An error may have kept the last one from being closed.
func bindScratch(portal, text string, args arguments) []request {
	return []request{
		closeScratch,
		&pgproto3.Parse{Name: scratch, Query: text, ParameterOIDs: args.OIDs},
		&pgproto3.Bind{
			DestinationPortal: portal, PreparedStatement: scratch,
			Parameters: args.Values, ParameterFormatCodes: args.Formats, ResultFormatCodes: args.results,
		},
		closeScratch,
	}
}
