package endpoint

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// Explain implements source.Scanner.
func (e *Endpoint) Explain(scan source.Scan) string {
	requests := scan.Table.Handle.(*solutions).requests(scan)
	if len(requests) > 1 {
		return fmt.Sprintf("%s\n# and %d more like it", sparql.Print(requests[0]), len(requests)-1)
	}
	return sparql.Print(requests[0])
}

// Scan implements source.Scanner.
func (e *Endpoint) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	s := scan.Table.Handle.(*solutions)
	return source.Stream(ctx, e.name, scan, func(out *source.Sink) error {
		more := true
		emit := func(terms []rdf.Term) bool {
			for i, t := range terms {
				e.spread(t, out.Row[i*width:(i+1)*width])
			}
			more = out.Emit()
			return more
		}
		if s.isSilent {
			e.readSilently(ctx, s, out, emit)
			return nil
		}
		for _, request := range s.requests(scan) {
			if err := e.read(ctx, s, request, emit); err != nil || !more {
				return err
			}
		}
		return nil
	}), nil
}

// readSilently holds the solutions back, since a failure replaces them all by the empty one.
func (e *Endpoint) readSilently(ctx context.Context, s *solutions, out *source.Sink, emit func([]rdf.Term) bool) {
	const mostHeld = 1_000_000
	var held [][]rdf.Term
	err := e.read(ctx, s, s.query, func(terms []rdf.Term) bool {
		held = append(held, terms)
		return len(held) <= mostHeld
	})
	if len(held) > mostHeld {
		err = fmt.Errorf("it has more than %d solutions", mostHeld)
	}
	if err != nil {
		out.Warn(&sqlerr.Error{Severity: sqlerr.Warning, Code: sqlerr.GenericWarning, Message: "SERVICE SILENT failed: " + source.Failure(ctx, e.name, err).Message})
		held = [][]rdf.Term{make([]rdf.Term, len(s.query.Select.Vars))}
	}
	for _, terms := range held {
		if !emit(terms) {
			return
		}
	}
}

// counted matches the first label of a server that numbers the blank nodes of each reply, such as b0.
var counted = regexp.MustCompile(`^\D*[01]$`)

var errLabels = sqlerr.New(sqlerr.FeatureNotSupported, "the endpoint numbers its blank nodes anew in each reply, so they cannot be joined").
	WithHint("Leave them out of the mapping's body, or select something that identifies them.")

// readReply calls each with the terms of every solution in one reply, until it returns false.
// It reports whether the endpoint says that the reply has reached its cap on rows, as Virtuoso does.
func (e *Endpoint) readReply(ctx context.Context, s *solutions, request *algebra.Query, each func([]rdf.Term) bool) (isCapped bool, err error) {
	reply, err := e.ask(ctx, sparql.Print(request))
	if err != nil {
		return false, err
	}
	defer reply.Body.Close()
	var scope *string // of this reply's labels, once one has come
	for solution, err := range decodeSolutions(reply.Body) {
		if err != nil {
			return false, fmt.Errorf("the reply is cut short, or is not SPARQL results in JSON: %w", err)
		}
		terms := make([]rdf.Term, len(s.query.Select.Vars))
		for i, name := range s.query.Select.Vars {
			t := solution[name]
			if strings.ContainsRune(t.Value+t.Datatype+t.Lang, 0) {
				return false, errors.New("a term holds the character U+0000, which PostgreSQL cannot represent")
			}
			if t.Kind == rdf.KindBlank && scope == nil {
				if scope = new(""); counted.MatchString(t.Value) {
					if *scope = rand.Text(); !s.isService {
						return false, errLabels
					}
				}
			}
			if terms[i] = t; t.Kind == rdf.KindBlank {
				terms[i].Value += *scope
			}
		}
		if !each(terms) {
			break
		}
	}
	return reply.Header.Get("X-SPARQL-MaxRows") != "", nil
}
