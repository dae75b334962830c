package endpoint

import (
	"context"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// This file gets the whole result from an endpoint that cuts each reply at some number of rows.

// mostRemembered is the largest cap that can be worked around, as the rows of the first reply must be known again.
const mostRemembered = 1 << 20

// isRound reports whether a reply has a number of rows that someone might have set as a cap.
func isRound(rows int) bool { return rows >= 100 && rows%50 == 0 || rows >= 1024 && rows&(rows-1) == 0 }

func errCut(why string) error {
	return sqlerr.New(sqlerr.FDWError, "the endpoint cut its answer short at a limit of its own, and %s", why).
		WithHint("Ask for fewer rows, or raise the endpoint's limit, which in Virtuoso is ResultSetMaxRows.")
}

var seed = maphash.MakeSeed()

func hashOf(terms []rdf.Term) uint64 {
	var hash maphash.Hash
	hash.SetSeed(seed)
	for _, t := range terms {
		maphash.WriteComparable(&hash, t)
	}
	return hash.Sum64()
}

// read calls each with the terms of every solution of a request, until it returns false.
//
// The request is sent as it is, so that an endpoint without a cap sorts nothing. If the reply is marked
// as cut, or has a round number of rows, the solutions are counted, and those that are missing read in pages.
func (e *Endpoint) read(ctx context.Context, s *solutions, request *algebra.Query, each func([]rdf.Term) bool) error {
	var given []uint64
	rows, more := 0, true
	isMarked, err := e.readReply(ctx, s, request, func(terms []rdf.Term) bool {
		if rows++; rows <= mostRemembered {
			given = append(given, hashOf(terms))
		}
		more = each(terms)
		return more
	})
	if err != nil || !more || !isMarked && !isRound(rows) {
		return err
	}
	p := &pager{Endpoint: e, solutions: s, request: request}
	switch total, err := p.count(ctx); {
	case err != nil && (isMarked || ctx.Err() != nil):
		return errCut("does not count its solutions")
	case err != nil || total <= rows: // Nothing shows that the reply was cut.
		return nil
	case rows < 2 || rows > mostRemembered:
		return errCut(fmt.Sprintf("pages of %d rows cannot be read", rows))
	default:
		return p.readRest(ctx, given, total, each)
	}
}

type pager struct {
	*Endpoint
	solutions *solutions
	request   *algebra.Query
}

func (p *pager) query(s *algebra.Select) *algebra.Query {
	return &algebra.Query{Select: s, Dataset: p.request.Dataset, Base: p.request.Base}
}

func (p *pager) count(ctx context.Context) (int, error) {
	name := "total"
	for slices.Contains(p.request.Select.Vars, name) {
		name += "_"
	}
	counting := &algebra.Group{Input: p.request.Select, Aggregates: []algebra.Aggregate{{Var: name, Func: "COUNT"}}}
	query := p.query(&algebra.Select{Input: counting, Vars: []string{name}, Limit: algebra.NoLimit})
	text := ""
	if _, err := p.readReply(ctx, &solutions{query: query}, query, func(terms []rdf.Term) bool {
		text = terms[0].Value
		return true
	}); err != nil {
		return 0, err
	}
	return strconv.Atoi(text)
}

// readRest reads all solutions in order, and passes on those that the first reply did not give.
//
// SPARQL's order is not total, and the data may change. So each page repeats the last row of the one
// before it, and in the end the pages must have had as many rows as were counted, and all of the first reply.
func (p *pager) readRest(ctx context.Context, given []uint64, total int, each func([]rdf.Term) bool) error {
	pending := make(map[uint64]int, len(given))
	for _, hash := range given {
		pending[hash]++
	}
	// The sort is a subquery of its own, since Virtuoso bounds the OFFSET of a sorted one.
	sorted := &algebra.Select{Input: p.request.Select, Vars: p.request.Select.Vars, Limit: algebra.NoLimit}
	for _, name := range sorted.Vars {
		sorted.Order = append(sorted.Order, algebra.OrderKey{Expr: algebra.Var(name)})
	}
	var last uint64
	read, unseen, more, isSteady := 0, len(given), true, true
	for read < total && more && isSteady {
		before, repeats := read, read > 0
		page := &algebra.Select{Input: sorted, Vars: sorted.Vars, Offset: int64(max(read-1, 0)), Limit: int64(len(given))}
		_, err := p.readReply(ctx, p.solutions, p.query(page), func(terms []rdf.Term) bool {
			hash := hashOf(terms)
			if repeats {
				repeats, isSteady = false, hash == last
				return isSteady
			}
			if read, last = read+1, hash; pending[hash] > 0 {
				pending[hash]--
				unseen--
			} else {
				more = each(terms)
			}
			return more
		})
		if err != nil {
			return err
		}
		isSteady = isSteady && read > before
	}
	if more && (!isSteady || read != total || unseen > 0) {
		return errCut("its solutions or their order changed from page to page")
	}
	return nil
}
