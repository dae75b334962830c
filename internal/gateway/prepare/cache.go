package prepare

import (
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/risgw/risgw/sparql2sql"
)

// A query that lists a large part of the ontology takes megabytes, so few of those are kept.
const (
	mostCached      = 1024
	mostLargeCached = 32
	largeRewriting  = 1000 // matches
)

// A cache keeps what was made last for small queries, and apart from that for large ones.
type cache[K comparable, V any] struct{ small, large *lru.Cache[K, V] }

func newCache[K comparable, V any]() (c cache[K, V]) {
	c.small, _ = lru.New[K, V](mostCached)
	c.large, _ = lru.New[K, V](mostLargeCached)
	return c
}

func (c cache[K, V]) get(key K) (V, bool) {
	if value, known := c.small.Get(key); known {
		return value, true
	}
	return c.large.Get(key)
}

// add keeps a value that holds on to a compiled query.
func (c cache[K, V]) add(key K, value V, query *compiled) {
	if query.isLarge {
		c.large.Add(key, value)
	} else {
		c.small.Add(key, value)
	}
}

func isLarge(r *sparql2sql.Relation) bool {
	matches := 0
	for _, rewriting := range r.Rewritings {
		for _, join := range rewriting.Branches {
			for _, union := range join {
				matches += len(union.Matches)
			}
		}
	}
	return matches >= largeRewriting
}
