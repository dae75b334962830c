package config

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Limits bounds what clients may ask for. Every value is positive, but where 0 is given a meaning.
type Limits struct {
	MessageBytes       int64         // message_size: one protocol message or HTTP request body
	QueryBytes         int64         // query_size: one SQL or SPARQL text
	Nesting            int           // nesting: brackets inside each other in SQL or SPARQL
	ChainLength        int           // chain_length: operators, joins, patterns or steps in a row
	RewritingSize      int           // rewriting_size: conjunctive queries in the rewriting of one query
	StagedBytes        int64         // staged_size: rows moved between sources for one statement
	StatementTime      time.Duration // statement_time; 0 for none
	Connections        int           // connections: clients at one time
	AuthenticationTime time.Duration // authentication_time: from connecting to being let in

	SourceConnections   int           // source_connections: to each source; 0 to go by its server
	MemoryBytes         int64         // memory: for all heavy statements together
	QueueTime           time.Duration // queue_time: a wait for a connection or for memory
	IdleCursorTime      time.Duration // idle_cursor_time; 0 for none, and negative if it is not given. See CursorPatience
	IdleTransactionTime time.Duration // idle_transaction_time; 0 for none
	WorkMemBytes        int64         // work_mem: the most that a client may set in the engine
	TempFileBytes       int64         // temp_file_limit: for one process of the engine
	EngineProcessBytes  int64         // engine_process_memory: likewise
}

// DefaultLimits returns the limits of a configuration that sets none.
func DefaultLimits() Limits {
	return Limits{
		MessageBytes:       64 << 20,
		QueryBytes:         2 << 20,
		Nesting:            128,
		ChainLength:        1000,
		RewritingSize:      1_000_000,
		StagedBytes:        8 << 30,
		StatementTime:      time.Hour,
		Connections:        500,
		AuthenticationTime: time.Minute,

		MemoryBytes:         2 << 30,
		QueueTime:           30 * time.Second,
		IdleCursorTime:      -1,
		IdleTransactionTime: time.Hour,
		WorkMemBytes:        256 << 20,
		TempFileBytes:       32 << 30,
		EngineProcessBytes:  4 << 30,
	}
}

// CursorPatience returns how long a half-read result may lie unread, or 0 for ever.
// Unless it is given, it follows a short StatementTime: who sets that wants no source held for long.
func (l Limits) CursorPatience() time.Duration {
	const shortest, longest = 5 * time.Second, 10 * time.Minute
	switch {
	case l.IdleCursorTime >= 0:
		return l.IdleCursorTime
	case l.StatementTime == 0:
		return longest
	}
	return min(max(l.StatementTime, shortest), longest)
}

// unit is a suffix of an amount, spelled as PostgreSQL's settings have it.
type unit struct {
	name   string
	factor int64
}

// quantity is a kind of amount.
type quantity struct {
	units   []unit // from small to large
	example string
}

var (
	count = quantity{[]unit{{"", 1}}, "a whole number"}
	size  = quantity{[]unit{{"", 1}, {"B", 1}, {"kB", 1 << 10}, {"MB", 1 << 20}, {"GB", 1 << 30}, {"TB", 1 << 40}}, "a size such as 512kB, 64MB or 2GB"}
	span  = quantity{[]unit{
		{"ms", int64(time.Millisecond)}, {"s", int64(time.Second)}, {"min", int64(time.Minute)}, {"h", int64(time.Hour)}, {"d", 24 * int64(time.Hour)},
	}, "a time such as 500ms, 30s, 5min or 1h"}
)

func (l *loader) readLimits(v value) {
	limits, defaults := &l.config.Limits, DefaultLimits()
	// The parsers are known to be safe up to the defaults of the first four, so those can only be lowered.
	v.decode(keys{
		"message_size":        setAmount(&limits.MessageBytes, size, 1<<10, defaults.MessageBytes),
		"query_size":          setAmount(&limits.QueryBytes, size, 1, defaults.QueryBytes),
		"nesting":             setAmount(&limits.Nesting, count, 1, defaults.Nesting),
		"chain_length":        setAmount(&limits.ChainLength, count, 1, defaults.ChainLength),
		"rewriting_size":      setAmount(&limits.RewritingSize, count, 1, math.MaxInt32),
		"staged_size":         setAmount(&limits.StagedBytes, size, 1, math.MaxInt64),
		"statement_time":      setAmount(&limits.StatementTime, span, 0, math.MaxInt64),
		"connections":         setAmount(&limits.Connections, count, 1, math.MaxInt32),
		"authentication_time": setAmount(&limits.AuthenticationTime, span, time.Millisecond, math.MaxInt64),

		"source_connections":    setAmount(&limits.SourceConnections, count, 1, math.MaxInt32),
		"memory":                setAmount(&limits.MemoryBytes, size, 1<<20, math.MaxInt64),
		"queue_time":            setAmount(&limits.QueueTime, span, time.Millisecond, math.MaxInt64),
		"idle_cursor_time":      setAmount(&limits.IdleCursorTime, span, 0, math.MaxInt64),
		"idle_transaction_time": setAmount(&limits.IdleTransactionTime, span, 0, math.MaxInt64),
		"work_mem":              setAmount(&limits.WorkMemBytes, size, 64<<20, 1<<40),
		"temp_file_limit":       setAmount(&limits.TempFileBytes, size, 1<<20, 1<<40),
		"engine_process_memory": setAmount(&limits.EngineProcessBytes, size, 256<<20, math.MaxInt64),
	})
}

// setAmount returns a function for keys that stores an amount between least and most.
func setAmount[T ~int | ~int64](into *T, q quantity, least, most T) func(value) {
	return func(v value) {
		text := v.text()
		switch amount, ok := q.parse(text); {
		case text == "":
		case !ok:
			v.report(v.at().Faultf("%s must be %s", v.key, q.example))
		case amount < int64(least):
			v.report(v.at().Faultf("%s must be at least %s", v.key, q.format(int64(least))))
		case amount > int64(most):
			v.report(v.at().Faultf("%s must be at most %s", v.key, q.format(int64(most))))
		default:
			*into = T(amount)
		}
	}
}

var amountForm = regexp.MustCompile(`^(\d[\d_]*) *([A-Za-z]*)$`)

func (q quantity) parse(text string) (int64, bool) {
	match := amountForm.FindStringSubmatch(text)
	if match == nil {
		return 0, false
	}
	number, err := strconv.ParseInt(strings.ReplaceAll(match[1], "_", ""), 10, 64)
	for _, u := range q.units {
		if strings.EqualFold(u.name, match[2]) {
			return number * u.factor, err == nil && number <= math.MaxInt64/u.factor
		}
	}
	return 0, text == "0"
}

func (q quantity) format(amount int64) string {
	largest := q.units[0]
	for _, u := range q.units {
		if amount%u.factor == 0 {
			largest = u
		}
	}
	return strconv.FormatInt(amount/largest.factor, 10) + largest.name
}
