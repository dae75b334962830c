package postgres

import (
	"encoding/binary"
	"strconv"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// A connection keeps this many statements, with this much text. Their plans take many times more.
	cachedStatements = 256
	cachedBytes      = 4 << 20
	// largeParameters is the size from which a query is planned for its own values. A
	// generic plan takes every array to be short, and may join a long one by nested loops.
	largeParameters = 1 << 10
)

// statementKey includes the settings, since the server reads the literals of a statement once, when it prepares it.
type statementKey struct {
	sql, paramOIDs string
	settings       settings
	watch          int64 // its number, as the watch itself would keep a whole load in memory
}

// statement is prepared on the server. The server refuses to run it if its columns have changed.
type statement struct {
	name    string
	fields  []Field // as last described, under formats
	formats []int16
	guard   *guard // nil if it reads no described table
}

func (s *statement) sentinel() string { return s.name + "g" }

type statementCache struct {
	*simplelru.LRU[statementKey, *statement]
	bytes   int
	named   int
	evicted []string // to be closed with the next query
}

func newStatementCache() *statementCache {
	cache := &statementCache{}
	cache.LRU, _ = simplelru.NewLRU(cachedStatements, func(key statementKey, s *statement) {
		cache.bytes -= len(key.sql)
		cache.evicted = append(cache.evicted, s.name, s.sentinel())
	})
	return cache
}

func keyOf(q *Query, under settings, w *watch) statementKey {
	oids := make([]byte, 0, 64)
	for _, oid := range q.ParamOIDs {
		oids = binary.BigEndian.AppendUint32(oids, oid)
	}
	key := statementKey{sql: q.SQL, paramOIDs: string(oids), settings: under}
	if w != nil {
		key.watch = w.number
	}
	return key
}

func (q *Query) parameterBytes() int {
	size := 0
	for _, param := range q.Params {
		size += len(param)
	}
	return size
}

func cacheable(q *Query) bool {
	return len(q.Staged) == 0 && q.parameterBytes() < largeParameters && len(q.SQL) <= cachedBytes/2
}

// bloats reports whether the process that runs a query may keep tens of megabytes.
func (cache *statementCache) bloats(q *Query) bool {
	const text, cachedText, parameters = 32 << 10, 512 << 10, 4 << 20
	return len(q.Staged) > 0 || len(q.SQL) > text || cache.bytes > cachedText || q.parameterBytes() > parameters
}

// add names a statement that the caller is about to prepare.
func (cache *statementCache) add(key statementKey) *statement {
	cache.named++
	cache.bytes += len(key.sql)
	s := &statement{name: "s" + strconv.Itoa(cache.named)}
	cache.Add(key, s)
	for cache.bytes > cachedBytes {
		cache.RemoveOldest()
	}
	return s
}
